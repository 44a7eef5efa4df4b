"""The limits of Formulation 2, as quadratic barriers. Each function yields rows that should be ≤ 0, in tolerances."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from capriole_common.conventions import Array
from offline.constraints import limits
from offline.constraints.clearance import foot_floor, padded_ground, swing_clearance
from offline.constraints.footholds import surface_axes
from offline.motion.motion import STEP, Margins, Motion
from offline.wholebody import weights
from offline.wholebody.affine import ANGLES, INPUT, SPEEDS, VALUE, Rows, barrier, constant, rows, variable
from offline.wholebody.crossing import separations
from offline.wholebody.points import Points
from offline.wholebody.shooting import Shots

_ANGLE_MARGIN = 0.07  # rad
_LEG_GAP = 0.06  # leg lengths between the legs' capsules
_LAST_MARGINS = Margins(friction=0.96, torque=0.97, voltage=0.97)
_GEOMETRIC_GIVE, _STIFFENING = 1.5, 5.0  # tolerances; a factor


def joint_range(motion: Motion, shots: Shots, points: Points) -> Iterator[Rows]:
    robot, knots = motion.robot, np.arange(1, len(shots.x))
    angles = variable(shots.x[1:, 7:19], ANGLES)
    yield barrier((constant(robot.lower + _ANGLE_MARGIN) - angles) / weights.ANGLE_BARRIER, knots)
    yield barrier((angles - constant(robot.upper - _ANGLE_MARGIN)) / weights.ANGLE_BARRIER, knots)


def motor_torque(motion: Motion, shots: Shots, points: Points) -> Iterator[Rows]:
    share = variable(shots.tau, INPUT) / limits.torque(motion)[:, None]
    for sign in (-1, 1):
        yield barrier((sign * share - constant(1.0)) / weights.TORQUE_BARRIER, np.arange(len(share)))


def motor_speed(motion: Motion, shots: Shots, points: Points) -> Iterator[Rows]:
    """τ / stall + q̇ / free speed ≤ V / V₀ at both ends of each interval, and no faster than the motor runs free."""
    motors, knots = motion.robot.motors, np.arange(len(shots.tau))
    supply = constant(motion.margins.voltage - motors.friction(motors.free_speed) / motors.stall)
    current = variable(shots.tau, INPUT) / motors.stall[:, None]
    first, last = (
        speed / motors.free_speed[:, None] for speed in (variable(shots.x[:-1, 25:], SPEEDS), shots.end_speed)
    )
    for used in (current + first, current + last, first, last):
        yield barrier((np.sign(used[..., VALUE, None]) * used - supply) / weights.VOLTAGE_BARRIER, knots)


def friction(motion: Motion, shots: Shots, points: Points) -> Iterator[Rows]:
    """Forces at both ends of each interval, and impulses, lie in the pyramid about the ground's normal."""
    unit, pyramid = motion.robot.units, limits.pyramid(motion)
    least = constant(np.append(np.zeros(limits.FACETS), limits.least_force(motion)))
    knots, legs = np.nonzero(motion.contact)
    facets = pyramid @ _from_world(motion, points.feet[knots, legs]) / unit.force
    for end in (0, -1):
        yield barrier((facets @ shots.force[knots, end, legs] + least) / weights.FORCE_BARRIER, knots)
    for knot, impulse in shots.impulse.items():
        struck = pyramid @ _from_world(motion, points.feet[knot]) @ impulse / unit.momentum
        yield barrier(struck / weights.IMPULSE_BARRIER, knot - 1, motion.contact[knot][:, None])


def ground_clearance(motion: Motion, shots: Shots, points: Points) -> Iterator[Rows]:
    size, knots, clearance = motion.robot.leg_length, np.arange(len(shots.x)), swing_clearance(motion)

    def depth(affine: Array, floor: Array, grade: Array) -> Array:
        below = grade[..., :1] * affine[..., 0, :] + grade[..., 1:] * affine[..., 1, :] - affine[..., 2, :]
        below[..., VALUE] = floor - affine[..., 2, VALUE]
        return below / size

    def swing(feet: Array, clearance: Array, where: Array) -> Rows:
        """A foot's clearance falls to nothing as it lifts and lands, and its tolerance with it."""
        tolerance = np.clip(clearance / size / 4, weights.FOOTING, weights.CLEARANCE_BARRIER)[..., None]
        return barrier(
            depth(feet, *foot_floor(motion, feet[..., VALUE], clearance)) / tolerance, knots[: len(feet)], where
        )

    yield swing(points.feet, clearance, motion.swinging)
    if not motion.terrain.is_flat:
        # A fast foot can cut an edge between two knots. The point halfway is taken to move as the earlier knot does.
        halfway = points.feet[:-1].copy()
        halfway[..., VALUE] += np.diff(points.feet[..., VALUE], axis=0) / 2
        yield swing(halfway, np.minimum(clearance[1:], clearance[:-1]), motion.swinging[1:] & motion.swinging[:-1])
    shins = (points.knees + points.feet) / 2
    for affine, room in (
        (points.knees, limits.KNEE_CLEARANCE),
        (shins, limits.KNEE_CLEARANCE / 2),
        (points.corners, limits.TRUNK_CLEARANCE),
    ):
        floor, grade = padded_ground(motion.terrain, affine[1:, ..., VALUE], room * size / 2)
        yield barrier(depth(affine[1:], floor + room * size, grade) / weights.CLEARANCE_BARRIER, knots[1:])


def leg_crossing(motion: Motion, shots: Shots, points: Points) -> Iterator[Rows]:
    """At each knot, and halfway to the next, since fast legs could pass through each other within one interval."""
    size, halfway = motion.robot.leg_length, (points.legs[1:] + points.legs[:-1]) / 2
    for legs in (points.legs[1:], halfway[1:]):
        knots, distance, gradient = separations(legs, points.axes[1:], size / 4)
        overlap = constant((2 * motion.robot.leg_radius - distance) / size + _LEG_GAP)
        overlap[..., ANGLES] = -gradient / size
        yield barrier(overlap / weights.CLEARANCE_BARRIER, knots + 1)


BARRIERS = (joint_range, motor_torque, motor_speed, friction, ground_clearance, leg_crossing)


def true_limits(motion: Motion, shots: Shots, points: Points) -> Iterator[Rows]:
    """For a motion that cannot keep its margins: stiff barriers where they run out."""
    bare = replace(motion, margins=_LAST_MARGINS)
    for limit in BARRIERS:
        has_margin = limit in (motor_torque, motor_speed, friction)
        for part in limit(bare if has_margin else motion, shots, points):
            yield barrier(_STIFFENING * (part.affine - constant(0.0 if has_margin else _GEOMETRIC_GIVE)), part.knot)


def gentleness(motion: Motion, shots: Shots, points: Points) -> Iterator[Rows]:
    """Costs, not limits: joints accelerate smoothly, and a foot meets the ground softly and hardly moving along it."""
    acceleration = (shots.end_speed - variable(shots.x[:-1, 25:], SPEEDS)) / STEP / motion.robot.units.rate**2
    yield rows(acceleration * np.sqrt(STEP) / weights.JOINT_ACCELERATION, np.arange(len(acceleration)))
    tolerance = (
        np.array([weights.SIDE_IMPULSE, weights.SIDE_IMPULSE, weights.NORMAL_IMPULSE]) * motion.robot.units.momentum
    )
    for knot, impulse in shots.impulse.items():
        yield rows(
            _from_world(motion, points.feet[knot]) @ impulse / tolerance[:, None],
            knot - 1,
            motion.touchdown[knot][:, None],
        )


def _from_world(motion: Motion, feet: Array) -> Array:
    """Rotations from world axes to those of the ground under these affine feet."""
    return surface_axes(motion.terrain.normal(feet[..., VALUE])).swapaxes(-1, -2)
