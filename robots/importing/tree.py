"""Read and edit a URDF's XML."""

import xml.etree.ElementTree as ET
from copy import deepcopy
from functools import lru_cache
from pathlib import Path

import numpy as np
import pinocchio as pin
from numpy.typing import ArrayLike

from capriole_common.conventions import Array
from capriole_common.errors import InputError
from capriole_common.readers.text import read_text

_DEEPEST = 200
MOST_ELEMENTS, _MOST_ATTRIBUTES = 100_000, 1_000_000


def parse_xml(text: str, where: str) -> ET.Element:
    if text.count("<") - text.count("</") > MOST_ELEMENTS or text.count("=") > _MOST_ATTRIBUTES:
        raise InputError(f"{where}: it is past the limit of {MOST_ELEMENTS} elements; keep only what is needed")
    if "<!ENTITY" in text:
        raise InputError(f"{where}: it declares XML entities, which are not read; write their values out")
    try:
        root = ET.fromstring(text.strip())
    except ET.ParseError as error:
        raise InputError(f"{where}: not valid XML ({error}); correct it there") from None
    level = [root]
    for _ in range(_DEEPEST):
        level = [child for element in level for child in element]
    if level:
        raise InputError(f"{where}: its elements are nested more than {_DEEPEST} deep; flatten them")
    return root


def read_xml(file: Path, wanted: str = "give an MJCF file") -> ET.Element:
    return parse_xml(read_text(file, wanted=wanted), str(file))


def essential_urdf(robot: ET.Element) -> str:
    """The URDF without meshes, plug-ins or comments: small enough to travel inside a trajectory."""
    root = deepcopy(robot)
    root[:] = [child for child in root if child.tag in ("link", "joint")]
    for link in root.iter("link"):
        spheres = [part for part in link.findall("collision") if part.find("geometry/sphere") is not None]
        link[:] = link.findall("inertial") + spheres
    return _canonical(ET.tostring(root, encoding="unicode"))


@lru_cache(maxsize=4)  # each step of reading a robot asks, and most have changed nothing
def _canonical(text: str) -> str:
    return ET.canonicalize(text, strip_text=True)


def numbers(values: ArrayLike) -> str:
    """As an attribute. They are rounded, so that a robot's hash is the same on every computer."""
    return " ".join(f"{round(value, 10) + 0.0:.9g}" for value in np.ravel(values).tolist())


def vector(element: ET.Element | None, key: str, default: str) -> Array:
    """An attribute's numbers. Raises `ValueError` if it holds anything else."""
    return np.array((default if element is None else element.get(key, default)).split(), dtype=float)


def origin_of(element: ET.Element) -> pin.SE3:
    xyz, rpy = (vector(element.find("origin"), key, "0 0 0").reshape(3) for key in ("xyz", "rpy"))
    return pin.SE3(pin.rpy.rpyToMatrix(rpy), xyz)


def add_origin(element: ET.Element, placement: pin.SE3) -> None:
    rpy = pin.rpy.matrixToRpy(placement.rotation)
    ET.SubElement(element, "origin", xyz=numbers(placement.translation), rpy=numbers(rpy))


def add_joint(robot: ET.Element, name: str, kind: str, parent: str, child: str, placement: pin.SE3) -> ET.Element:
    joint = ET.SubElement(robot, "joint", name=name, type=kind)
    ET.SubElement(joint, "parent", link=parent)
    ET.SubElement(joint, "child", link=child)
    add_origin(joint, placement)
    return joint
