"""A trajectory in other programs' formats. docs/formats.md gives each layout."""

import json
from numbers import Real
from pathlib import Path

import numpy as np
import pinocchio as pin

from capriole.arguments import checked_trajectory
from capriole_common import rotations
from capriole_common.atomic import atomic_write
from capriole_common.errors import InputError
from capriole_common.overwriting import keeping_inputs
from capriole_common.readers.table import suggestion
from robots.description import robot_from_record
from robots.importing.repairs import UPRIGHT
from robots.kinematics import leg_chains
from robots.robot import Robot
from robots.urdf import parse_model
from trajectories.export import FORMATS, export_csv
from trajectories.resampling import resampled
from trajectories.trajectory import Trajectory

_MOST_FPS = 2000


@keeping_inputs()
def export(trajectory: Trajectory | str | Path, path: str | Path, format: str = "csv", fps: float | None = None) -> int:
    """Write a trajectory as "csv", for Isaac Lab ("isaaclab") or for AMP_for_hardware ("amp"). Returns its frames.

    `fps` is the number of frames a second; by default there is one for each knot.
    """
    trajectory = checked_trajectory(trajectory)
    if not isinstance(format, str) or format not in FORMATS:
        raise InputError(f'no format "{format}"; {suggestion(str(format), FORMATS)}')
    least = 1 / trajectory.duration
    if fps is not None and (isinstance(fps, bool) or not isinstance(fps, Real) or not least <= fps <= _MOST_FPS):
        raise InputError(f"fps is {fps!r:.60}; give a number from {least:.3g} to {_MOST_FPS}")
    rate = float(fps or round((len(trajectory.t) - 1) / trajectory.duration, 6))
    frames = trajectory if format == "csv" and fps is None else resampled(trajectory, rate)
    if format == "csv":
        export_csv(frames, path)
    else:
        write = _write_isaaclab if format == "isaaclab" else _write_amp
        write(frames, robot_from_record(trajectory.meta["robot"]), rate, Path(path))
    return len(frames.t)


def _write_isaaclab(frames: Trajectory, robot: Robot, fps: float, path: Path) -> None:
    """As `MotionLoader` of Isaac Lab's humanoid AMP task reads it: every link, in world axes, with wxyz quaternions."""
    source, model = parse_model(robot.urdf, robot.name), robot.model.copy()
    joints = {1: 1} | {source.getJointId(name): 2 + index for index, name in enumerate(robot.joint_names)}
    links = [link for link in source.frames if link.type == pin.FrameType.BODY and not link.name.endswith(UPRIGHT)]
    ids = [
        model.addFrame(pin.Frame(link.name, joints[link.parentJoint], 0, link.placement, pin.FrameType.BODY))
        for link in links
    ]
    data, poses, twists = model.createData(), [], []
    for q, v in zip(frames.q, frames.v, strict=True):
        pin.forwardKinematics(model, data, q, v)
        poses.append([pin.SE3ToXYZQUAT(pin.updateFramePlacement(model, data, link)) for link in ids])
        twists.append([pin.getFrameVelocity(model, data, link, pin.LOCAL_WORLD_ALIGNED).vector for link in ids])
    pose, twist = np.array(poses), np.array(twists)
    turns = np.stack([rotations.continuous(link, np.array([0, 0, 0, 1])) for link in pose[..., 3:].swapaxes(0, 1)], 1)
    with atomic_write(path) as stream:
        np.savez(
            stream,
            fps=int(fps) if fps.is_integer() else fps,
            dof_names=robot.joint_names,
            body_names=[link.name for link in links],
            dof_positions=frames.q[:, 7:].astype(np.float32),
            dof_velocities=frames.v[:, 6:].astype(np.float32),
            body_positions=pose[..., :3].astype(np.float32),
            body_rotations=np.roll(turns, 1, axis=-1).astype(np.float32),
            body_linear_velocities=twist[..., :3].astype(np.float32),
            body_angular_velocities=twist[..., 3:].astype(np.float32),
        )


def _write_amp(frames: Trajectory, robot: Robot, fps: float, path: Path) -> None:
    """As `AMPLoader` reads it: legs in our order, an xyzw quaternion, and all else but the position in trunk axes."""
    count, rates = len(frames.t), frames.v[:, 6:]
    points, axes = leg_chains(robot, np.hstack([np.tile([0, 0, 0, 0, 0, 0, 1], (count, 1)), frames.q[:, 7:]]))
    feet = points[:, :, 3]
    swing = (np.cross(axes, feet[:, :, None] - points[:, :, :3]) * rates.reshape(-1, 4, 3, 1)).sum(axis=2)
    rows = np.hstack([frames.q, feet.reshape(count, 12), frames.v, swing.reshape(count, 12)])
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
