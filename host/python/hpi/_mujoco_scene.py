"""From the file of a robot to drive to a MuJoCo model in which it can stand, lie and be seen."""

import warnings
from itertools import zip_longest
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import mujoco
import numpy as np

from . import _native
from ._errors import InputError
from ._mujoco_names import Legged
from ._task import Location, Task

# What is added collides with the world alone, through this bit of `contype`.
_WITH_THE_WORLD = 1 << 20
_HIDDEN = 3
_COLOUR = [0.35, 0.42, 0.52, 1]
# As shares of the trunk's height: half the thickness of an added trunk and of a sole, and the radius of a limb.
_TRUNK, _SOLE, _LIMB = 0.14, 0.012, 0.05
_GEOM = mujoco.mjtGeom


def scene(task: Task, file: Location | None = None) -> Any:
    """The `MjModel` of a robot to drive, for `Driver`.

    It is made from `file`; or else from a `scene*.xml` that lies beside the robot's file and includes it; or else
    from the robot's file. What that lacks is added: a free joint, a floor, a light, feet and a trunk that collide,
    and shapes for links that have none. Meshes that MuJoCo cannot find or read are left out.
    """
    if not task.drive:
        raise InputError(f"{task.name} has no [drive], so it has no robot to put in a scene")
    path = Path(file) if file else _makers_scene(Path(task.drive["file"]))
    try:
        return _complete(_read(path, has_meshes=True), task)
    except InputError:
        raise
    except ValueError as first:
        try:
            model = _complete(_read(path, has_meshes=False), task)
        except ValueError as error:
            raise InputError(f"MuJoCo cannot load {path}: {error}") from None
        warnings.warn(f"the meshes of {path} are left out: {str(first).splitlines()[0]}", stacklevel=2)
        return model


def _makers_scene(robot: Path) -> Path:
    def includes(path: Path) -> bool:
        try:
            return any(Path(own.get("file", "")).name == robot.name for own in ElementTree.parse(path).iter("include"))
        except (ElementTree.ParseError, OSError):
            return False

    scenes = filter(includes, robot.parent.glob("scene*.xml"))
    return min(scenes, key=lambda path: (path.stem != "scene", "flat" not in path.stem, path.stem), default=robot)


def _read(path: Path, has_meshes: bool) -> Any:
    if text := _native.builtin_file(str(path)):
        return mujoco.MjSpec.from_string(text)
    if not path.is_file():
        raise InputError(f"there is no file {path}")
    try:
        root = ElementTree.parse(path).getroot()
    except ElementTree.ParseError:
        root = None  # MuJoCo's parser is more lenient.
    if root is not None and root.tag == "robot":
        return _from_urdf(root, path.resolve().parent, has_meshes)
    spec = mujoco.MjSpec.from_file(str(path.resolve()))
    if not has_meshes:
        gone = [geom for geom in spec.geoms if geom.meshname]
        names = {geom.name for geom in gone if geom.name}
        pairs = [pair for pair in spec.pairs if names & {pair.geomname1, pair.geomname2}]
        for element in [*pairs, *gone, *spec.meshes]:
            spec.delete(element)
        for texture in (texture for texture in spec.textures if texture.file):
            texture.file, texture.builtin = "", mujoco.mjtBuiltin.mjBUILTIN_FLAT
            texture.width, texture.height = 1, 6 if texture.type != mujoco.mjtTexture.mjTEXTURE_2D else 1
    return spec


def _find_mesh(name: str, folder: Path) -> Path | None:
    """Where a package's root is, is guessed from the folders above the file."""
    parts = Path(name.split("://")[-1]).parts
    places = (above.joinpath(*parts[skipped:]) for skipped in (0, 1) for above in (folder, *folder.parents))
    return next((path for path in places if path.suffix.lower() in (".stl", ".obj") and path.is_file()), None)


def _from_urdf(root: ElementTree.Element, folder: Path, has_meshes: bool) -> Any:
    for element in [element for element in root if element.tag not in ("link", "joint", "material")]:
        root.remove(element)
    for link in root.iter("link"):
        for shape in link.findall("visual") + link.findall("collision"):
            if (mesh := shape.find("geometry/mesh")) is not None:
                if has_meshes and (found := _find_mesh(mesh.get("filename", ""), folder)):
                    mesh.set("filename", str(found))
                else:
                    link.remove(shape)
    options = {"discardvisual": "false", "fusestatic": "false", "strippath": "false", "inertiafromgeom": "false"}
    ElementTree.SubElement(ElementTree.SubElement(root, "mujoco"), "compiler", options)
    spec = mujoco.MjSpec.from_string(ElementTree.tostring(root, encoding="unicode"))
    spec.compiler.balanceinertia, spec.compiler.boundmass, spec.compiler.boundinertia = True, 1e-6, 1e-9
    for body in spec.bodies:
        if body.mass < 1e-4:  # a placeholder, whose inertia MuJoCo may refuse
            body.fullinertia = [1e-9] * 3 + [0] * 3
        has_visuals = any(geom.contype == 0 for geom in body.geoms)
        # The shapes of neighbouring links often overlap.
        for geom in (geom for geom in body.geoms if geom.contype):
            geom.contype, geom.conaffinity, geom.group = _WITH_THE_WORLD, 0, _HIDDEN if has_visuals else 0
    return spec


def _complete(spec: Any, task: Task) -> Any:
    spec.compiler.fusestatic = False
    if not any(joint.type == mujoco.mjtJoint.mjJNT_FREE for joint in spec.joints):
        spec.worldbody.first_body().add_freejoint()
        for key in list(spec.keys):
            spec.delete(key)
    _add_surroundings(spec, task)
    model = spec.compile()
    _add_shapes(spec, model, Legged(model, task))
    return spec.compile()


def _add_surroundings(spec: Any, task: Task) -> None:
    world, robot, kinds, patterns = spec.worldbody, task.drive or {}, mujoco.mjtTexture, mujoco.mjtBuiltin
    if not any(geom.type in (_GEOM.mjGEOM_PLANE, _GEOM.mjGEOM_HFIELD) for geom in world.geoms):
        squares = {"rgb1": [0.86, 0.88, 0.9], "rgb2": [0.76, 0.8, 0.84], "width": 256, "height": 256}
        spec.add_texture(name="hpi_floor", type=kinds.mjTEXTURE_2D, builtin=patterns.mjBUILTIN_CHECKER, **squares)
        material = spec.add_material(name="hpi_floor", texrepeat=[1 / robot["height"]] * 2, texuniform=True)
        material.textures[mujoco.mjtTextureRole.mjTEXROLE_RGB] = "hpi_floor"
        floor = world.add_geom(type=_GEOM.mjGEOM_PLANE, size=[0, 0, 1], material="hpi_floor", priority=1, group=0)
        floor.contype, floor.conaffinity, floor.condim, floor.friction[0] = 0, 0xFFFF, 3, robot["friction"]
    for geom in world.geoms:
        geom.conaffinity |= _WITH_THE_WORLD if geom.contype or geom.conaffinity else 0
    if not spec.lights:
        spec.visual.headlight.ambient, spec.visual.headlight.diffuse = [0.45] * 3, [0.25] * 3
        above = {"pos": [0, 0, 8 * robot["height"]], "dir": [0, 0, -1], "diffuse": [0.5] * 3}
        sun = world.first_body().add_light(mode=mujoco.mjtCamLight.mjCAMLIGHT_TRACKCOM, **above)
        sun.type = mujoco.mjtLightType.mjLIGHT_DIRECTIONAL
    if not any(texture.type == kinds.mjTEXTURE_SKYBOX for texture in spec.textures):
        sky = {"rgb1": [0.55, 0.68, 0.82], "rgb2": [0.85, 0.9, 0.95], "width": 64, "height": 384}
        spec.add_texture(name="hpi_sky", type=kinds.mjTEXTURE_SKYBOX, builtin=patterns.mjBUILTIN_GRADIENT, **sky)


def _add_shapes(spec: Any, model: Any, legged: Legged) -> None:
    data, bodies, height = mujoco.MjData(model), spec.bodies, legged.robot["height"]
    legged.stand(model, data)
    welds = model.body_weldid[model.geom_bodyid]
    collides = (model.geom_contype | model.geom_conaffinity) != 0
    collides[np.concatenate([model.pair_geom1, model.pair_geom2])] = True
    is_seen = {int(weld) for weld in welds[model.geom_group < _HIDDEN]}

    def add(body: int, can_touch: bool, is_shown: bool, **shape: Any) -> None:
        contype, group = _WITH_THE_WORLD * can_touch, 0 if is_shown else _HIDDEN
        bodies[body].add_geom(contype=contype, conaffinity=0, group=group, mass=0, rgba=_COLOUR, **shape)

    def add_limb(body: int, end: Any) -> None:
        weld = model.body_weldid[body]
        end = (end - data.xpos[weld]) @ data.xmat[weld].reshape(3, 3)
        if np.linalg.norm(end) > 1e-4:
            add(weld, False, True, type=_GEOM.mjGEOM_CAPSULE, size=[_LIMB * height, 0, 0], fromto=[0, 0, 0, *end])

    def add_sole(body: int, offset: Any, half_sizes: list[float], axes: Any) -> None:
        turn, local = np.empty(4), data.xmat[body].reshape(3, 3).T @ np.transpose(axes)
        mujoco.mju_mat2Quat(turn, local.ravel())
        size = np.maximum([*half_sizes, _SOLE * height], 0.002)
        add(body, True, True, type=_GEOM.mjGEOM_BOX, size=size, pos=offset + size[2] * local[:, 2], quat=turn)

    feet = zip(legged.feet, legged.foot_offsets(data), legged.robot["foot_radii"], strict=True)
    for (body, offset, radius), sole in zip_longest(feet, legged.robot["soles"]):
        centre, own = data.xpos[body] + data.xmat[body].reshape(3, 3) @ offset, welds == model.body_weldid[body]
        distances = np.linalg.norm(data.geom_xpos - centre, axis=1)
        if sole and not np.any(own & collides):
            add_sole(body, offset, **sole)
        elif not sole and not np.any(own & collides & (distances <= model.geom_rbound + radius)):
            add(body, True, True, type=_GEOM.mjGEOM_SPHERE, size=[max(radius, 0.002), 0, 0], pos=offset)
        if not np.any(own & (model.geom_group < _HIDDEN) & (distances + model.geom_rbound > 3 * radius)):
            add_limb(body, centre)

    parents = model.body_weldid[model.body_parentid[model.jnt_bodyid[legged.joints]]]
    for joint, parent in zip(legged.joints, parents, strict=True):
        if parent != legged.trunk and parent not in is_seen:
            add_limb(parent, data.xanchor[joint])
    can_touch, is_shown = not np.any(collides & (welds == legged.trunk)), legged.trunk not in is_seen
    if can_touch or is_shown:
        hips = data.xanchor[legged.joints[parents == legged.trunk]] - data.xpos[legged.trunk]
        half, turn = np.maximum(np.ptp(hips, axis=0) / 2, _TRUNK * height), np.empty(4)
        middle = (hips.min(axis=0) + hips.max(axis=0)) / 2 @ data.xmat[legged.trunk].reshape(3, 3)
        mujoco.mju_negQuat(turn, data.xquat[legged.trunk])
        add(legged.trunk, can_touch, is_shown, type=_GEOM.mjGEOM_BOX, size=half, pos=middle, quat=turn)
