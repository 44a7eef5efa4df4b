"""What a robot looks like, from the description that it was loaded from."""

import xml.etree.ElementTree as ET
from dataclasses import replace
from pathlib import Path

from capriole_common.errors import InputError
from robots.importing.packages import locate
from robots.importing.shapes import Shape, shapes
from robots.importing.source import read_source
from robots.robot import Robot
from robots.urdf import parse_model


def source_of(robot: Robot) -> tuple[ET.Element, Path | None]:
    """Its description and that one's file. If the file is not at hand, it is the URDF that the robot carries."""
    file = locate(robot.source, Path("robot")) if isinstance(robot.source, str) else None
    try:
        if file is not None and file.is_file():
            return read_source(file), file
    except InputError:
        pass
    return ET.fromstring(robot.urdf), None


def visual_shapes(robot: Robot) -> list[Shape]:
    return link_shapes(robot, *source_of(robot), "visual")


def link_shapes(robot: Robot, tree: ET.Element, file: Path | None, tag: str) -> list[Shape]:
    """Each `visual` or `collision` of its description, in the frames of `robot.model`'s joints."""
    model = parse_model(robot.urdf, robot.name)
    ours = {1: 1} | {model.getJointId(name): 2 + index for index, name in enumerate(robot.joint_names)}
    return [replace(shape, joint=ours[shape.joint]) for shape in shapes(tree, file, model, tag) if len(shape.faces)]
