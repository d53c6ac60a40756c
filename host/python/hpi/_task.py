"""Tasks and their plans."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._controller import Controller
from ._drive import DriveController
from ._errors import InputError
from ._model import Model
from ._results import Results
from ._words import Overrides, assignments, count, options, toml

Location: TypeAlias = str | os.PathLike[str]
Backend: TypeAlias = Literal["auto", "cpu", "gpu"]


def load(scenario: Location | Mapping[str, Any], overrides: Overrides = (), *, model: Model | None = None) -> "Task":
    """The task of a scenario.

    Args:
        scenario: A built-in name, a TOML file, or a dict with a file's keys.
        overrides: As `--set` takes them, "gait.period=0.6"; a list of those; or a dict, {"gait.period": 0.6}.
        model: A model written in Python, in place of the one that the scenario names.
    """
    if isinstance(scenario, Mapping):
        name, text = "scenario", "\n".join(assignments(scenario)).encode()
    else:
        name, text = _native.contents(os.fspath(scenario))
    lines = assignments(overrides) + ([f"model = {toml(model.name)}"] if model else [])
    return Task(_native.Task(name, text, lines, model._json if model else None))


def _names(controllers: str | Iterable[str]) -> str:
    return controllers if isinstance(controllers, str) else ",".join(controllers)


class Task:
    """A scenario bound to its model. `load` makes these.

    Its methods are the commands of the same names, and give the same results for the same seed. Each takes the
    command's further flags as keywords, such as `latency_ms=10`, `samples=512`, `threads=1` or `set={"noise": 1}`.
    Without a `plan` they solve first.
    """

    name: str
    dt: float
    """The seconds of a step."""
    steps: int
    """The steps of the horizon, or of a gait's episode."""
    noise: float
    states: dict[str, list[str]]
    """For each mode, the names of its states."""
    inputs: list[str]
    outputs: list[str]
    parameters: dict[str, float]
    feet: list[str]
    """Those of a robot's file."""
    foot_bodies: list[str]
    """The link or the body that has each. One without a name is "body" and then its number in MuJoCo."""
    locks: dict[str, float]
    """The joints of that file that `robot.lock` holds still, each with its coordinate."""
    drive: dict[str, Any] | None
    """For a robot to drive: its `mass`, its `pose` with the trunk's `height` in it, the commands' ranges, and more."""

    def __init__(self, task: _native.Task) -> None:
        self._task = task
        vars(self).update(json.loads(task.outline()))

    def __repr__(self) -> str:
        return f"<hpi.Task {self.name!r}: {self.steps} steps of {self.dt} s>"

    def solve(self, *, warm: "Plan | None" = None, starts: int | None = None, seed: int = 0) -> "Plan":
        """Finds the noise-free optimum or the gait, and its feedback gains; or tunes a robot to drive.

        Args:
            warm: A plan for the same model, with any settings, to start from too.
            starts: How many starts to try.
            seed: That of a tuning.

        Raises:
            Failure: If it does not converge. A stalled solve whose path can still be run gives a warning instead.
        """
        return Plan(self, *self._task.solve(self._own(warm), count("starts", starts), count("seed", seed) or 0))

    def load_plan(self, path: Location) -> "Plan":
        """Reads a plan file, which must have been made for this task's model and settings."""
        return Plan(self, *self._task.load_plan(path))

    def run(
        self,
        plan: "Plan | None" = None,
        *,
        controllers: str | Iterable[str] = "hpi",
        episodes: int = 100,
        seed: int = 0,
        **flags: Any,
    ) -> Results:
        """Compares controllers over noisy episodes: `results["controllers"]["hpi"]["cost"]`."""
        return self._command("run", plan, controllers=_names(controllers), episodes=episodes, seed=seed, **flags)

    def sweep(
        self,
        key: str,
        values: Iterable[Any],
        plan: "Plan | None" = None,
        *,
        controllers: str | Iterable[str] = ("feedback", "hpi"),
        episodes: int = 100,
        seed: int = 0,
        **flags: Any,
    ) -> Results:
        """Compares controllers over the `values` of one dotted `key`."""
        flags.update(key=key, values=",".join(map(toml, values)))
        return self._command("sweep", plan, controllers=_names(controllers), episodes=episodes, seed=seed, **flags)

    def hil(self, plan: "Plan | None" = None, *, board: str = "native", seed: int = 0, **flags: Any) -> Results:
        """Runs host, link, firmware and plant in a loop, on "native", "qemu" or "serial:PATH"."""
        return self._command("hil", plan, board=board, seed=seed, **flags)

    def export(
        self, out: Location, plan: "Plan | None" = None, *, lang: Literal["c", "rust"], seed: int = 0, **flags: Any
    ) -> Results:
        """Writes a controller to build into your own firmware."""
        return self._command("export", plan, out=out, lang=lang, seed=seed, **flags)

    def firmware(self, out: Location, plan: "Plan | None" = None, **flags: Any) -> Results:
        """Builds the STM32F405 image. With `clock="board"` it is a robot's, with the plan in flash."""
        return self._command("firmware", plan, out=out, **flags)

    def bench(self, plan: "Plan | None" = None, **flags: Any) -> Results:
        """Times one update of the sampler."""
        return self._command("bench", plan, **flags)

    def check(self) -> Results:
        """Looks for mistakes in the model and its scenario. It raises the first, and returns the warnings."""
        return self._command("check", None)

    def _command(self, command: str, plan: "Plan | None", /, **flags: Any) -> Results:
        overrides = [f"--set={line}" for line in assignments(flags.pop("set", ()))]
        return Results(self._task.command(command, overrides + options(**flags), self._own(plan)))

    def _own(self, plan: "Plan | None") -> _native.Plan | None:
        if plan is not None and not isinstance(plan, Plan):
            raise TypeError(f"{plan!r} is no plan; `solve` and `load_plan` give one")
        if plan is not None and not self._task.shares_source(plan.task._task):
            raise InputError(f"the plan was made for another model than that of {self.name}; solve again")
        return None if plan is None else plan._plan


class Plan:
    """The nominal path of a task, or one cycle of its gait, and the feedback around it.

    At step `k` that is `inputs[k] + gains[k] @ (x - states[k])`, until an event comes early or late; `controller`
    deals with those. The arrays are read-only. For a robot to drive they are empty: its plan is the tuned controller.
    """

    task: Task
    cost: float
    """Without noise; for a gait, of one cycle."""
    summary: Results
    """What `solve` says: `converged`, `events`, `gait` and more. That of a loaded plan has only `cost`."""
    times: NDArray[np.float64]
    """When each step begins, and the end. A gait's steps are only about `dt` long."""
    modes: list[str]
    """The mode at each of `times`."""
    states: NDArray[np.float64]
    """A row for each of `times`. A mode with fewer states has zeros at the end."""
    inputs: NDArray[np.float64]
    """A row for each step."""
    gains: NDArray[np.float64]
    """For each step, a matrix of inputs by states."""

    def __init__(self, task: Task, plan: _native.Plan, answer: _native.Answer) -> None:
        self.task, self._plan, self.summary = task, plan, Results(answer)
        self.cost = self.summary["cost"]
        self.times, modes, states, inputs, gains = plan.arrays()
        self.modes = [list(task.states)[int(mode)] for mode in modes]
        width = 0 if task.drive else -1
        self.states = states.reshape(len(self.times), width)
        self.inputs = inputs.reshape(max(len(self.times) - 1, 0), width)
        self.gains = gains.reshape(*self.inputs.shape, width)
        for array in (self.times, self.states, self.inputs, self.gains):
            array.flags.writeable = False

    def __repr__(self) -> str:
        steps = "" if self.task.drive else f", {len(self.inputs)} steps"
        return f"<hpi.Plan for {self.task.name!r}: cost {self.cost:.5g}{steps}>"

    def _repr_html_(self) -> str:
        return self.summary._repr_html_()

    def report(self, folder: Location) -> Path:
        """Draws the plan into `folder`, and returns the page's path."""
        return self.summary.report(folder)

    def save(self, path: Location, *, seed: int = 0) -> None:
        """Writes the plan file of `solve -o`, with the policy refined by sampling."""
        self._plan.save(path, count("seed", seed) or 0)

    def controller(
        self,
        name: str = "hpi",
        *,
        background: bool = False,
        joints: Sequence[str | tuple[str, int]] | None = None,
        samples: int | None = None,
        backend: Backend = "auto",
        threads: int | None = None,
        seed: int = 0,
        board: str = "native",
    ) -> Controller:
        """A controller for a loop of your own. For a robot to drive it is a `DriveController`.

        Args:
            name: "hpi", which samples; "feedback", which does not; or another of `run`'s controllers.
            background: Whether to sample on other threads, so that no step waits. The loop must then keep to real
                time. In line, the same seed and measurements give the same commands.
            joints: For `qpos` and `qvel`, the simulator's joints in its own order. A free joint is (name, 7) and a
                ball joint (name, 4). By default they are those of the robot's file.
            board: Where a driven robot's controller runs: "native", in this process; "qemu", in the Cortex-M image
                on an emulated chip; or "serial:PATH", on a board with the image from `hpi firmware`.
        """
        task, counts = self.task, [count("samples", samples), count("threads", threads)]
        options = ([name, backend], counts, count("seed", seed) or 0, background)
        if task.drive:
            if joints is not None:
                raise InputError("a driven robot's joints are in the order of `Task.inputs`; leave `joints` out")
            return DriveController(_native.Driver(self._plan, options, board, len(task.inputs), len(task.feet)))
        if board != "native":
            raise InputError("`board` is for a robot to drive; use `Task.hil` to run this plan on a board")
        layout = None if joints is None else [(joint, 1) if isinstance(joint, str) else joint for joint in joints]
        return Controller(_native.Stepper(task._task, self._plan, options, layout), task.states)
