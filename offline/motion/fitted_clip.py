"""Fit a clip to a robot: its contacts, and a path and postures for the planner to keep near.

As in Peng et al. 2020, each toe keeps its place relative to its own hip, scaled to the robot's legs.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from capriole_common import rotations
from capriole_common.conventions import EARTH_GRAVITY, Array
from capriole_common.errors import InputError, warn
from capriole_common.readers.table import Table
from offline.motion.clip import STANCE_HEIGHT, Clip, ClipFile
from offline.motion.clip_reader import read_clip
from offline.motion.motion import MAX_DURATION, STEP, phases_of
from offline.motion.section import Section
from robots.robot import Robot

_SLIDING = 0.7  # of its hip's speed plus the hips' height a second: a faster toe is swinging
_SURE_LIFT = 0.25  # of the clip's highest lift
_LEAST_LIFT = 0.01  # of the hips' height
_FALLING = 0.3  # of gravity: the least with which a trunk in flight is seen to fall
_STEEPEST = np.radians(80)  # past which the trunk has no heading
_LONGEST_FLIGHT = 150  # knots
_UPRIGHT = 0.95  # of the higher pair of hips: the least height of an animal, which sitting does not make smaller
_SHORTEST_SPELL = 4  # knots: a shorter stance or swing is noise
_SMOOTHING = 5  # knots
_TOP_SPEED = 1.1  # natural units: a faster gallop leaves the controller no torque to correct with
_FLOWN_PITCH = 0.5  # of another body's: a dog lands steeply on its forelegs, and has a spine to take the blow
_END = 20  # knots over which the speed at each end is taken, and the pitch eased


@dataclass(frozen=True, eq=False)
class FittedClip:
    section: Section
    enter: complex  # the velocity at each end, in the trunk's heading there
    leave: complex


def read_fitted_clip(entry: Table, folder: Path, robot: Robot) -> FittedClip:
    """A `[[phase]]` that names a clip."""
    path, frames = folder / Path(entry.text("mocap")).expanduser(), entry.value("frames", ":")
    if not isinstance(frames, str):
        frames = "{:.10g}:{:.10g}".format(*entry.vector("frames", (2,), None, 0, 1e9))
    joints = [entry.value(key, []) for key in ("feet", "hips")]
    if not all(isinstance(names, list) and all(isinstance(name, str) for name in names) for names in joints):
        entry.fail('feet and hips must be lists of the skeleton\'s joints, such as ["LeftHand", …]')
    whose = entry.text("mocap_robot", "")
    try:
        whose_file = folder / whose if Path(whose).suffix else whose or None
        return fit_clip(ClipFile(path, frames, tuple(joints[0]), tuple(joints[1]), whose_file), robot)
    except InputError as error:
        entry.fail(str(error))


def fit_clip(file: ClipFile, robot: Robot, flown: bool = True) -> FittedClip:
    """A clip that is to be `flown` keeps its rhythm, but takes shorter strides if it is too fast for the robot."""
    path, clip = file.path, _on_grid(read_clip(file, robot), file.path)
    pairs = clip.hips[..., 2].reshape(-1, 2, 2).mean(axis=(0, 2))
    height = max(pairs.mean(), _UPRIGHT * pairs.max())
    contact = _debounced(_standing(clip, height))
    if height <= 0 or not contact.any():
        raise InputError(
            f"{path}: no toe touches the ground in these frames; check that y is up and the floor is y = 0"
        )
    if np.diff(np.flatnonzero(np.r_[True, contact.any(axis=1), True])).max() > _LONGEST_FLIGHT:
        raise InputError(f"{path}: its feet leave the floor for longer than any jump; choose frames on level ground")

    scale, rpy = 1.0 if clip.to_scale else robot.stand_height / height, _attitude(clip, path)
    offsets = scale * rotations.to_body(rotations.from_rpy(rpy), clip.toes - clip.hips)
    offsets[..., 1] -= offsets[..., 1].mean(axis=0)  # an animal tracks narrower than a robot can
    centre = clip.hips.mean(axis=1) @ [1, 1j, 0]
    position = scale * (centre - centre[0]) * np.exp(-1j * rpy[0, 2])
    rpy[:, 2] -= rpy[0, 2]
    velocity = np.gradient(position, STEP) * np.exp(-1j * rpy[:, 2])
    speed = np.convolve(np.abs(velocity), np.ones(2 * _END) / (2 * _END)).max()
    if flown and speed > (top := _TOP_SPEED * robot.units.speed):
        if speed > top + 0.1:
            warn(f"{path}: {speed:.1f} m/s is too fast to be flown, so the strides are shortened to give {top:.1f} m/s")
        position, velocity, offsets = position * top / speed, velocity * top / speed, offsets * [top / speed, 1, 1]
    if flown:  # the strides that lead in and out are level
        knots = np.arange(len(rpy))
        rpy[:, 1] *= np.minimum(np.minimum(knots, knots[::-1]) / _END, 1) * (1 if clip.to_scale else _FLOWN_PITCH)
    section = Section(phases_of(contact), position, rpy, robot.stand_points[:, 3] * [1, 1, 0] + offsets)
    return FittedClip(section, complex(velocity[:_END].mean()), complex(velocity[-_END:].mean()))


def _on_grid(clip: Clip, path: Path) -> Clip:
    times = clip.times - clip.times[0]
    if not _SHORTEST_SPELL * STEP <= times[-1] <= MAX_DURATION:
        raise InputError(
            f"{path}: these frames take {times[-1]:.3g} s; choose from {_SHORTEST_SPELL * STEP:g} s to the limit of "
            f"{MAX_DURATION:g} s"
        )
    grid = np.arange(int(times[-1] / STEP + 1e-6) + 1) * STEP
    hips, toes = (np.apply_along_axis(lambda x: np.interp(grid, times, x), 0, part) for part in (clip.hips, clip.toes))
    return replace(clip, hips=hips, toes=toes, times=grid)


def _standing(clip: Clip, height: float) -> Array:
    """In each interval, the toes that are low and slow. A walking animal's swing skims the ground."""
    lift = (clip.toes[:-1, :, 2] + clip.toes[1:, :, 2]) / 2 - clip.sole
    lowest = lift.min(axis=0)
    lift -= np.where((lowest > 0) & (lowest < clip.lifted * height), lowest, 0)  # a marker may sit higher on one toe
    sure = min(STANCE_HEIGHT * height, _SURE_LIFT * lift.max())  # a lower lift may be the recording's error
    rising = np.diff(clip.hips[..., 2].mean(axis=1)) / STEP
    for first, last in _spells(lift.min(axis=1) > 0):
        floor, slowing = lift[first:last].min(axis=1, keepdims=True), rising[first] - rising[last - 1]
        if floor.max() < sure and slowing < _FALLING * EARTH_GRAVITY * (last - 1 - first) * STEP:
            lift[first:last] -= 2 * floor  # the trunk does not fall, so this is no flight: the floor has drifted
    low = lift < min(clip.lifted * height, max(sure, _LEAST_LIFT * height))
    for foot in range(4):
        for first, last in _spells(~low[:, foot]):
            low[first:last, foot] = lift[first:last, foot].max() < sure
    toes, hips = (np.abs(np.diff(part @ [1, 1j, 0], axis=0)) / STEP for part in (clip.toes, clip.hips))
    return np.asarray(low & (toes < _SLIDING * (hips + height)))


def _spells(flags: Array) -> Array:
    """The first index of each run of true values, and the one after its last."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def _attitude(clip: Clip, path: Path) -> Array:
    """Roll, pitch and yaw. An animal's spine bends, so roll is dropped and pitch is taken about its mean."""
    forward = clip.hips[:, :2].mean(axis=1) - clip.hips[:, 2:].mean(axis=1)
    pitch = -np.arctan2(forward[:, 2], np.linalg.norm(forward[:, :2], axis=1))
    left = clip.hips[:, 1::2].mean(axis=1) - clip.hips[:, ::2].mean(axis=1)
    if (over := (np.abs(pitch) > _STEEPEST) | (np.cross(forward, left)[:, 2] < 0)).any():
        raise InputError(
            f"{path}: the trunk stands on end or turns over, {over.argmax() * STEP:.2f} s into these frames; choose "
            "others, and write a flip as a motion, such as `backflip`"
        )
    angles = [0 * pitch, pitch - pitch.mean(), np.unwrap(np.arctan2(forward[:, 1], forward[:, 0]))]
    kernel = np.ones(_SMOOTHING) / _SMOOTHING
    return np.column_stack([np.convolve(np.pad(angle, _SMOOTHING // 2, "edge"), kernel, "valid") for angle in angles])


def _debounced(contact: Array) -> Array:
    contact = contact.copy()
    for foot in contact.T:
        for state in (False, True):
            for first, last in _spells(foot == state):
                foot[first:last] = state if last - first >= _SHORTEST_SPELL else not state
    return contact
