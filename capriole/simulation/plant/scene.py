"""Somebody else's MJCF, with its robot first and all that stands still on the one body that a scenario can move."""

import xml.etree.ElementTree as ET
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import mujoco

from capriole.simulation.plant.ground import GROUND, add_solids
from capriole_common.conventions import Array
from capriole_common.errors import InputError, warn
from capriole_common.overwriting import note_input
from robots.importing.mjcf import compiling, insert_includes
from robots.importing.tree import read_xml
from robots.terrain import Terrain

_UNUSED = (
    "sensor",
    "keyframe",
    "visual",
    "extension",
    "plugin",
    "light",
    "camera",
    "texture",
    "material",
    "skin",
    "size",
)
_TRUNK_BIT = 1 << 30
_UNSEEN = {"type": mujoco.mjtGeom.mjGEOM_SPHERE, "contype": 0, "conaffinity": 0, "mass": 0, "group": 5}


class Marker(NamedTuple):
    """A sphere that touches nothing. It shows where a foot of another shape is."""

    name: str
    body: int
    centre: Array  # in the body's frame
    radius: float
    margin: float  # round it, within which a contact is still the foot's


class Scene:
    def __init__(self, file: Path) -> None:
        self.file, root = file, read_xml(file)
        if root.tag != "mujoco":
            raise InputError(f"{file}: it starts with <{root.tag[:40]}>; --plant takes an MJCF, which has <mujoco>")
        insert_includes(root, file)
        for element in root.iter():
            element[:] = [child for child in element if child.tag not in _UNUSED]
            element.attrib.pop("material", None)
        _locate_assets(root, file)
        self.has_ground = _gather_world(root, file)
        self._text = ET.tostring(root, encoding="unicode")

    def compile(self, terrain: Terrain | None, markers: Sequence[Marker] = ()) -> mujoco.MjModel:
        """`terrain` is the ground if the file has none, with the contact settings that a floor would get in it."""
        with compiling(self.file):
            spec = mujoco.MjSpec.from_string(self._text)
            if terrain and not self.has_ground:
                add_solids(spec, spec.body(GROUND), terrain, {})
            for name, body, centre, radius, margin in markers:
                spec.bodies[body].add_geom(name=name, pos=centre, size=[radius, 0, 0], margin=margin, **_UNSEEN)
            _harden_trunk(spec)
            self._drop_meshes(spec)
            spec.option.disableflags |= int(mujoco.mjtDisableBit.mjDSBL_ACTUATION)  # our leg boards drive the joints
            return spec.compile()

    def _drop_meshes(self, spec: mujoco.MjSpec) -> None:
        """Those that are only drawn, and those whose files are missing."""
        meshes = {mesh.name or Path(mesh.file).stem: mesh for mesh in spec.meshes}
        missing, lost = {name for name, mesh in meshes.items() if mesh.file and not Path(mesh.file).is_file()}, set()
        paired = {name for pair in spec.pairs for name in (pair.geomname1, pair.geomname2)}
        for geom in list(spec.geoms):
            matters = geom.contype or geom.conaffinity or geom.name in paired or not geom.parent.explicitinertial
            if geom.meshname in missing or (geom.meshname and not matters):
                lost |= {meshes[geom.meshname].file} if matters else set()
                spec.delete(geom)
        if lost:
            warn(f"{self.file}: flying without the solids of {len(lost)} missing meshes, such as {min(lost)}")
        for name in meshes.keys() - {geom.meshname for geom in spec.geoms}:
            spec.delete(meshes[name])


def _harden_trunk(spec: mujoco.MjSpec) -> None:
    """A trunk that touches nothing would hide a fall on to it, so its last solid is made to meet the ground alone."""
    solids = spec.worldbody.first_body().geoms
    if solids and not any(geom.contype or geom.conaffinity for geom in solids):
        solids[-1].conaffinity = _TRUNK_BIT
        for geom in spec.body(GROUND).find_all("geom"):
            geom.contype |= _TRUNK_BIT * bool(geom.contype or geom.conaffinity)


def _locate_assets(root: ET.Element, file: Path) -> None:
    settings = {key: value for compiler in root.iter("compiler") for key, value in compiler.attrib.items()}
    folder = file.absolute().parent / settings.get("meshdir", settings.get("assetdir", ""))
    for asset in (*root.findall("asset/mesh[@file]"), *root.findall("asset/hfield[@file]")):
        note_input(path := folder / asset.attrib["file"])
        asset.set("file", str(path))


def _gather_world(root: ET.Element, file: Path) -> bool:
    """Whether the file has any ground of its own."""
    worlds = root.findall("worldbody")
    parts = [part for world in worlds for part in world]
    loose = [part for part in parts if any(_is_free(joint) for joint in part.iter())]
    if not loose:
        raise InputError(f"{file}: no body in it is free to move; give the robot's trunk a <freejoint/>")
    loose.sort(key=lambda part: -len(part.findall(".//joint")))
    ground = ET.Element("body", name=GROUND, mocap="true")
    ground[:] = [part for part in parts if part not in loose]
    for body in ground.findall(".//body"):
        body.attrib.pop("mocap", None)
        if body.get("name") == GROUND:
            del body.attrib["name"]
    root[:] = [section for section in root if section not in worlds]
    ET.SubElement(root, "worldbody")[:] = [*loose, ground]
    return ground.find(".//geom") is not None


def _is_free(element: ET.Element) -> bool:
    return element.tag == "freejoint" or (element.tag, element.get("type")) == ("joint", "free")
