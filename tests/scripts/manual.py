"""Runs the commands and the code blocks of the README and the manual, each page in an empty folder.

Usage: manual.py [PAGE ...]

A PAGE is a path such as docs/driving.md. It needs the installed package, example-robot-data and Xvfb, and exits with 1
if a block fails. It prints each command that it leaves out, with the reason.
"""

import contextlib
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import judge, screen
from dynamics import find

ROOT = Path(__file__).resolve().parents[2]
# The files that the pages take for the reader's own.
ROBOTS = ("go2.urdf", "g1_29dof_rev_1_0.urdf")
# Blocks with these languages are diagrams and equations.
PROSE = ("text",)

LEFT_OUT = {
    r"^probe-rs |--link serial:/dev/": "it needs a board",
    r"hpi\.unitree .*--interface enp|\[unitree\]": "it is for a real Unitree",
    r"^tests/run": "it is the test suite",
}
# These go on until they are interrupted. Each must first say this.
ENDLESS = {r"^python -m hpi\.mujoco": "standing", r"^hpi serve (?!.*--seconds)": "limp"}
# A page's commands that are meant for the top of the checkout, where they would leave files.
ELSEWHERE = {"--path host": f"--path {ROOT}/host", "cargo run ": f"cargo run --manifest-path {ROOT}/Cargo.toml "}

# A part of a scenario, by how it begins, and a whole scenario with room for it.
BALL = 'model = "ball"\nduration = 2.0\ndt = 0.005\nnoise = 1.0\nstart.state = [5, 0]\n'
SCENARIOS = {
    "[running]": BALL + "goal = { state = [5, 0], weights = [200, 20] }\nPART",
    "[sampling]": "BIPED\nPART",
    "feet = [": '[robot]\nfile = "builtin:quadruped.xml"\nPART\n[drive]',
}
RUST = """use hpi_core::{Constraints, Scalar};
hpi_core::parameters! { pub struct Robot { step_length: Positive = 0.4 } }
fn foot_ahead<S: Scalar>(x: [S; 4]) -> S { x[0] }
fn foot_sink_rate<S: Scalar>(x: [S; 4]) -> S { x[3] }
pub PART
"""
C = """#include "hpi_controller.h"
int main(void) {
    static float memory[8192];
    float state[HPI_STATES] = {0}, input[HPI_INPUTS];
    uint8_t mode = 0, events[1] = {0}, bytes[1] = {0}, buffer[64];
    size_t words = 8192, event_count = 0, count = 1;
    PART
    return status < 0 || ready > sizeof buffer;
}
"""


def blocks(page: str) -> list[tuple[str, str]]:
    """Each one's language and text."""
    return re.findall(r"^```(\w*)\n(.*?)^```", (ROOT / page).read_text(), flags=re.DOTALL | re.MULTILINE)


def matching(table: dict[str, str], command: str) -> str | None:
    return next((value for pattern, value in table.items() if re.search(pattern, command)), None)


class Reader:
    """Follows one page, and raises at the first thing that fails."""

    def __init__(self, folder: Path, cleanup: contextlib.ExitStack) -> None:
        self.folder, self.cleanup, self.python = folder, cleanup, list[str]()
        self.background = list[subprocess.Popen[str]]()
        for name, source in [(name, ROOT / name) for name in ("tests", "host")] + [
            (name, find(name)) for name in ROBOTS
        ]:
            (folder / name).symlink_to(source)

    def start(self, command: str, output: int | None = None) -> "subprocess.Popen[str]":
        process = subprocess.Popen(
            ["bash", "-ec", command],
            cwd=self.folder,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )
        self.cleanup.callback(end, process)
        return process

    def run(self, command: str) -> None:
        if status := self.start(command).wait(timeout=1800):
            raise RuntimeError(f"`{command}` gives status {status}")

    def run_until(self, command: str, awaited: str) -> None:
        process = self.start(f"exec timeout --foreground 600 {command}", subprocess.PIPE)
        for line in process.stdout or []:
            print(line, end="", flush=True)
            if awaited in line:
                break
        else:
            raise RuntimeError(f"`{command}` never says {awaited!r}")
        time.sleep(2)
        if process.poll() is not None:
            raise RuntimeError(f"`{command}` ends by itself")
        process.send_signal(signal.SIGINT)
        process.communicate(timeout=60)
        if process.returncode not in (0, 128 + signal.SIGINT):
            raise RuntimeError(f"`{command}` gives status {process.returncode} at a Ctrl-C")

    def sh(self, code: str) -> None:
        lines = (re.sub(r"(^|\s)#.*", "", line).strip() for line in code.replace("\\\n", " ").splitlines())
        for command in filter(None, lines):
            print(f"$ {command}", flush=True)
            if reason := matching(LEFT_OUT, command):
                print(f"left out, since {reason}", flush=True)
            elif awaited := matching(ENDLESS, command):
                self.run_until(command, awaited)
            elif command.endswith("&"):
                self.background.append(self.start(f"exec {command[:-1]}"))
            else:
                for written, meant in ELSEWHERE.items():
                    command = command.replace(written, meant)
                self.run(command)
        while self.background:
            if end(process := self.background.pop()):
                raise RuntimeError(f"`{process.args!r}` has failed in the background")

    def toml(self, code: str) -> None:
        named = re.match(r"# File: (\S+)", code)
        whole = next((whole for start, whole in SCENARIOS.items() if code.startswith(start)), "PART")
        biped = subprocess.run(["hpi", "scenarios", "biped"], check=True, capture_output=True, text=True).stdout
        name = named[1] if named else "example.toml"
        (self.folder / name).write_text(whole.replace("BIPED", biped).replace("PART", code))
        self.run(f"hpi check {name}")

    def rust(self, code: str) -> None:
        manifest = f'[package]\nname = "part"\nedition = "2024"\n[dependencies]\nhpi-core.path = "{ROOT}/core"\n'
        (self.folder / "part/src").mkdir(parents=True)
        (self.folder / "part/Cargo.toml").write_text(manifest)
        (self.folder / "part/src/lib.rs").write_text(RUST.replace("PART", code))
        self.run("cd part && cargo check --quiet")

    def c(self, code: str) -> None:
        (self.folder / "part.c").write_text(C.replace("PART", code))
        self.run("hpi export ball --lang c --out part && cd part && cargo --quiet object")
        self.run("cc -Wall -Werror -Ipart/include part.c part/hpi_controller.o -lm -o part/run && part/run")

    def follow(self, page: str) -> None:
        actions = {"sh": self.sh, "toml": self.toml, "rust": self.rust, "c": self.c, "python": self.python.append}
        for language, code in blocks(page):
            if language not in (*actions, *PROSE):
                raise RuntimeError(f"a block in {language!r} cannot be run")
            if language in actions:
                actions[language](code)
        # A page's Python is one program.
        (self.folder / "page.py").write_text("\n".join(self.python))
        self.run("python page.py")


def end(process: "subprocess.Popen[str]") -> int | None:
    """Stops it with all that it has started. Returns its status if it had ended by itself."""
    status = process.poll()
    with contextlib.suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    return status


def works(page: str) -> bool:
    begun, failure = time.monotonic(), None
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as cleanup:
        os.environ["CARGO_INSTALL_ROOT"] = f"{folder}/installed"
        try:
            Reader(Path(folder), cleanup).follow(page)
        except (RuntimeError, subprocess.SubprocessError) as error:
            failure = error
    return judge(failure is None, f"{page}: {failure or 'all runs'}, in {time.monotonic() - begun:.0f} s")


def main() -> int:
    # tests/board/projects.rs follows the tutorial.
    manual = [f"docs/{path.name}" for path in sorted(ROOT.glob("docs/*.md")) if path.name != "tutorial.md"]
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with screen() as os.environ["DISPLAY"]:
        verdicts = [works(page) for page in sys.argv[1:] or ["README.md", "host/python/README.md", *manual]]
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
