"""From the forces that a controller commands at joints to the actuators of a MuJoCo model."""

from collections.abc import Sequence
from typing import Any

import mujoco
import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

_ON_A_JOINT = (int(mujoco.mjtTrn.mjTRN_JOINT), int(mujoco.mjtTrn.mjTRN_JOINTINPARENT))


def _address(model: Any, kind: str, actuator: int) -> int:
    """Where an actuator's controls ("ctrl") or outputs ("out") begin. In older releases each has just one."""
    return int(getattr(model, f"actuator_{kind}adr", range(model.nu))[actuator])


def _actuators(model: Any, joint: int) -> list[int]:
    """Those that can drive `joint`: they are enabled, have a gear, and are no mere damper."""

    def drives(actuator: int) -> bool:
        group = int(model.actuator_group[actuator])
        is_disabled = 0 <= group <= 30 and model.opt.disableactuator >> group & 1
        is_plain = int(model.actuator_gaintype[actuator]) <= int(mujoco.mjtGain.mjGAIN_AFFINE)
        has_gain = model.actuator_gainprm[actuator, 0] != 0 or not is_plain
        has_input = not hasattr(model, "actuator_ctrlnum") or model.actuator_ctrlnum[actuator] > 0
        has_gear = model.actuator_gear[_address(model, "out", actuator), 0] != 0
        return bool(has_gain and has_input and has_gear and not is_disabled)

    if model.opt.disableflags & int(mujoco.mjtDisableBit.mjDSBL_ACTUATION):
        return []
    on_joint = np.isin(model.actuator_trntype, _ON_A_JOINT) & (model.actuator_trnid[:, 0] == joint)
    return [int(actuator) for actuator in np.flatnonzero(on_joint) if drives(actuator)]


def servos(model: Any, joints: Sequence[int]) -> list[int]:
    """The actuators of `joints` whose force is not just a multiple of their control."""
    kinds = (model.actuator_gaintype, model.actuator_biastype, model.actuator_dyntype)
    found = [actuator for joint in joints for actuator in _actuators(model, joint)]
    for actuator in found:
        if model.actuator_plugin[actuator] >= 0:
            name = model.joint(model.actuator_trnid[actuator, 0]).name
            raise InputError(f"a plugin drives the joint {name!r}, and hpi commands forces; make it a <motor>")
    return [actuator for actuator in found if any(kind[actuator] for kind in kinds)]


def make_motor(model: Any, servo: int) -> None:
    """Turns a servo into a motor with its gear and its range of forces."""
    model.actuator_gaintype[servo] = model.actuator_biastype[servo] = model.actuator_dyntype[servo] = 0
    model.actuator_gainprm[servo], model.actuator_biasprm[servo] = 0, 0
    model.actuator_gainprm[servo, 0] = 1
    model.actuator_actadr[servo], model.actuator_actnum[servo], model.actuator_actlimited[servo] = -1, 0, False
    model.actuator_ctrllimited[_address(model, "ctrl", servo)] = False


class Motors:
    """The motors of some joints. Several on one joint share its force in proportion to what each can give."""

    def __init__(self, model: Any, joints: Sequence[int]) -> None:
        owned = [(index, motor) for index, joint in enumerate(joints) for motor in _actuators(model, joint)]
        self._owners = np.array([index for index, _ in owned], int)
        self._controls = np.array([_address(model, "ctrl", motor) for _, motor in owned], int)
        gears = np.array([model.actuator_gear[_address(model, "out", motor), 0] for _, motor in owned])
        gains = np.array([model.actuator_gainprm[motor, 0] for _, motor in owned])
        self._ratios = gears * gains

        # What each can give at its joint, backward and forward.
        reach = np.zeros((len(owned), 2))
        for row, ((_, motor), control) in enumerate(zip(owned, self._controls, strict=True)):
            forces = np.array([-np.inf, np.inf])
            if model.actuator_ctrllimited[control]:
                forces = np.sort(gains[row] * model.actuator_ctrlrange[control])
            if model.actuator_forcelimited[motor]:
                forces = np.clip(forces, *model.actuator_forcerange[motor])
            reach[row] = np.maximum(np.sort(gears[row] * forces) * [-1, 1], 0)
        self._shares = np.zeros_like(reach)
        for index in set(self._owners):
            own = reach[self._owners == index]
            own = np.where(np.isinf(own).any(axis=0), np.isinf(own), own)
            own = np.where(own.any(axis=0), own, 1.0)
            self._shares[self._owners == index] = own / own.sum(axis=0)

        self._bare = np.setdiff1d(np.arange(len(joints)), self._owners)
        self._dofs = model.jnt_dofadr[np.array(joints, int)[self._bare]]

    def apply(self, data: Any, forces: NDArray[np.float64]) -> None:
        """Sets `ctrl`, and `qfrc_applied` for the joints without a motor."""
        wanted = forces[self._owners]
        data.ctrl[self._controls] = wanted * np.where(wanted < 0, *self._shares.T) / self._ratios
        data.qfrc_applied[self._dofs] = forces[self._bare]
