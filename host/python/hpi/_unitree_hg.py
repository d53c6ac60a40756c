"""The low-level messages of Unitree's G1."""

import struct
from typing import Any

import numpy as np
from cyclonedds.idl.types import float32, int16, uint8, uint32

from ._unitree_messages import Family, State, StateReader, checksum, floats, message

_SPACE, _SLOTS = "unitree_hg", 35
_SIDES = ("left", "right")
_LEG = ("hip_pitch", "hip_roll", "hip_yaw", "knee", "ankle_pitch", "ankle_roll")
_ARM = ("shoulder_pitch", "shoulder_roll", "shoulder_yaw", "elbow", "wrist_roll", "wrist_pitch", "wrist_yaw")
_MOTORS = [
    *(f"{side}_{part}" for side in _SIDES for part in _LEG),
    *(f"waist_{axis}" for axis in ("yaw", "roll", "pitch")),
    *(f"{side}_{part}" for side in _SIDES for part in _ARM),
]
# The G1 with 23 joints lacks these.
_OPTIONAL = {"waist_roll", "waist_pitch", *(f"{side}_{part}" for side in _SIDES for part in _ARM[-2:])}
# The ankles and the waist are linkages. In this mode the robot takes their pitch and roll, and not their two motors.
_PITCH_AND_ROLL = 0
_ENABLED = 1
# The byte of a state that says which G1 it is. A command must say the same.
_MACHINE = 9

_MotorCmd = message(_SPACE, "MotorCmd", mode=uint8, **floats("q dq tau kp kd"), reserve=uint32)
_LowCmd = message(
    _SPACE, "LowCmd", mode_pr=uint8, mode_machine=uint8, motor_cmd=(_MotorCmd, _SLOTS), reserve=(uint32, 4), crc=uint32
)
_ImuState = message(
    _SPACE,
    "IMUState",
    quaternion=(float32, 4),
    gyroscope=(float32, 3),
    accelerometer=(float32, 3),
    rpy=(float32, 3),
    temperature=int16,
)
_MotorState = message(
    _SPACE,
    "MotorState",
    mode=uint8,
    **floats("q dq ddq tau_est"),
    temperature=(int16, 2),
    vol=float32,
    sensor=(uint32, 2),
    motorstate=uint32,
    reserve=(uint32, 4),
)
_LowState = message(
    _SPACE,
    "LowState",
    version=(uint32, 2),
    mode_pr=uint8,
    mode_machine=uint8,
    tick=uint32,
    imu_state=_ImuState,
    motor_state=(_MotorState, _SLOTS),
    wireless_remote=(uint8, 40),
    reserve=(uint32, 4),
    crc=uint32,
)


def _command(motors: list[list[float]], state: State) -> Any:
    slots = [(_ENABLED, *motor) for motor in motors] + [(0, *[0.0] * 5)] * (_SLOTS - len(motors))
    modes = (_PITCH_AND_ROLL, state.body[_MACHINE])
    # The checksum is over the message as a C struct, with zeros for its padding, up to the checksum itself.
    in_memory = b"".join(struct.pack("<B3x5f4x", *slot) for slot in slots)
    crc = checksum(struct.pack("<2B2x", *modes) + in_memory + bytes(16))
    return _LowCmd(*modes, [_MotorCmd(*slot, 0) for slot in slots], [0] * 4, crc)


_STATES = StateReader(_LowState, imu=8, angles=18 + 14 * np.arange(len(_MOTORS)), remote=2028)
G1 = Family("G1", _MOTORS, _OPTIONAL, _STATES, _LowCmd, _command)
