"""A task's joints and bodies in a MuJoCo model. One without a name is called as hpi calls it when it reads the file."""

from collections.abc import Mapping
from typing import Any

import mujoco
import numpy as np

from ._errors import InputError
from ._task import Task

WIDTHS = {int(mujoco.mjtJoint.mjJNT_FREE): 7, int(mujoco.mjtJoint.mjJNT_BALL): 4}
# MuJoCo cannot weld a joint of a compiled model. With this much inertia, a locked one is as good as welded.
_IMMOVABLE = 1e8


def joint_names(model: Any) -> list[str]:
    return [model.joint(j).name or f"joint{model.jnt_qposadr[j]}" for j in range(model.njnt)]


def find_body(model: Any, name: str) -> int:
    """Its index, or -1."""
    names = [model.body(own).name or f"body{own}" for own in range(model.nbody)]
    return names.index(name) if name in names else -1


class Locks:
    """Holds the joints of `robot.lock`, and changes `model` for that. A free or ball joint stays as the file has it."""

    def __init__(self, model: Any, locks: Mapping[str, float]) -> None:
        names, entries = joint_names(model), dict[int, float]()
        joints = {names.index(name): value for name, value in locks.items() if name in names}
        for joint, value in joints.items():
            first, width = model.jnt_qposadr[joint], WIDTHS.get(int(model.jnt_type[joint]), 1)
            entries |= {at: value if width == 1 else model.qpos0[at] for at in range(first, first + width)}
        self._places, self._values = np.array(list(entries), np.intp), np.array(list(entries.values()))
        self._dofs = np.flatnonzero(np.isin(model.dof_jntid, list(joints)))
        model.dof_armature[self._dofs] += _IMMOVABLE
        model.dof_M0[self._dofs] += _IMMOVABLE

    def hold(self, data: Any) -> None:
        data.qpos[self._places], data.qvel[self._dofs] = self._values, 0.0


class Legged:
    """Where a robot to drive is in a model."""

    def __init__(self, model: Any, task: Task) -> None:
        self.robot, names = task.drive or {}, joint_names(model)
        if missing := [name for name in task.inputs if name not in names]:
            raise InputError(f"MuJoCo's model has no joint {missing[0]!r}")
        self.joints = np.array([names.index(name) for name in task.inputs])
        self.angles, self.rates = model.jnt_qposadr[self.joints], model.jnt_dofadr[self.joints]
        above = model.body_rootid[model.jnt_bodyid] == model.body_rootid[model.jnt_bodyid[self.joints[0]]]
        free = np.flatnonzero(above & (model.jnt_type == mujoco.mjtJoint.mjJNT_FREE))
        if not len(free):
            raise InputError("the robot has no free joint in MuJoCo's model; `hpi.mujoco.scene` makes one that has")
        self.trunk = int(model.jnt_bodyid[free[0]])
        place, speed = model.jnt_qposadr[free[0]], model.jnt_dofadr[free[0]]
        self.position, self.attitude = slice(place, place + 3), slice(place + 3, place + 7)
        self.velocity, self.angular_velocity = slice(speed, speed + 3), slice(speed + 3, speed + 6)
        self.feet = [find_body(model, name) for name in task.foot_bodies]
        if -1 in self.feet:
            name = task.foot_bodies[self.feet.index(-1)]
            raise InputError(f"MuJoCo's model has no body {name!r} for a foot; compile it without `fusestatic`")

    def stand(self, model: Any, data: Any) -> None:
        """Puts the robot in its pose at the origin."""
        data.qpos[self.position], data.qpos[self.attitude] = [0, 0, self.robot["height"]], self.robot["attitude"]
        data.qpos[self.angles] = self.robot["pose"]
        mujoco.mj_kinematics(model, data)

    def foot_offsets(self, data: Any) -> list[Any]:
        """Each foot's centre in its body's frame, from `data` in which the robot stands."""
        centres = np.array(self.robot["foot_positions"]) + data.xpos[self.trunk]
        return [(at - data.xpos[b]) @ data.xmat[b].reshape(3, 3) for b, at in zip(self.feet, centres, strict=True)]
