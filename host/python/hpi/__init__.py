"""Optimal control under noise for machines that hit things: hoppers, walkers, jugglers.

`load` gives a `Task`, whose `solve` gives a `Plan`. A plan is run in hpi's own simulation, exported, or made into a
`Controller` for a loop of your own; `hpi.mujoco` has that loop for MuJoCo. A `Model` is a machine written in Python.
For a scenario with `[drive]`, `solve` tunes a legged robot's controller, whose `drive` takes sensors and a command.
`python -m hpi.mujoco` drives that in a window, and `python -m hpi.unitree` on a Unitree robot.

>>> import hpi
>>> plan = hpi.load("ball", "parameters.mass=2").solve()
>>> plan.states.shape, plan.gains.shape
((801, 2), (800, 1, 2))
"""

from ._controller import Controller
from ._drive import DriveController
from ._errors import Error, Failure, InputError, TraceError
from ._model import Mode, Model, Transition, disc, ground, rod, spring
from ._native import VERSION as __version__
from ._results import Results
from ._task import Plan, Task, load
from ._trace import solve_linear, where

__all__ = [
    "Controller",
    "DriveController",
    "Error",
    "Failure",
    "InputError",
    "Mode",
    "Model",
    "Plan",
    "Results",
    "Task",
    "TraceError",
    "Transition",
    "__version__",
    "disc",
    "ground",
    "load",
    "rod",
    "solve_linear",
    "spring",
    "where",
]
