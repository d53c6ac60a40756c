"""Prints the figures of docs/results.md, docs/firmware.md and docs/speed.md that no check of tests/slow prints.

Usage: figures.py PATH_TO_HPI [costs|link|others|uncertain|chip|sampler|updates ...]
"""

import json
import os
import subprocess
import sys
from typing import Any

PAPER = ("ball", "slip")
PUSHED = "biped --set plant.push={impulse=20,between=[0.5,1]}"
ANGLES = "[stance_shin,stance_thigh,torso,swing_thigh,swing_shin]"


def hpi(arguments: str, one_core: bool = False) -> Any:
    backend = [] if "--backend" in arguments else ["--backend", "cpu"]
    pinned = ["taskset", "-c", str(min(os.sched_getaffinity(0)))] * one_core
    command = [*pinned, sys.argv[1], *arguments.split(), *backend, "--json"]
    return json.loads(subprocess.run(command, check=True, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE).stdout)


def cost(result: Any) -> str:
    return f"{result['cost']:.5g} ± {result['cost_stderr']:.2g}"


def compare(scenario: str, controllers: str, episodes: int) -> None:
    run = hpi(f"run {scenario} --controllers {controllers} --episodes {episodes}")
    results = run.pop("controllers")
    print(f"{scenario}: {run}")
    for name, result in results.items():
        rest = {key: result[key] for key in ("above_bound", "falls", "failed")}
        print(f"  {name}: {cost(result)}, {rest}, {result['seconds'] / episodes:.2g} s for an episode")


def costs() -> None:
    for scenario in PAPER:
        for controllers, episodes in (("hilqr,feedback", 200_000), ("hpi-paper", 100), ("feedback,hpi", 2000)):
            compare(scenario, controllers, episodes)


def link() -> None:
    for scenario, latency in zip(PAPER, (20, 6.4), strict=True):
        for faults in ("", "--loss 0.2 --corrupt 0.05", "--outage 0:"):
            result = hpi(f"hil {scenario} --episodes 1000 --latency-ms {latency} --budget-ms 5 {faults}")
            print(f"{scenario} {faults}: {cost(result)}")


def others() -> None:
    for scenario in ("slip-run", "paddle", "wheel", "walker", "ceiling", "hopper"):
        compare(scenario, "hilqr,feedback,hpi", 4000 if scenario in ("slip-run", "ceiling") else 100)


def uncertain() -> None:
    for told in ("", "--set sampling.uncertain.torso_mass=[16,26]"):
        compare(f"biped --set plant.each_episode.torso_mass=[16,26] {told}", "feedback,hpi", 200)


def chip() -> None:
    scenarios = [
        *PAPER,
        "slip --set plant.measured=[x,z,angle] --set plant.measurement_noise=[0.001,0.001,0.001]",
        PUSHED,
        f"biped --set plant.measured={ANGLES} --set plant.measurement_noise=[{','.join(['0.001'] * 5)}]",
        "biped --clock board --flood",
        *(f"slip --set dt=0.004 --solve-on-board {math}" for math in ("", "--micromath")),
    ]
    for scenario in scenarios:
        result = hpi(f"hil {scenario} --board qemu --episodes 3")
        sizes = {key: value for key, value in result.items() if any(map(key.__contains__, ("instr", "bytes", "_us")))}
        print(f"{scenario}: {sizes}, {result.get('board_solve')}")


def ratios(scenario: str, variants: list[str]) -> None:
    """The best of three rounds. Each variant is on one core, unless it names its threads."""
    rows = ["", *variants]
    rounds = [
        [hpi(f"bench {scenario} {row}", one_core="--threads" not in row)["ns_per_step"] for row in rows]
        for _ in range(3)
    ]
    first, *rest = map(min, zip(*rounds, strict=True))
    print(f"{scenario}: {first:.3g} ns for a step")
    for variant, own in zip(variants, rest, strict=True):
        print(f"  {variant}: {own / first:.2f} times")


def sampler() -> None:
    common = ["--threads 2", "--paired", "--backend gpu"]
    for scenario, dt in zip(PAPER, (0.00025, 0.00008), strict=True):
        ratios(scenario, [*common, "--samples 50000", f"--set dt={dt}"])
    ratios("biped", [*common, "--set sampling.integrator=plant"])


def updates() -> None:
    for scenario in (*PAPER, PUSHED):
        command = [sys.argv[1], "hil", *scenario.split(), "--episodes", "20", "--backend", "cpu"]
        subprocess.run(command, check=True, stdin=subprocess.DEVNULL)


def main() -> int:
    every = (costs, link, others, uncertain, chip, sampler, updates)
    parts = [part for part in every if part.__name__ in sys.argv[2:] or not sys.argv[2:]]
    for part in parts:
        part()
        sys.stdout.flush()
    return 0 if parts else 2


if __name__ == "__main__":
    sys.exit(main())
