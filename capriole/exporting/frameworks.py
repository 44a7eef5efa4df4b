"""The motion files of the learning frameworks, each in its reader's conventions. docs/formats.md gives the layouts."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from capriole.exporting.links import Links
from capriole_common.atomic import atomic_write
from capriole_common.conventions import Array
from robots.kinematics import body_chains
from robots.robot import Robot
from trajectories.trajectory import Trajectory


def write_for_framework(format: str, frames: Trajectory, contacts: Array, robot: Robot, fps: float, path: Path) -> None:
    """`contacts` has a row for each of the frames."""
    if format == "amp":
        content = json.dumps(_amp(frames, robot, fps) | {"Contacts": contacts.astype(int).tolist()})
        with atomic_write(path) as stream:
            stream.write(content.replace("], [", "],\n[").encode() + b"\n")
        return
    rate = int(fps) if fps.is_integer() else fps
    arrays = (_isaaclab if format.startswith("isaaclab") else _tracking)(format, frames, robot, rate)
    with atomic_write(path) as stream:
        np.savez(stream, **arrays, foot_names=robot.foot_names, contacts=contacts)


def _isaaclab(format: str, frames: Trajectory, robot: Robot, fps: float) -> dict[str, Any]:
    """As `MotionLoader` of Isaac Lab's humanoid AMP task reads it: every link, by its name."""
    links = Links(robot)
    states = links.states(frames, links.names)
    return {
        "fps": fps,
        "dof_names": robot.joint_names,
        "body_names": links.names,
        "dof_positions": (frames.q[:, 7:] - robot.zero).astype(np.float32),
        "dof_velocities": frames.v[:, 6:].astype(np.float32),
        "body_positions": states.position,
        "body_rotations": states.quat_xyzw if format == "isaaclab3" else np.roll(states.quat_xyzw, 1, axis=-1),
        "body_linear_velocities": states.com_velocity,
        "body_angular_velocities": states.angular_velocity,
    }


def _tracking(format: str, frames: Trajectory, robot: Robot, fps: float) -> dict[str, Any]:
    """As the `MotionLoader` of mjlab or BeyondMimic reads it. It goes by place alone, so the order is its engine's."""
    links = Links(robot)
    joints, bodies = links.in_mujoco_order() if format == "mjlab" else links.in_isaac_order()
    order, states = [robot.joint_names.index(name) for name in joints], links.states(frames, bodies)
    return {
        "fps": [fps],
        "joint_names": joints,
        "body_names": bodies,
        "joint_pos": (frames.q[:, 7:] - robot.zero)[:, order].astype(np.float32),
        "joint_vel": frames.v[:, 6:][:, order].astype(np.float32),
        "body_pos_w": states.position,
        "body_quat_w": np.roll(states.quat_xyzw, 1, axis=-1),
        "body_lin_vel_w": states.origin_velocity if format == "mjlab" else states.com_velocity,
        "body_ang_vel_w": states.angular_velocity,
    }


def _amp(frames: Trajectory, robot: Robot, fps: float) -> dict[str, Any]:
    """As `AMPLoader` reads it: legs in our order, an xyzw quaternion, and all else but the position in trunk axes."""
    count, rates = len(frames.t), frames.v[:, 6:]
    points, axes = body_chains(robot, frames.q[:, 7:])
    feet = points[:, :, 3]
    swing = (np.cross(axes, feet[:, :, None] - points[:, :, :3]) * rates.reshape(-1, 4, 3, 1)).sum(axis=2)
    rows = np.hstack(
        [frames.q - np.pad(robot.zero, (7, 0)), feet.reshape(count, 12), frames.v, swing.reshape(count, 12)]
    )
    return {
        "LoopMode": "Clamp",
        "FrameDuration": 1 / fps,
        "EnableCycleOffsetPosition": True,
        "EnableCycleOffsetRotation": True,
        "MotionWeight": 1.0,
        "JointNames": robot.joint_names,
        "FootNames": robot.foot_names,
        "Frames": rows.round(7).tolist(),
    }
