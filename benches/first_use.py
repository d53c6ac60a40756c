"""Times two builds of hpi from an empty cache to a robot's plan, and then their solves and samplers.

Usage: first_use.py OLD_HPI NEW_HPI [OLD_PYTHON NEW_PYTHON]

Each Python must have its build's package. The robots' files come with the package example-robot-data. With a release
that compiles a program for each model, this takes ten minutes on two cores.
"""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ARM = f"""
duration = 1.0
dt = 0.005
noise = 0.002
integrator = "rk4"
robot.file = "ur5_robot.urdf"
start.state = {[-0.2] * 6 + [0] * 6}
goal = {{ state = {[0.2] * 6 + [0] * 6}, weights = {[1e6] * 6 + [1e4] * 6} }}
"""
CASES = {
    "the Go2's trot, from an empty cache": "solve trot.toml -o trot.plan",
    "then the biped's file": "solve walk.toml -o walk.plan",
    "then a UR5's move": "solve arm.toml -o arm.plan",
    "the Go2's solve alone": "solve trot.toml",
    "the UR5's": "solve arm.toml",
    "the UR5's with its refinement": "solve arm.toml -o arm.plan",
    "the built-in biped's": "solve biped",
    "a step of the Go2's rollout": "bench trot.toml --plan trot.plan --backend cpu --threads 1",
    "of the biped's, from its file": "bench walk.toml --plan walk.plan --backend cpu --threads 1",
    "of the UR5's": "bench arm.toml --plan arm.plan --backend cpu --threads 1",
    "20 episodes of the Go2": "run trot.toml --plan trot.plan --controllers feedback --episodes 20",
}
BALL = "import hpi, models; hpi.load('ball', model=models.ball).solve().save('ball.plan'); print('{}')"


def measure(command: list[str], folder: Path) -> tuple[float, str]:
    """The seconds of a command, or its nanoseconds for a step; and that in words, with any cost."""
    environment = os.environ | {"HPI_CACHE": str(folder / "cache"), "PYTHONPATH": str(ROOT / "host/python/tests")}
    begun = time.perf_counter()
    said = json.loads(subprocess.run(command, cwd=folder, env=environment, stdout=subprocess.PIPE, check=True).stdout)
    seconds = time.perf_counter() - begun
    if "ns_per_step" in said:
        return said["ns_per_step"], f"{said['ns_per_step']:.0f} ns"
    return seconds, f"{seconds:.2f} s" + (f" at a cost of {said['cost']:.4f}" if "cost" in said else "")


def main() -> None:
    programs = [os.path.abspath(path) for path in sys.argv[1:]]
    commands = {name: [[own, *words.split(), "--json"] for own in programs[:2]] for name, words in CASES.items()}
    if programs[2:]:
        commands["a first model in Python"] = [[python, "-B", "-c", BALL] for python in programs[2:]]
    with tempfile.TemporaryDirectory() as old, tempfile.TemporaryDirectory() as new:
        folders = [Path(old), Path(new)]
        for folder in folders:
            shutil.copytree(ROOT / "tests/robots", folder, dirs_exist_ok=True)
            (folder / "arm.toml").write_text(ARM)
            for name in ("go2.urdf", "ur5_robot.urdf"):
                shutil.copy(next(Path(sysconfig.get_path("purelib")).rglob(name)), folder)
        for name, pair in commands.items():
            (before, then), (after, now) = map(measure, pair, folders)
            print(f"{name}: {now} against {then}, {after / before:.4f}", flush=True)


if __name__ == "__main__":
    main()
