"""Times `hpi solve` for robots: beside Crocoddyl, over the number of nodes, warm, and where there is no solution.

Usage: gaits.py PATH_TO_HPI

It needs the package crocoddyl. Both solve a trot of the Go2 from example-robot-data, but not the same problem:

|             | hpi                                                | Crocoddyl's `SimpleQuadrupedalGaitProblem`       |
|-------------|----------------------------------------------------|--------------------------------------------------|
| the motion  | a periodic gait; it finds the footholds and swings | two steps from a stand, along given swings       |
| constraints | hard, to 1e-6: friction, limits, clearance, period | penalties                                        |
| a step      | RK4, 80 nodes of 5 ms                              | Euler, 82 nodes of 5 ms                          |
| the method  | interior point, with second derivatives            | FDDP, with Gauss-Newton                          |
| timed       | the whole command, from the file to the gains and  | `solve` alone, with its problem built beforehand |
|             | ten simulated cycles                               |                                                  |

Both use all cores. Each time is the least of some rounds, in which all take turns. It is given by the clock, and as
processor time, which adds up the threads.
"""

import functools
import json
import resource
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import crocoddyl
import example_robot_data
import numpy as np
from crocoddyl.utils.quadruped import SimpleQuadrupedalGaitProblem
from numpy.typing import NDArray

ROUNDS = 5
WEAK = "--set inputs.lower=[-15,-15,-15,-15] --set inputs.upper=[15,15,15,15]"


def clocks() -> NDArray[np.float64]:
    """The seconds by the clock, and those of the processor for this process and its children."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return np.array([time.perf_counter(), time.process_time() + children.ru_utime + children.ru_stime])


def fddp() -> NDArray[np.float64]:
    robot = example_robot_data.load("go2").model
    standing = np.append(robot.referenceConfigurations["standing"], np.zeros(robot.nv))
    maker = SimpleQuadrupedalGaitProblem(robot, *(f"{leg}_foot" for leg in ("FL", "FR", "RL", "RR")))
    trot = maker.createTrottingProblem(
        standing, stepLength=0.2, stepHeight=0.05, timeStep=0.005, stepKnots=38, supportKnots=2
    )
    solver, guess = crocoddyl.SolverFDDP(trot), [standing] * (trot.T + 1)
    torques = trot.quasiStatic(guess[:-1])
    begun = clocks()
    assert solver.solve(guess, torques, 100)
    return clocks() - begun


def solve(folder: str, arguments: str) -> NDArray[np.float64]:
    time.sleep(0.2)  # Crocoddyl's threads spin for a while after its solve.
    command, begun = [str(Path(sys.argv[1]).resolve()), "solve", *arguments.split(), "--json"], clocks()
    said = subprocess.run(command, cwd=folder, capture_output=True, check=False).stdout
    seconds = clocks() - begun
    assert json.loads(said)["converged"] == (WEAK not in arguments), said
    return seconds


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(Path(__file__).parents[1] / "tests/robots/trot.toml", folder)
        shutil.copy(next(Path(sysconfig.get_path("purelib")).rglob("go2.urdf")), folder)
        for name in ("trot.toml", "biped"):
            solve(folder, f"{name} -o {name}.plan")
        faster = "trot.toml --set gait.speed=0.55"
        longer = "biped --set parameters.step_length=0.44"
        # Each with the one that it is measured against.
        cases = {
            "the Go2's trot": ("trot.toml", "Crocoddyl"),
            "on one core": ("trot.toml --threads 1", "the Go2's trot"),
            "with 3 times the nodes": (f"trot.toml --set dt={0.005 / 3}", "the Go2's trot"),
            "with 10 times the nodes": ("trot.toml --set dt=0.0005", "the Go2's trot"),
            "10 % faster": (faster, "the Go2's trot"),
            "10 % faster, warm": (f"{faster} --warm trot.toml.plan", "10 % faster"),
            "the biped": ("biped", "the biped"),
            "with 10 % longer steps": (longer, "the biped"),
            "with 10 % longer steps, warm": (f"{longer} --warm biped.plan", "with 10 % longer steps"),
            "too weak to walk": (f"biped {WEAK}", "the biped"),
        }
        timers: dict[str, Callable[[], NDArray[np.float64]]] = {"Crocoddyl": fddp}
        timers |= {name: functools.partial(solve, folder, case[0]) for name, case in cases.items()}
        least = np.min([[timer() for timer in timers.values()] for _ in range(ROUNDS)], axis=0)
    seconds = dict(zip(timers, least, strict=True))
    for name, (clock, processor) in seconds.items():
        other = cases[name][1] if name in cases else name
        shares = seconds[name] / seconds[other]
        ratios = f"; {shares[0]:.2f} and {shares[1]:.2f} of {other}"
        print(f"{name}: {clock:.3f} s, and {processor:.3f} s of the processor" + ratios * (name != other))


if __name__ == "__main__":
    main()
