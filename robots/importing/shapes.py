"""The solids that a description gives its links, as triangles."""

import xml.etree.ElementTree as ET
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pinocchio as pin

from capriole_common.conventions import Array
from robots.importing.meshes import read_mesh
from robots.importing.packages import locate
from robots.importing.tree import origin_of, vector

_MESH_SUFFIXES, _LARGEST_MESH = {".stl", ".obj", ".dae", ".ply", ".glb"}, 64 * 2**20
_SIDES = 32  # round a sphere or a cylinder


@dataclass(frozen=True, eq=False)
class Shape:
    joint: int  # Pinocchio's, in whose frame the vertices are
    vertices: Array  # n × 3
    faces: Array  # m × 3
    colour: Array | None  # red, green, blue and alpha, if the description gives one
    is_mesh: bool


def shapes(
    robot: ET.Element, file: Path | None, model: pin.Model, tag: str, joint: int | None = None
) -> Iterator[Shape]:
    """Each `visual` or `collision` that can be read, of all links or of those that `joint` moves."""
    colours = {material.get("name"): material.find("color") for material in robot.findall("material")}
    frames = {frame.name: frame for frame in model.frames if frame.type == pin.FrameType.BODY}
    for link in robot.findall("link"):
        frame = frames.get(link.get("name"))
        for part in link.findall(tag) if frame and joint in (None, frame.parentJoint) else ():
            material, geometry = part.find("material"), part.find("geometry/*")
            colour = None if material is None else next(material.iter("color"), colours.get(material.get("name")))
            try:
                vertices, faces = _triangles(geometry, file)
                placement = frames[link.get("name")].placement * origin_of(part)
                rgba = None if colour is None else vector(colour, "rgba", "").reshape(4)
            except (ValueError, RuntimeError, OSError):
                continue
            moved = vertices @ placement.rotation.T + placement.translation
            yield Shape(
                frames[link.get("name")].parentJoint, moved, faces, rgba, part.find("geometry/mesh") is not None
            )


def mesh_files(robot: ET.Element, file: Path | None) -> list[Path]:
    """Those of its meshes that are at hand."""
    names = sorted({mesh.get("filename", "") for mesh in robot.iter("mesh")})
    paths = [locate(name, file) for name in names] if file else []
    return [path for path in paths if path and path.is_file()]


def _triangles(geometry: ET.Element | None, file: Path | None) -> tuple[Array, Array]:
    if geometry is None:
        raise ValueError("no geometry")
    if geometry.tag == "mesh":
        path = locate(geometry.get("filename", ""), file) if file else None
        if path is None or path.suffix.lower() not in _MESH_SUFFIXES or not 0 < path.stat().st_size < _LARGEST_MESH:
            raise ValueError("no mesh")
        vertices, faces = read_mesh(path)
        return vertices * vector(geometry, "scale", "1"), faces
    if geometry.tag == "box":
        vertices, faces = _turned(np.array([0, 1, 1, 0]) / np.sqrt(2), np.array([-0.5, -0.5, 0.5, 0.5]), 4)
        return vertices * vector(geometry, "size", ""), faces
    (radius,) = vector(geometry, "radius", "")
    if geometry.tag == "sphere":
        latitude = np.linspace(-np.pi / 2, np.pi / 2, _SIDES // 2 + 1)
        return _turned(radius * np.cos(latitude), radius * np.sin(latitude), _SIDES)
    (length,) = vector(geometry, "length", "")
    return _turned(radius * np.array([0, 1, 1, 0]), length * np.array([-0.5, -0.5, 0.5, 0.5]), _SIDES)


def _turned(radii: Array, heights: Array, sides: int) -> tuple[Array, Array]:
    """The solid of revolution about z that has this outline."""
    around = np.outer(radii, np.exp(2j * np.pi * (np.arange(sides) + 0.5) / sides)).ravel()
    here = np.arange(len(around) - sides)
    beside = here - here % sides + (here + 1) % sides
    faces = np.hstack([[here, beside, beside + sides], [here, beside + sides, here + sides]]).T
    return np.column_stack([around.real, around.imag, heights.repeat(sides)]), faces
