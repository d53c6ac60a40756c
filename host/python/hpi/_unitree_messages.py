"""The low-level messages of Unitree's Go2 and its relatives.

DDS matches types by their names and layouts, so those are as Unitree publishes them in `unitree_sdk2`, under the
namespace `unitree_go`. The constants and the checksum are from there too.
"""

import struct
import zlib
from typing import Any

import numpy as np
from cyclonedds.idl import Endianness, annotations, make_idl_struct
from cyclonedds.idl.types import array, float32, int16, int32, uint8, uint16, uint32
from numpy.typing import NDArray

# The joints in the order of the motors. Files may add "_joint".
MOTORS = [f"{leg}_{part}" for leg in ("FR", "FL", "RR", "RL") for part in ("hip", "thigh", "calf")]
_SLOTS = 20
_HEAD, _LOW_LEVEL, _SERVO_MODE = b"\xfe\xef", 0xFF, 1
_LITTLE_ENDIAN_CDR = b"\x00\x01"
_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def _message(name: str, **fields: Any) -> Any:
    """A field is a type, or a type and a length."""
    types = {field: array[kind] if isinstance(kind, tuple) else kind for field, kind in fields.items()}  # type: ignore
    return annotations.final(make_idl_struct(f"{name}_", f"unitree_go.msg.dds_.{name}_", types))


def _floats(names: str) -> dict[str, Any]:
    return dict.fromkeys(names.split(), float32)


_PREAMBLE = {
    "head": (uint8, 2),
    "level_flag": uint8,
    "frame_reserve": uint8,
    "sn": (uint32, 2),
    "version": (uint32, 2),
    "bandwidth": uint16,
}
_MotorCmd = _message("MotorCmd", mode=uint8, **_floats("q dq tau kp kd"), reserve=(uint32, 3))
_BmsCmd = _message("BmsCmd", off=uint8, reserve=(uint8, 3))
LowCmd = _message(
    "LowCmd",
    **_PREAMBLE,
    motor_cmd=(_MotorCmd, _SLOTS),
    bms_cmd=_BmsCmd,
    wireless_remote=(uint8, 40),
    led=(uint8, 12),
    fan=(uint8, 2),
    gpio=uint8,
    reserve=uint32,
    crc=uint32,
)
_ImuState = _message(
    "IMUState",
    quaternion=(float32, 4),
    gyroscope=(float32, 3),
    accelerometer=(float32, 3),
    rpy=(float32, 3),
    temperature=uint8,
)
_MotorState = _message(
    "MotorState",
    mode=uint8,
    **_floats("q dq ddq tau_est q_raw dq_raw ddq_raw"),
    temperature=uint8,
    lost=uint32,
    reserve=(uint32, 2),
)
_BmsState = _message(
    "BmsState",
    **dict.fromkeys(("version_high", "version_low", "status", "soc"), uint8),
    current=int32,
    cycle=uint16,
    bq_ntc=(uint8, 2),
    mcu_ntc=(uint8, 2),
    cell_vol=(uint16, 15),
)
LowState = _message(
    "LowState",
    **_PREAMBLE,
    imu_state=_ImuState,
    motor_state=(_MotorState, _SLOTS),
    bms_state=_BmsState,
    foot_force=(int16, 4),
    foot_force_est=(int16, 4),
    tick=uint32,
    wireless_remote=(uint8, 40),
    bit_flag=uint8,
    adc_reel=float32,
    temperature_ntc1=uint8,
    temperature_ntc2=uint8,
    **_floats("power_v power_a"),
    fan_frequency=(uint16, 4),
    reserve=uint32,
    crc=uint32,
)


class State:
    """What is used of a `LowState`. Cyclone's own reader builds every field, which takes a quarter of a core."""

    # Where things are in the message's CDR, after its header: in words, the gyro, the accelerometer, and each motor's
    # angle with its rate behind it; in bytes, the remote.
    _GYRO, _ACCEL, _ANGLES, _REMOTE = slice(10, 13), slice(13, 16), 20 + 12 * np.arange(len(MOTORS)), slice(1100, 1140)

    def __init__(self, message: bytes) -> None:
        if message[:2] != _LITTLE_ENDIAN_CDR:
            message = _read_whole(message).serialize(endianness=Endianness.Little, use_version_2=False)
        body = message[4:]
        words = np.frombuffer(body, "<f4", len(body) // 4)
        self.gyro, self.accel, self.remote = words[self._GYRO], words[self._ACCEL], body[self._REMOTE]
        self.angles, self.rates = words[self._ANGLES], words[self._ANGLES + 1]


_read_whole, LowState.deserialize = LowState.deserialize, State


def checksum(words: bytes) -> int:
    """CRC-32/MPEG-2 of little-endian 32-bit words, each from its highest bit. That is zlib's CRC in a mirror."""
    mirrored = np.frombuffer(words, "<u4").astype(">u4").tobytes().translate(_REVERSED_BITS)
    return int.from_bytes((zlib.crc32(mirrored) ^ 0xFFFFFFFF).to_bytes(4, "little").translate(_REVERSED_BITS), "big")


def low_command(servos: NDArray[np.float64]) -> Any:
    """The message for the rows `q, dq, kp, kd, tau`, with a column for each of `MOTORS`."""
    motors = servos[[0, 1, 4, 2, 3]].T.tolist() + [[0.0] * 5] * (_SLOTS - len(MOTORS))
    # The checksum is over the message as a C struct, with zeros for its padding, up to the checksum itself.
    in_memory = b"".join(struct.pack("<B3x5f12x", _SERVO_MODE, *motor) for motor in motors)
    crc = checksum(struct.pack("<2sB21x", _HEAD, _LOW_LEVEL) + in_memory + bytes(64))
    commands = [_MotorCmd(_SERVO_MODE, *motor, [0, 0, 0]) for motor in motors]
    unused = (_BmsCmd(0, bytes(3)), bytes(40), bytes(12), bytes(2), 0, 0)
    return LowCmd(_HEAD, _LOW_LEVEL, 0, [0, 0], [0, 0], 0, commands, *unused, crc)
