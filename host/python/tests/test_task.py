"""The whole job, against the command line."""

import html
import json
import pickle
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

import hpi

QUICK = ["dt=0.01", "sampling.paths=1024"]
SET = [f"--set={line}" for line in QUICK]


def command(*words):
    done = subprocess.run([sys.executable, "-m", "hpi", *map(str, words), "--json"], capture_output=True, check=False)
    return json.loads(done.stdout), done.returncode


def untimed(value):
    if isinstance(value, dict):
        return {key: untimed(entry) for key, entry in value.items() if "seconds" not in key and "_ms" not in key}
    return list(map(untimed, value)) if isinstance(value, list) else value


@pytest.fixture(scope="module")
def plan():
    return hpi.load("ball", QUICK).solve()


def test_a_solve_is_the_commands():
    assert (hpi.load("slip").solve().summary, 0) == command("solve", "slip")


def test_run_sweep_and_hil_are_the_commands(plan):
    task, options = plan.task, {"episodes": 6, "seed": 3, "backend": "cpu"}
    flags = [*SET, "--episodes=6", "--seed=3", "--backend=cpu"]
    for ours, theirs in [
        (task.run(plan, controllers=["hilqr", "hpi"], **options), ["run", "--controllers=hilqr,hpi"]),
        (task.run(latency_ms=20, set={"noise": 2}, **options), ["run", "--latency-ms=20", "--set=noise=2"]),
        (task.sweep("plant.noise", np.array([1, 20]), **options), ["sweep", "--key=plant.noise", "--values=1,20"]),
        (task.hil(plan, loss=0.2, **options), ["hil", "--loss=0.2"]),
    ]:
        assert untimed(pickle.loads(pickle.dumps(ours))) == untimed(command(theirs[0], "ball", *theirs[1:], *flags)[0])


def test_files_are_the_commands(plan, tmp_path):
    plan.save(tmp_path / "ours.plan")
    command("solve", "ball", *SET, "-o", tmp_path / "theirs.plan")
    assert (tmp_path / "ours.plan").read_bytes() == (tmp_path / "theirs.plan").read_bytes()
    loaded = plan.task.load_plan(tmp_path / "theirs.plan")
    assert loaded.cost == plan.cost and np.array_equal(loaded.gains, plan.gains)

    plan.task.export(tmp_path / "ours", loaded, lang="c")
    command("export", "ball", *SET, "--lang=c", "--out", tmp_path / "theirs")
    assert (tmp_path / "ours/src/plan.rs").read_text() == (tmp_path / "theirs/src/plan.rs").read_text()

    results = plan.task.run(plan, episodes=3)
    assert "<svg" in results.report(tmp_path / "ours").read_text() and "expected cost" in str(results)
    command("run", "ball", *SET, "--episodes=3", "--out", tmp_path / "theirs")
    assert (tmp_path / "ours/trajectories.csv").read_text() == (tmp_path / "theirs/trajectories.csv").read_text()


def test_overrides_and_scenarios_come_in_every_form(tmp_path):
    scenario = {"model": "ball", "duration": 2, "dt": 0.0025, "noise": 10, "start": {"state": np.array([5, 1.5])}}
    scenario |= {"goal.state": (2.5, 0), "goal.weights": [200, 20], "parameters": {"mass": np.float32(2)}}
    (tmp_path / "my ball.toml").write_text(command("scenarios", "ball")[0]["text"])
    tasks = [
        hpi.load(scenario),
        hpi.load("ball", "parameters.mass=2"),
        hpi.load("ball", ["parameters.mass=3", "parameters.mass=2"]),
        hpi.load(tmp_path / "my ball.toml", {"parameters.mass": 2, "integrator": "euler"}),
    ]
    (tmp_path / "my ball.toml").unlink()
    assert len({task.solve().cost for task in tasks}) == 1 and tasks[3].parameters["mass"] == 2
    assert tasks[3].check()["ok"] and tasks[0].solve().cost != hpi.load("ball").solve().cost


def test_the_arrays_obey_the_equations_and_the_gains_are_those_of_lq():
    task = hpi.load("ball", {"duration": 0.5, "dt": 0.01, "goal.state": [5, 0]})
    plan, a, b = task.solve(), np.array([[1, 0.01], [0, 1]]), np.array([[0], [0.01]])
    assert np.allclose(plan.states[1:], plan.states[:-1] @ a.T + (plan.inputs - 9.81) @ b.T)
    assert np.allclose(plan.times, 0.01 * np.arange(51)) and plan.modes == ["flight"] * 51
    value = np.diag([200.0, 20.0])
    for gain in plan.gains[::-1]:
        assert np.allclose(gain, -np.linalg.solve(0.01 + b.T @ value @ b, b.T @ value @ a), rtol=1e-4)
        value = a.T @ value @ (a + b @ gain)


def test_a_plan_shows_itself_and_names_stay_text(tmp_path):
    (tmp_path / "<b>.toml").write_text(command("scenarios", "biped")[0]["text"])
    frame = hpi.load(tmp_path / "<b>.toml").solve()._repr_html_()
    page = html.unescape(frame.split('srcdoc="')[1].split('"')[0])
    assert "<canvas" in page and "<svg" in page and "&lt;b&gt;.toml: nominal cost 242.89" in page


def test_errors_are_the_commands(plan, tmp_path):
    for call, kind, words in [
        (lambda: hpi.load("bal"), hpi.InputError, ["solve", "bal"]),
        (lambda: hpi.load("ball", "nois=1"), hpi.InputError, ["solve", "ball", "--set=nois=1"]),
        (lambda: plan.task.run(episodes=0), hpi.InputError, ["run", "ball", "--episodes=0"]),
        (lambda: plan.task.load_plan("no.plan"), hpi.InputError, ["run", "ball", "--plan=no.plan"]),
        (
            lambda: hpi.load("biped", "solver.iterations=2").solve(starts=1),
            hpi.Failure,
            ["solve", "biped", "--set=solver.iterations=2", "--starts=1"],
        ),
    ]:
        with pytest.raises(kind) as caught:
            call()
        said, status = command(*words)
        assert (str(caught.value), 2 if kind is hpi.InputError else 1) == (said["error"], status)
    for call, message in [
        (lambda: plan.task.run(controllers="hip"), "invalid value 'hip'"),
        (lambda: plan.task.run(episode=3), "--episode"),
        (lambda: plan.task.solve(starts=-1), "starts is -1"),
        (lambda: hpi.load("ball", {"noise": None}), "cannot hold None"),
        (lambda: hpi.load("slip").run(plan), "solve again"),
        (lambda: hpi.load("slip").hil(plan), "solve again"),
        (lambda: hpi.load("slip").export(tmp_path, plan, lang="c"), "solve again"),
        (lambda: hpi.load("slip").bench(plan), "solve again"),
        (lambda: hpi.load("slip").solve(warm=plan), "another model"),
    ]:
        with pytest.raises(hpi.InputError, match=message):
            call()


@pytest.mark.parametrize(
    "endless",
    [
        lambda: hpi.load("biped", "duration=4000").run(controllers="feedback", episodes=100_000),
        lambda: hpi.load("ball").run(controllers="hpi-paper", episodes=100_000, backend="cpu"),
        lambda: hpi.load("biped", "duration=4000").hil(episodes=100_000),
    ],
)
def test_a_long_call_lets_other_threads_run_and_ends_at_a_ctrl_c(endless, request):
    # A shell's background job ignores the signal, and the call would then never end.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    # The timer's thread needs the GIL to send the signal.
    threading.Timer(1.0, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        endless()

    def is_busy():
        begun = time.process_time()
        time.sleep(0.2)
        return time.process_time() - begun > 0.02

    assert not all(is_busy() for _ in range(50))
