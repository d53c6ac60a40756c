"""Bipeds that others wrote, tuned from their files with no setting, and driven in MuJoCo on their sensors alone.

Usage: humanoids.py [robots|pushes|chip|unitree] [NAME...]

Prints the figures on bipeds of docs/humanoids.md and docs/hardware.md, and exits with 1 if one misses its limit. It needs
the installed package, the files of example-robot-data and playground, cyclonedds, unitree-sdk2 and QEMU.
"""

import functools
import json
import subprocess
import sys
import warnings
from pathlib import Path
from typing import Any

import mujoco
import numpy as np
from common import PACKAGES, judge
from driving import EPISODES, command, tuned_from

import hpi
from hpi.mujoco import Driver, scene

ROBOTS = {
    "Bolt": "bolt.urdf",
    "OP3": "op3_mjx_feetonly.xml",
    "Berkeley Humanoid": "berkeley_humanoid_mjx_feetonly.xml",
    "T1": "t1_mjx_feetonly.xml",
    "G1": "g1_29dof_rev_1_0.urdf",
    "H1": "h1_mjx_feetonly.xml",
    "Apollo": "apollo_mjx_feetonly.xml",
    "Talos": "talos_reduced_box.urdf",
}
# Impulse over mass, in m/s.
PUSHES = [0.7, 1.05, 1.4, 1.75, 2.1]


@functools.cache
def tuned(name: str) -> tuple[hpi.Plan, Path, Path]:
    return tuned_from(name, file=next(PACKAGES.rglob(ROBOTS[name])), imu="imu_in_pelvis" if name == "G1" else None)


class Simulation:
    def __init__(self, plan: hpi.Plan, controller: str = "feedback") -> None:
        self.task, self.robot = plan.task, plan.task.drive or {}
        self.driver = Driver(scene(plan.task), plan, controller)
        self.trunk = self.driver.model.jnt_bodyid[self.driver.model.jnt_type == mujoco.mjtJoint.mjJNT_FREE][0]
        self.restart(0)

    def restart(self, seed: int) -> None:
        self.random = np.random.default_rng(seed)
        self.driver.restart()

    def drive(self, twist: Any, seconds: float, force: Any = (0, 0)) -> bool:
        """Holds a command, with a force along the ground on the torso. Returns whether the robot is still up."""
        model, data = self.driver.model, self.driver.data
        data.xfrc_applied[np.argmax(model.body_mass), :2] = force
        for _ in range(round(seconds / self.task.dt)):
            self.driver.step(twist)
            if data.xpos[self.trunk, 2] < 0.55 * self.robot["height"] or data.xmat[self.trunk, 8] < np.cos(1):
                return False
        return True

    def falls(self, seed: int) -> bool:
        self.restart(seed)
        return not all(self.drive(command(self), 2.5) for _ in range(4))

    def survives(self, impulse: float, seed: int) -> bool:
        self.restart(seed)
        twist, angle = command(self), self.random.uniform(0, 2 * np.pi)
        force = 10 * impulse * np.array([np.cos(angle), np.sin(angle)])
        wait = self.random.uniform(1, 1.5)
        parts: list[Any] = [(np.zeros(3), 0.25), (twist, wait), (twist, 0.1, force), (twist, 2.5)]
        return all(self.drive(*part) for part in parts)


def robots() -> bool:
    verdicts = []
    for name in [name for name in ROBOTS if name in sys.argv] or ROBOTS:
        plan = tuned(name)[0]
        simulation, drive = Simulation(plan), plan.summary["drive"]
        own = plan.task.run(plan, controllers="feedback", episodes=EPISODES)["controllers"]["feedback"]["falls"]
        theirs = sum(simulation.falls(seed) for seed in range(EPISODES))
        figures = (
            f"{name}: {simulation.robot['mass']:.1f} kg on {len(plan.task.inputs)} joints, tuned in "
            f"{drive['seconds']:.0f} s, survives {drive['survival']:.2f} of its trial; falls in {EPISODES} episodes: "
            f"{own}, and {theirs} in MuJoCo"
        )
        verdicts.append(judge(own == theirs == 0, figures))
    return all(verdicts)


def pushes() -> bool:
    """Whether hpi's own plant tells the truth."""
    plan = tuned("G1")[0]
    simulation = Simulation(plan)
    impulses = [speed * simulation.robot["mass"] for speed in PUSHES]
    plant = {"duration": 4.3, "plant.push.between": [1.25, 1.75]}
    points = plan.task.sweep("plant.push.impulse", impulses, plan, controllers="feedback", episodes=1000, set=plant)
    own = np.array([point["controllers"]["feedback"]["survival"] for point in points["points"]])
    theirs = np.array([np.mean([simulation.survives(size, seed) for seed in range(60)]) for size in impulses])
    figures = f"the G1 survives {PUSHES} m/s: {own.round(2)}, and in MuJoCo {theirs.round(2)}"
    return judge(abs(own.mean() - theirs.mean()) <= 0.1, f"{figures}; {own.mean():.2f}, {theirs.mean():.2f}")


def chip() -> bool:
    plan = tuned("G1")[0]
    own = plan.task.hil(plan, board="qemu", episodes=2, set={"duration": 5, "plant.push.impulse": 30})
    sizes = ", ".join(f"{own[f'{key}_bytes'] / 1024:.1f} KiB {key}" for key in ("flash", "static", "stack"))
    figures = f"on the emulated chip the G1's worst tick takes {own['tick_instructions_max']} instructions; {sizes}"
    return judge(own["falls"] == 0 and own["tick_instructions_max"] <= 250_000, figures)


def unitree() -> bool:
    words = [sys.executable, Path(__file__).with_name("unitree_stand_in.py"), *tuned("G1")[1:], "60", "silence"]
    seen = json.loads(subprocess.check_output(list(map(str, words))))
    holds = all(seen[key] for key in ("stood up", "survived", "stood up again", "ends in damping", "well formed"))
    holds &= max(seen["errors"]) < 0.2 and seen["speed"] > 0.98 and seen["ending"] < 0.15 and seen["status"] == 1
    return judge(holds and seen["sent before arming"] == seen["sent beside a rival"] == 0, f"the stand-in G1: {seen}")


def main() -> int:
    warnings.filterwarnings("ignore", "the meshes of")
    parts = [part for part in (robots, pushes, chip, unitree) if part.__name__ in sys.argv[1:] or not sys.argv[1:]]
    verdicts = [part() for part in parts]
    return 0 if verdicts and all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
