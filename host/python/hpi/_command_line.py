"""What the package's own commands share: a scenario with its plan, and the exit status."""

import argparse
import sys
from collections.abc import Callable

from ._errors import Error, InputError
from ._task import Plan, Task, load


def parser(module: str, description: str) -> argparse.ArgumentParser:
    own = argparse.ArgumentParser(
        f"python -m {module}", description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    own.add_argument("scenario", help="a built-in name or a TOML file, with [drive]")
    own.add_argument("--plan", help="use this plan from `hpi solve -o` instead of tuning")
    own.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="change a key of the scenario")
    own.add_argument("--seed", type=int, default=0, metavar="N", help="that of the tuning")
    return own


def task_of(arguments: argparse.Namespace) -> Task:
    task = load(arguments.scenario, arguments.set)
    if not task.drive:
        raise InputError(f"{task.name} has no [drive], so there is no robot to drive")
    return task


def plan_of(task: Task, arguments: argparse.Namespace) -> Plan:
    if arguments.plan:
        return task.load_plan(arguments.plan)
    tell("tuning the controller; to do that only once, use `hpi solve -o PLAN` and --plan")
    return task.solve(seed=arguments.seed)


def tell(line: str) -> None:
    """A line on standard error. If that is closed, there is nobody to tell."""
    try:
        print(line, file=sys.stderr, flush=True)
    except OSError:
        pass


def exit_status(command: Callable[[], None]) -> int:
    """Runs `command`. The status is 0 when it is done, 2 for bad input and 1 for any other failure."""
    try:
        command()
    except Error as error:
        tell(f"error: {error}")
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return 130
    return 0
