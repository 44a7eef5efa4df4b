"""Turn any quadruped's URDF into a Pinocchio model with our joint order and names."""

import xml.etree.ElementTree as ET
from dataclasses import dataclass

import numpy as np
import pinocchio as pin

from capriole_common.conventions import JOINTS, LEGS, Array
from capriole_common.errors import InputError
from capriole_common.readers.table import suggestion


@dataclass(frozen=True, eq=False)
class Skeleton:
    """What a URDF says, in firmware order."""

    model: pin.Model
    axes: Array
    lower: Array  # infinite for a continuous joint
    upper: Array
    effort: Array
    velocity: Array
    foot_radius: float  # of the first foot's collision sphere, or zero
    joint_names: tuple[str, ...]
    foot_names: tuple[str, ...]


def parse_model(urdf: str, where: str) -> pin.Model:
    """With the URDF's own order, names and links."""
    try:
        return pin.buildModelFromXML(urdf, pin.JointModelFreeFlyer())
    except (ValueError, RuntimeError):
        raise InputError(f"{where}: the URDF is not one tree of links and joints; run check_urdf on it") from None


def knees_of(model: pin.Model) -> list[int]:
    """The joints that end a chain of three from the trunk."""
    return [j for j in range(2, model.njoints) if len(model.supports[j]) == 5 and len(model.subtrees[j]) == 1]


def joint_axes(model: pin.Model, joints: list[int]) -> Array:
    """Each in its own frame, and zero for a sliding joint."""
    data = model.createData()
    pin.computeJointJacobians(model, data, pin.neutral(model))
    return np.array([pin.getJointJacobian(model, data, j, pin.LOCAL)[3:, model.joints[j].idx_v] for j in joints])


def read_skeleton(urdf: str, feet: list[str] | None, where: str) -> Skeleton:
    """`feet` names the foot links in firmware order. Without it, each leg's farthest link is its foot."""
    source = parse_model(urdf, where)
    if source.njoints != 14 or source.nv != 18:
        raise InputError(f"{where}: {_what_it_is(source)}")
    frames = _named_feet(source, feet, where) if feet else _found_feet(source, where)
    chains = [list(source.supports[source.frames[frame].parentJoint])[2:] for frame in frames]
    joints = [joint for chain in chains for joint in chain]
    if any(len(chain) != 3 for chain in chains) or len(set(joints)) != 12:
        raise InputError(f"{where}: each foot must hang from three joints of its own; check [feet]")

    columns, axes = [source.joints[joint].idx_v for joint in joints], joint_axes(source, joints)
    if (np.linalg.norm(axes, axis=1) < 0.5).any():
        raise InputError(f"{where}: a leg has a sliding joint; all 12 joints must be revolute")
    bounded = np.array([source.joints[joint].nq == 1 for joint in joints])
    rows = [source.joints[joint].idx_q for joint in joints]
    return Skeleton(
        model=_reordered(source, joints, axes, frames),
        axes=axes,
        lower=np.where(bounded, source.lowerPositionLimit[rows], -np.inf),
        upper=np.where(bounded, source.upperPositionLimit[rows], np.inf),
        effort=source.effortLimit[columns],
        velocity=source.velocityLimit[columns],
        foot_radius=_sphere_radius(urdf, source.frames[frames[0]].name),
        joint_names=tuple(source.names[joint] for joint in joints),
        foot_names=tuple(source.frames[frame].name for frame in frames),
    )


def _what_it_is(source: pin.Model) -> str:
    """Of a robot that has not twelve joints."""
    ends = [joint for joint in range(2, source.njoints) if len(source.subtrees[joint]) == 1]
    sizes = [len(source.supports[end]) - 2 for end in ends]
    turning = [  # without end, or for more than a whole turn each way
        end
        for end in ends
        if source.joints[end].nq == 2 or source.upperPositionLimit[source.joints[end].idx_q] > 2 * np.pi + 0.1
    ]
    count = f"{source.njoints - 2} moving joints"
    need = "Capriole plans for four legs of three joints"
    if len(turning) >= 2 and (sizes.count(4) >= 4 or any("wheel" in source.names[end].lower() for end in turning)):
        names = ", ".join(source.names[end] for end in turning)
        return f"it has wheels ({names}), which are not supported; to use them as feet, make those joints fixed"
    if sizes.count(2) >= 4:
        return f"it has {count}: its legs have two each and lack an abduction joint, which is not supported; {need}"
    if sizes and sizes.count(usual := max(sizes, key=sizes.count)) > 1 and (sizes.count(usual), usual) != (4, 3):
        return f"it has {count}, in {sizes.count(usual)} limbs of {usual}, which is not supported; {need}"
    return f"it has {count}; a quadruped needs 12, so make any others fixed"


def _named_feet(source: pin.Model, feet: list[str], where: str) -> list[int]:
    links = {frame.name: index for index, frame in enumerate(source.frames) if frame.type == pin.FrameType.BODY}
    for name in feet:
        if name not in links:
            raise InputError(f'{where}: feet: the URDF has no link "{name}"; {suggestion(name, links)}')
    return [links[name] for name in feet]


def _found_feet(source: pin.Model, where: str) -> list[int]:
    data = source.createData()
    pin.forwardKinematics(source, data, pin.neutral(source))
    feet = {}
    centre = np.mean([data.oMi[source.supports[knee][3]].translation for knee in knees_of(source)] or [0], axis=0)
    for knee in knees_of(source):
        reach, frame = max(
            (np.linalg.norm(frame.placement.translation), index)
            for index, frame in enumerate(source.frames)
            if frame.parentJoint == knee and frame.type == pin.FrameType.BODY
        )
        x, y, _ = data.oMi[source.supports[knee][3]].translation - centre
        if reach > 1e-3:
            feet[("F" if x > 0 else "H") + ("L" if y > 0 else "R")] = frame
    if len(feet) != 4:
        raise InputError(
            f"{where}: cannot find four legs of three joints at the corners of the trunk; name the foot links under "
            '[feet], and give the trunk\'s axes, such as `forward = "x"` and `up = "z"`'
        )
    return [feet[leg] for leg in LEGS]


def _reordered(source: pin.Model, joints: list[int], axes: Array, feet: list[int]) -> pin.Model:
    model, origin = pin.Model(), pin.SE3.Identity()
    trunk = model.addJoint(0, pin.JointModelFreeFlyer(), origin, "root_joint")
    model.appendBodyToJoint(trunk, source.inertias[1], origin)
    for index, (joint, axis) in enumerate(zip(joints, axes, strict=True)):
        parent = trunk if index % 3 == 0 else index + 1
        added = model.addJoint(
            parent, pin.JointModelRevoluteUnaligned(axis), source.jointPlacements[joint], JOINTS[index]
        )
        model.appendBodyToJoint(added, source.inertias[joint], origin)
    for leg, frame in enumerate(feet):
        point = pin.SE3(np.eye(3), source.frames[frame].placement.translation)
        model.addFrame(pin.Frame(f"{LEGS[leg]}_foot", 4 + 3 * leg, 0, point, pin.FrameType.OP_FRAME))
    return model


def _sphere_radius(urdf: str, link_name: str) -> float:
    link = next(link for link in ET.fromstring(urdf).findall("link") if link.get("name") == link_name)
    return max((float(sphere.get("radius", 0)) for sphere in link.iter("sphere")), default=0.0)
