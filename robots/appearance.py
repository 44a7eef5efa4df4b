"""What a robot looks like, from the description that it was loaded from."""

from dataclasses import replace
from pathlib import Path

from capriole_common.errors import InputError
from robots.importing.packages import locate
from robots.importing.shapes import Shape, shapes
from robots.importing.source import read_source
from robots.robot import Robot
from robots.urdf import parse_model


def visual_shapes(robot: Robot) -> list[Shape]:
    """Its links' visuals, in the frames of `robot.model`'s joints. There are none if its files are not at hand."""
    file = locate(robot.source, Path("robot")) if isinstance(robot.source, str) else None
    try:
        if file is None or not file.is_file():
            return []
        tree = read_source(file)
    except InputError:
        return []
    model = parse_model(robot.urdf, robot.name)
    ours = {1: 1} | {model.getJointId(name): 2 + index for index, name in enumerate(robot.joint_names)}
    return [replace(shape, joint=ours[shape.joint]) for shape in shapes(tree, file, model, "visual")]
