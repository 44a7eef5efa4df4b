"""Read a robot's description, whichever of the three formats it is in."""

import re
import xml.etree.ElementTree as ET
from pathlib import Path

from capriole_common.errors import InputError
from capriole_common.readers.text import read_text
from robots.importing.tree import parse_xml
from robots.importing.xacro_macros import expand

SUFFIXES = (".urdf", ".xacro", ".xml", ".mjcf")
_MOST_LINKS = 1000
WANTED = "name a URDF, a xacro or an MJCF file"


def read_source(file: Path, xacro_args: dict[str, str] | None = None) -> ET.Element:
    """A URDF's `<robot>`, with its shapes. The format is told from the content."""
    text = read_text(file, wanted=WANTED)
    if file.suffix.lower() == ".xacro" or "<xacro:" in re.sub(r"<!--.*?(-->|$)", "", text, flags=re.DOTALL):
        text = expand(file, xacro_args or {})
    root = parse_xml(text, str(file))
    if root.tag == "mujoco":
        from robots.importing.mjcf import urdf_of  # MuJoCo is slow to import

        return urdf_of(root, file)
    if root.tag != "robot":
        what = "is an SDF, which is not read" if root.tag == "sdf" else f"starts with <{root.tag[:40]}>"
        raise InputError(f"{file}: it {what}; {WANTED}")
    if len(root.findall("link")) > _MOST_LINKS:
        raise InputError(f"{file}: it is past the limit of {_MOST_LINKS} links; merge its fixed parts")
    return root
