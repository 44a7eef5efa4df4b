"""The planner's starting point, from the motion alone: key poses joined by ballistic arcs, and feet under the hips."""

import itertools
from functools import lru_cache

import numpy as np
import pinocchio as pin

from capriole_common import rotations
from capriole_common.conventions import Array
from capriole_common.interpolation import interpolated
from offline.centroidal_path import CentroidalPath
from offline.constraints.clearance import foot_floor, stepping_over, swing_clearance
from offline.constraints.footholds import nominal_feet, require_foothold
from offline.motion.manoeuvre import progress
from offline.motion.motion import STEP, Motion

_TILT_SMOOTHING = 61  # knots
_EVEN, _SETTLING = 0.01, 30  # an asymmetry that is none, in natural units; the knots to come out of one
_EVEN_FEET = 0.06  # leg lengths: a trot leaves the feet a little staggered, and more so as they rise over a wall
_PADDLE_RATE, _PADDLE_RADIUS = 2.0, 0.4  # Hz, leg lengths


@lru_cache(maxsize=1)
def first_guess(motion: Motion) -> CentroidalPath:
    if motion.learned:
        return motion.learned.path
    robot, knots = motion.robot, motion.intervals + 1
    xy, rpy = key_path(motion)
    stood = _footholds(motion, xy, rpy[:, 2])
    orientation = rotations.from_rpy(rpy + _tilt(motion, stood))
    trunk = np.column_stack([xy, _height(motion, stood)])

    hanging = trunk[:, None] + rotations.to_world(orientation, posture(motion))
    known = stood.copy()
    for waypoint in motion.waypoints:
        for leg, point in waypoint.feet.items():
            known[motion.knot_of(waypoint), leg] = point
    foot = np.stack([_blend(hanging[:, leg], known[:, leg]) for leg in range(4)], axis=1)
    foot = stepping_over(motion, foot)
    floor, _ = foot_floor(motion, foot, swing_clearance(motion))
    foot[..., 2] = np.where(np.isnan(known[..., 2]), np.maximum(foot[..., 2], floor), foot[..., 2])

    pin.ccrba(robot.model, robot.data, np.concatenate([[0, 0, 0, 0, 0, 0, 1], motion.start.joints]), np.zeros(18))
    inertia, com_body = robot.data.Ig.inertia.copy(), np.tile(robot.data.com[0], (knots, 1))
    com = trunk + rotations.to_world(orientation, com_body)
    omega_body = rotations.difference(orientation[:-1], orientation[1:]) / STEP
    angular = rotations.to_world(orientation, np.vstack([omega_body, omega_body[-1]]) @ inertia)
    force = np.zeros((knots - 1, 4, 3))
    force[..., 2] = motion.contact * robot.mass * motion.gravity / np.maximum(motion.contact.sum(axis=1), 1)[:, None]
    momentum = np.hstack([robot.mass * np.gradient(com, STEP, axis=0), angular * (not motion.adrift)])
    if motion.start_given:
        q = np.concatenate([motion.start.position, orientation[0], motion.start.joints])
        momentum[0] = pin.computeCentroidalMomentum(robot.model, robot.data, q, motion.start_speeds).vector
    return CentroidalPath(
        com=com,
        momentum=momentum,
        orientation=orientation,
        foot=foot,
        force=force,
        com_body=com_body,
        inertia_body=np.tile(inertia, (knots - 1, 1, 1)),
        leg_momentum_body=np.zeros((knots - 1, 3)),
        impact=np.zeros((knots, 6)),
    )


@lru_cache(maxsize=1)
def mirrored(motion: Motion) -> Array:
    """N + 1: the knots around which the task is the same to the left as to the right."""
    guess, swapped = first_guess(motion), [1, 0, 3, 2]
    feet = rotations.to_body(guess.orientation, guess.foot - guess.com[:, None]) + guess.com_body[:, None]
    turn = rotations.difference(guess.orientation[:-1], guess.orientation[1:])
    sideways = np.abs(feet - feet[:, swapped] * [1, -1, 1])[1:].max(axis=(1, 2)) / motion.robot.leg_length
    uneven = (motion.contact != motion.contact[:, swapped]).any(axis=1) | (sideways > _EVEN_FEET)
    uneven |= np.abs(turn[:, ::2]).max(axis=1) > _EVEN * STEP / motion.robot.units.time
    return np.asarray(np.convolve(uneven, np.ones(2 * _SETTLING))[_SETTLING - 1 :][: len(feet)] == 0)


@lru_cache(maxsize=1)
def posture(motion: Motion) -> Array:
    """(N + 1) × 4 × 3: where the feet would like to be, in body axes."""
    if motion.guide and motion.guide.posture is not None:
        feet = motion.guide.posture
    else:
        feet = np.tile(motion.robot.stand_points[:, 3], (motion.intervals + 1, 1, 1))
    if motion.guide and not motion.terrain.is_flat:  # on a slope the legs stay upright, and only the trunk tilts
        xy, rpy = key_path(motion)
        tilt, hips = _tilt(motion, _footholds(motion, xy, rpy[:, 2])), motion.robot.stand_points[:, 1]
        return hips + rotations.to_body(rotations.from_rpy(tilt), feet - hips)
    return feet + _paddling(motion)[:, None] if motion.adrift else feet


def _paddling(motion: Motion) -> Array:
    """Circles against the wanted turn. With no contact, still legs are a saddle that the optimiser cannot leave."""
    turn = rotations.difference(rotations.from_rpy(motion.start.rpy), rotations.from_rpy(motion.goal.rpy))
    angle = np.linalg.norm(turn)
    time = np.arange(motion.intervals + 1) * STEP
    across = np.linalg.svd(turn[None])[2][1]
    phase = 2 * np.pi * _PADDLE_RATE * time[:, None]
    circle = np.cos(phase) * across - np.sin(phase) * np.cross(turn / max(angle, 1e-9), across)
    fade = np.clip(np.minimum(time, time[-1] - time) * 2 * _PADDLE_RATE, 0, 1)
    return circle * fade[:, None] * _PADDLE_RADIUS * motion.robot.leg_length * min(np.sqrt(angle), 1.0)


def key_path(motion: Motion) -> tuple[Array, Array]:
    """x, y and roll, pitch, yaw at each knot. Between key poses, most of the way is made with feet in the air."""
    last = motion.intervals
    way = progress(motion.contact)

    def through(base: Array, keys: dict[int, Array]) -> Array:
        knots = sorted(keys)
        offsets = np.array([keys[knot] - base[knot] for knot in knots])
        return base + interpolated(way, way[knots], offsets)

    places = {motion.knot_of(point): point.position[:2] for point in motion.waypoints if point.position.size}
    angles = {motion.knot_of(point): point.rpy for point in motion.waypoints if point.rpy is not None}
    guide = motion.guide
    return (
        through(
            guide.position if guide else np.zeros((last + 1, 2)),
            {0: motion.start.position[:2], **places, last: motion.goal.position},
        ),
        through(
            guide.rpy if guide else np.zeros((last + 1, 3)), {0: motion.start.rpy, **angles, last: motion.goal.rpy}
        ),
    )


def _footholds(motion: Motion, xy: Array, yaw: Array) -> Array:
    """(N + 1) × 4 × 3: each standing foot, and NaN for the others."""
    robot, start = motion.robot, motion.start
    stood = np.full((motion.intervals + 1, 4, 3), np.nan)
    for leg, first, last in motion.stances:
        if first == 0 and motion.start_given:
            continue
        knot = last if last == motion.intervals and motion.ends_at_rest else (first + last) // 2
        wish = nominal_feet(robot, xy[knot], yaw[knot])[leg]
        if motion.guide and motion.guide.posture is not None:  # a clip's foot need not stand under its hip
            aside = motion.guide.posture[knot, leg] - robot.stand_points[leg, 3]
            wish = wish + (rotations.matrix(rotations.from_rpy([0, 0, yaw[knot]])) @ aside)[:2]
        stood[first : last + 1, leg] = require_foothold(motion, wish, first, leg, yaw[knot]).point
    if motion.start_given:
        stood[0] = robot.leg_points(np.concatenate([start.position, rotations.from_rpy(start.rpy), start.joints]))[:, 3]
        for leg, first, last in motion.stances:
            if first == 0:
                stood[: last + 1, leg] = stood[0, leg]
    return stood


def _tilt(motion: Motion, stood: Array) -> Array:
    """The roll and pitch to add where the robot climbs or descends, so that the trunk lies along its footholds."""
    knots, tilt = np.arange(motion.intervals + 1), np.zeros((motion.intervals + 1, 3))
    if motion.terrain.is_flat:
        return tilt
    heights = np.hstack([_blend(np.zeros((len(knots), 1)), stood[:, leg, 2:]) for leg in range(4)])
    forward, leftward, _ = np.linalg.lstsq(
        np.column_stack([motion.robot.stand_points[:, 3, :2], np.ones(4)]), heights.T
    )[0]
    window = np.hanning(_TILT_SMOOTHING) / np.hanning(_TILT_SMOOTHING).sum()
    # The start, the goal and the waypoints have their own angles, and the path between them has a share of those.
    keys = sorted(
        {0, motion.intervals, *(motion.knot_of(point) for point in motion.waypoints if point.rpy is not None)}
    )
    way = progress(motion.contact)
    for axis, grade in enumerate((leftward, -forward)):
        angle = np.convolve(np.pad(np.arctan(grade), _TILT_SMOOTHING // 2, "edge"), window, "valid")
        tilt[:, axis] = angle - np.interp(way, way[keys], angle[keys])
    return tilt


def _height(motion: Motion, stood: Array) -> Array:
    """The trunk's z: over the footholds, through any waypoint, with an arc in each flight."""
    knots = np.arange(motion.intervals + 1)
    if motion.adrift:
        return np.full(len(knots), motion.start.position[2])
    ground = np.mean([_blend(np.zeros((len(knots), 1)), stood[:, leg, 2:])[:, 0] for leg in range(4)], axis=0)
    height = ground - motion.robot.foot_radius + motion.goal.height - motion.crouch
    for flying, run in itertools.groupby(knots[:-1], key=lambda knot: not motion.contact[knot].any()):
        flight = list(run)
        if flying:
            time = np.arange(len(flight)) * STEP
            height[flight] += motion.gravity / 2 * time * (len(flight) * STEP - time)
    keys = {motion.knot_of(point): point.position[2] for point in motion.waypoints if point.position.size == 3}
    keys = {0: motion.start.position[2], **keys, motion.intervals: height[-1]}
    return height + np.interp(knots, list(keys), [z - height[knot] for knot, z in keys.items()])


def _blend(free: Array, known: Array) -> Array:
    """`known` where it is not NaN. Between, `free` plus an offset that makes it meet `known` at both ends."""
    knots = np.flatnonzero(~np.isnan(known[:, 0]))
    if not knots.size:
        return free
    offsets = (known - free)[knots]
    return free + interpolated(np.arange(len(free)), knots, offsets)
