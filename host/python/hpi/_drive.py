"""The controller of a robot to drive."""

from collections.abc import Iterable
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._controller import Controller
from ._errors import InputError


class DriveController(Controller):
    """Sensors and a command in, servo commands out. `Plan.controller` makes these for a scenario with `[drive]`."""

    def __init__(self, driver: _native.Driver) -> None:
        self._driver = driver

    @property
    def _stepper(self) -> NoReturn:  # type: ignore[override]
        raise InputError("a driven robot's controller has `drive`, `restart`, `status`, `fall` and its estimates")

    def drive(
        self,
        command: ArrayLike,
        *,
        gyro: ArrayLike,
        accel: ArrayLike,
        q: ArrayLike,
        dq: ArrayLike,
        contacts: Iterable[Any] | None = None,
    ) -> NDArray[np.float64]:
        return self._driver.drive(command, gyro, accel, q, dq, contacts)

    def restart(self) -> None:
        """Starts anew, with the robot standing in its pose."""
        self._driver.restart()

    @property
    def status(self) -> str:
        """What became of the last `drive`: "feedback" if all is well, and "idle" before the first.

        It is "limited" if the command was beyond its range, and "fault" if a reading or the command was not finite.
        After "fallen", or 30 ms of bad readings, the servos only damp until `restart`.
        """
        return self._driver.status().lower()

    @property
    def fall(self) -> str | None:
        """It is "upright" once the robot has tipped over."""
        return "upright" if self.status == "fallen" else None

    @property
    def velocity(self) -> NDArray[np.float64]:
        """The estimated velocity of the trunk's origin, in the trunk's frame."""
        return np.array(self._driver.estimate()[0])

    @property
    def up(self) -> NDArray[np.float64]:
        """The estimated unit vector against gravity, in the trunk's frame."""
        return np.array(self._driver.estimate()[1])

    @property
    def stepping(self) -> bool:
        """Whether the robot steps, and does not stand."""
        return self._driver.estimate()[2]
