"""Survival under disturbances, at full size. Usage: survival.py PATH_TO_HPI [simulated|in_real_time|on_the_chip]

Prints the figures of docs/results.md and docs/firmware.md, and exits with 1 if one misses its limit.
"""

import json
import signal
import socket
import subprocess
import sys
import tempfile
from typing import Any

EPISODES = 200
PUSHES = [-20, -16, -12, 12, 20, 30, 40]
BIPED = "biped --set plant.push.between=[0.5,1]"
# Disturbances under which feedback falls in 30 to 70 % of episodes.
OTHERS = [
    f"{BIPED} --set parameters.step_length=0.5 --set gait.period=0.45 --set plant.push.impulse=-15",
    f"{BIPED} --set parameters.step_length=0.3 --set gait.period=0.7 --set plant.push.impulse=-5",
    "slip-gait --set plant.push={impulse=2,between=[0.7,1.4]}",
]


def hpi(arguments: str, episodes: int = EPISODES) -> Any:
    command = [sys.argv[1], *arguments.split(), "--episodes", str(episodes), "--backend", "cpu", "--json"]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def falls(scenario: str) -> tuple[float, float]:
    """The shares of episodes in which `feedback` and `hpi` fall."""
    results = hpi(f"run {scenario} --controllers feedback,hpi")["controllers"]
    return results["feedback"]["falls"] / EPISODES, results["hpi"]["falls"] / EPISODES


def judge(name: str, shares: tuple[float, float], most: float) -> bool:
    missed = shares[1] > most
    print(f"{name}: feedback survives {1 - shares[0]:.1%}, hpi {1 - shares[1]:.1%}{'; TOO FEW' * missed}", flush=True)
    return not missed


def served(robot_link: str, host_link: str) -> tuple[float, float]:
    """The shares of falls of a pushed robot in another process and in real time: with no host, and with `serve`."""
    counts = [0, 0]
    for push in PUSHES:
        scenario = f"{BIPED} --set plant.push.impulse={push} --set duration=3.5"
        command = [sys.argv[1], "robot", *scenario.split(), "--link", robot_link, "--episodes", "5", "--json"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as robot:
            assert robot.stderr is not None and b"the robot is at" in robot.stderr.readline()
            command = [sys.argv[1], "serve", "biped", "--link", host_link, "--backend", "cpu"]
            quiet = subprocess.DEVNULL
            with subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet) as host:
                result = json.loads(robot.communicate()[0])
                host.send_signal(signal.SIGINT)
        counts = [counts[0] + result["feedback_falls"], counts[1] + result["falls"]]
    return counts[0] / (5 * len(PUSHES)), counts[1] / (5 * len(PUSHES))


def in_real_time() -> list[bool]:
    with socket.socket(type=socket.SOCK_DGRAM) as free:
        free.bind(("127.0.0.1", 0))
        udp = f"udp:{free.getsockname()[1]}"
    with tempfile.TemporaryDirectory() as folder:
        links = {"UDP": served(udp, udp), "a pseudo-terminal": served(f"pty:{folder}/cable", f"serial:{folder}/cable")}
    return [judge(f"pushes, served over {name}", shares, shares[0] / 2) for name, shares in links.items()]


def on_the_chip() -> list[bool]:
    angles = "[stance_shin,stance_thigh,torso,swing_thigh,swing_shin]"
    sensors = f"--set plant.measured={angles} --set plant.measurement_noise=[{','.join(['0.001'] * 5)}]"
    walks = [
        ("on its angles alone", f"{sensors} --set duration=501 --outage 0:", 1000),
        ("on its own timer", "--set duration=100.4 --clock board", 200),
        ("on its own timer, flooded", "--set duration=100.4 --clock board --flood", 200),
    ]
    verdicts = []
    for name, options, steps in walks:
        chip = hpi(f"hil biped --board qemu {options}", 1)
        missed = chip.get("missed_ticks", 0)
        print(
            f"{name}, on the emulated chip: {chip['cycles']:.0f} steps, {chip['falls']} falls, {missed} missed ticks, "
            f"at most {chip['tick_instructions_max']} instructions in a tick",
            flush=True,
        )
        verdicts.append(chip["falls"] == 0 and chip["cycles"] >= steps and missed == 0)
    return verdicts


def simulated() -> list[bool]:
    pushed = [falls(f"{BIPED} --set plant.push.impulse={push}") for push in PUSHES]
    feedback, sampled = (sum(shares) / len(PUSHES) for shares in zip(*pushed, strict=True))
    verdicts = [judge("pushes", (feedback, sampled), 0.07)]
    verdicts.append(judge("footholds", falls("biped --set plant.each_event.ground=[-0.02,0.02]"), 0.15))
    for scenario in OTHERS:
        shares = falls(scenario)
        verdicts.append(judge(scenario, shares, shares[0] / 2) and 0.3 <= shares[0] <= 0.7)

    each = -(-EPISODES // len(PUSHES))
    looped = [hpi(f"hil {BIPED} --set plant.push.impulse={push} --latency-ms 10 --loss 0.05", each) for push in PUSHES]
    feedback, sampled = (sum(run[key] for run in looped) / (each * len(PUSHES)) for key in ("feedback_falls", "falls"))
    verdicts.append(judge("pushes, over a link", (feedback, sampled), 0.15))
    return verdicts


def main() -> int:
    parts = [part for part in (simulated, in_real_time, on_the_chip) if sys.argv[2:] in ([], [part.__name__])]
    verdicts = [verdict for part in parts for verdict in part()]
    return 0 if verdicts and all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
