"""The files that hold a robot's clip, as a trunk's pose and twelve joint angles: JSON, CSV and `.npz`."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from capriole_common import rotations
from capriole_common.conventions import LEGS, Array
from capriole_common.errors import InputError, warn
from capriole_common.readers.arrays import read_archive
from capriole_common.readers.number_table import TextTable
from capriole_common.readers.table import Table
from capriole_common.readers.text import parse_json
from offline.motion.clip import MOST_FRAMES
from offline.motion.clip_names import JointColumns, joint_columns, leg_named, trunk_columns, words_of
from robots.description import robot_from_record
from robots.robot import Robot

_ANGLES_ONLY, _WITH_FEET = 19, 61  # numbers in a frame of JSON
_USUAL_RATES = np.array([24, 25, 30, 40, 50, 60, 100, 120, 200, 250, 400, 500, 1000])  # Hz
_ARRAYS = {  # the names that each may have in an .npz
    "position": ("body_pos_w", "body_positions", "root_pos", "base_pos", "root_position", "base_position"),
    "quaternion": ("body_quat_w", "body_rotations", "root_quat", "root_rot", "base_quat", "base_orientation"),
    "angles": ("joint_pos", "dof_positions", "dof_pos", "joint_positions", "joint_angles"),
    "names": ("joint_names", "dof_names"),
    "whole": ("q", "qpos"),
    "times": ("t", "time", "times"),
    "rate": ("fps", "frequency"),
}


@dataclass(frozen=True, eq=False)
class Frames:
    """As the file has them, but with the legs in our order as far as the file names them."""

    times: Array
    position: Array
    quaternion: Array
    angles: Array
    leg_key: str  # what in this format says the order of the legs
    leg_order: Literal["stated", "customary", "unknown"]
    usual_quaternion: str = "xyzw"  # the format's
    feet: Array | None = None  # frames × 4 × 3, in the trunk's frame or the world's
    robot: Robot | None = None  # if the file holds it


def json_frames(text: str, path: Path) -> Frames:
    """The clips of motion_imitation and AMP."""
    data = parse_json(text, path)
    if isinstance(data, dict) and {"Loop", "Frames"} <= data.keys() and "FrameDuration" not in data:
        raise InputError(
            f"{path}: it is a clip of DeepMimic, whose angles are of a character that the file does not describe; "
            "export that character's motion as BVH"
        )
    if not isinstance(data, dict) or not {"Frames", "FrameDuration"} <= data.keys():
        raise InputError(
            f'{path}: it is JSON, but no clip of motion_imitation or AMP; give "FrameDuration" and "Frames"'
        )
    table = Table(data, str(path), data)
    rows = _json_rows(table)
    legs = table.value("LegOrder", list(LEGS))
    legs = [leg_named(str(leg)) for leg in legs] if isinstance(legs, list) else []
    if len(legs) != 4 or set(legs) != set(LEGS):
        table.fail(f"LegOrder must list {', '.join(LEGS)}, in any order")
    order = [3 * legs.index(leg) + part for leg in LEGS for part in range(3)]
    named = None if "LegOrder" in data else _named_joints(data.get("JointNames"))
    return Frames(
        np.arange(len(rows)) * table.number("FrameDuration", None, 1e-4, 1),
        rows[:, :3],
        rows[:, 3:7],
        rows[:, 7:19][:, named.indices if named else order],
        'add a key such as "LegOrder": ["FL", "FR", "RL", "RR"]',
        "stated" if "LegOrder" in data or (named and named.legs_named) else "customary",
        feet=rows[:, 19:31].reshape(-1, 4, 3) if rows.shape[1] == _WITH_FEET else None,
    )


def _json_rows(table: Table) -> Array:
    frames, sizes = table.value("Frames"), [_ANGLES_ONLY, _WITH_FEET]
    if not isinstance(frames, list) or not 1 < len(frames) <= MOST_FRAMES:
        table.fail(f"Frames must be a list of 2 to {MOST_FRAMES} frames")
    for number, frame in enumerate(frames):
        if not isinstance(frame, list) or len(frame) not in sizes:
            table.fail(f"frame {number} is not {' or '.join(map(str, sizes))} numbers; give a clip of a 12-joint robot")
        if not all(type(value) in (int, float) and abs(value) < 1e6 for value in frame):
            table.fail(f"frame {number} has something that is no finite number; correct it")
        sizes = [len(frame)]
    return np.array(frames, dtype=float)


def _named_joints(names: Any) -> JointColumns | None:
    """Among the last twelve, since some lists start with the trunk's free joint."""
    return joint_columns([str(name) for name in names[-12:]]) if isinstance(names, list) else None


def csv_frames(table: TextTable) -> Frames:
    """A table whose columns have names. Those that are not needed may hold anything."""
    path, joints, trunk = table.path, joint_columns(table.heading), trunk_columns(table.heading)

    def columns(*keys: str) -> Array | None:
        return table.columns([trunk[key] for key in keys]) if set(keys) <= set(trunk) else None

    if joints is None:
        raise InputError(
            f"{path}: its header does not name three joints for each of four legs; give a 12-joint robot's angles, "
            "with names such as FR_hip, FR_thigh and FR_calf"
        )
    position, quaternion = columns("x", "y", "z"), columns("qx", "qy", "qz", "qw")
    if quaternion is None and (rpy := columns("roll", "pitch", "yaw")) is not None:
        in_degrees = "deg" in words_of(table.heading[trunk["yaw"]])
        quaternion = rotations.from_rpy(np.radians(rpy) if in_degrees else rpy)
    if position is None or quaternion is None:
        raise InputError(f"{path}: it lacks the trunk's pose; name its columns x, y, z and qx, qy, qz, qw")
    times = columns("t")
    times = _times_from_speed(position, columns("vx", "vy"), path) if times is None else times[:, 0]
    key = "name the joints' columns by their legs, such as FL_hip, FL_thigh and FL_calf"
    return Frames(
        times, position, quaternion, table.columns(joints.indices), key, "stated" if joints.legs_named else "unknown"
    )


def _times_from_speed(position: Array, velocity: Array | None, path: Path) -> Array:
    if velocity is not None:
        steps = np.linalg.norm(np.diff(position[:, :2], axis=0), axis=1)
        speeds = np.linalg.norm(velocity[1:] + velocity[:-1], axis=1) / 2
        moving = steps > max(np.quantile(steps, 0.5) if len(steps) else 0, 1e-5)
        found = np.median(speeds[moving] / steps[moving]) if moving.any() else 0
        if abs(found / (rate := _USUAL_RATES[np.abs(_USUAL_RATES - found).argmin()]) - 1) < 0.06:
            warn(f"{path}: it has no column `t`, and its speeds say that it has {rate} frames a second")
            return np.arange(len(position)) / rate
    raise InputError(f"{path}: it does not say how fast its frames come; add a column `t`, in seconds")


def npz_frames(path: Path) -> Frames:
    """Our own plans, runs and exports, and the files of Isaac Lab, mjlab, BeyondMimic and their like."""
    stored = read_archive(path, "save the clip's arrays with numpy.savez, as numbers and text")
    found = {part: next((stored[key] for key in keys if key in stored), None) for part, keys in _ARRAYS.items()}

    def numbers(part: str, *row: int) -> Array:
        values = found[part]
        if values is None:
            raise InputError(f"{path}: it is no clip, since it lacks an array {' or '.join(_ARRAYS[part])}; add one")
        values = values[:, _trunk_index(stored) % values.shape[1]] if values.ndim == 3 and values.size else values
        if values.dtype.kind not in "fiu" or values.ndim != len(row) + 1 or values.shape[1:] != row:
            shape = " × ".join(["frames", *map(str, row)])
            raise InputError(f"{path}: its {part} array is {values.shape}; give {shape} numbers, of a 12-joint robot")
        if not 1 < len(values) <= MOST_FRAMES or not (np.abs(values) < 1e12).all():
            raise InputError(f"{path}: its {part} array must have 2 to {MOST_FRAMES} frames of finite numbers")
        return values.astype(float)

    if found["whole"] is not None and found["angles"] is None:
        position, quaternion, angles = np.split(numbers("whole", 19), [3, 7], axis=1)
    else:
        position, quaternion, angles = numbers("position", 3), numbers("quaternion", 4), numbers("angles", 12)
    times = numbers("times") if found["times"] is not None else np.arange(len(angles)) * _step(stored, found, path)
    if len({len(values) for values in (times, position, quaternion, angles)}) > 1:
        raise InputError(f"{path}: its arrays have different numbers of frames; make them equal")
    named, robot = _named_joints(np.array(found["names"]).tolist()), _own_robot(stored)
    angles = angles - robot.zero if robot else angles[:, named.indices] if named else angles
    usual = "xyzw" if stored.keys() & {"q", "root_rot"} else "wxyz"
    key, stated = "add an array `joint_names`, with names such as FL_hip", robot or (named and named.legs_named)
    return Frames(times, position, quaternion, angles, key, "stated" if stated else "unknown", usual, robot=robot)


def _trunk_index(stored: dict[str, Array]) -> int:
    names = [str(name).lower() for name in np.ravel(stored.get("body_names", []))[:1000]]
    return next((index for index, name in enumerate(names) if name in ("base", "base_link", "trunk", "torso")), 0)


def _step(stored: dict[str, Array], found: dict[str, Array | None], path: Path) -> float:
    given = np.array(stored.get("dt") if found["rate"] is None else found["rate"]).ravel()
    if given.size != 1 or given.dtype.kind not in "fiu" or not given[0] > 0:
        raise InputError(f"{path}: it does not say how fast its frames come; add a number `fps`")
    return float(given[0] if found["rate"] is None else 1 / given[0])


def _own_robot(stored: dict[str, Array]) -> Robot | None:
    """That of one of our plans or runs."""
    try:
        record = json.loads(str(stored["robot"])) if "tick_t" in stored else json.loads(str(stored["meta"]))["robot"]
        return robot_from_record(record)
    except (KeyError, TypeError, ValueError, RecursionError):
        return None
