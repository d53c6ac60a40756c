"""Whatever actuators a MuJoCo model has, each joint gets the force that was commanded for it, and no other joint any."""

import mujoco
import numpy as np
import pytest

from hpi._motors import Motors, make_motor, servos

BODY = '<body><joint name="{0}" range="-1 1"/><geom size="0.1" contype="0"/></body>'
MOTOR = '<motor joint="b"/>'


def model_with(actuators, option=""):
    bodies = "".join(BODY.format(name) for name in "abc")
    return mujoco.MjModel.from_xml_string(
        f'<mujoco><compiler angle="radian"/>{option}<worldbody>{bodies}</worldbody><actuator>{actuators}</actuator></mujoco>'
    )


def forces(model, wanted):
    """What the joints b and c get, and then a, away from rest and after some steps."""
    for servo in servos(model, [1, 2]):
        make_motor(model, servo)
    data, motors = mujoco.MjData(model), Motors(model, [1, 2])
    motors.apply(data, np.array([0.01, -0.01]))
    mujoco.mj_step(model, data, 5)
    data.qpos[1:], data.qvel[1:] = [0.3, -0.6], [2.0, 1.0]
    motors.apply(data, np.array(wanted))
    mujoco.mj_forward(model, data)
    return np.roll(data.qfrc_actuator + data.qfrc_applied, -1)


@pytest.mark.parametrize(
    ("actuators", "option"),
    [
        ("", ""),
        (f'<pid joint="a" kp="10" kv="1"/>{MOTOR}<motor joint="c" gear="-3"/>', ""),
        ('<motor joint="b" ctrlrange="-2 3"/><general joint="b" gear="-2" gainprm="4" forcerange="-1.5 3"/>', ""),
        (f'<motor joint="b" ctrlrange="-1 1"/>{MOTOR}', ""),
        (f'<motor joint="b" group="2"/>{MOTOR}<motor joint="c" group="2"/>', '<option actuatorgroupdisable="2"/>'),
        (MOTOR, '<option><flag actuation="disable"/></option>'),
        (f'<damper joint="b" kv="3" ctrlrange="0 1"/>{MOTOR}', ""),
        ('<position joint="b" kp="2" kv="1" inheritrange="1"/><velocity joint="c" kv="5" gear="2"/>', ""),
        (f'<position joint="b" kp="50"/>{MOTOR}<position joint="c" kp="9" timeconst="0.1"/>', ""),
        ('<pid joint="b" kp="10" ki="3" kv="1"/><intvelocity joint="c" kp="4" actrange="-1 1"/>', ""),
    ],
)
@pytest.mark.parametrize("wanted", [[6.0, -4.0], [-8.0, 0.5]])
def test_each_joint_gets_its_force(actuators, option, wanted):
    assert np.allclose(forces(model_with(actuators, option), wanted), [*wanted, 0])


def test_a_servo_keeps_its_range_of_forces():
    model = model_with('<position joint="b" kp="1" gear="2" forcerange="-1 3"/>')
    assert np.allclose(forces(model, [10.0, 0.0]), [6, 0, 0])
