"""A controller in the loop with MuJoCo, for a task with a robot's file. This needs the package `mujoco`."""

from typing import Any

import mujoco
import numpy as np

from ._controller import Controller
from ._errors import InputError
from ._task import Plan

__all__ = ["Driver"]

_WIDTHS = {int(mujoco.mjtJoint.mjJNT_FREE): 7, int(mujoco.mjtJoint.mjJNT_BALL): 4}


class Driver:
    """Steps a MuJoCo model under a plan's controller. Joints and feet are matched by their names.

    A joint's force goes to its motor, or to `qfrc_applied` if it has no actuator. A foot touches while the geom of
    its name, or else a geom of the body or of the site's body of that name, is in contact with what is not the robot.

    Args:
        model: An `MjModel`. The task's `dt` must be a whole number of its time steps.
        name, options: As for `Plan.controller`.
    """

    model: Any
    data: Any
    """The `MjData`, with the robot at the plan's start."""
    controller: Controller

    def __init__(self, model: Any, plan: Plan, name: str = "hpi", **options: Any) -> None:
        self.model, self.data, task = model, mujoco.MjData(model), plan.task
        if task.drive:
            raise InputError("`Driver` takes no scenario with [drive]; call `plan.controller().drive` in your own loop")
        self._substeps = round(task.dt / model.opt.timestep)
        if not np.isclose(self._substeps * model.opt.timestep, task.dt):
            raise InputError(f"dt is {task.dt} s, which is no multiple of MuJoCo's timestep of {model.opt.timestep} s")
        joints = [(model.joint(j).name, _WIDTHS.get(int(model.jnt_type[j]), 1)) for j in range(model.njnt)]
        self.controller = plan.controller(name, joints=joints, **options)

        # For each geom, the foot that it is part of, or one more than there are.
        self._feet, self._count = np.full(model.ngeom, len(task.feet)), len(task.feet)
        for index, foot in enumerate(task.feet):
            self._feet[self._geoms(foot)] = index
        self._root = model.body_rootid[model.joint(task.inputs[0]).bodyid[0]]
        self._is_own = model.body_rootid[model.geom_bodyid] == self._root

        motors = np.array([self._motor(joint) for joint in task.inputs])
        self._driven, self._motors = motors >= 0, motors[motors >= 0]
        self._gears = model.actuator_gear[self._motors, 0] * model.actuator_gainprm[self._motors, 0]
        self._bare = np.array([model.joint(joint).dofadr[0] for joint in task.inputs])[~self._driven]
        self._place()

    def _geoms(self, foot: str) -> Any:
        model, kinds = self.model, (mujoco.mjtObj.mjOBJ_GEOM, mujoco.mjtObj.mjOBJ_BODY, mujoco.mjtObj.mjOBJ_SITE)
        geom, body, site = (mujoco.mj_name2id(model, kind, foot) for kind in kinds)
        body = model.site_bodyid[site] if body < 0 <= site else body
        geoms = [geom] if geom >= 0 else np.flatnonzero(model.geom_bodyid == body)
        if not len(geoms):
            raise InputError(f"MuJoCo's model has no geom for the foot {foot!r}; name one so, or add one to its body")
        return geoms

    def _motor(self, joint: str) -> int:
        """The actuator of `joint`, or -1."""
        model, kinds = self.model, (int(mujoco.mjtTrn.mjTRN_JOINT), int(mujoco.mjtTrn.mjTRN_JOINTINPARENT))
        on_joint = np.isin(model.actuator_trntype, kinds) & (model.actuator_trnid[:, 0] == model.joint(joint).id)
        found = np.flatnonzero(on_joint)
        if any(model.actuator_biastype[a] or model.actuator_gaintype[a] or model.actuator_dyntype[a] for a in found):
            raise InputError(f"the joint {joint!r} has a servo in MuJoCo, and hpi commands forces; make it a <motor>")
        return int(found[0]) if len(found) else -1

    def _touches(self) -> Any:
        """For each contact of the robot with something else, its index and the foot."""
        pairs = self.data.contact.geom
        own = self._is_own[pairs] & (pairs >= 0)
        outer = np.flatnonzero(own[:, 0] != own[:, 1])
        return outer, self._feet[pairs[outer][own[outer]]]

    def _place(self) -> None:
        model, data = self.model, self.data
        self.controller.place(data.qpos, data.qvel)
        mujoco.mj_forward(model, data)
        # The plan's feet are points, and MuJoCo's have a size: lift the robot out of the floor.
        contacts, feet = self._touches()
        depth = -data.contact.dist[contacts[feet < self._count]].min(initial=0.0)
        for j in np.flatnonzero(model.body_rootid[model.jnt_bodyid] == self._root):
            is_free = model.jnt_type[j] == mujoco.mjtJoint.mjJNT_FREE
            if is_free or (model.jnt_type[j] == mujoco.mjtJoint.mjJNT_SLIDE and data.xaxis[j, 2] > 0.99):
                data.qpos[model.jnt_qposadr[j] + 2 * is_free] += max(depth - 1e-4, 0.0)
                break
        mujoco.mj_forward(model, data)

    def restart(self) -> None:
        """Resets `data` and the controller, and puts the robot at the plan's start."""
        mujoco.mj_resetData(self.model, self.data)
        self.controller.restart()
        self._place()

    def step(self) -> None:
        """Takes a command from the controller, and moves `data` on by the task's `dt`."""
        data, contacts = self.data, np.zeros(self._count + 1, bool)
        contacts[self._touches()[1]] = True
        forces = self.controller.step(data.qpos, data.qvel, contacts=contacts[:-1])
        data.ctrl[self._motors] = forces[self._driven] / self._gears
        data.qfrc_applied[self._bare] = forces[~self._driven]
        mujoco.mj_step(self.model, data, self._substeps)
