"""Make a shipped description into the URDF that the rest expects: twelve joints, x forward and z up, four feet.

A description that is already so is left as it is, and so keeps its hash.
"""

import re
import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np
import pinocchio as pin

from capriole_common.conventions import Array
from capriole_common.errors import warn
from capriole_common.readers.table import Table
from robots.importing.shapes import shapes
from robots.importing.tree import add_joint, essential_urdf, origin_of, vector
from robots.urdf import joint_axes, knees_of, parse_model

AXES = {sign + name: float(f"{sign}1") * np.eye(3)[index] for sign in ("", "-") for index, name in enumerate("xyz")}
UPRIGHT = "_set_upright"  # ends the name of the link that is added to turn the trunk's frame
_FRONT = re.compile(r"front|fore|(^|[^a-z])(f[lr]|[lr]f)([^a-z]|$)", re.IGNORECASE)
_ALIGNED = 0.9  # the cosine within which an axis is taken to be the trunk's own
_SOLE = np.radians(np.linspace(-60, 60, 25))  # the directions, from the shank's, in which a foot meets the ground


def repair(robot: ET.Element, file: Path | None, table: Table) -> list[str]:
    """Edit `robot` in place, as the keys of its TOML file allow. Returns what it still lacks."""
    for joint in robot.findall("joint"):
        if joint.get("type") == "floating":
            joint.set("type", "fixed")
        elif joint.get("type") == "revolute" and joint.find("limit") is None:
            joint.set("type", "continuous")
        for limit in joint.findall("limit"):
            limit.attrib = {"effort": "0", "velocity": "0"} | limit.attrib
    model = parse_model(essential_urdf(robot), table.where)
    knees = knees_of(model)
    if len(knees) != 4:
        return []  # `read_skeleton` says what is wrong
    legs = {model.names[joint] for knee in knees for joint in model.supports[knee]}
    if others := [name for name in model.names if name not in legs]:
        warn(f"{table.where}: {', '.join(others)}: not in a leg, and so held at zero")
        for joint in robot.findall("joint"):
            if joint.get("name") in others:
                joint.set("type", "fixed")
    _turn_upright(robot, model, knees, table)
    return _add_feet(robot, file, table)


def fitted_foot_radius(robot: ET.Element, file: Path | None, knee_name: str, foot: Array, where: str) -> float:
    """How far the shank's solids reach beyond this point of it, on the side that meets the ground."""
    model = parse_model(essential_urdf(robot), where)
    knee = model.getJointId(knee_name)
    points = _shank_points(robot, file, model, knee)
    if not len(points):
        return 0.0
    reach = ((points - foot) @ _sole(model, knee, foot).T).max(axis=0)
    return round(float(np.clip(reach.mean(), 0, 0.2)), 4)


def _turn_upright(robot: ET.Element, model: pin.Model, knees: list[int], table: Table) -> None:
    """The legs' pivots lie in a level plane, the first joints' axes point along the trunk, and the knees hang below."""
    data, abads = model.createData(), [model.supports[knee][2] for knee in knees]
    pin.forwardKinematics(model, data, pin.neutral(model))
    pivots = np.array([data.oMi[joint].translation for joint in abads])
    pivots -= pivots.mean(axis=0)
    normal, along = np.linalg.svd(pivots)[2][2], data.oMi[abads[0]].rotation @ joint_axes(model, abads)[0]
    up, forward = (_snapped(axis * np.sign(axis[np.abs(axis).argmax()])) for axis in (normal, along))
    if abs(up @ forward) > 1 - _ALIGNED:
        up, forward = AXES["z"], AXES["x"]  # these are not the legs of a quadruped as we know it
    middle = np.clip([model.lowerPositionLimit, model.upperPositionLimit], -10, 10).mean(axis=0)
    middle[:7] = pin.neutral(model)[:7]
    bounded = model.nq == model.nv + 1
    if min(up @ _thigh(model, knees, q) for q in (pin.neutral(model), *[middle] * bounded)) > 0.2:
        up = -up
    named_front = np.array([bool(_FRONT.search(model.names[joint])) for joint in abads])
    if (up[2] < 1 or forward[0] < 1) and (pivots[named_front] @ forward).sum() < 0:
        forward = -forward
    up = AXES[table.choice("up", AXES)] if "up" in table else up
    forward = AXES[table.choice("forward", AXES)] if "forward" in table else forward
    if abs(up @ forward) > 1 - _ALIGNED:
        table.fail("`forward` and `up` must be at right angles; give both")
    if up[2] == forward[0] == 1:
        return
    if "forward" not in table and not named_front.any():
        warn(f"{table.where}: the front is taken to be towards {forward.round(2)}; if it is not, give `forward`")
    left = np.cross(up, forward) / np.linalg.norm(np.cross(up, forward))
    root = next(frame.name for frame in model.frames if frame.type == pin.FrameType.BODY)
    ET.SubElement(robot, "link", name=root + UPRIGHT)
    turn = pin.SE3(np.array([np.cross(left, up), left, up]), np.zeros(3))
    add_joint(robot, f"{root}{UPRIGHT}_joint", "fixed", root + UPRIGHT, root, turn)


def _thigh(model: pin.Model, knees: list[int], q: Array) -> Array:
    """The mean direction from a hip to its knee."""
    data = model.createData()
    pin.forwardKinematics(model, data, q)
    thighs = np.array([data.oMi[knee].translation - data.oMi[model.parents[knee]].translation for knee in knees])
    return thighs.mean(axis=0) / max(np.linalg.norm(thighs[0]), 1e-9)


def _snapped(axis: Array) -> Array:
    return axis.round() + 0.0 if np.abs(axis).max() > _ALIGNED else axis


def _add_feet(robot: ET.Element, file: Path | None, table: Table) -> list[str]:
    """A shank with no link at its far end gets one: at its farthest sphere, or else at the tip of its solids."""
    model, faults = parse_model(essential_urdf(robot), table.where), []
    for knee in knees_of(model):
        links = [frame for frame in model.frames if frame.parentJoint == knee and frame.type == pin.FrameType.BODY]
        thigh = model.jointPlacements[knee].translation
        if max(np.linalg.norm(link.placement.translation) for link in links) > 1e-3:
            continue
        foot = _farthest_sphere(robot, links, 0.5 * float(np.linalg.norm(thigh))) or _tip(robot, file, model, knee)
        if foot is None and "shank_length" not in table:
            faults = [
                "the shanks have no foot link, and no solid that can be read to find one from; add `shank_length = …`, "
                "in m from the knee to the centre of the foot, and `foot_radius = …`"
            ]
        straight = (
            model.jointPlacements[knee].rotation.T @ (np.abs(thigh) == np.abs(thigh).max()) * np.sign(thigh.sum())
        )
        centre, radius = foot or (straight * np.linalg.norm(thigh), 0.0)
        name = f"{links[0].name}_foot"
        solid = ET.SubElement(ET.SubElement(ET.SubElement(robot, "link", name=name), "collision"), "geometry")
        ET.SubElement(solid, "sphere", radius=f"{radius:.4f}")
        add_joint(robot, f"{name}_joint", "fixed", links[0].name, name, pin.SE3(np.eye(3), centre.round(4)))
    return faults


def _farthest_sphere(robot: ET.Element, links: list[pin.Frame], nearest: float) -> tuple[Array, float] | None:
    placements = {link.name: link.placement for link in links}
    spheres = [
        ((placements[link.get("name")] * origin_of(part)).translation.copy(), float(vector(ball, "radius", "0")[0]))
        for link in robot.findall("link")
        for part in (link.findall("collision") if link.get("name") in placements else ())
        for ball in part.iter("sphere")
    ]
    far = [sphere for sphere in spheres if np.linalg.norm(sphere[0]) > nearest]
    return max(far, key=lambda sphere: float(np.linalg.norm(sphere[0])) + 1.001 * sphere[1], default=None)


def _tip(robot: ET.Element, file: Path | None, model: pin.Model, knee: int) -> tuple[Array, float] | None:
    """The sphere that reaches as far as the shank's solids do, in each direction in which it may meet the ground."""
    points = _shank_points(robot, file, model, knee)
    if not len(points):
        return None
    distance = np.linalg.norm(points, axis=1)
    end = points[distance > 0.95 * distance.max()]
    middle = (end.min(axis=0) + end.max(axis=0)) / 2
    sole = _sole(model, knee, middle)
    *offset, radius = np.linalg.lstsq(np.c_[sole, np.ones(len(sole))], ((points - middle) @ sole.T).max(axis=0), 1e-6)[
        0
    ]
    return middle + np.array(offset), max(float(radius), 0.0)


def _shank_points(robot: ET.Element, file: Path | None, model: pin.Model, knee: int) -> Array:
    solids = list(shapes(robot, file, model, "collision", knee)) or list(shapes(robot, file, model, "visual", knee))
    return np.vstack([np.zeros((0, 3)), *(solid.vertices for solid in solids)])


def _sole(model: pin.Model, knee: int, foot: Array) -> Array:
    axis = joint_axes(model, [knee])[0]
    across = np.cross(axis, foot) / max(np.linalg.norm(np.cross(axis, foot)), 1e-9)
    return np.outer(np.cos(_SOLE), np.cross(across, axis)) + np.outer(np.sin(_SOLE), across)
