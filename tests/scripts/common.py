"""What the Python checks share."""

import contextlib
import subprocess
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

PACKAGES = Path(sysconfig.get_path("purelib"))


def judge(holds: bool, figures: str) -> bool:
    print(figures + "; MISSED" * (not holds), flush=True)
    return holds


@contextlib.contextmanager
def screen() -> Iterator[str]:
    """A virtual X display, by its name."""
    words = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1280x800x24"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            yield f":{next(server.stdout or iter([])).strip()}"
        finally:
            server.terminate()


def euler_rate_matrix(pitch: Any, roll: Any) -> Any:
    """From the rates of yaw, pitch and roll to the angular velocity in the body's axes."""
    sin, cos = np.sin, np.cos
    return np.array(
        [[-sin(pitch), 0, 1], [cos(pitch) * sin(roll), cos(roll), 0], [cos(pitch) * cos(roll), -sin(roll), 0]]
    )
