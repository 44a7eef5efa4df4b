"""Read the JSON clips of motion_imitation and AMP. A frame starts with a trunk's pose and twelve joint angles.

AMP's go on to give the feet. The others do not even say whose angles they are, so the robot is taken whose feet they
put on the floor and keep still.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from capriole_common import rotations
from capriole_common.conventions import LEGS, Array
from capriole_common.errors import InputError, warn
from capriole_common.readers.table import Table
from capriole_common.readers.text import parse_json
from offline.motion.clip import MOST_FRAMES, STANCE_HEIGHT, Clip, ClipFile, right_then_left, standing_heights
from robots.description import builtin_robots, load_robot
from robots.kinematics import body_chains
from robots.robot import Robot

_ANGLES_ONLY, _WITH_FEET = 19, 61  # numbers in a frame
_WORST_FIT = 0.15
_CORNERS = np.array([[1, -1], [1, 1], [-1, -1], [-1, 1]])


@dataclass(frozen=True)
class _Legs:
    """A robot that published clips are of. A leg hangs straight down at zero, and turns about x, y and y."""

    hip: tuple[float, float, float, float]  # x of the front pivots and of the hind ones, y, and z
    lengths: tuple[float, float, float]  # outwards to the thigh; the thigh; the shank
    foot_radius: float
    signs: tuple[int, ...]
    zeros: tuple[float, float, float] = (0, 0, 0)
    trunk: tuple[float, ...] = (0, 0, 0, 1)  # xyzw of the clip's frame when the robot is level and faces along x

    def at(self, angles: Array) -> tuple[Array, Array]:
        """The hips and the feet, in the trunk's upright axes."""
        abad, hip, knee = np.moveaxis((angles * np.resize(self.signs, 12)).reshape(-1, 4, 3) + self.zeros, 2, 0)
        (front, hind, y, z), (out, thigh, shank) = self.hip, self.lengths
        back, down = (thigh * wave(hip) + shank * wave(hip + knee) for wave in (np.sin, np.cos))
        across = (out * _CORNERS[:, 1] - 1j * down) * np.exp(1j * abad)
        pivots = np.column_stack([[front, front, hind, hind], y * _CORNERS[:, 1], [z] * 4])
        return pivots, pivots + np.stack([-back, across.real, across.imag], axis=2)


# From PyBullet's laikago_toes.urdf, and max.urdf of Tencent-RoboticsX/lifelike-agility-and-play.
_PUBLISHED = {
    "Laikago": _Legs(
        (0.199, -0.238, 0.082, -0.03), (0.034, 0.252, 0.251), 0.03, (-1, 1, 1, 1, 1, 1), (0, 0.599, -0.511), (0.5,) * 4
    ),
    "MAX": _Legs((0.195, -0.195, 0.06, 0.0), (0.09, 0.2115, 0.24), 0.025, (1, -1, -1)),
}


def robot_clip(text: str, file: ClipFile, robot: Robot) -> Clip:
    rows, rate = _frames(text, file.path)
    if rows.shape[1] == _WITH_FEET:
        feet = rows[:, 19:31].reshape(-1, 4, 3)
        hips = feet.mean(axis=0) * [1, 1, 0]
        order = right_then_left(hips[None], file.path)
        clip, own = _posed(rows, rate, hips[order], feet[:, order], 0.0), _of_robot(rows, rate, robot, True)
        clip = own if np.allclose(clip.toes, own.toes, atol=1e-3) else clip
    else:
        clips = dict(_candidates(rows, rate, file, robot))
        misfits = {name: _misfit(clip) for name, clip in clips.items()}
        clip = clips[name := min(misfits, key=misfits.__getitem__)]
        if misfits[name] > _WORST_FIT:
            raise InputError(
                f"{file.path}: its joint angles keep the feet on the floor for none of {', '.join(clips)}; "
                "name the robot that it is of, with --mocap-robot FILE"
            )
        if not (file.robot or clip.to_scale):
            warn(f"{file.path}: taken for a clip of {name}, which fits it best; --mocap-robot FILE names another")
    # The less its feet sink into the floor, the lower the lift that can be believed.
    sole = standing_heights(clip.toes)
    lifted = np.clip(8 * (sole - clip.toes[..., 2]).max() / max(clip.hips[..., 2].mean(), 1e-9), 2e-4, STANCE_HEIGHT)
    return replace(clip, sole=sole, lifted=float(lifted))


def _frames(text: str, path: Path) -> tuple[Array, float]:
    """With the legs in our order, and unit quaternions; and their rate."""

    data = parse_json(text, path)
    if not isinstance(data, dict) or not {"Frames", "FrameDuration"} <= data.keys():
        raise InputError(
            f'{path}: it is JSON, but no clip of motion_imitation or AMP; give "FrameDuration" and "Frames"'
        )
    table, frames = Table(data, str(path), data), data["Frames"]
    if not isinstance(frames, list) or not 1 < len(frames) <= MOST_FRAMES:
        table.fail(f"Frames must be a list of 2 to {MOST_FRAMES} frames")
    sizes = (_ANGLES_ONLY, _WITH_FEET)
    for number, frame in enumerate(frames):
        if not isinstance(frame, list) or len(frame) not in sizes:
            table.fail(f"frame {number} is not {' or '.join(map(str, sizes))} numbers; give a clip of a 12-joint robot")
        if not all(type(value) in (int, float) and abs(value) < 1e6 for value in frame):
            table.fail(f"frame {number} has something that is no finite number; correct it")
        sizes = (len(frame),)  # type: ignore[assignment]
    rows = np.array(frames, dtype=float)
    lengths = np.linalg.norm(rows[:, 3:7], axis=1, keepdims=True)
    if (wrong := np.abs(lengths - 1) > 0.05).any():
        table.fail(f"frame {wrong.argmax()} has no unit quaternion after its position; give x, y, z, qx, qy, qz, qw")
    rows[:, 3:7] /= lengths
    legs = table.value("LegOrder", list(LEGS))
    legs = [str(leg).replace("RR", "HR").replace("RL", "HL") for leg in legs] if isinstance(legs, list) else []
    if sorted(legs) != sorted(LEGS):
        table.fail(f"LegOrder must list {', '.join(LEGS)}, in any order")
    for first in range(7, min(rows.shape[1], 31), 12):
        rows[:, first : first + 12] = rows[:, [first + 3 * legs.index(leg) + part for leg in LEGS for part in range(3)]]
    return rows, 1 / table.number("FrameDuration", None, 1e-4, 1)


def _candidates(rows: Array, rate: float, file: ClipFile, robot: Robot) -> Iterator[tuple[str, Clip]]:
    for other in [load_robot(file.robot)] if file.robot else [*map(load_robot, builtin_robots()), robot]:
        yield other.name, _of_robot(rows, rate, other, other.urdf == robot.urdf)
    for name, legs in () if file.robot else _PUBLISHED.items():
        upright = rotations.multiply(rows[:, 3:7], rotations.conjugate(np.array(legs.trunk, dtype=float)))
        yield name, _posed(np.hstack([rows[:, :3], upright]), rate, *legs.at(rows[:, 7:19]), legs.foot_radius)


def _of_robot(rows: Array, rate: float, robot: Robot, to_scale: bool) -> Clip:
    feet = body_chains(robot, rows[:, 7:19] + robot.zero)[0][:, :, 3]
    clip = _posed(rows, rate, robot.stand_points[:, 3] * [1, 1, 0], feet, robot.foot_radius)
    return replace(clip, to_scale=to_scale)


def _posed(rows: Array, rate: float, hips: Array, feet: Array, sole: float) -> Clip:
    points = (rows[:, None, :3] + rotations.to_world(rows[:, 3:7], part) for part in np.broadcast_arrays(hips, feet))
    return Clip(next(points), next(points), rate, sole)


def _misfit(clip: Clip) -> float:
    """How far the two lowest feet are from the floor, over the hips' height, and how much the stillest one slides."""
    height = max(np.median(clip.hips[..., 2]), 1e-9)
    off = np.quantile(np.abs(np.sort(clip.toes[..., 2], axis=1)[:, :2] - clip.sole), 0.4) / height
    steps, swings = (np.linalg.norm(np.diff(x, axis=0), axis=2) for x in (clip.toes, clip.toes - clip.hips))
    lowest = np.take_along_axis(steps, clip.toes[1:, :, 2:].argmin(axis=1), axis=1)
    return float(off + 0.15 * np.median(lowest) / max(swings.mean(), 1e-9))
