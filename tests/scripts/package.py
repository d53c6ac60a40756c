"""The installed Python package, as a user meets it: in MuJoCo, with models written in Python, and timed.

Usage: package.py [biped|plants|locked|go2|go2_pushed|ball|hopper|step]

Prints the figures of docs/python.md, and exits with 1 if one misses its limit.
"""

import ctypes
import re
import runpy
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import mujoco
import numpy as np
from dynamics import find
from common import judge

import hpi
from hpi.mujoco import Driver

PACKAGE = Path(__file__).resolve().parents[2] / "host" / "python"
# The impulses in N s along each direction, which is from x towards y.
PUSHES = {0.0: (-18, -12, -6, 12, 18, 24), 1.57: (12, 18)}
EPISODES = 10


def script(path: str, *arguments: str) -> dict[str, Any]:
    """The names of a file that has been run with `arguments`; without any, of one that has been imported."""
    sys.argv = [path, *arguments]
    return runpy.run_path(str(PACKAGE / path), run_name="__main__" if arguments else None)


def biped() -> bool:
    survivors = script("examples/biped.py")["survivors"]
    alone, sampled = survivors("feedback", 20), survivors("hpi", 20)
    figures = f"biped: feedback survives {alone} of 20, in all {sum(alone)}; hpi {sampled}, in all {sum(sampled)}"
    return judge(sum(sampled) >= 108, figures)


def plants() -> bool:
    """The biped walks the same way on its motors, on servos, and over a floor whose contacts have a wide gap."""
    plan, text = hpi.load(find("walk.toml")).solve(), find("biped.xml").read_text()
    servos = text.replace("<motor joint", '<position kp="100" kv="5" ctrlrange="-0.1 0.1" joint')
    gaps = text.replace('type="plane"', 'type="plane" gap="0.2"')
    ends, late = [], 0
    for own in (text, servos, gaps):
        model = mujoco.MjModel.from_xml_string(own)
        gains, driver = model.actuator_gainprm.copy(), Driver(model, plan, "feedback")
        flags: list[Any] = []
        step = driver.controller.step
        driver.controller.step = lambda *state, contacts, step=step, flags=flags: (  # type: ignore[method-assign, misc]
            flags.append(contacts.copy()) or step(*state, contacts=contacts)  # type: ignore[func-returns-value]
        )
        for _ in range(800):
            # The contacts of this very state, by another `MjData`.
            now = mujoco.MjData(model)
            now.qpos = driver.data.qpos
            mujoco.mj_forward(model, now)
            driver.step()
            touching = {model.geom(geom).name for each in now.contact if each.efc_address >= 0 for geom in each.geom}
            late += [foot in touching for foot in plan.task.feet] != list(flags[-1])
        ends.append(driver.data.qpos.copy())
        late += not np.array_equal(gains, model.actuator_gainprm)
    spread = np.ptp(ends, axis=0).max()
    figures = f"three plants: {ends[0][0]:.2f} m in 4 s, within {spread:.0e} of each other; {late} wrong contact flags"
    return judge(text != servos and text != gaps and ends[0][0] > 2.5 and spread < 1e-6 and late == 0, figures)


def locked() -> bool:
    """A slide that `robot.lock` holds against its weight stays where it is locked."""
    moves = {"start.state": [0] * 4, "goal.state": [1, 2, 0, 0], "goal.weights": [1e4] * 4, "robot.lock.up": 0.7}
    plan = hpi.load(find("reach.toml"), moves).solve()
    driver, heights = Driver(mujoco.MjModel.from_xml_path(str(find("rig.xml"))), plan, "feedback"), []
    for _ in range(plan.task.steps):
        heights.append(driver.data.joint("up").qpos[0])
        driver.step()
    miss = np.abs(driver.data.qpos[:2] - [1, 2]).max()
    return judge(set(heights) == {0.7} and miss < 0.01, f"locked: the others end within {miss:.4f} rad of their goal")


def go2() -> bool:
    driver = script("examples/go2.py", str(find("go2.urdf")))["driver"]
    lines, (ahead, _, height) = len((PACKAGE / "examples/go2.py").read_text().splitlines()), driver.data.qpos[:3]
    return judge(driver.data.time >= 20 and ahead > 8 and height > 0.25 and lines <= 30, f"go2: {lines} lines")


def pushed(driver: Driver, push: Any, begins: float, paced: bool, waits: list[float]) -> bool:
    """Whether it is up after 3 s, with `push` over 0.1 s. `waits` gets the seconds of each step."""
    driver.restart()
    data, zero = driver.data, time.perf_counter()
    while data.time < 3 and not driver.controller.fall:
        data.qfrc_applied[:2] = push / 0.1 * (0 <= data.time - begins + 1e-6 < 0.1)
        begun = time.perf_counter()
        driver.step()
        waits.append(time.perf_counter() - begun)
        time.sleep(max(0, zero + data.time - time.perf_counter()) * paced)
    return not driver.controller.fall


def go2_pushed() -> bool:
    example = script("examples/go2.py", str(find("go2.urdf")))
    model, plan, totals = example["driver"].model, example["plan"], []
    pushes = [size * np.array([np.cos(angle), np.sin(angle)]) for angle, sizes in PUSHES.items() for size in sizes]
    times = 0.8 + 0.4 * np.arange(EPISODES) / EPISODES
    for name, background in (("feedback", False), ("hpi", False), ("hpi", True)):
        driver = Driver(model, plan, name, background=background)
        waits: list[float] = []
        survivors = [sum(pushed(driver, push, begins, background, waits) for begins in times) for push in pushes]
        totals.append(sum(survivors))
        print(f"{name}{' in the background' * background}: {survivors} of {EPISODES} survive {PUSHES}")
        if name == "hpi" and not background:
            updates = 1e3 * np.array([wait for wait in waits if wait > plan.task.dt])
            print(f"an update's median and 99th percentile: {np.percentile(updates, [50, 99]).round(1)} ms")
    print("settings:", plan.task.run(plan, episodes=1, set="duration=0.4")["controllers"]["hpi"]["lookahead"])
    # Sampling must save a third of those that fall without it, and a fifth when its patches come late.
    falls = [len(pushes) * EPISODES - total for total in totals]
    holds = falls[0] >= 20 and falls[1] <= 2 / 3 * falls[0] and falls[2] <= 0.8 * falls[0]
    return judge(holds, f"go2 pushed: {totals} of {len(pushes) * EPISODES}")


def ball() -> bool:
    tasks = [hpi.load("ball"), hpi.load("ball", model=script("tests/models.py")["ball"])]
    own, traced = (task.solve().cost for task in tasks)
    times = np.min([[task.bench(backend="cpu", threads=1)["ns_per_step"] for task in tasks] for _ in range(7)], axis=0)
    native, chip = (tasks[1].hil(board=board, episodes=2, backend="cpu") for board in ("native", "qemu"))
    return judge(
        abs(traced / own - 1) < 1e-9 and times[1] <= 1.2 * times[0] and abs(chip["cost"] / native["cost"] - 1) < 1e-4,
        f"ball: costs {traced:.9f} for {own:.9f}, and samples in {times[1] / times[0]:.2f} of the time; in QEMU "
        f"{chip['cost']:.4f} for {native['cost']:.4f}, in {chip['tick_instructions_max']} instructions a tick",
    )


def hopper() -> bool:
    """Its C library, with a plant of our own, against the controller in Python."""
    with tempfile.TemporaryDirectory() as folder:
        example, out = script("examples/hopper.py", folder), Path(folder, "controller")
        for command in ("cargo --quiet object", "cc -shared hpi_controller.o -lm -o controller.so"):
            subprocess.run(command.split(), cwd=out, check=True)
        library = ctypes.CDLL(str(out / "controller.so"))
        [words] = re.findall(r"opaque\[(\d+)\];\s*} hpi_controller", (out / "include/hpi_controller.h").read_text())
    task, memory, thrust = example["task"], (ctypes.c_uint64 * int(words))(), (ctypes.c_float * 1)()
    controller, parameters = example["plan"].controller("feedback"), SimpleNamespace(**task.parameters)
    x, heights, miss = controller.state + [0.01, 0.3], [], library.hpi_init(memory)
    for _ in range(task.steps):
        standing = bool(x[0] < parameters.length)
        library.hpi_tick(memory, (ctypes.c_float * 2)(*x), int(standing), None, ctypes.c_size_t(0), thrust)
        miss = max(miss, abs(controller.step(x, contacts=[standing])[0] - thrust[0]))
        for _ in range(50):
            stands = x[0] < parameters.length
            rates = example["stance"](x, thrust, parameters) if stands else example["flight"](x, parameters)
            x = x + task.dt / 50 * np.array(rates)
        heights.append(x[0])
    top, planned = max(heights[-400:]), example["plan"].states[:, 0].max()
    figures = f"hopper: rises to {top:.4f} m for {planned:.4f}; C and Python differ by {miss:.1e} N"
    return judge(abs(top - planned) < 0.005 and miss < 1e-3, figures)


def step() -> bool:
    def microseconds(task: hpi.Task, calls: Any) -> float:
        controller = task.solve().controller("feedback")
        return 1e6 * min(timeit.repeat(lambda: calls(controller), controller.restart, number=20, repeat=20)) / 20

    own, file = hpi.load("biped"), hpi.load(PACKAGE.parents[1] / "tests/robots/walk.toml")
    states, rows = list(own.solve().states[:-1]), file.solve().states[:-1]
    joints = [(row[:7], row[7:14], [bool(row[14]), bool(row[15])]) for row in rows]
    first = microseconds(own, lambda controller: [controller.step(x) for x in states]) / len(states)
    second = microseconds(file, lambda controller: [controller.step(q, v, contacts=c) for q, v, c in joints])
    return judge(first <= 5, f"a step: {first:.1f} us for the biped, and {second / len(joints):.1f} us from its file")


def main() -> int:
    every = (biped, plants, locked, go2, go2_pushed, ball, hopper, step)
    parts = [part for part in every if sys.argv[1:] in ([], [part.__name__])]
    verdicts = [part() for part in parts]
    return 0 if verdicts and all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
