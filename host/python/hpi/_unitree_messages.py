"""What the low-level messages of Unitree's robots share.

DDS matches types by their names and layouts, so those are as Unitree publishes them in `unitree_sdk2`. The constants
and the checksum are from there too.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from cyclonedds.idl import Endianness, annotations, make_idl_struct
from cyclonedds.idl.types import array, float32
from numpy.typing import NDArray

_LITTLE_ENDIAN_CDR = b"\x00\x01"
_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_REMOTE_BYTES = 40


def message(namespace: str, name: str, **fields: Any) -> Any:
    """A field is a type, or a type and a length."""
    types = {field: array[kind] if isinstance(kind, tuple) else kind for field, kind in fields.items()}  # type: ignore
    return annotations.final(make_idl_struct(f"{name}_", f"{namespace}.msg.dds_.{name}_", types))


def floats(names: str) -> dict[str, Any]:
    return dict.fromkeys(names.split(), float32)


def checksum(words: bytes) -> int:
    """CRC-32/MPEG-2 of little-endian 32-bit words, each from its highest bit. That is zlib's CRC in a mirror."""
    mirrored = np.frombuffer(words, "<u4").astype(">u4").tobytes().translate(_REVERSED_BITS)
    return int.from_bytes((zlib.crc32(mirrored) ^ 0xFFFFFFFF).to_bytes(4, "little").translate(_REVERSED_BITS), "big")


@dataclass
class State:
    """What is used of a `LowState`, with an angle and a rate for each motor. `body` is all of it, as CDR."""

    gyro: NDArray[np.float32]
    accel: NDArray[np.float32]
    angles: NDArray[np.float32]
    rates: NDArray[np.float32]
    remote: bytes
    body: bytes


class StateReader:
    """Reads a `LowState` in place of Cyclone's own reader, which builds every field and takes a quarter of a core.

    It is told where things are in the message's CDR, after its header: in words, the gyro with the accelerometer behind
    it, and each motor's angle with its rate behind it; in bytes, the remote.
    """

    def __init__(self, kind: Any, imu: int, angles: NDArray[np.intp], remote: int) -> None:
        self.kind, self._imu, self._angles, self._remote = kind, imu, angles, remote
        self.read_whole, kind.deserialize = kind.deserialize, self.read

    def read(self, data: bytes) -> State:
        if data[:2] != _LITTLE_ENDIAN_CDR:
            data = self.read_whole(data).serialize(endianness=Endianness.Little, use_version_2=False)
        body = data[4:]
        words, remote = np.frombuffer(body, "<f4", len(body) // 4), body[self._remote :][:_REMOTE_BYTES]
        gyro, accel = words[self._imu : self._imu + 6].reshape(2, 3)
        return State(gyro, accel, words[self._angles], words[self._angles + 1], remote, body)


@dataclass(frozen=True)
class Family:
    """Robots that have the same messages and motors."""

    name: str
    # The joints in the order of the motors; files may add "_joint". Some robots lack the optional ones.
    motors: list[str]
    optional: set[str]
    states: StateReader
    command_kind: Any
    # The message for each motor's `q, dq, tau, kp, kd`, to the robot that has sent a state.
    command: Callable[[list[list[float]], State], Any]
