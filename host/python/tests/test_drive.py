"""A robot to drive."""

import time

import numpy as np
import pytest
from test_task import command, untimed

import hpi

QUICK = ["tuning.rounds=2", "tuning.samples=32", "duration=2"]
SET = [f"--set={line}" for line in QUICK]


@pytest.fixture(scope="module")
def plan():
    return hpi.load("quadruped", QUICK).solve(seed=4)


def standing(task, **changes):
    sensors = {"gyro": [0, 0, 0], "accel": [0, 0, 9.81], "q": task.drive["pose"], "dq": np.zeros(12)}
    return sensors | {"contacts": np.ones(4, bool)} | changes


def test_solve_run_and_the_plan_file_are_the_commands(plan, tmp_path):
    solved, status = command("solve", "quadruped", *SET, "--seed=4", "-o", tmp_path / "theirs")
    assert status == 0 and untimed(plan.summary) == untimed(solved)
    plan.save(tmp_path / "ours")
    assert (tmp_path / "ours").read_bytes() == (tmp_path / "theirs").read_bytes()
    loaded = plan.task.load_plan(tmp_path / "theirs")
    ran = command("run", "quadruped", *SET, "--episodes=5", "--plan", tmp_path / "ours")[0]
    assert untimed(plan.task.run(loaded, episodes=5)) == untimed(ran) and loaded.cost == plan.cost
    assert "Footfalls" in plan.report(tmp_path / "report").read_text() and plan.states.size == 0


def test_a_standing_robot_is_told_to_bear_its_weight(plan):
    task, controller = hpi.load("quadruped"), plan.controller()
    assert controller.status == "idle"
    rows = controller.drive([0, 0, 0], **standing(task))
    assert rows.shape == (5, 12) and controller.status == "feedback" and not controller.stepping
    # A quarter of the weight, 0.23 sin(0.75) m from each knee, is 6.9 N m. The front knees bend the other way.
    assert np.all(np.abs(rows[4, 2::3] * [1, 1, -1, -1] - 6.9) < 2.5)
    assert np.allclose(controller.up, [0, 0, 1], atol=1e-3) and np.allclose(controller.velocity, 0, atol=1e-3)
    controller.drive([0.5, 0, 0], **standing(task, contacts=None))
    assert controller.stepping
    controller.restart()
    assert np.array_equal(controller.drive((0, 0, 0), **standing(task)), rows)


def test_the_status_tells_of_bad_readings_and_commands(plan):
    controller = plan.controller("feedback")
    for twist, changes, status in [
        ([1e300, 0, 0], {}, "limited"),
        ([np.inf, 0, 0], {}, "fault"),
        ([0, 0, 0], {"q": np.full(12, np.nan)}, "fault"),
        ([0, 0, 0], {}, "feedback"),
    ]:
        rows = controller.drive(twist, **standing(plan.task, **changes))
        assert controller.status == status and np.isfinite(rows).all() and np.abs(rows[4]).max() <= 36


def test_it_is_stopped_and_armed_and_goes_limp_without_readings(plan):
    controller = plan.controller()
    controller.stop()
    assert controller.state == "limp" and controller.servos[3].all() and not controller.servos[[1, 2, 4]].any()
    with pytest.raises(hpi.Failure, match="will not arm: its readings are missing"):
        controller.arm()
    for _ in range(20):
        controller.drive(None, **standing(plan.task))
    controller.arm()
    assert controller.state == "standing up" and controller.reason is None
    assert [controller.miss()[2].any() for _ in range(7)] == [True] * 6 + [False] and controller.status == "fault"


def test_misuse_is_named(plan):
    controller, ball = plan.controller(), hpi.load("ball", "dt=0.01")
    for call, cause in [
        (lambda: controller.drive([0, 0, 0], **standing(plan.task, q=[0] * 11)), "`q` has 11 entries but needs 12"),
        (lambda: controller.drive([0, 0, 0], **standing(plan.task, contacts=[1])), "`contacts` has 1"),
        (lambda: controller.step([0] * 12), "has `drive`"),
        (lambda: plan.controller("hilqr"), "`feedback` or `hpi`"),
        (lambda: ball.run(plan), "robot to drive"),
        (lambda: plan.task.run(ball.solve()), r"without \[drive\]"),
        (lambda: plan.controller(board="arduino"), "native, qemu or serial:PATH"),
        (lambda: ball.solve().controller("hilqr", board="qemu"), "Task.hil"),
        (lambda: ball.solve().controller("hilqr").drive([0, 0, 0], **standing(plan.task)), "has `step`"),
    ]:
        with pytest.raises(hpi.InputError, match=cause):
            call()


def test_an_empty_section_in_a_dict_counts():
    task = hpi.load({"robot": {"file": "builtin:quadruped.xml", "feet": hpi.load("quadruped").feet}, "drive": {}})
    assert task.dt == 0.005 and task.drive["forward"][1] > 1 and task.inputs[2] == "front_left_knee"


def shoved(controller, task, ticks=60, pause=0.0):
    """The servos' commands of a robot that is pushed off its feet, and lands again."""
    rows = []
    for tick in range(ticks):
        sensors = standing(task, accel=[30 * (tick < 20), 1e-3 * tick, 9.81], contacts=[tick >= 20] * 4)
        rows.append(controller.drive([0, 0, 0], **sensors | {"dq": np.full(12, 1e-3 * tick)}))
        time.sleep(pause)
    return np.array(rows)


def test_hpi_patches_a_disturbed_robot_and_repeats_with_its_seed(plan):
    options = [{"threads": 1}, {"threads": 2}, {"seed": 1}]
    controllers = [plan.controller("feedback"), *(plan.controller("hpi", samples=16, **own) for own in options)]
    alone, first, again, other = (shoved(controller, plan.task) for controller in controllers)
    assert np.array_equal(first, again) and not np.array_equal(first, other) and not np.array_equal(first, alone)
    assert np.array_equal(first[:3], alone[:3]) and np.isfinite(first).all()
    assert controllers[1].counts["patches_applied"] > 0 and not any(controllers[0].counts.values())


def test_patches_come_from_the_background_too(plan):
    controller = plan.controller("hpi", background=True, samples=16)
    shoved(controller, plan.task, pause=0.02)
    assert controller.counts["patches_applied"] > 0
    controller.restart()
    assert controller.counts["patches_applied"] == 0
