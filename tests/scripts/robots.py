"""Robots from their files, as a user meets them: built, solved, run, pushed, timed and put on the emulated chip.

Usage: robots.py PATH_TO_HPI [biped|go2|go2_on_the_chip|others]

Prints the figures of docs/robots.md, and exits with 1 if one misses its limit. The files that others wrote come
with the packages example-robot-data and gymnasium.
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import mujoco
import numpy as np
from common import judge
from dynamics import find
from mujoco import rollout

# The impulse in N s, and its direction from x towards y.
PUSHES = [(12, 0.0), (-12, 0.0), (16, 1.57), (18, 0.0)]
EPISODES = 20
RUNNING = "--set gait.stance=[[left_foot],[],[right_foot],[]] --set gait.period=0.7 --set gait.speed=2"
SOLO = """
duration = 4.0
dt = 0.005
noise = 0.0002
integrator = "rk4"
robot = { file = "solo12.urdf", feet = ["FL_FOOT", "FR_FOOT", "HL_FOOT", "HR_FOOT"] }
gait = { stance = [["FL_FOOT", "HR_FOOT"], ["FR_FOOT", "HL_FOOT"]], period = 0.4, speed = 0.3 }
"""
ARM = f"""
duration = 1.0
dt = 0.005
noise = 0.002
integrator = "rk4"
robot.file = "ur5_robot.urdf"
start.state = {[-0.2] * 6 + [0] * 6}
goal = {{ state = {[0.2] * 6 + [0] * 6}, weights = {[1e6] * 6 + [1e4] * 6} }}
"""


def hpi(desk: Path, arguments: str) -> Any:
    command = [str(Path(sys.argv[1]).resolve()), *arguments.split(), "--json"]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE, cwd=desk).stdout)


def solve(desk: Path, name: str, options: str = "") -> tuple[Any, float]:
    """The solution, and the seconds of the whole command once the model is built."""
    hpi(desk, f"bench {name}.toml --backend cpu --samples 1 {options}")
    begun = time.perf_counter()
    return hpi(desk, f"solve {name}.toml -o {name}.plan {options}"), time.perf_counter() - begun


def run(desk: Path, name: str, options: str) -> Any:
    return hpi(desk, f"run {name}.toml --plan {name}.plan --backend cpu {options}")["controllers"]


def keeps_going(desk: Path, name: str, period: float, cycles: int, options: str = "") -> bool:
    solution, seconds = solve(desk, name, options)
    own = f"--controllers feedback --episodes 4 --set duration={period * (cycles + 2):g} {options}"
    result = run(desk, name, own)["feedback"]
    return judge(
        result["falls"] == 0 and result["cycles"] >= cycles and seconds <= 10,
        f"{name}: costs {solution['cost']:.2f} after {seconds:.1f} s; {result['cycles']:.0f} cycles, "
        f"{result['falls']} falls",
    )


def step_time(desk: Path, scenario: str) -> float:
    return float(hpi(desk, f"bench {scenario} --backend cpu --threads 1")["ns_per_step"])


def biped(desk: Path) -> list[bool]:
    verdicts = [keeps_going(desk, "walk", 1.0, 500), abs(solve(desk, "walk")[0]["cost"] / 485.8 - 1) <= 0.05]
    own, generated = np.min([[step_time(desk, name) for name in ("biped", "walk.toml")] for _ in range(5)], axis=0)
    print(f"a rollout's step: {generated:.0f} ns from the file, {generated / own:.2f} times the built-in biped's")
    return [*verdicts, keeps_going(desk, "walk", 0.7, 100, RUNNING)]


def mujoco_step_time(desk: Path) -> float:
    """Nanoseconds for a step of 5 ms of the Go2, which servos hold on its feet. Only those can collide."""
    spec = mujoco.MjSpec.from_string(
        re.sub(r"<(visual|collision)\b.*?</\1>", "", (desk / "go2.urdf").read_text(), flags=re.DOTALL)
    )
    spec.body("base").add_freejoint()
    spec.worldbody.add_geom(type=mujoco.mjtGeom.mjGEOM_PLANE, size=[0, 0, 1])
    for leg in ("FL", "FR", "RL", "RR"):
        spec.body(f"{leg}_foot").add_geom(size=[0.022, 0, 0])
    pose, hinges = [0, 0.75, -1.5] * 4, [joint for joint in spec.joints if joint.type == mujoco.mjtJoint.mjJNT_HINGE]
    for joint, angle in zip(hinges, pose, strict=True):
        kinds = {"trntype": mujoco.mjtTrn.mjTRN_JOINT, "biastype": mujoco.mjtBias.mjBIAS_AFFINE}
        spec.add_actuator(target=joint.name, **kinds).biasprm[:3] = [60 * angle, -60, -0.8]
    model = spec.compile()
    model.opt.timestep = 0.005
    data, physics = mujoco.MjData(model), mujoco.mjtState.mjSTATE_FULLPHYSICS
    data.qpos[2], data.qpos[7:] = 0.33, pose
    start = np.empty(mujoco.mj_stateSize(model, physics))
    mujoco.mj_getState(model, data, start, physics)
    torques, begun = np.random.default_rng(0).normal(0, 0.6, (256, 120, 12)), time.perf_counter()
    states, _ = rollout.rollout(model, data, start, torques)
    seconds = time.perf_counter() - begun
    assert states[:, -1, 3].min() > 0.2, "it has fallen"
    return 1e9 * seconds / (256 * 120)


def go2(desk: Path) -> list[bool]:
    verdicts, totals = [keeps_going(desk, "trot", 0.4, 100)], np.zeros(2)
    for impulse, direction in PUSHES:
        push = f"plant.push={{impulse={impulse},between=[0.2,0.6]}} --set plant.parameters.push_direction={direction}"
        results = run(desk, "trot", f"--controllers feedback,hpi --episodes {EPISODES} --set duration=2 --set {push}")
        falls = [results[controller]["falls"] for controller in ("feedback", "hpi")]
        print(f"{impulse} N s at {direction} rad: feedback and hpi fall {falls} times of {EPISODES}", flush=True)
        totals += falls
    verdicts.append(judge(0 < totals[0] >= 2 * totals[1], f"in all: {totals[0]:.0f} and {totals[1]:.0f}"))
    ours, theirs = np.min([[step_time(desk, "trot.toml"), mujoco_step_time(desk)] for _ in range(3)], axis=0)
    print(f"a rollout's step: {ours:.0f} ns; MuJoCo {mujoco.__version__} takes {theirs / ours:.1f} times as long")
    return verdicts


def go2_on_the_chip(desk: Path) -> list[bool]:
    solve(desk, "trot")
    command = "hil trot.toml --plan trot.plan --episodes 1 --set duration=2 --backend cpu --board"
    native, chip = (hpi(desk, f"{command} {board}") for board in ("native", "qemu"))
    sizes = {key: value for key, value in chip.items() if "instructions" in key or "bytes" in key}
    return [judge(chip["falls"] == 0 and abs(chip["cost"] / native["cost"] - 1) < 1e-4, f"on the chip: {sizes}")]


def others(desk: Path) -> list[bool]:
    (desk / "solo.toml").write_text(SOLO)
    (desk / "arm.toml").write_text(ARM)
    solution, seconds = solve(desk, "arm")
    # Its wrist is light, so the last steps' noise alone about doubles the cost.
    quiet, noisy = (
        run(desk, "arm", f"--controllers feedback {own}")["feedback"] for own in ("--set plant.noise=0", "")
    )
    figures = f"arm: costs {solution['cost']:.2f} after {seconds:.1f} s, and {noisy['cost']:.2f} under noise"
    holds = abs(quiet["cost"] / solution["cost"] - 1) < 1e-3 and noisy["failed"] == 0
    return [judge(holds, figures), keeps_going(desk, "solo", 0.4, 100)]


def main() -> int:
    parts = [part for part in (biped, go2, go2_on_the_chip, others) if sys.argv[2:] in ([], [part.__name__])]
    with tempfile.TemporaryDirectory() as folder:
        for name in ("walk.toml", "trot.toml", "biped.urdf", "go2.urdf", "solo12.urdf", "ur5_robot.urdf"):
            shutil.copy(find(name), folder)
        verdicts = [verdict for part in parts for verdict in part(Path(folder))]
    return 0 if verdicts and all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
