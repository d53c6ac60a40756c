"""The controller to step. `tests/sampling/stepping.rs` has its events, and `tests/scripts/package.py` puts it into MuJoCo."""

import multiprocessing
import time

import numpy as np
import pytest

import hpi


# A gait's policy has its rows half a step on, where an event leaves it on average.
@pytest.mark.parametrize(("name", "atol"), [("ball", 5e-3), ("hopper", 5e-3), ("biped", 1.0)])
def test_along_the_plan_it_gives_the_plans_inputs_and_beside_it_the_gains(name, atol):
    plan = hpi.load(name).solve()
    controller = plan.controller("hilqr")
    assert controller.status == "idle" and np.allclose(controller.state, plan.states[0])
    for k, inputs in enumerate(plan.inputs):
        nudge = 1e-2 * (k % 7 == 3) * np.eye(plan.states.shape[1])[1]
        command = controller.step(plan.states[k] + nudge, mode=plan.modes[k])
        assert np.allclose(command, inputs + plan.gains[k] @ nudge, atol=atol) and controller.mode == plan.modes[k]


@pytest.mark.parametrize("options", [{"name": "feedback"}, {"name": "hpi"}, {"background": True, "threads": 1}])
def test_it_brings_a_noisy_ball_of_our_own_to_its_goal(options):
    task = hpi.load("ball", {"dt": 0.01, "noise": 0.1, "sampling.paths": 1024})
    controller, random, (z, v) = task.solve().controller(**options), np.random.default_rng(0), (5.0, 1.5)
    for _ in range(task.steps):
        force = controller.step([z, v])[0] + random.normal(0, np.sqrt(task.noise / task.dt))
        z, v = z + task.dt * v, v + task.dt * (force - 9.81)
        z, v = (z, v) if z > 0 else (0.0, -0.6 * v)
    assert abs(z - 2.5) < 0.1 and controller.counts["unplanned_events"] == 0
    assert controller.step((z, v)) == [0] and controller.status == "finished"


def test_it_takes_any_array_and_names_what_it_cannot():
    plan = hpi.load("hopper").solve()
    controller, start, commands = plan.controller("hilqr"), plan.states[0], []
    for state in (start, start.astype(np.float32), np.repeat(start, 2)[::2], list(start)):
        controller.restart()
        commands.append(controller.step(state, contacts=np.array([0])))
    assert np.allclose(commands, plan.inputs[0], atol=1e-4)
    assert controller.step(start * np.nan) == [0] and controller.status == "fault" and controller.fall is None
    for call, message in [
        (lambda: controller.step([1, 2, 3]), "3 entries"),
        (lambda: controller.step(start, mode="air"), "flight, stance"),
        (lambda: controller.step(start, start), "no robot file"),
        (lambda: plan.controller("feedbak"), "did you mean `feedback`"),
        (lambda: plan.controller(samples=0), "samples"),
    ]:
        with pytest.raises(hpi.InputError, match=message):
            call()


@pytest.mark.filterwarnings("ignore:.*multi-threaded")
@pytest.mark.parametrize("background", [False, True])
def test_a_controller_that_was_made_before_a_fork_samples_in_the_child(background):
    task = hpi.load("ball", {"dt": 0.01, "sampling.paths": 1024})
    plan = task.solve()
    controller = plan.controller("hpi", background=background, backend="cpu")

    def run():
        controller.restart()
        commands = []
        for state in plan.states[:100] + [0.3, 0]:
            commands.append(controller.step(state)[0])
            time.sleep(0.005 * background)
        return commands, controller.counts["patches_applied"]

    # It is in the middle of a run, and may be waiting for an update.
    controller.step(plan.states[0])
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    child = context.Process(target=lambda: theirs.send((controller.step(plan.states[1]), run())), daemon=True)
    child.start()
    assert ours.poll(120), "the child hangs"
    (_, (commands, patches)), own = ours.recv(), run()
    assert patches > 0 and (background or commands == own[0])
