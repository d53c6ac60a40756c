"""Models written in Python."""

import inspect
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from types import SimpleNamespace
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from . import _native
from ._errors import InputError, TraceError
from ._trace import Condition, Number, Tape, Vector

Function: TypeAlias = Callable[..., Any]
Parameter: TypeAlias = float | tuple[float, Literal["any", "positive", "non_negative", "fraction"]]
# The results of a function, and what each constraint or shape among them is called.
Outcome: TypeAlias = tuple[list[Any], list[tuple[str, bool]]]


@dataclass(frozen=True)
class Mode:
    """One smooth regime, such as flight or stance.

    A model's functions take what they need by name: the arrays `x` and `u`, the parameters `p`, and the time `t`.

    Args:
        states, inputs: The names of the entries of `x` and `u`.
        flow: The rates of the states. Noise enters with `u`.
        output: The model's `outputs`, from `x` and `p`; by default the states.
        cost: A running cost per second, added to the scenario's.
        constraints: What a plan must keep to, as a dict of comparisons: {"clearance": height >= 0.05}.
        upright: Likewise, without `u`, what holds until the machine has fallen.
        push: The state after a push, from `x`, `p` and `impulse`.
        sketch: A list of `disc`, `rod`, `spring` and `ground`, for the animation in reports.
    """

    name: str
    states: Sequence[str]
    inputs: Sequence[str]
    flow: Function
    _: KW_ONLY
    output: Function | None = None
    cost: Function | None = None
    constraints: Function | None = None
    upright: Function | None = None
    push: Function | None = None
    sketch: Function | None = None


@dataclass(frozen=True)
class Transition:
    """A way from the mode called `source` into `target`, which may be the same.

    Args:
        guard: Positive while the mode lasts. The transition fires where it reaches zero.
        reset: The state just after it, in the new mode's coordinates; by default the same.
        constraints: What a plan must keep to just before it, as a dict of comparisons.
    """

    name: str
    source: str
    target: str
    guard: Function
    reset: Function | None = None
    _: KW_ONLY
    constraints: Function | None = None


class Shape(NamedTuple):
    """A part of a sketch, in metres, with the second coordinate pointing up."""

    kind: str
    numbers: tuple[Any, Any, Any, Any]


def disc(centre: Sequence[Any], radius: Any) -> Shape:
    """A body, in a sketch."""
    return Shape("disc", (centre[0], centre[1], radius, 0))


def rod(a: Sequence[Any], b: Sequence[Any]) -> Shape:
    """A rigid link between two points, in a sketch."""
    return Shape("rod", (a[0], a[1], b[0], b[1]))


def spring(a: Sequence[Any], b: Sequence[Any]) -> Shape:
    """A spring between two points, in a sketch."""
    return Shape("spring", (a[0], a[1], b[0], b[1]))


def ground(point: Sequence[Any] = (0, 0), slope: Any = 0) -> Shape:
    """An endless surface through a point, rising to the right by an angle, in a sketch."""
    return Shape("ground", (point[0], point[1], slope, 0))


def _entries(names: Sequence[str]) -> Callable[[Any], Outcome]:
    def read(result: Any) -> Outcome:
        entries = list(np.array(result, dtype=object).flat)
        if result is None or len(entries) != len(names):
            given = "nothing" if result is None else f"{len(entries)} values"
            raise TraceError(f"it returns {given}, but must return {len(names)}: {', '.join(names)}")
        if any(isinstance(entry, Condition) for entry in entries):
            raise TraceError("it returns a comparison, but must return numbers; a guard is positive until it fires")
        return entries, []

    return read


def _margins(result: Any) -> Outcome:
    if not isinstance(result, Mapping):
        raise TraceError('it must return a dict of comparisons, such as {"clearance": height >= 0.05}')
    values, labels = [], []
    for name, conditions in result.items():
        for condition in np.array(conditions, dtype=object).flat:
            if not isinstance(condition, Condition) or condition.margin is None:
                raise TraceError(f"{name!r} must be a comparison of traced values by <=, >= or ==, or a list of those")
            more, less, exact = condition.margin
            values.append(more - less)
            labels.append((str(name), exact))
    return values, labels


def _shapes(result: Any) -> Outcome:
    if not isinstance(result, Sequence) or not all(isinstance(shape, Shape) for shape in result):
        raise TraceError("it must return a list of hpi.disc, hpi.rod, hpi.spring and hpi.ground")
    return [number for shape in result for number in shape.numbers], [(shape.kind, False) for shape in result]


def _distinct(what: str, names: Sequence[str]) -> list[str]:
    if isinstance(names, str) or not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
        raise InputError(f"{what} must be a list of different names, and not {names!r}")
    return list(names)


class Model:
    """A hybrid system from plain functions. Pass it to `hpi.load` as `model`.

    Each function is called once, here, on values that record what is done with them. hpi runs that record, so no
    Python runs in a rollout. Use numpy's functions, and `hpi.where` in place of `if`.

    Args:
        parameters: Each one's default, or that and its domain: {"mass": (1.0, "positive")}. Functions read them as
            `p.mass`, and scenarios set them.
        outputs: The coordinates that all modes share, on which costs are stated; by default the first mode's states.
        angles: The states and outputs in which differences are taken the short way round.
    """

    name: str
    source: str
    """The model as Rust."""

    def __init__(
        self,
        name: str,
        modes: Sequence[Mode],
        transitions: Sequence[Transition] = (),
        *,
        parameters: Mapping[str, Parameter] | None = None,
        outputs: Sequence[str] | None = None,
        angles: Sequence[str] = (),
    ) -> None:
        self.name, self._parameters = name, _distinct("parameters", list(parameters or {}))
        self._functions: list[dict[str, Any]] = []
        names = _distinct("the modes' names", [mode.name for mode in modes])
        outline = [(mode.name, _distinct("states", mode.states), _distinct("inputs", mode.inputs)) for mode in modes]
        shared = _distinct("outputs", outputs or (modes[0].states if modes else []))
        for index, mode in enumerate(modes):
            self._add_mode(index, mode, shared)
        for index, transition in enumerate(transitions):
            for end in {transition.source, transition.target} - set(names):
                raise InputError(f"{transition.name!r} names no mode {end!r}; use one of: {', '.join(names)}")
            ends = (modes[names.index(end)] for end in (transition.source, transition.target))
            self._add_transition(index, transition, *ends)

        defaults = [value if isinstance(value, tuple) else (value, "any") for value in (parameters or {}).values()]
        for key, (value, _) in zip(self._parameters, defaults, strict=True):
            if not np.isfinite(value):
                raise InputError(f"the parameter `{key}` is {value}, and must be finite")
        trace = {
            "name": name,
            "parameters": [(key, float(value), kind) for key, (value, kind) in zip(self._parameters, defaults)],
            "modes": outline,
            "transitions": [(own.name, names.index(own.source), names.index(own.target)) for own in transitions],
            "outputs": shared,
            "angles": _distinct("angles", angles),
            "functions": self._functions,
        }
        self._json = json.dumps(trace)
        self.source = _native.traced_source(self._json)

    def __repr__(self) -> str:
        return f"<hpi.Model {self.name!r}>"

    def _add_mode(self, index: int, mode: Mode, outputs: list[str]) -> None:
        if mode.output is None and list(mode.states) != outputs[: len(mode.states)]:
            raise InputError(f"the states of {mode.name!r} are not the outputs {outputs}; give it an `output`")
        for method, takes, read in [
            ("flow", "x u p t", _entries([f"the rate of {state}" for state in mode.states])),
            ("output", "x p", _entries(outputs)),
            ("cost", "x u p t", _entries(["the cost"])),
            ("constraints", "x u p t", _margins),
            ("upright", "x p t", _margins),
            ("push", "x p impulse", _entries(mode.states)),
            ("sketch", "x p t", _shapes),
        ]:
            self._trace(method, index, mode, (f"the {method} of {mode.name!r}", getattr(mode, method)), takes, read)

    def _add_transition(self, index: int, transition: Transition, source: Mode, target: Mode) -> None:
        if transition.reset is None and len(source.states) != len(target.states):
            raise InputError(f"{transition.name!r} changes the number of states; give it a `reset`")
        for method, function, read in [
            ("guard", transition.guard, _entries(["the guard"])),
            ("reset", transition.reset, _entries(target.states)),
            ("event_constraints", transition.constraints, _margins),
        ]:
            title = f"the {method.removeprefix('event_')} of {transition.name!r}"
            self._trace(method, index, source, (title, function), "x u p t", read)

    def _trace(
        self,
        method: str,
        index: int,
        mode: Mode,
        titled: tuple[str, Function | None],
        takes: str,
        read: Callable[[Any], Outcome],
    ) -> None:
        (title, function), tape = titled, Tape()
        if function is None:
            return

        def vector(kind: str, length: int) -> Any:
            return np.array([Number(tape, {kind: i}) for i in range(length)], dtype=object).view(Vector)

        given = {
            "x": vector("state", len(mode.states)),
            "u": vector("input", len(mode.inputs)),
            "p": SimpleNamespace(**dict(zip(self._parameters, vector("parameter", len(self._parameters))))),
            **dict.fromkeys(("t", "impulse"), Number(tape, "time")),
        }
        arguments = {}
        try:
            for name, parameter in inspect.signature(function).parameters.items():
                if name in takes.split():
                    arguments[name] = given[name]
                elif parameter.default is parameter.empty:
                    raise TraceError(f"it takes `{name}`, but arguments go by these names: {takes.replace(' ', ', ')}")
            values, labels = read(function(**arguments))
            results = [tape.number(value) for value in values]
        except (TraceError, ValueError) as error:
            # numpy wraps what is raised while it fills an array.
            cause = error if isinstance(error, TraceError) else error.__cause__
            if not isinstance(cause, TraceError):
                raise
            raise TraceError(f"{title}: {cause}").with_traceback(error.__traceback__) from None
        driven = "driven_" * (method in ("cost", "guard", "reset") and "u" in arguments)
        trace = {"method": driven + method, "index": index, "steps": tape.steps, "results": results, "labels": labels}
        self._functions.append(trace)
