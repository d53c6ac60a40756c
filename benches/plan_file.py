"""Reads what the baseline needs from a plan file, as docs/protocol.md lays it out."""

import struct
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")


@dataclass
class Segment:
    first_step: int
    first_row: int
    rows: int


@dataclass
class Plan:
    settings: dict[str, tuple[float, ...]]
    segments: list[Segment]
    rows: tuple[float, ...]


class Reader:
    def __init__(self, data: bytes) -> None:
        self.data, self.at = data, 0

    def take(self, count: int) -> bytes:
        self.at += count
        return self.data[self.at - count : self.at]

    def integer(self) -> int:
        byte = self.take(1)[0]
        return byte if byte < 128 else byte - 128 + 128 * self.integer()

    def text(self) -> str:
        return self.take(self.integer()).decode()

    def numbers(self, kind: str) -> tuple[float, ...]:
        layout = f"<{self.integer()}{kind}"
        return struct.unpack(layout, self.take(struct.calcsize(layout)))

    def many(self, item: Callable[[], T]) -> list[T]:
        return [item() for _ in range(self.integer())]

    def segment(self) -> Segment:
        self.take(1)  # mode
        self.take(self.integer())  # exit
        self.take(1)  # spare
        segment = Segment(self.integer(), self.integer(), self.integer())
        if self.integer():
            raise ValueError("H-iLQR's policy has no phased rows")
        return segment


def read(path: Path) -> Plan:
    """The settings and H-iLQR's policy."""
    file = Reader(path.read_bytes())
    if file.take(12) != b"HPI-PLAN\x01\0\0\0":
        raise ValueError(f"{path} is not a plan of version 1")
    file.text()  # model
    settings = dict(file.many(lambda: (file.text(), file.numbers("d"))))
    file.take(8), file.numbers("d"), file.numbers("B"), file.numbers("d")  # cost, states, modes, inputs
    file.many(lambda: (file.integer(), file.take(8), file.integer(), file.numbers("d"), file.integer()))  # events
    return Plan(settings, file.many(file.segment), file.numbers("f"))
