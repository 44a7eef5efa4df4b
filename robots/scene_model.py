"""Compile a mesh, or the part of a MuJoCo scene that is ground: all that stands still and can be touched."""

import xml.etree.ElementTree as ET
from pathlib import Path

import mujoco
import numpy as np

from capriole_common.errors import InputError
from capriole_common.overwriting import note_input
from capriole_common.readers.table import Table
from robots.ground_mesh import MESH_KEYS, is_mesh, read_ground_mesh
from robots.height_map_file import read_image
from robots.importing.mjcf import compiling, insert_includes
from robots.importing.tree import read_xml

MOST_SOLIDS = 2000
_KEPT = "compiler default asset worldbody body frame replicate geom hfield mesh contact pair".split()  # noqa: SIM905
_ROBOT_JOINTS = 12  # a tree of bodies with so many is the robot
_GEOM, _SHELL = mujoco.mjtGeom, mujoco.mjtMeshInertia.mjMESH_INERTIA_SHELL


def compile_ground(file: Path, keys: Table) -> mujoco.MjModel:
    """`keys` is its `[[terrain]]` table."""
    if is_mesh(file):
        return _compile_mesh(file, keys)
    if given := [key for key in MESH_KEYS if key in keys]:
        keys.fail(f"`{given[0]}` is for a mesh; remove it, since a MuJoCo scene says that itself")
    return _compile_scene(file)


def _compile_mesh(file: Path, keys: Table) -> mujoco.MjModel:
    vertices, faces = read_ground_mesh(file, keys)
    spec = mujoco.MjSpec()
    spec.add_mesh(name="mesh", uservert=vertices.ravel(), userface=np.ravel(faces), inertia=_SHELL)
    # With no collisions it needs no convex hull, which a flat sheet does not have.
    spec.worldbody.add_geom(name=file.stem, type=_GEOM.mjGEOM_MESH, meshname="mesh", contype=0, conaffinity=0)
    if keys.flag("floor", False):
        spec.worldbody.add_geom(type=_GEOM.mjGEOM_PLANE, size=[0, 0, 1])
    with compiling(file):
        return spec.compile()


def _compile_scene(file: Path) -> mujoco.MjModel:
    root = read_xml(file, "give an MJCF scene, or a mesh as STL, OBJ or PLY")
    if root.tag != "mujoco":
        raise InputError(f"{file}: it starts with <{root.tag[:40]}>; a scene is an MJCF, which has <mujoco>")
    insert_includes(root, file)
    _refuse_what_is_not_ground(root, file)
    for element in root.iter():
        element[:] = [child for child in element if child.tag in _KEPT and not _moves(child)]
        element.attrib.pop("material", None)
    with compiling(file):
        spec = mujoco.MjSpec.from_string(ET.tostring(root, encoding="unicode"))
        _apply_pairs(spec)
        for geom in list(spec.geoms):
            geom.rgba, geom.group = [1, 1, 1, 1], 0  # a ray passes through what cannot be seen
            if not (geom.contype or geom.conaffinity):
                spec.delete(geom)
        if len(spec.geoms) <= MOST_SOLIDS:
            _locate_assets(spec, file)
            return spec.compile()
    raise InputError(f"{file}: it is past the limit of {MOST_SOLIDS} shapes; keep those near the motion")


def _apply_pairs(spec: mujoco.MjSpec) -> None:
    """A geom that is paired with a part of the robot touches it, with the pair's friction and not its own."""
    geoms, frictions = {geom.name: geom for geom in spec.geoms}, dict[str, float]()
    for pair in list(spec.pairs):
        still = [name for name in (pair.geomname1, pair.geomname2) if name in geoms]
        if len(still) == 1:
            frictions[still[0]] = min(frictions.get(still[0], np.inf), pair.friction[0] * (pair.condim > 1))
        spec.delete(pair)
    for name, friction in frictions.items():
        geoms[name].contype, geoms[name].condim, geoms[name].friction[0] = 1, 3, friction


def _moves(element: ET.Element) -> bool:
    return element.tag == "body" and any(part.tag in ("joint", "freejoint") for part in element)


def _is_robot(tree: ET.Element) -> bool:
    return len(tree.findall(".//body/joint")) + len(tree.findall("joint")) >= _ROBOT_JOINTS


def _refuse_what_is_not_ground(root: ET.Element, file: Path) -> None:
    """Only the robot may be left out of the terrain."""
    waiting = root.findall("worldbody")
    models = {model.get("name"): model.get("file", "") for model in root.findall("asset/model")}
    while waiting:
        part = waiting.pop()
        name = f'"{part.get("name")}"' if "name" in part.attrib else f'at pos="{part.get("pos", "0 0 0")}"'
        if _moves(part):
            if not _is_robot(part) and any(geom.get("contype") != "0" for geom in part.iter("geom")):
                raise InputError(
                    f"{file}: the body {name} can move, and terrain stands still; remove its joint, or the body"
                )
        elif part.tag in ("flexcomp", "composite"):
            raise InputError(f"{file}: the {part.tag} {name} is soft, and terrain is rigid; replace it with a geom")
        elif part.tag == "attach":
            model = part.get("model", "")
            if not _is_robot(read_xml(file.parent / models.get(model, models.get(None, model)))):
                raise InputError(f'{file}: the attached model "{model}" is not read; write its geoms into the scene')
        else:
            waiting += list(part)


def _locate_assets(spec: mujoco.MjSpec, file: Path) -> None:
    """Those that no geom uses are dropped."""
    used = {name for geom in spec.geoms for name in (geom.meshname, geom.hfieldname)}
    for asset in (*spec.meshes, *spec.hfields):
        if (asset.name or Path(asset.file).stem) not in used:
            spec.delete(asset)
        elif asset.file:
            note_input(path := (file.parent / spec.meshdir / asset.file).resolve())
            if path.suffix.lower() == ".png":
                read_image(path)  # for its limit of size
            asset.name, asset.file = asset.name or path.stem, str(path)
