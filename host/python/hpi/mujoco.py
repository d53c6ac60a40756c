"""A controller in the loop with MuJoCo, for a task with a robot's file. This needs the package `mujoco`."""

import copy
from typing import Any

import mujoco
import numpy as np

from ._controller import Controller
from ._errors import InputError
from ._motors import Motors, make_motor, servos
from ._task import Plan

__all__ = ["Driver"]

_WIDTHS = {int(mujoco.mjtJoint.mjJNT_FREE): 7, int(mujoco.mjtJoint.mjJNT_BALL): 4}
# MuJoCo cannot weld a joint of a compiled model. With this much inertia, a locked one is as good as welded.
_IMMOVABLE = 1e8


class Driver:
    """Steps a MuJoCo model under a plan's controller. Joints and feet are matched by their names.

    A joint's force goes to its motors, or to `qfrc_applied` if it has none that is enabled. A servo is driven as a
    motor with its gear and its range of forces, and the joints of `robot.lock` are held. A foot touches while the
    geom of its name, or else a geom of the body or of the site's body of that name, has an active contact with what
    is not the robot.

    Args:
        model: An `MjModel`. The task's `dt` must be a whole number of its time steps.
        name, options: As for `Plan.controller`.
    """

    model: Any
    """The `MjModel` that is stepped: the one given, or a copy if it has servos to drive or joints to hold."""
    data: Any
    """The `MjData`, with the robot at the plan's start."""
    controller: Controller

    def __init__(self, model: Any, plan: Plan, name: str = "hpi", **options: Any) -> None:
        task = plan.task
        if task.drive:
            raise InputError("`Driver` takes no scenario with [drive]; call `plan.controller().drive` in your own loop")
        self._substeps = round(task.dt / model.opt.timestep)
        if not np.isclose(self._substeps * model.opt.timestep, task.dt):
            raise InputError(f"dt is {task.dt} s, which is no multiple of MuJoCo's timestep of {model.opt.timestep} s")
        # A joint without a name is called as hpi calls it when it reads the file.
        names = [model.joint(j).name or f"joint{model.jnt_qposadr[j]}" for j in range(model.njnt)]
        joints = [(own, _WIDTHS.get(int(kind), 1)) for own, kind in zip(names, model.jnt_type, strict=True)]
        self.controller = plan.controller(name, joints=joints, **options)

        driven = [names.index(joint) for joint in task.inputs]
        locks = {names.index(joint): value for joint, value in task.locks.items() if joint in names}
        if locks or servos(model, driven):
            model = copy.copy(model)
        for servo in servos(model, driven):
            make_motor(model, servo)
        self.model, self._motors = model, Motors(model, driven)
        self._lock(locks)
        self.data = mujoco.MjData(model)

        # For each geom, the foot that it is part of, or one more than there are.
        self._feet, self._count = np.full(model.ngeom, len(task.feet)), len(task.feet)
        for index, foot in enumerate(task.feet):
            self._feet[self._geoms(foot, task.foot_bodies[index])] = index
        self._root = model.body_rootid[model.jnt_bodyid[driven[0]]]
        self._is_own = model.body_rootid[model.geom_bodyid] == self._root
        self._place()

    def _lock(self, locks: dict[int, float]) -> None:
        """A free joint or a ball joint is held where the file has it."""
        model, entries = self.model, dict[int, float]()
        for joint, value in locks.items():
            first, width = model.jnt_qposadr[joint], _WIDTHS.get(int(model.jnt_type[joint]), 1)
            entries |= {at: value if width == 1 else model.qpos0[at] for at in range(first, first + width)}
        self._locked, self._locked_at = np.array(list(entries), np.intp), np.array(list(entries.values()))
        self._locked_dofs = np.flatnonzero(np.isin(model.dof_jntid, list(locks)))
        model.dof_armature[self._locked_dofs] += _IMMOVABLE
        model.dof_M0[self._locked_dofs] += _IMMOVABLE

    def _hold(self) -> None:
        self.data.qpos[self._locked], self.data.qvel[self._locked_dofs] = self._locked_at, 0.0

    def _geoms(self, foot: str, owner: str) -> Any:
        model, kinds = self.model, (mujoco.mjtObj.mjOBJ_GEOM, mujoco.mjtObj.mjOBJ_BODY, mujoco.mjtObj.mjOBJ_SITE)
        geom, body, site = (mujoco.mj_name2id(model, kind, foot) for kind in kinds)
        body = model.site_bodyid[site] if body < 0 <= site else body
        if body < 0:
            names = [model.body(own).name or f"body{own}" for own in range(model.nbody)]
            body = names.index(owner) if owner in names else -1
        geoms = [geom] if geom >= 0 else np.flatnonzero(model.geom_bodyid == body)
        if not len(geoms):
            raise InputError(f"MuJoCo's model has no geom for the foot {foot!r}; name one so, or add one to its body")
        return geoms

    def _touches(self) -> Any:
        """For each active contact of the robot with something else, its index and the foot."""
        contacts = self.data.contact
        pairs = contacts.geom
        own = self._is_own[pairs] & (pairs >= 0)
        # MuJoCo also lists contacts that are only within `gap`, and bear no force.
        outer = np.flatnonzero((own[:, 0] != own[:, 1]) & (contacts.exclude == 0))
        return outer, self._feet[pairs[outer][own[outer]]]

    def _place(self) -> None:
        model, data = self.model, self.data
        self.controller.place(data.qpos, data.qvel)
        self._hold()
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
        # After `mj_step`, the contacts are those from before its last integration.
        mujoco.mj_fwdPosition(self.model, data)
        contacts[self._touches()[1]] = True
        self._motors.apply(data, self.controller.step(data.qpos, data.qvel, contacts=contacts[:-1]))
        mujoco.mj_step(self.model, data, self._substeps)
        self._hold()
