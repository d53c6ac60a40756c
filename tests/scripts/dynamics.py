"""hpi's equations for robots that others wrote, against Pinocchio (URDF) and MuJoCo (MJCF).

Usage: dynamics.py PATH_TO_HPI

The files come with the packages example-robot-data and gymnasium. Each library gives the mass matrix, the bias
forces and the feet's Jacobians and drifts; the constrained accelerations and the impacts are solved from those.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeAlias

import mujoco
import numpy as np
import pinocchio
from common import PACKAGES, euler_rate_matrix

TOLERANCE = 1e-8
STATES = 8
# With a foot held on a straight limb, rounding alone passes the tolerance. One such state may be left out.
CONDITION = 1e8
LEGS = ["FL", "FR", "RL", "RR"]
# The file, its feet, whether it floats, and the joints to lock.
URDF: list[tuple[str, list[str], bool, list[str]]] = [
    ("go2.urdf", [f"{leg}_foot" for leg in LEGS], True, []),
    ("solo12.urdf", [f"{leg}_FOOT" for leg in ("FL", "FR", "HL", "HR")], True, []),
    ("hyq_no_sensors.urdf", [f"{leg}_foot" for leg in ("lf", "rf", "lh", "rh")], True, []),
    ("anymal-kinova.urdf", [f"{leg}_FOOT" for leg in ("LF", "RF", "LH", "RH")], True, []),
    ("bolt.urdf", ["FL_FOOT", "FR_FOOT"], True, []),
    ("g1_29dof_rev_1_0.urdf", ["left_ankle_roll_link", "right_ankle_roll_link"], True, []),
    ("ur5_robot.urdf", ["tool0"], False, []),
    ("panda.urdf", ["panda_hand"], False, ["panda_finger_joint2"]),
    ("double_pendulum_continuous.urdf", [], False, []),
]
MJCF: list[tuple[str, list[str]]] = [
    ("ant.xml", ["left_ankle_geom", "right_ankle_geom", "third_ankle_geom", "fourth_ankle_geom"]),
    ("half_cheetah.xml", ["bfoot", "ffoot"]),
    ("hopper.xml", ["foot_geom"]),
    ("walker2d_v5.xml", ["foot_geom", "foot_left_geom"]),
    ("pusher_v5.xml", ["tips_arm"]),
    ("inverted_double_pendulum.xml", ["tip"]),
    ("features.xml", ["toe", "claw"]),
]

Array: TypeAlias = np.typing.NDArray[np.float64]
# From coordinates and rates: the mass matrix, the bias, and the feet's places, Jacobian and drift.
Reference = Callable[[Array, Array], tuple[Array, Array, Array, Array, Array]]


def find(name: str) -> Path:
    own = Path(__file__).parents[1].joinpath("robots") / name
    shipped = (path for folder in ("cmeel.prefix", "gymnasium") for path in (PACKAGES / folder).rglob(name))
    return own if own.exists() else next(shipped)


def by_pinocchio(path: Path, feet: list[str], floats: bool, joints: list[str]) -> Reference:
    base = pinocchio.JointModelComposite()
    base.addJoint(pinocchio.JointModelTranslation())
    base.addJoint(pinocchio.JointModelSphericalZYX())
    model = pinocchio.buildModelFromUrdf(str(path), *[base] * floats)
    data, frames = model.createData(), [model.getFrameId(foot, pinocchio.BODY) for foot in feet]
    order = [*range(6 * floats), *(model.joints[model.getJointId(name)].idx_v for name in joints[6 * floats :])]

    def terms(coordinates: Array, rates: Array) -> tuple[Array, Array, Array, Array, Array]:
        moved, v = np.zeros(model.nv), np.zeros(model.nv)
        moved[order], v[order] = coordinates, rates
        q, aligned = pinocchio.integrate(model, pinocchio.neutral(model), moved), pinocchio.LOCAL_WORLD_ALIGNED
        upper = np.triu(pinocchio.crba(model, data, q))
        bias = pinocchio.nonLinearEffects(model, data, q, v) + model.damping * v
        rows = [pinocchio.computeFrameJacobian(model, data, q, frame, aligned)[:3, order] for frame in frames]
        pinocchio.forwardKinematics(model, data, q, v, 0 * v)
        pinocchio.updateFramePlacements(model, data)
        drifts = [pinocchio.getFrameClassicalAcceleration(model, data, frame, aligned).linear for frame in frames]
        places = np.array([data.oMf[frame].translation for frame in frames])
        mass = (upper + np.triu(upper, 1).T)[np.ix_(order, order)]
        return mass, bias[order], places, np.reshape(rows, (-1, len(order))), np.ravel(drifts)

    return terms


def by_mujoco(path: Path, feet: list[str], _joints: list[str]) -> Reference:
    model = mujoco.MjModel.from_xml_path(str(path))
    data, floats = mujoco.MjData(model), model.jnt_type[0] == mujoco.mjtJoint.mjJNT_FREE

    def locate(name: str) -> tuple[Array, int]:
        if mujoco.mj_name2id(model, mujoco.mjtObj.mjOBJ_BODY, name) >= 0:
            return data.body(name).xpos, model.body(name).id
        if mujoco.mj_name2id(model, mujoco.mjtObj.mjOBJ_SITE, name) >= 0:
            return data.site(name).xpos, model.site(name).bodyid[0]
        return data.geom(name).xpos, model.geom(name).bodyid[0]

    def terms(coordinates: Array, rates: Array) -> tuple[Array, Array, Array, Array, Array]:
        # MuJoCo's velocities are `change` times hpi's rates, and `bend` is what that adds to their derivative.
        change, bend = np.eye(model.nv), np.zeros(model.nv)
        data.qpos[-len(coordinates) :] = coordinates
        if floats:
            change[3:6, 3:6] = euler_rate_matrix(*coordinates[4:6])
            bend[3:6] = euler_rate_matrix(*(coordinates[4:6] + 1e-30j * rates[4:6])).imag @ rates[3:6] * 1e30
            data.qpos[:3] = coordinates[:3]
            mujoco.mju_euler2Quat(data.qpos[3:7], coordinates[3:6], "zyx")
        data.qvel[:] = change @ rates
        mujoco.mj_forward(model, data)
        mass, rows, drifts = np.zeros((model.nv, model.nv)), [], []
        for column, unit in zip(mass, np.eye(model.nv), strict=True):
            mujoco.mj_mulM(model, data, column, unit)
        for place, body in map(locate, feet):
            jacobian, rate = np.zeros((2, 3, model.nv))
            mujoco.mj_jac(model, data, jacobian, None, place, body)
            mujoco.mj_jacDot(model, data, rate, None, place, body)
            rows.append(jacobian @ change)
            drifts.append(rate @ data.qvel + jacobian @ bend)
        bias = change.T @ (data.qfrc_bias - data.qfrc_passive + mass @ bend)
        places = np.array([locate(foot)[0] for foot in feet])
        return change.T @ mass @ change, bias, places, np.reshape(rows, (-1, model.nv)), np.ravel(drifts)

    return terms


def compare(path: Path, options: list[str], feet: list[str], reference: Callable[[list[str]], Reference]) -> bool:
    command = [sys.argv[1], "inspect", str(path), "--json", *options, *(f"--feet={foot}" for foot in feet)]
    joints = [joint["name"] for joint in json.loads(subprocess.check_output(command))["joints"]]
    random, terms = np.random.default_rng(0), reference(joints)
    states = [
        {
            "coordinates": random.uniform(-1.2, 1.2, len(joints)).tolist(),
            "rates": random.normal(0, 2, len(joints)).tolist(),
            "forces": random.normal(0, 5, len(joints)).tolist(),
            "contacts": (random.uniform(size=len(feet)) < 0.6).tolist(),
        }
        for _ in range(STATES)
    ]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "at.json").write_text(json.dumps(states))
        results = json.loads(subprocess.check_output([*command, "--at", f"{folder}/at.json"]))["at"]

    errors: dict[str, float] = {}
    singular = 0
    for state, ours in zip(states, results, strict=True):
        rates, forces = np.array(state["rates"]), np.array(state["forces"])
        mass, bias, places, jacobian, drift = terms(np.array(state["coordinates"]), rates)
        held = np.repeat(state["contacts"], 3).astype(bool) & (np.abs(jacobian).sum(axis=1) > 1e-12)
        system = np.block([[mass, -jacobian[held].T], [jacobian[held], np.zeros((held.sum(),) * 2)]])
        if np.linalg.cond(system) > CONDITION:
            singular += 1
            continue
        moving, ground = np.linalg.solve(system, np.r_[forces - bias, -drift[held]]), np.zeros(len(held))
        ground[held] = moving[len(joints) :]
        theirs = {
            "mass_matrix": mass,
            "bias": bias,
            "foot_positions": places,
            "foot_jacobians": jacobian,
            "accelerations": moving[: len(joints)],
            "ground_forces": ground,
            "rates_after_impact": np.linalg.solve(system, np.r_[mass @ rates, 0 * drift[held]])[: len(joints)],
        }
        for name, values in theirs.items():
            error = np.abs(np.ravel(ours[name]) - np.ravel(values)).max(initial=0) / np.abs(values).max(initial=1)
            errors[name] = max(errors.get(name, 0.0), error) if np.isfinite(error) else np.inf
    worst = max(errors, key=lambda name: errors[name])
    apart = f"; {singular} of {STATES} states left out as singular" * (singular > 0)
    print(f"{path.name}: {len(joints)} coordinates, within {errors[worst]:.1e} ({worst}){apart}", flush=True)
    return errors[worst] <= TOLERANCE and singular <= 1


def main() -> int:
    mujoco.set_mju_user_warning(print)  # And not into a file.
    verdicts = []
    for name, feet, floats, locks in URDF:
        options = ["--base", "floating" if floats else "fixed", *(f"--lock={joint}" for joint in locks)]
        verdicts.append(compare(find(name), options, feet, partial(by_pinocchio, find(name), feet, floats)))
    for name, feet in MJCF:
        verdicts.append(compare(find(name), [], feet, partial(by_mujoco, find(name), feet)))
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
