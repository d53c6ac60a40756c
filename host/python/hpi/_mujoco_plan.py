"""A MuJoCo model under the controller of a gait or a task, which gets its true state and commands forces."""

import copy
from typing import Any

import mujoco
import numpy as np

from ._controller import Controller
from ._errors import InputError
from ._motors import Motors, make_motor, servos
from ._mujoco_names import WIDTHS, Locks, find_body, joint_names
from ._task import Plan


class PlanLoop:
    model: Any
    data: Any
    controller: Controller

    def __init__(self, model: Any, plan: Plan, name: str, options: dict[str, Any]) -> None:
        task = plan.task
        self._substeps = round(task.dt / model.opt.timestep)
        if not np.isclose(self._substeps * model.opt.timestep, task.dt):
            raise InputError(f"dt is {task.dt} s, which is no multiple of MuJoCo's timestep of {model.opt.timestep} s")
        names = joint_names(model)
        joints = [(own, WIDTHS.get(int(kind), 1)) for own, kind in zip(names, model.jnt_type, strict=True)]
        self.controller = plan.controller(name, joints=joints, **options)

        driven = [names.index(joint) for joint in task.inputs]
        converted = servos(model, driven)
        if converted or task.locks.keys() & names:
            model = copy.copy(model)
        for servo in converted:
            make_motor(model, servo)
        self.model, self._motors, self._locks = model, Motors(model, driven), Locks(model, task.locks)
        self.data = mujoco.MjData(model)

        # For each geom, the foot that it is part of, or one more than there are.
        self._feet, self._count = np.full(model.ngeom, len(task.feet)), len(task.feet)
        for index, foot in enumerate(task.feet):
            self._feet[self._geoms(foot, task.foot_bodies[index])] = index
        self._root = model.body_rootid[model.jnt_bodyid[driven[0]]]
        self._is_own = model.body_rootid[model.geom_bodyid] == self._root
        self._place()

    def _geoms(self, foot: str, owner: str) -> Any:
        model, kinds = self.model, (mujoco.mjtObj.mjOBJ_GEOM, mujoco.mjtObj.mjOBJ_BODY, mujoco.mjtObj.mjOBJ_SITE)
        geom, body, site = (mujoco.mj_name2id(model, kind, foot) for kind in kinds)
        body = model.site_bodyid[site] if body < 0 <= site else body
        body = find_body(model, owner) if body < 0 else body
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
        self._locks.hold(data)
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
        mujoco.mj_resetData(self.model, self.data)
        self.controller.restart()
        self._place()

    def step(self) -> None:
        data, contacts = self.data, np.zeros(self._count + 1, bool)
        # After `mj_step`, the contacts are those from before its last integration.
        mujoco.mj_fwdPosition(self.model, data)
        contacts[self._touches()[1]] = True
        self._motors.apply(data, self.controller.step(data.qpos, data.qvel, contacts=contacts[:-1]))
        mujoco.mj_step(self.model, data, self._substeps)
        self._locks.hold(data)
