"""Runs each of two hosts with the other's firmware: a rig's in QEMU behind a pseudo-terminal, and a robot's in real time.

Usage: released.py PATH_TO_OLD_HPI PATH_TO_NEW_HPI
"""

import json
import os
import re
import socket
import subprocess
import sys
import tempfile
from typing import Any


def environment(program: str) -> dict[str, str]:
    """Each has a cache of its own. Release 0.1.0 cannot build among the sources that a later one has left there."""
    return os.environ | {"HPI_CACHE": os.path.abspath(f"{program}-cache")}


def hpi(program: str, *arguments: str) -> Any:
    words, own = [program, *arguments, "--json"], environment(program)
    return json.loads(
        subprocess.run(words, check=True, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, env=own).stdout
    )


def agrees(host: str, scenario: str, image: str) -> bool:
    """Whether the board with `image` does what the host's native board does."""
    machine = "qemu-system-arm -M netduinoplus2 -display none -monitor none -serial pty -kernel"
    with subprocess.Popen([*machine.split(), image], stdout=subprocess.PIPE, text=True) as qemu:
        try:
            found = re.search(r"/dev/\S+", qemu.stdout.readline() if qemu.stdout else "")
            assert found is not None
            # QEMU looks for the other end only once in a second.
            held = os.open(found[0], os.O_RDWR | os.O_NOCTTY)
            boards = ("native", f"serial:{found[0]}")
            native, chip = (hpi(host, "hil", scenario, "--episodes", "2", "--board", board) for board in boards)
            os.close(held)
        finally:
            qemu.kill()
    return bool(abs(chip["cost"] / native["cost"] - 1) < 1e-3 and chip["patches"]["applied"] > 0)


def serves(host: str, maker: str) -> bool:
    """Whether the host gives its plan to the other's robot in QEMU, arms it, and patches it."""
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        link = ["--link", f"udp:{probe.getsockname()[1]}", "--set", "dt=0.02"]
    words = [maker, "robot", "ball", *link, "--board", "qemu", "--wait", "--speed", "0.2", "--set", "goal.state=[2, 0]"]
    with subprocess.Popen(
        words, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True, env=environment(maker)
    ) as robot:
        try:
            assert any("the robot is at" in line for line in robot.stderr or [])
            served = hpi(host, "serve", "ball", *link, "--arm", "--seconds", "15")
        finally:
            robot.terminate()
    return bool(served["uploads"] == 1 and served["patches"]["applied"] > 0)


def keeps_its_drivers(old: str, new: str) -> bool:
    """Whether a robot's project from the old host builds under the new one."""
    with tempfile.TemporaryDirectory() as folder:
        images = [hpi(host, "firmware", "ball", "--clock", "board", "--out", folder)["image"] for host in (old, new)]
        return os.path.isfile(images[1])


def main() -> int:
    (old, new), verdicts = sys.argv[1:], []
    for scenario in ("ball", "slip"):
        for name, host, maker in (("old host, new board", old, new), ("new host, old board", new, old)):
            with tempfile.TemporaryDirectory() as folder:
                verdicts.append(agrees(host, scenario, hpi(maker, "firmware", scenario, "--out", folder)["image"]))
            print(f"{scenario}, {name}: {'agrees' if verdicts[-1] else 'DIFFERS'}", flush=True)
    if subprocess.run([old, "serve", "--help"], capture_output=True).returncode == 0:
        verdicts += [serves(old, new), serves(new, old), keeps_its_drivers(old, new)]
        print(f"old host, new robot; new host, old robot; old drivers: {verdicts[-3:]}", flush=True)
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
