"""A host that samples for the Go1 and the G1: in MuJoCo, over a link, in real time, and on software Vulkan.

Usage: patches.py [in_mujoco|link|real_time|vulkan]...

Prints the figures of docs/patches.md, and exits with 1 if one misses its limit. It needs the installed package, the
files of example-robot-data, lavapipe and Vulkan's validation layer.
"""

import csv
import functools
import json
import math
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import driving
import humanoids
import numpy as np
from common import judge

# Impulse over mass in m/s, in hpi's plant and in MuJoCo. The feedback alone often falls under these.
PUSHES = {"Go1": (7.0, 8.0), "G1": (1.7, 1.7)}
EPISODES = 100
FOLDER = Path(driving.FOLDER.name)
HPI = [sys.executable, "-m", "hpi"]
VALIDATED = {
    "VK_INSTANCE_LAYERS": "VK_LAYER_KHRONOS_validation",
    "VK_LAYER_ENABLES": "VK_VALIDATION_FEATURE_ENABLE_SYNCHRONIZATION_VALIDATION_EXT",
    "VK_LOADER_DEBUG": "layer",
    "MESA_SHADER_CACHE_DIR": str(FOLDER / "shaders"),
}


def tuned(name: str) -> tuple[Any, list[str]]:
    """A robot's plan, and the command's words for its scenario and that plan."""
    plan, scenario, path = humanoids.tuned(name) if name == "G1" else driving.saved(name)
    return plan, [str(scenario), f"--plan={path}"]


def push(impulse: float, between: str = "[1.25, 1.75]", duration: float = 4.3) -> list[str]:
    return [f"--set=plant.push={{impulse={impulse}, between={between}}}", f"--set=duration={duration}"]


def pushed(name: str, *times: Any) -> list[str]:
    plan, words = tuned(name)
    return words + push(PUSHES[name][0] * plan.task.drive["mass"], *times)


def hpi(*words: str) -> Any:
    """The command's JSON, with its wall time. On Vulkan, a word from the validation layer would spoil that JSON."""
    begun, on_vulkan = time.monotonic(), "--backend=gpu" in words
    environment = os.environ | (VALIDATED if on_vulkan else {})
    done = subprocess.run([*HPI, *words, "--json"], env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert not on_vulkan or 'Insert instance layer "VK_LAYER_KHRONOS_validation"' in done.stderr, done.stderr
    return json.loads(done.stdout) | {"wall": time.monotonic() - begun}


def falls_in_mujoco(name: str, controller: str) -> int:
    plan = tuned(name)[0]
    if name == "G1":
        survives = humanoids.Simulation(plan, controller).survives
    else:
        simulation = driving.tuned(name)[1]
        simulation.controller, survives = plan.controller(controller), functools.partial(driving.survives, simulation)
    return sum(not survives(PUSHES[name][1] * plan.task.drive["mass"], seed) for seed in range(EPISODES))


def in_mujoco(name: str) -> bool:
    alone, patched = (falls_in_mujoco(name, controller) for controller in ("feedback", "hpi"))
    return judge(patched <= 0.75 * alone, f"{name} in MuJoCo falls {alone} times alone, and {patched} with patches")


def link(name: str) -> bool:
    words = [*pushed(name), f"--episodes={EPISODES}", "--backend=cpu"]
    ran = hpi("run", *words, "--controllers=feedback,hpi")["controllers"]
    looped = hpi("hil", *words, "--latency-ms=10", "--loss=0.05")
    alone, patched, host = ran["feedback"]["falls"], ran["hpi"]["falls"], looped["host"]
    holds = patched <= 0.75 * alone and looped["falls"] <= (alone + patched) / 2
    figures = f"{name} falls {alone} times alone, {patched} with patches and {looped['falls']} over the link; {host}"
    return judge(holds and host["update_ms_p99"] <= host["period_ms"], figures)


def real_time() -> bool:
    path = FOLDER / "humanoid.plan"
    hpi("solve", "humanoid", f"--output={path}")
    both = ["humanoid", f"--plan={path}", "--link=udp:7421"]
    robot = ["robot", *both, *push(95), "--episodes=60"]
    alone = hpi(*robot, "--speed=100")["falls"]
    with subprocess.Popen([*HPI, "serve", *both], stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL) as host:
        try:
            served = hpi(*robot)
        finally:
            host.send_signal(signal.SIGINT)
    figures = f"in real time the humanoid falls {alone} times of 60 alone, and {served['falls']} with a host"
    return judge(served["falls"] < alone, f"{figures}; {served['patches']}")


def vulkan(name: str) -> bool:
    def on_both(*words: str) -> list[Any]:
        return [hpi(*(word.replace("BACKEND", own) for word in words), f"--backend={own}") for own in ("cpu", "gpu")]

    def costs(backend: str) -> Any:
        with open(FOLDER / backend / "episodes.csv") as file:
            return np.array([float(row["cost"] or "nan") for row in csv.DictReader(file)])

    feedback = ["--controllers=feedback", "--episodes=500"]
    brief = on_both("run", *pushed(name, "[0.01, 0.05]", 0.2), *feedback, f"--out={FOLDER}/BACKEND")
    gaps = np.quantile(np.abs(costs("gpu") / costs("cpu") - 1), [0.5, 0.99])
    whole = on_both("run", *pushed(name), *feedback)
    cpu, gpu = (own["controllers"]["feedback"]["falls"] for own in whole)
    steps = on_both("bench", *tuned(name)[1], "--samples=256")
    updates = on_both("bench", *tuned(name)[1], "--paired")
    solved, before = hpi("solve", tuned(name)[1][0], "--backend=gpu"), tuned(name)[0].summary
    compiling = [own[1]["wall"] - own[0]["wall"] for own in (brief, updates, whole)]
    compiling.insert(2, solved["wall"] - solved["drive"]["seconds"])
    ratios = [own[1]["update_ms"] / own[0]["update_ms"] for own in (steps, updates)]
    ratios.append(solved["drive"]["seconds"] / before["drive"]["seconds"])
    figures = (
        f"{name} on {solved['device']}: after 0.2 s the costs differ by {gaps[0]:.1e}, and 99 % by {gaps[1]:.1e}; "
        f"{gpu} falls for the CPU's {cpu} of 500; tuned to {solved['cost']:.3f} for {before['cost']:.3f}; episodes, an "
        f"update and a tuning take {np.round(ratios, 1)} times the CPU's time; the shaders of episodes, updates and "
        f"the tuning compile in {np.round(compiling[:3])} s, and the first again in {compiling[3]:.0f} s"
    )
    agrees = gaps[0] < 1e-3 and gaps[1] < 0.1 and abs(gpu - cpu) <= 2 * math.sqrt(cpu * (1 - cpu / 500))
    return judge(agrees and solved["cost"] <= 1.1 * before["cost"] and max(compiling) <= 60, figures)


def main() -> int:
    chosen = sys.argv[1:] or ["in_mujoco", "link", "vulkan", "real_time"]
    verdicts = [part(name) for part in (in_mujoco, link, vulkan) if part.__name__ in chosen for name in PUSHES]
    verdicts += [real_time()] if "real_time" in chosen else []
    return 0 if verdicts and all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
