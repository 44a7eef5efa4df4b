"""Compile the part of a MuJoCo scene that is ground: all that stands still and can be touched."""

import xml.etree.ElementTree as ET
from pathlib import Path

import mujoco

from capriole_common.errors import InputError
from capriole_common.overwriting import note_input
from robots.height_map_file import read_image
from robots.importing.mjcf import compiling, insert_includes
from robots.importing.tree import read_xml

MOST_SOLIDS = 2000
_KEPT = ("compiler", "default", "asset", "worldbody", "body", "frame", "replicate", "geom", "hfield", "mesh")
_ROBOT_JOINTS = 12  # a tree of bodies with so many is the robot


def compile_scene(file: Path) -> mujoco.MjModel:
    root = read_xml(file)
    if root.tag != "mujoco":
        raise InputError(f"{file}: it starts with <{root.tag[:40]}>; a scene is an MJCF, which has <mujoco>")
    insert_includes(root, file)
    _refuse_what_is_not_ground(root, file)
    pairs = {pair.get(side): pair for pair in root.findall("contact/pair") for side in ("geom1", "geom2")}
    for element in root.iter():
        element[:] = [child for child in element if child.tag in _KEPT and not _moves(child)]
        element.attrib.pop("material", None)
        if element.tag == "geom" and (pair := pairs.get(element.get("name", ""))) is not None:
            element.set("contype", "1")  # a pair collides whatever its geoms' own settings are
            if friction := pair.get("friction", "").split():
                element.set("friction", friction[0])
    with compiling(file):
        spec = mujoco.MjSpec.from_string(ET.tostring(root, encoding="unicode"))
        for geom in list(spec.geoms):
            geom.rgba, geom.group = [1, 1, 1, 1], 0  # a ray passes through what cannot be seen
            if not (geom.contype or geom.conaffinity):
                spec.delete(geom)
        if len(spec.geoms) <= MOST_SOLIDS:
            _locate_assets(spec, file)
            return spec.compile()
    raise InputError(f"{file}: it is past the limit of {MOST_SOLIDS} shapes; keep those near the motion")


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
