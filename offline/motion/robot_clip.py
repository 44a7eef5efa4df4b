"""Find the one reading of a robot's clip in which its joints, feet and trunk agree, and its standing feet stand.

A reading is a robot, an order of the joints, an order of the quaternion, and a frame for any feet that the file gives.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import permutations, product
from pathlib import Path

import numpy as np

from capriole_common import rotations
from capriole_common.conventions import LEGS, Array
from capriole_common.errors import InputError, warn
from offline.motion.clip import STANCE_HEIGHT, Clip, ClipFile, standing_heights
from offline.motion.clip_formats import Frames
from offline.motion.published_robots import PUBLISHED
from robots.description import builtin_robots, load_robot
from robots.kinematics import body_chains
from robots.robot import Robot

_WORST_FIT = 0.15  # of `_Fit.total`
_SAME_FEET = 0.06  # of the hips' height: feet that are nearer than this agree
_ROUNDING = (2e-5, 1e-4)  # m: of a foot's step from frame to frame, and of its height
# How many times more restless another order of the legs must be, for the best to be believed.
_CLEARLY = 1.1
_OVER_STATED = 2.0  # if that other is the order that the file states
_OVER_CUSTOM = 1.02  # and if it is the one that its format usually has
_PAIRS = 150  # of frames in a row, on which a reading is judged
_ORDERS = [(legs, by_joint) for by_joint in (False, True) for legs in permutations(range(4))]


@dataclass(frozen=True, eq=False)
class _Body:
    """Whose clip it may be."""

    name: str
    legs: Callable[[Array], tuple[Array, Array]]  # from angles to the hips and the feet, in the trunk's upright axes
    foot_radius: float
    to_scale: bool = False
    trunk: tuple[float, ...] = (0, 0, 0, 1)  # xyzw of the clip's frame when the robot is level and faces along x


@dataclass(frozen=True)
class _Reading:
    body: _Body | None  # None if the file's feet are taken, and not its angles
    quaternion: str
    legs: tuple[int, ...] = (0, 1, 2, 3)  # where each of our legs is in the file
    by_joint: bool = False  # the file has all first joints, then all second ones, as Isaac Lab does
    feet_in_world: bool = False

    def clip(self, frames: Frames, rows: Array | slice) -> Clip:
        position, turn = frames.position[rows], self.turn(frames, rows)
        if self.body:
            angles = frames.angles[rows]
            angles = angles.reshape(-1, 3, 4).swapaxes(1, 2) if self.by_joint else angles.reshape(-1, 4, 3)
            hips, feet = self.body.legs(angles[:, self.legs].reshape(-1, 12))
        else:
            hips = (feet := self.given_feet(frames, rows)).mean(axis=0) * [1, 1, 0]
        hips, toes = (position[:, None] + rotations.to_world(turn, part) for part in np.broadcast_arrays(hips, feet))
        return Clip(hips, toes, frames.times[rows], to_scale=bool(self.body and self.body.to_scale))

    def turn(self, frames: Frames, rows: Array | slice) -> Array:
        xyzw = np.roll(frames.quaternion[rows], -self.quaternion.index("x"), axis=1)
        return rotations.multiply(xyzw, rotations.conjugate(np.array(self.body.trunk))) if self.body else xyzw

    def given_feet(self, frames: Frames, rows: Array | slice) -> Array:
        """In the trunk's axes, and in our order by where they are."""
        feet = np.asarray(frames.feet)[rows]
        if self.feet_in_world:
            feet = rotations.to_body(self.turn(frames, rows), feet - frames.position[rows, None])
        x, y, _ = feet.mean(axis=0).T
        return feet[:, [leg for pair in np.argsort(-x).reshape(2, 2) for leg in sorted(pair, key=y.__getitem__)]]

    @property
    def has_usual_order(self) -> bool:
        return (self.legs, self.by_joint) == _ORDERS[0]

    def order(self) -> str:
        names = ", ".join(LEGS[self.legs.index(place)] for place in range(4))
        return names + " (joint by joint)" * self.by_joint


@dataclass(frozen=True, eq=False)
class _Fit:
    reading: _Reading
    heights: Array  # of its feet
    sliding: float  # of its lowest foot, over the speed at which legs swing
    off: float  # of its two lowest feet from the floor, or from the file's own feet, over the hips' height
    restlessness: float  # how far they move, times how far they stray from one level: it tells orders of legs apart

    @property
    def total(self) -> float:
        return self.off + 0.15 * self.sliding

    def steps_unlike(self, other: "_Fit") -> bool:
        """If not, it does not matter which of the two is right, as when two legs that move alike are swapped."""
        differences = np.abs(self.heights - other.heights).mean(axis=0) - 1e-6
        return (
            self.reading.order() != other.reading.order()
            and differences.max() > 0.1 * np.ptp(self.heights, axis=0).mean()
        )


def robot_clip(frames: Frames, file: ClipFile, robot: Robot) -> Clip:
    frames = _checked(frames, file.path)
    bodies = list(_bodies(frames, file, robot))
    starts = np.unique(np.linspace(0, len(frames.times) - 2, _PAIRS).astype(int))
    judge = partial(_fit, frames, np.column_stack([starts, starts + 1]).ravel())
    quaternions = sorted(("xyzw", "wxyz"), key=lambda order: order != frames.usual_quaternion)
    ways = list(product(quaternions, (False, True)[: 1 + (frames.feet is not None)]))
    orders = _ORDERS[:1] if frames.robot else _ORDERS
    readings = (_Reading(body, way[0], *order, way[1]) for body, way, order in product(bodies, ways, orders))
    fits = [fit for reading in readings if (fit := judge(reading))]
    if frames.feet is not None:
        fits = [fit for fit in fits if fit.off < _SAME_FEET]
        if not fits and not file.robot:
            fits = [fit for order, in_world in ways if (fit := judge(_Reading(None, order, feet_in_world=in_world)))]
    if not (fits := [fit for fit in fits if fit.total < _WORST_FIT or frames.feet is not None]):
        agree = "keep its standing feet still, on the floor at z = 0," if frames.feet is None else "fit its feet"
        raise InputError(
            f"{file.path}: its trunk and its joint angles, in any order, {agree} for none of "
            f"{', '.join(dict.fromkeys(body.name for body in bodies))}; name the robot that it is of, with "
            "--mocap-robot FILE, and give a motion on level ground, with z up"
        )
    reading = _chosen(fits, frames, file.path)
    _say_how(reading, frames, file)
    # The less its feet sink into the floor, the lower the lift that can be believed.
    clip = reading.clip(frames, slice(None))
    sole = standing_heights(clip.toes)
    lifted = np.clip(8 * (sole - clip.toes[..., 2]).max() / _height(clip), 2e-4, STANCE_HEIGHT)
    return replace(clip, sole=sole, lifted=float(lifted))


def _checked(frames: Frames, path: Path) -> Frames:
    """With unit quaternions, angles in radians, and times from 0."""
    lengths, steps = np.linalg.norm(frames.quaternion, axis=1, keepdims=True), np.diff(frames.times)
    if (wrong := np.abs(lengths - 1) > 0.05).any():
        raise InputError(f"{path}: frame {wrong.argmax()} has no unit quaternion for the trunk; correct it")
    if not steps.size or not (steps > 0).all() or not 1e-4 * 0.999 <= np.median(steps) < 1:
        raise InputError(f"{path}: its times must rise from frame to frame, by 0.0001 to 1; give them in seconds")
    if in_degrees := np.median(np.abs(frames.angles).max(axis=1)) > 4 * np.pi:
        warn(f"{path}: its joint angles are taken to be in degrees")
    angles = np.radians(frames.angles) if in_degrees else frames.angles
    return replace(frames, times=frames.times - frames.times[0], quaternion=frames.quaternion / lengths, angles=angles)


def _bodies(frames: Frames, file: ClipFile, robot: Robot) -> Iterator[_Body]:
    def legs(other: Robot, angles: Array) -> tuple[Array, Array]:
        return other.stand_points[:, 3] * [1, 1, 0], body_chains(other, angles + other.zero)[0][:, :, 3]

    known = load_robot(file.robot) if file.robot else frames.robot
    others = [known] if known else [robot, *(b for b in map(load_robot, builtin_robots()) if b.urdf != robot.urdf)]
    for other in others:
        yield _Body(other.name, partial(legs, other), other.foot_radius, other.urdf == robot.urdf)
    for name, published in () if known else PUBLISHED.items():
        yield _Body(name, published.at, published.foot_radius, trunk=published.trunk)


def _height(clip: Clip) -> float:
    return max(float(np.median(clip.hips[..., 2] - clip.toes[..., 2].min(axis=1, keepdims=True))), 1e-9)


def _fit(frames: Frames, rows: Array, reading: _Reading) -> _Fit | None:
    """`rows` are pairs of frames. None if the robot would be on its back, or its feet not under it."""
    turn = reading.turn(frames, rows)
    if np.quantile(np.hypot(turn[:, 0], turn[:, 1]), 0.25) > 0.5:  # the sine of half its tilt
        return None
    clip = reading.clip(frames, rows)
    middle = rotations.to_body(turn, clip.toes - frames.position[rows, None]).mean(axis=(0, 1))
    if np.hypot(*middle[:2]) > -middle[2]:
        return None
    steps, swings = (np.linalg.norm(x[1::2] - x[::2], axis=2) for x in (clip.toes, clip.toes - clip.hips))
    heights = (clip.toes[1::2, :, 2] + clip.toes[::2, :, 2]) / 2
    lowest = heights.argsort(axis=1)[:, :2]
    steps, heights = (np.take_along_axis(values, lowest, axis=1) for values in (steps, heights))
    # Quantiles and geometric means pass over the frames in which these feet do not stand.
    level = np.quantile(heights, 0.4)
    restlessness = np.exp(np.log((steps + _ROUNDING[0]) * (np.abs(heights - level) + _ROUNDING[1])).mean())
    if frames.feet is None and reading.body:
        away = min(np.quantile(np.abs(heights - floor), 0.4) for floor in (reading.body.foot_radius, 0))
    else:
        given = frames.position[rows, None] + rotations.to_world(turn, reading.given_feet(frames, rows))
        away = np.linalg.norm(given - clip.toes, axis=2).mean()
    sliding = np.median(steps[:, 0]) / max(swings.mean(), 1e-9)
    return _Fit(reading, clip.toes[..., 2], float(sliding), float(away) / _height(clip), float(restlessness))


def _chosen(fits: list[_Fit], frames: Frames, path: Path) -> _Reading:
    """The usual readings come first in `fits`."""
    closest = min(fits, key=lambda fit: round(fit.total, 4))
    fits = [fit for fit in fits if fit.reading.body is closest.reading.body]
    if frames.feet is not None:
        fits = [fit for fit in fits if fit.off <= 1.5 * min(other.off for other in fits) + 1e-3]
    best, usual = min(fits, key=lambda fit: fit.restlessness), fits[0]
    worse = usual.restlessness / best.restlessness if usual.reading.has_usual_order else np.inf
    if frames.leg_order == "stated" and worse <= _OVER_STATED:
        return usual.reading
    customary = frames.leg_order == "customary" and worse <= _OVER_CUSTOM
    best = usual if customary or (worse <= _CLEARLY and not usual.steps_unlike(best)) else best
    rivals = [fit for fit in fits if fit.restlessness < _CLEARLY * best.restlessness and fit.steps_unlike(best)]
    for rival in rivals[:1]:
        doubt = f"{path}: its legs fit the order {best.reading.order()} and also {rival.reading.order()}"
        if not customary:
            raise InputError(f"{doubt}; to say which it is, {frames.leg_key}")
        warn(f"{doubt}. The first is its format's, and is taken; for another, {frames.leg_key}")
    return best.reading


def _say_how(reading: _Reading, frames: Frames, file: ClipFile) -> None:
    body, said = reading.body, []
    if body and not (file.robot or frames.robot or body.to_scale):
        warn(f"{file.path}: taken for a clip of {body.name}, which fits it best; --mocap-robot FILE names another")
    if not reading.has_usual_order:
        said.append(f"its legs in the order {reading.order()}")
    if reading.quaternion != frames.usual_quaternion:
        said.append(f"its quaternions as {', '.join(reading.quaternion)}")
    if reading.feet_in_world:
        said.append("its feet in the world's frame")
    if said:
        warn(f"{file.path}: read with {' and '.join(said)}, since only then do its standing feet stand")
