"""Robots from their files: no result is wrong in silence.

Usage: solving.py PATH_TO_HPI [promises|attitudes|chatter]

`promises.rs` has the same for the models that the quick tests hold. Exits with 1 if a check fails.
"""

import csv
import json
import os
import shutil
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from dynamics import find
from common import judge
from robots import hpi

WALKER = """
duration = 4.0
dt = 0.005
noise = 0.02
integrator = "rk4"
robot = { file = "walker2d_v5.xml", feet = ["foot", "foot_left"] }
gait = { stance = [["foot"], ["foot_left"]], period = 1.0, speed = 0.8, clearance = 0.05 }
plant.push = { impulse = 10, between = [0.5, 1] }
"""
ANYMAL = """
duration = 4.0
dt = 0.005
noise = 0.002
integrator = "rk4"
[robot]
file = "anymal.urdf"
feet = ["LF_FOOT", "RF_FOOT", "LH_FOOT", "RH_FOOT"]
pose = { LF_HFE = 0.7, LF_KFE = -1, RF_HFE = 0.7, RF_KFE = -1, LH_HFE = -0.7, LH_KFE = 1, RH_HFE = -0.7, RH_KFE = 1 }
[gait]
stance = [["LF_FOOT", "RH_FOOT"], ["RF_FOOT", "LH_FOOT"]]
period = 0.6
speed = 1.5
clearance = 0.08
"""
# The scenarios of tests/robots, each with a key and the range that it is drawn from.
SCENARIOS = {
    "reach": ("parameters.gravity", 5.0, 11.0),
    "roll": ("parameters.payload", 0.0, 3.0),
    "stilts": ("gait.speed", 0.15, 0.3),
    "trot": ("gait.speed", 0.2, 0.8),
}


def refusal(desk: Path, arguments: str) -> str:
    """The message of a command that refuses its input, and prints no result."""
    command = [str(Path(sys.argv[1]).resolve()), *arguments.split()]
    ended = subprocess.run(command, capture_output=True, cwd=desk, text=True, check=False)
    return ended.stderr if ended.returncode == 2 and not ended.stdout else ""


def episodes(desk: Path, name: str, options: str) -> tuple[Any, dict[str, list[dict[str, float]]]]:
    """The result of `feedback`, and the numbers of each step of its episodes and of the nominal."""
    result = hpi(desk, f"run {name}.toml --controllers feedback --episodes 8 --backend cpu --out out {options}")
    paths: dict[str, list[dict[str, float]]] = {}
    with (desk / "out/trajectories.csv").open() as file:
        for row in csv.DictReader(file):
            path = paths.setdefault(row.pop("controller") + row.pop("episode"), [])
            path.append({key: float(value) for key, value in row.items() if key != "mode" and value})
    return result["controllers"]["feedback"], paths


def drift(paths: dict[str, list[dict[str, float]]], count: int) -> float:
    """The most by which one of the first `count` coordinates misses the integral of its rate."""
    misses = []
    for path in paths.values():
        for name in [key for key in path[0] if f"{key}_rate" in path[0]][:count]:
            times, places, rates = (np.array([row[key] for row in path]) for key in ("time", name, f"{name}_rate"))
            misses.append(abs(places[-1] - places[0] - np.trapezoid(rates, times)))
    return max(misses)


def promises(desk: Path) -> list[bool]:
    verdicts, random = [], np.random.default_rng(0)
    for name, (key, least, most) in SCENARIOS.items():
        for change in ("", f"--set {key}={random.uniform(least, most):.3f}"):
            solution = hpi(desk, f"solve {name}.toml -o plan {change}")
            # Loading a plan checks its constraints at every state.
            quiet, _ = episodes(desk, name, f"--plan plan {change} --set plant.noise=0")
            push = "--set plant.push.impulse=8" if "gait" in solution else ""
            noisy, paths = episodes(desk, name, f"--plan plan {change} {push}")
            missed = drift(paths, 3)
            verdicts.append(
                judge(
                    solution["violation"] <= 1e-4 and quiet["falls"] + noisy["failed"] == 0 and missed < 0.02,
                    f"{name} {change}: violation {solution['violation']:.0e}, {quiet['falls']} falls without noise, "
                    f"and positions within {missed:.4f} of their rates' integrals",
                )
            )
    return verdicts


def attitudes(desk: Path) -> list[bool]:
    def state(pitch: float, pitching: float = 0.0) -> str:
        return json.dumps([0, 0, 0, 0, pitch, 0, 0, 0, 0, 0, 0, 0, 0, pitching, 0, 0, 0, 0], separators=(",", ":"))

    # An isotropic body: the least effort for a turn is in proportion to the square of its angle.
    rolled = hpi(desk, "solve roll.toml")["cost"]
    pitched = hpi(desk, f"solve roll.toml --set goal.state={state(1.4)}")["cost"]
    upright = refusal(desk, f"solve roll.toml --set start.state={state(1.5707963268)} --set goal.state={state(1.07)}")
    over = refusal(desk, f"run roll.toml --set goal.state={state(2.0)}")
    near = f"--set start.state={state(1.4)} --set goal.state={state(1.4)} --set plant.noise=3"
    tumbling, _ = episodes(desk, "roll", near)
    return [
        judge(abs(pitched / rolled - 0.49) < 1e-3, f"a roll of 2 costs {rolled:.3f}, and a pitch of 1.4 {pitched:.3f}"),
        judge("gimbal lock" in upright and "gimbal lock" in over, "a start at 90 degrees and a path over it are named"),
        judge(
            tumbling["gimbal_lock"] == tumbling["failed"] > 0 and "gimbal lock" in tumbling["warnings"][0],
            f"noise takes {tumbling['gimbal_lock']} of 8 episodes there",
        ),
    ]


def chatter(desk: Path) -> list[bool]:
    (desk / "walker.toml").write_text(WALKER)
    (desk / "anymal.toml").write_text(ANYMAL)
    # Its cameras and lids have inertias that no body has.
    urdf = next(path for path in find("anymal.urdf").parents[2].glob("anymal_c*/urdf/anymal.urdf")).read_text()
    small = '<inertia ixx="0.001" iyy="0.001" izz="0.001" ixy="0" ixz="0" iyz="0"/>'
    parts = r'(<link name="(?:depth_camera\w*_camera|hatch)">.*?)<inertia .*?/>'
    (desk / "anymal.urdf").write_text(re.sub(parts, rf"\1{small}", urdf, flags=re.DOTALL))
    verdicts = []
    for name, most_falls in (("walker", 8), ("anymal", 0)):
        result, paths = episodes(desk, name, "")
        missed = drift(paths, 1)
        verdicts.append(
            judge(
                missed < 0.02 and result["failed"] == 0 and result["falls"] <= most_falls,
                f"{name}: {result['falls']} falls in 8 episodes; x is within {missed:.4f} m of its rate's integral",
            )
        )
    return verdicts


def main() -> int:
    parts = [part for part in (promises, attitudes, chatter) if sys.argv[2:] in ([], [part.__name__])]
    with tempfile.TemporaryDirectory() as folder:
        os.environ.setdefault("HPI_CACHE", f"{folder}/cache")
        shutil.copytree(Path(__file__).parents[1].joinpath("robots"), folder, dirs_exist_ok=True)
        for name in ("go2.urdf", "walker2d_v5.xml"):
            shutil.copy(find(name), folder)
        verdicts = [verdict for part in parts for verdict in part(Path(folder))]
    return 0 if verdicts and all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
