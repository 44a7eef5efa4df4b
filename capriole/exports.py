"""A trajectory in other programs' formats. docs/formats.md gives each layout."""

import json
from collections.abc import Iterator
from contextlib import suppress
from numbers import Real
from pathlib import Path

import numpy as np
import pinocchio as pin

from capriole.arguments import checked_trajectory
from capriole.log_files import mcap_export
from capriole.log_files.arrays import read_log
from capriole_common import rotations
from capriole_common.atomic import atomic_write
from capriole_common.conventions import Array
from capriole_common.errors import InputError, warn
from capriole_common.overwriting import keeping_inputs
from capriole_common.readers.formats import LCM_LOG, format_of
from capriole_common.readers.table import suggestion
from robots.description import robot_from_record
from robots.importing.repairs import UPRIGHT
from robots.importing.tree import parse_xml
from robots.kinematics import leg_chains
from robots.robot import Robot
from robots.urdf import parse_model
from trajectories.export import FORMATS, export_csv
from trajectories.resampling import resampled
from trajectories.trajectory import Trajectory

_MOST_FPS = 2000
_MJLAB_FPS = 50  # its tasks take one frame for each step of 20 ms, whatever the file says


@keeping_inputs()
def export(trajectory: Trajectory | str | Path, path: str | Path, format: str = "csv", fps: float | None = None) -> int:
    """Write a trajectory as "csv", "isaaclab", "mjlab", "amp" or "mcap", or a log's file as "mcap". Returns its frames.

    `fps` is the number of frames a second. By default there is one for each knot, but 50 for "mjlab".
    """
    if not isinstance(format, str) or format not in FORMATS:
        raise InputError(f'no format "{format}"; {suggestion(str(format), FORMATS)}')
    path = Path(path)
    ending, fitting = path.suffix.lower(), [name for name, end in FORMATS.items() if _ends_as(path, end)]
    if (fitting and format not in fitting) or ending == ".lcmlog":
        advice = f", or give --format {' or '.join(fitting)}" * bool(fitting)
        warn(f"{path}: its ending contradicts the format, {format}; end it in {FORMATS[format]}{advice}")
    if isinstance(trajectory, str | Path) and _is_log(Path(trajectory)):
        if format != "mcap" or fps is not None:
            raise InputError(f"{trajectory}: it is a log, which is exported whole; give --format mcap, and no --fps")
        return mcap_export.write_log(read_log(trajectory), path)
    trajectory = checked_trajectory(trajectory)
    least = 1 / trajectory.duration
    if fps is not None and (isinstance(fps, bool) or not isinstance(fps, Real) or not least <= fps <= _MOST_FPS):
        raise InputError(f"fps is {fps!r:.60}; give a number from {least:.3g} to {_MOST_FPS}")
    usual = _MJLAB_FPS if format == "mjlab" else round((len(trajectory.t) - 1) / trajectory.duration, 6)
    rate = float(fps or usual)
    frames = trajectory if format in ("csv", "mcap") and fps is None else resampled(trajectory, rate)
    if format in ("csv", "mcap"):
        (export_csv if format == "csv" else mcap_export.write_trajectory)(frames, path)
    else:
        write = {"isaaclab": _write_isaaclab, "mjlab": _write_mjlab, "amp": _write_amp}[format]
        write(frames, robot_from_record(trajectory.meta["robot"]), rate, path)
    return len(frames.t)


def _is_log(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as stream:
        return format_of(stream.read(4)) == LCM_LOG
    return False


def _ends_as(path: Path, ending: str) -> bool:
    """`hop.npz` may be any format's .npz, and `hop.mjlab.npz` only mjlab's."""
    name = path.name.lower()
    return name.endswith(ending if name.endswith(tuple(FORMATS.values())) else ending[ending.rindex(".") :])


def _link_states(frames: Trajectory, robot: Robot, names: list[str]) -> list[Array]:
    """Frames × links × 3 or 4, in world axes: positions, wxyz quaternions, and linear and angular velocities."""
    source, model = parse_model(robot.urdf, robot.name), robot.model.copy()
    joints = {1: 1} | {source.getJointId(name): 2 + index for index, name in enumerate(robot.joint_names)}
    ids = [
        model.addFrame(pin.Frame(link.name, joints[link.parentJoint], 0, link.placement, pin.FrameType.BODY))
        for link in (source.frames[source.getFrameId(name, pin.FrameType.BODY)] for name in names)
    ]
    data, poses, twists = model.createData(), [], []
    for q, v in zip(frames.q, frames.v, strict=True):
        pin.forwardKinematics(model, data, q, v)
        poses.append([pin.SE3ToXYZQUAT(pin.updateFramePlacement(model, data, link)) for link in ids])
        twists.append([pin.getFrameVelocity(model, data, link, pin.LOCAL_WORLD_ALIGNED).vector for link in ids])
    pose, twist = np.array(poses), np.array(twists)
    turns = np.stack([rotations.continuous(link, np.array([0, 0, 0, 1])) for link in pose[..., 3:].swapaxes(0, 1)], 1)
    return [x.astype(np.float32) for x in (pose[..., :3], np.roll(turns, 1, axis=-1), twist[..., :3], twist[..., 3:])]


def _write_isaaclab(frames: Trajectory, robot: Robot, fps: float, path: Path) -> None:
    """As `MotionLoader` of Isaac Lab's humanoid AMP task reads it: every link, by its name."""
    source = parse_model(robot.urdf, robot.name)
    names = [link.name for link in source.frames if link.type == pin.FrameType.BODY and not link.name.endswith(UPRIGHT)]
    positions, turns, linear, angular = _link_states(frames, robot, names)
    with atomic_write(path) as stream:
        np.savez(
            stream,
            fps=int(fps) if fps.is_integer() else fps,
            dof_names=robot.joint_names,
            body_names=names,
            dof_positions=(frames.q[:, 7:] - robot.zero).astype(np.float32),
            dof_velocities=frames.v[:, 6:].astype(np.float32),
            body_positions=positions,
            body_rotations=turns,
            body_linear_velocities=linear,
            body_angular_velocities=angular,
        )


def _write_mjlab(frames: Trajectory, robot: Robot, fps: float, path: Path) -> None:
    """As the `MotionLoader` of mjlab and BeyondMimic reads it. It goes by place alone, so the order is MuJoCo's."""
    joints, links = _in_mujoco_order(robot)
    order = [robot.joint_names.index(name) for name in joints]
    positions, turns, linear, angular = _link_states(frames, robot, links)
    with atomic_write(path) as stream:
        np.savez(
            stream,
            fps=[int(fps) if fps.is_integer() else fps],
            joint_names=joints,
            body_names=links,
            joint_pos=(frames.q[:, 7:] - robot.zero)[:, order].astype(np.float32),
            joint_vel=frames.v[:, 6:][:, order].astype(np.float32),
            body_pos_w=positions,
            body_quat_w=turns,
            body_lin_vel_w=linear,
            body_ang_vel_w=angular,
        )


def _in_mujoco_order(robot: Robot) -> tuple[list[str], list[str]]:
    """The names of the joints and of the bodies: all that an MJCF had, or a URDF's trunk and twelve moving links."""
    tree = parse_xml(robot.urdf, robot.name)
    bodies = {link.attrib["name"] for link in tree.findall("link[inertial]")}
    from_mjcf = tree.find("joint/dynamics[@armature]") is not None
    ends = {
        joint.attrib["name"]: [joint.findall(end)[0].attrib["link"] for end in ("parent", "child")]
        for joint in tree.findall("joint")
    }

    def below(link: str) -> Iterator[str]:
        for joint, (parent, child) in ends.items():
            if parent == link:
                yield from (joint, *below(child))

    (root,) = {parent for parent, _ in ends.values()} - {child for _, child in ends.values()}
    joints = list(below(root))
    trunk = ends[joints.pop(0)][1] if root.endswith(UPRIGHT) else root
    links = [ends[j][1] for j in joints if j in robot.joint_names or (from_mjcf and ends[j][1] in bodies)]
    return [joint for joint in joints if joint in robot.joint_names], [trunk, *links]


def _write_amp(frames: Trajectory, robot: Robot, fps: float, path: Path) -> None:
    """As `AMPLoader` reads it: legs in our order, an xyzw quaternion, and all else but the position in trunk axes."""
    count, rates = len(frames.t), frames.v[:, 6:]
    points, axes = leg_chains(robot, np.hstack([np.tile([0, 0, 0, 0, 0, 0, 1], (count, 1)), frames.q[:, 7:]]))
    feet = points[:, :, 3]
    swing = (np.cross(axes, feet[:, :, None] - points[:, :, :3]) * rates.reshape(-1, 4, 3, 1)).sum(axis=2)
    rows = np.hstack(
        [frames.q - np.pad(robot.zero, (7, 0)), feet.reshape(count, 12), frames.v, swing.reshape(count, 12)]
    )
    content = {
        "LoopMode": "Clamp",
        "FrameDuration": 1 / fps,
        "EnableCycleOffsetPosition": True,
        "EnableCycleOffsetRotation": True,
        "MotionWeight": 1.0,
        "JointNames": robot.joint_names,
        "FootNames": robot.foot_names,
        "Frames": rows.round(7).tolist(),
    }
    with atomic_write(path) as stream:
        stream.write(json.dumps(content).replace("], [", "],\n[").encode() + b"\n")
