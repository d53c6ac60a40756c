"""A robot to drive in MuJoCo: its scene, and `Driver`."""

import struct

import mujoco
import numpy as np
import pytest
from test_task import command

import hpi
from hpi.mujoco import Driver, scene

SHORT = {"tuning.rounds": 10, "tuning.samples": 256}


@pytest.fixture(scope="module")
def plan():
    return hpi.load("quadruped", SHORT).solve()


@pytest.fixture(scope="module")
def robot():
    return command("scenarios", "quadruped.xml")[0]["text"]


def until(driver, state):
    for _ in range(2000):
        driver.step()
        if driver.controller.state == state:
            return
    raise AssertionError(f"{driver.controller.state}: {driver.controller.reason}")


def speed(driver, twist):
    """Over the second of two seconds."""
    places = [[driver.step(twist), driver.data.qpos[:2].copy()][1] for _ in range(400)]
    return np.linalg.norm(places[-1] - places[199])


def lies_on_its_trunk(driver):
    bodies = driver.model.geom_bodyid[driver.data.contact.geom]
    return 1 in driver.model.body_weldid[bodies]


def test_it_stands_up_from_its_trunk_drives_and_lies_down(plan):
    driver = Driver(scene(plan.task), plan)
    driver.restart(lying=True)
    assert driver.controller.state == "limp" and driver.data.qpos[2] < 0.12
    driver.controller.arm()
    until(driver, "standing")
    assert not lies_on_its_trunk(driver) and speed(driver, [0.6, 0, 0]) == pytest.approx(0.6, abs=0.1)
    driver.controller.lie_down()
    until(driver, "limp")
    assert driver.controller.reason == "it has lain down" and driver.data.qpos[2] < 0.12


def test_a_humanoid_walks_on_the_soles_of_its_file_or_on_added_ones(tmp_path):
    plan = hpi.load("humanoid", SHORT).solve()
    bare = command("scenarios", "humanoid.xml")[0]["text"].replace(' contype="1" conaffinity="1"', "")
    (tmp_path / "bare.xml").write_text(bare)
    for model in (scene(plan.task), scene(plan.task, tmp_path / "bare.xml")):
        driver = Driver(model, plan)
        assert speed(driver, [0.6, 0, 0]) == pytest.approx(0.6, abs=0.1)
        for _ in range(600):
            driver.step([0, 0, 0])
        corners = driver.data.contact.pos
        assert driver.controller.state == "standing" and len(corners) == 8 and np.ptp(corners[:4, 0]) > 0.2
    with pytest.raises(hpi.InputError, match="cannot start lying"):
        driver.restart(lying=True)


def test_an_imu_at_an_angle_drives_and_a_wrong_one_is_named(plan, robot, tmp_path):
    site = '<freejoint/><site name="imu" pos="0.2 -0.1 0.05" euler="2.5 0.4 -1"/>'
    (tmp_path / "dog.xml").write_text(robot.replace("<freejoint/>", site))
    plan.save(tmp_path / "plan")
    task = hpi.load("quadruped", {"robot.file": tmp_path / "dog.xml", "robot.imu": "imu"})
    driver = Driver(scene(task), task.load_plan(tmp_path / "plan"))
    assert speed(driver, [0.6, 0, 0]) == pytest.approx(0.6, abs=0.1)

    # What MuJoCo's own accelerometer reads there, to a controller that is not told of the mounting.
    gravity = driver.data.site("imu").xmat.reshape(3, 3)[2] * 9.81
    for controller, is_told in ((driver.controller, True), (plan.controller(), False)):
        controller.restart()
        controller.stop()
        for _ in range(25):
            controller.drive(None, gyro=[0, 0, 0], accel=gravity, q=task.drive["pose"], dq=np.zeros(12))
        if is_told:
            controller.arm()
        else:
            with pytest.raises(hpi.Failure, match="robot.imu"):
                controller.arm()


def test_the_makers_scene_is_found_and_lost_meshes_are_left_out(robot, tmp_path):
    mesh = '<asset><mesh name="shell" file="shell.stl"/></asset><worldbody>'
    shell = '<freejoint/><geom name="shell" type="mesh" mesh="shell" mass="0"/>'
    (tmp_path / "dog.xml").write_text(robot.replace("<worldbody>", mesh).replace("<freejoint/>", shell))
    floor = '<worldbody><geom name="lawn" type="plane" size="0 0 1"/></worldbody>'
    (tmp_path / "scene.xml").write_text(f'<mujoco><include file="dog.xml"/>{floor}</mujoco>')
    (tmp_path / "scene_a.xml").write_text('<mujoco><include file="cat.xml"/></mujoco>')
    task = hpi.load("quadruped", {"robot.file": tmp_path / "dog.xml"})
    with pytest.warns(UserWarning, match="meshes .* are left out"):
        model = scene(task)
    assert model.nmesh == 0 and np.sum(model.geom_type == mujoco.mjtGeom.mjGEOM_PLANE) == 1 and model.geom("lawn")

    corners = 0.1 * np.vstack([np.zeros(3), np.eye(3)])
    faces = [
        struct.pack("<12x9f2x", *corners[list(face)].flat) for face in [(0, 2, 1), (0, 1, 3), (0, 3, 2), (1, 2, 3)]
    ]
    (tmp_path / "shell.stl").write_bytes(struct.pack("<80xI", 4) + b"".join(faces))
    assert scene(task).geom("shell").dataid == 0


def test_misuse_is_named(plan):
    ball = hpi.load("ball", "dt=0.01")
    for call, cause in [
        (lambda: scene(ball), r"no \[drive\]"),
        (lambda: scene(plan.task, "nowhere.xml"), "no file nowhere.xml"),
        (lambda: Driver(mujoco.MjModel.from_xml_string("<mujoco/>"), plan), "no joint 'front_left_abduction'"),
        (lambda: Driver(scene(plan.task), plan, command=[1, 0]).step(), "`command` has 2"),
    ]:
        with pytest.raises(hpi.InputError, match=cause):
            call()
