"""hpi's reading of robot files against MuJoCo's.

Usage: robot_files.py PATH_TO_HPI [schema] [random] [packages] [fuzz] [driven] [cheetah]

`schema` and `random` are quick. `packages` reads every file of example-robot-data, gymnasium, dm_control and playground,
and prints the counts of docs/robots.md. `fuzz` takes ten minutes.
"""

import collections
import json
import re
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from random import Random
from typing import Any
from xml.etree import ElementTree

import mujoco
import numpy as np
import tomllib
from common import PACKAGES, judge, euler_rate_matrix
from random_robots import Writer, damaged

ROOT = Path(__file__).resolve().parents[2]
FOLDERS = ["cmeel.prefix/share/example-robot-data", "gymnasium", "dm_control", "mujoco_playground"]
OMISSIONS = "tendons,equalities,actuators,fluid,gravcomp,meshes,inertias,extensions"
# For each thing that may differ, words of the warnings that explain it.
EXCUSES = {
    "mass": ["would weigh it", "by its mesh", '"meshes"', '"extensions"'],
    "mass matrix": ["impossible inertia", '"inertias"', "is free and has", "a rotor", "but no mass", '"tendons"'],
    "bias": ["is free and has", "polynomial", "spring", '"tendons"', '"fluid"', '"gravcomp"'],
    "ranges": ["one end of its range", "no width", "is planar and has a range"],
    "efforts": ["negative effort", '"actuators"', "is a brake", "turns off the actuators"],
}


def hpi(*arguments: Any, **options: Any) -> subprocess.CompletedProcess[str]:
    command = [str(Path(sys.argv[1]).resolve()), *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, errors="replace", check=False, **options)


def without_meshes(path: Path) -> Any:
    """MuJoCo's model of a file, without its meshes, terrains and textures; None if it does not load."""
    try:
        if path.suffix == ".urdf":
            text = re.sub(r"<visual\b[^>]*(?<!/)>.*?</visual>", "", path.read_text(), flags=re.DOTALL)
            shapes = r"<collision\b[^>]*(?<!/)>.*?</collision>"
            text = re.sub(shapes, lambda shape: "" if "<mesh" in shape[0] else shape[0], text, flags=re.DOTALL)
            spec = mujoco.MjSpec.from_string(text)
        else:
            spec = mujoco.MjSpec.from_file(str(path))
            for geom in [geom for geom in spec.geoms if geom.meshname or geom.hfieldname]:
                spec.delete(geom)
            for asset in [*spec.meshes, *spec.hfields, *spec.skins, *spec.textures, *spec.sensors, *spec.pairs]:
                spec.delete(asset)
            for material in spec.materials:
                material.textures = [""] * len(material.textures)
        return spec.compile()
    except (ValueError, UnicodeDecodeError):
        return None


def planar_map(model: Any, joint: int) -> Any:
    """From hpi's two slides of a URDF's planar joint to MuJoCo's, which begin at `joint`. docs/robots.md has the axes."""
    normal = model.jnt_axis[joint + 2]
    first = np.eye(3)[int(abs(normal[0]) > 0.9)]
    first = (first - normal * (normal @ first)) / np.linalg.norm(np.cross(normal, first))
    second = np.cross(normal, first)
    return model.jnt_axis[joint : joint + 2] @ np.array([first, second * np.sign(second[np.abs(second).argmax()])]).T


def effort(model: Any, joint: int, is_urdf: bool) -> Any:
    """The least and the most force at `joint`, as MuJoCo gives it for absurd controls; a servo's is its range alone."""
    total, data = np.array([-np.inf, np.inf]) if is_urdf else None, mujoco.MjData(model)
    for own in np.flatnonzero((model.actuator_trntype <= 1) & (model.actuator_trnid[:, 0] == joint)):
        if model.opt.disableactuator >> int(model.actuator_group[own]) & 1:
            continue
        forces = model.actuator_forcerange[own].copy() if model.actuator_forcelimited[own] else [-np.inf, np.inf]
        if not (model.actuator_gaintype[own] or model.actuator_biastype[own] and model.actuator_biasprm[own].any()):
            for side, control in enumerate((-1e9, 1e9)):
                data.ctrl[model.actuator_ctrladr[own]] = control
                # A filter is given the time to settle.
                if model.actuator_actnum[own]:
                    limits = model.actuator_ctrlrange[model.actuator_ctrladr[own]]
                    data.act[model.actuator_actadr[own]] = np.clip(control, *limits) if limits.any() else control
                mujoco.mj_forward(model, data)
                forces[side] = data.actuator_force[model.actuator_outadr[own]]
        total = np.sort(model.actuator_gear[model.actuator_outadr[own], 0] * np.array(forces)) + (
            0 if total is None else total
        )
    if total is not None and model.jnt_actfrclimited[joint]:
        total = np.clip(total, *model.jnt_actfrcrange[joint])
    return total


def limits(ends: Any, far: float) -> Any:
    """With none as an infinity."""
    ends = np.array([np.nan if end is None else end for end in ([None, None] if ends is None else ends)], float)
    return np.where(np.abs(ends) < far, ends, [-np.inf, np.inf])


def differences(path: Path, model: Any, desk: Path, *options: str) -> tuple[set[str], list[str]]:
    """What differs from `model`, and hpi's warnings. A refusal differs in "everything"."""
    ended = hpi("inspect", path, "--json", *options)
    if ended.returncode:
        assert ended.returncode == 2, ended.stderr
        return {"everything"}, [ended.stderr]
    ours, is_urdf, random = json.loads(ended.stdout), path.suffix == ".urdf", np.random.default_rng(0)
    if len(ours["joints"]) != model.nv:
        return {"mass", "mass matrix", "bias"}, ours["warnings"]
    q, rates, data = random.uniform(-1, 1, model.nv), random.normal(0, 1, model.nv), mujoco.MjData(model)
    (desk / "at.json").write_text(json.dumps([{"coordinates": q.tolist(), "rates": rates.tolist()}]))
    [at] = json.loads(hpi("inspect", path, "--json", "--at", desk / "at.json", *options).stdout)["at"]

    # MuJoCo's velocities are `change` times hpi's rates, and `bend` is what that adds to their derivative.
    change, bend, found = np.zeros((model.nv, model.nv)), np.zeros(model.nv), set()
    names = [joint["name"] for joint in ours["joints"]]
    for joint in range(model.njnt):
        name, dof, place = model.joint(joint).name, model.jnt_dofadr[joint], model.jnt_qposadr[joint]
        is_free, planar = bool(model.jnt_type[joint] == 0), re.fullmatch(r"(.*)_(TX|TY|RZ)", name) if is_urdf else None
        own = names.index(planar[1] + "_1" if planar else name + "_x" * is_free) if is_urdf else dof
        if is_free:
            change[dof : dof + 3, own : own + 3] = np.eye(3)
            change[dof + 3 : dof + 6, own + 3 : own + 6] = euler_rate_matrix(*q[own + 4 : own + 6])
            tilted = euler_rate_matrix(*(q[own + 4 : own + 6] + 1e-30j * rates[own + 4 : own + 6]))
            bend[dof + 3 : dof + 6] = tilted.imag @ rates[own + 3 : own + 6] * 1e30
            data.qpos[place : place + 3] = q[own : own + 3]
            mujoco.mju_euler2Quat(data.qpos[place + 3 : place + 7], q[own + 3 : own + 6], "zyx")
            continue
        if planar and planar[2] == "TX":
            change[dof : dof + 2, own : own + 2], change[dof + 2, own + 2] = planar_map(model, joint), 1
        elif not planar:
            change[dof, own], read = 1, ours["joints"][own]
            ends, forces = model.jnt_range[joint] if model.jnt_limited[joint] else None, effort(model, joint, is_urdf)
            if not np.allclose(limits(ends, 5e4), limits(read["range"], 5e4)):
                found.add("ranges")
            # MuJoCo has no motors in URDF, and no limit where the effort is zero.
            lacks = (forces is None) != (read["effort"] is None) and not is_urdf
            if lacks or not np.allclose(limits(forces, 1e5), limits(read["effort"], 1e5)):
                found.add("efforts")
        data.qpos[place] = change[dof] @ q
    data.qvel[:] = change @ rates
    model.opt.disableflags |= int(mujoco.mjtDisableBit.mjDSBL_CONSTRAINT)
    mujoco.mj_forward(model, data)
    mass = np.zeros((model.nv, model.nv))
    for column, unit in zip(mass, np.eye(model.nv), strict=True):
        mujoco.mj_mulM(model, data, column, unit)
    theirs = {
        "mass": (ours["mass"], model.body_mass[model.body_dofnum[model.body_weldid] > 0].sum()),
        "mass matrix": (at["mass_matrix"], change.T @ mass @ change),
        "bias": (at["bias"], change.T @ (data.qfrc_bias - data.qfrc_passive + mass @ bend)),
    }
    # MuJoCo finds an inertia's principal axes to about 1e-7.
    found |= {name for name, (a, b) in theirs.items() if not np.abs(a - b).max() <= 1e-6 * np.abs(b).max() + 1e-12}
    return found, ours["warnings"]


def is_explained(found: set[str], said: list[str]) -> bool:
    def excuses(name: str) -> list[str]:
        causes = {"mass matrix": ["mass"], "bias": ["mass", "mass matrix"]}.get(name, [])
        return [word for own in [name, *causes] for word in EXCUSES[own]]

    return all(any(word in warning for word in excuses(name) for warning in said) for name in found)


def schema(desk: Path) -> bool:
    """Our list has each element and attribute of MuJoCo's schema and no other, and what it calls inert is so."""
    tables = tomllib.loads((ROOT / "host/src/robot/formats/schema.toml").read_text())
    # An element begins with its tag and how often it may come, and its attributes may go on in further lines.
    elements = re.findall(r"^( *)(\S+) \([!?*R]\)((?:.|\n(?! *\S+ \([!?*R]\)))*)", mujoco.mj_printSchema(0, 0), re.M)
    known: dict[str, set[str]] = collections.defaultdict(set)
    above, unlisted = list[tuple[int, str]](), []
    for indent, tag, attributes in elements:
        above = [own for own in above if own[0] < len(indent)]
        table = "mujoco" if not above else above[-1][1]
        if above and table in tables:
            table = tables[table].get("children", {}).get(tag.replace("(world)", "world"), "unlisted")
            unlisted += [f"<{tag}>"] * (table == "unlisted")
        above.append((len(indent), table))
        known[table] |= set(attributes.split())
    # A frame's class and the flag for both springs and dampers are read too, though the schema lacks them.
    stale = []
    for table in known.keys() & tables.keys():
        listed = {name for key in ("read", "inert", "warned") for name in tables[table].get(key, "").split()}
        unlisted += [f"{table}.{name}" for name in known[table] - listed]
        stale += [f"{table}.{name}" for name in listed - known[table] - {"class", "passive"}]

    # Each inert attribute is given every value that MuJoCo takes for it.
    values = ["true", "false", "disable", "enable", *(" ".join([own] * n) for own in ("2", "0.5") for n in range(1, 6))]
    sample = """<mujoco><compiler/><option><flag/></option><worldbody><body><freejoint/><geom size="0.1"/><site/><body>
        <joint name="a" damping="1" stiffness="2" range="-9 9"/><inertial pos="1 0 0" mass="1" diaginertia="1 1 1"/>
        </body></body></worldbody><tendon><fixed><joint joint="a" coef="1"/></fixed></tendon>
        <actuator><motor joint="a" ctrlrange="-1 2"/></actuator><keyframe><key/></keyframe></mujoco>"""
    tags, tried, acting = {"tendon": "fixed", "actuator": "motor"}, set(), set()
    for table in ("compiler", "option", "flag", "body", "joint", "freejoint", "geom", "site", "tendon", "actuator"):
        for name, value in ((name, value) for name in tables[table]["inert"].split() for value in values):
            root = ElementTree.fromstring(sample)
            next(root.iter(tags.get(table, table))).set(name, value)
            ElementTree.ElementTree(root).write(desk / "inert.xml")
            if model := without_meshes(desk / "inert.xml"):
                tried.add((table, name))
                acting |= {f"{table}.{name}"} if differences(desk / "inert.xml", model, desk) != (set(), []) else set()
    figures = f"schema: {len(elements)} elements; unlisted {unlisted}, stale {stale}; {len(tried)} inert ones tried"
    return judge(not (unlisted or stale or acting) and len(elements) > 150 and len(tried) > 60, f"{figures}: {acting}")


def random(desk: Path, count: int = 500) -> bool:
    counts: collections.Counter[str] = collections.Counter()
    for seed, suffix in ((seed, suffix) for seed in range(count) for suffix in (".xml", ".urdf")):
        path = desk / f"{seed}{suffix}"
        path.write_text(Writer(seed).mjcf() if suffix == ".xml" else Writer(seed).urdf())
        model = without_meshes(path)
        if not model or not model.nv:
            continue
        found, said = differences(path, model, desk)
        # Two random joints may do the same, which MuJoCo lets pass.
        is_singular = found == {"everything"} and "moves nothing" in said[0] and model.njnt > 1
        counts["singular" if is_singular else "differ" if found else suffix] += 1
        if found and not is_singular:
            print(seed, suffix, found, said)
    holds = not counts["differ"] and min(counts[".xml"], counts[".urdf"]) > 0.3 * count > 3 * counts["singular"]
    return judge(holds, f"random files that MuJoCo loads: {dict(counts)}")


def shipped() -> list[Path]:
    return sorted(
        path for folder in FOLDERS for kind in ("urdf", "xml") for path in (PACKAGES / folder).rglob(f"*.{kind}")
    )


def packages(desk: Path) -> bool:
    counts: collections.Counter[str] = collections.Counter()
    for path in shipped():
        model = without_meshes(path)
        if not model or not model.nv:
            verdict = "no robot for MuJoCo, " + ("read" if hpi("inspect", path).returncode == 0 else "refused")
        else:
            found, said = differences(path, model, desk)
            verdict = "agrees" if not found else "differs, and says so"
            if found == {"everything"}:
                # The keys that the refusal names must get past it.
                locks = {
                    name for own in re.findall(r"lock = (\[[^`]*\])`(?!, or)", said[0]) for name in json.loads(own)
                }
                options = [f"--ignore={OMISSIONS}", *(f"--lock={name}" for name in locks)]
                found, said = differences(path, model, desk, *options)
                verdict = "refused, and read with the keys that it names"
                if locks and (found != {"everything"} or "no joint that moves" in said[0]):
                    found = set()
            if "everything" in found or not is_explained(found, said):
                verdict = "wrong"
                print(path.relative_to(PACKAGES), found, said)
        counts[verdict] += 1
    return judge(not counts["wrong"] and counts["agrees"] > 100, f"{counts.total()} files: {dict(counts)}")


def fuzz(desk: Path, seconds: float = 600) -> bool:
    """Damaged files, each within 1 GiB and 20 s."""

    def cap() -> None:
        resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))

    texts = [path.read_text(errors="replace") for path in [*shipped(), *(ROOT / "tests/robots").glob("*.xml")]]
    texts, counts = [text for text in texts if len(text) < 60_000], collections.Counter[int]()
    for seed in range(10**9):
        chance, begun = Random(seed), time.monotonic()
        text = chance.choice([Writer(seed).mjcf(), Writer(seed).urdf(), chance.choice(texts)])
        (desk / "fuzzed").write_text(damaged(text, chance))
        options = chance.choice([[], ["--scenario"], [f"--out={desk}/out"], [f"--ignore={OMISSIONS}"]])
        ended = hpi("inspect", desk / "fuzzed", "--threads=1", *options, preexec_fn=cap, timeout=20)
        is_clear = ended.returncode == 0 or (ended.returncode in (1, 2) and ended.stderr.startswith("error: "))
        counts[ended.returncode if is_clear else -1] += 1
        if not is_clear:
            print(seed, options, ended.stderr[:300])
        if (seconds := seconds - (time.monotonic() - begun)) < 0:
            break
    return judge(
        not counts[-1] and min(counts[0], counts[2]) > 100, f"fuzzed files by their exit status: {dict(counts)}"
    )


def driven(desk: Path) -> bool:
    verdicts = []
    for name in (
        "anymal_c_simple_description/urdf/anymal.urdf",
        "a1.urdf",
        "solo12.urdf",
        "go1_mjx.xml",
        "spot_mjx.xml",
    ):
        (desk / "drive.toml").write_text(hpi("inspect", next(PACKAGES.rglob(name)), "--scenario").stdout)
        hpi("solve", "drive.toml", "-o", "drive.plan", cwd=desk).check_returncode()
        run = "run drive.toml --plan drive.plan --controllers feedback --episodes 20 --json"
        falls = json.loads(hpi(*run.split(), cwd=desk).stdout)["controllers"]["feedback"]["falls"]
        verdicts.append(judge(falls == 0, f"{name}: {falls} falls in 20 episodes"))
    return all(verdicts)


def cheetah(desk: Path) -> bool:
    """Its feet are geoms with the names of their bodies. In MuJoCo, they must just touch the floor."""
    file = next((PACKAGES / "gymnasium").rglob("half_cheetah.xml"))
    (desk / "cheetah.toml").write_text(f"""
        duration = 3.0\ndt = 0.005\nnoise = 0.002\nintegrator = "rk4"
        robot = {{ file = "{file}", feet = [{{ geom = "bfoot" }}, {{ geom = "ffoot" }}] }}
        gait = {{ stance = [["bfoot"], ["ffoot"]], period = 0.4, speed = 1.0 }}""")
    solution = json.loads(hpi("solve", "cheetah.toml", "--json", "-o", "cheetah.plan", cwd=desk).stdout)
    run = "run cheetah.toml --plan cheetah.plan --controllers feedback --episodes 4 --json"
    falls = json.loads(hpi(*run.split(), cwd=desk).stdout)["controllers"]["feedback"]["falls"]
    model = mujoco.MjModel.from_xml_path(str(file))
    data = mujoco.MjData(model)
    data.qpos[:] = solution["gait"]["state"][: model.nq]
    mujoco.mj_forward(model, data)
    gaps = [mujoco.mj_geomDistance(model, data, 0, model.geom(foot).id, 1, None) for foot in ("bfoot", "ffoot")]
    figures = (
        f"cheetah: costs {solution['cost']:.1f}, {falls} falls; its feet are {np.round(gaps, 4)} m above the floor"
    )
    return judge(solution["converged"] and falls == 0 and np.abs(gaps).max() < 1e-3, figures)


def main() -> int:
    mujoco.set_mju_user_warning(lambda _: None)  # And not into a file.
    warnings.simplefilter("ignore", UserWarning)
    parts = [part for part in (schema, random, packages, driven, cheetah, fuzz) if part.__name__ in sys.argv[2:]]
    with tempfile.TemporaryDirectory() as folder:
        verdicts = [part(Path(folder)) for part in parts]
    return 0 if verdicts and all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
