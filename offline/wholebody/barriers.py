"""The whole body's limits, as quadratic barriers. Each function yields rows that should be ≤ 0, in tolerances."""

from collections.abc import Iterator

import numpy as np

from capriole_common.conventions import Array
from capriole_common.rotations import cross
from offline.constraints import limits
from offline.constraints.footholds import surface_axes
from offline.grid import Grid
from offline.motion.motion import Margins
from offline.wholebody import weights
from offline.wholebody.collisions import edge_clearance, ground_clearance, leg_crossing, trunk_crossing
from offline.wholebody.points import SHANK, Points, joint_columns, sampled_rows
from offline.wholebody.rows import (
    END_FORCES,
    END_SPEEDS,
    IMPULSES,
    POSE,
    SPEEDS,
    START_FORCES,
    TORQUES,
    Rows,
    rows,
    scalars,
)
from offline.wholebody.shooting import Shots

_ANGLE_MARGIN = 0.07  # rad
_LAST_MARGINS = Margins(friction=0.96, torque=0.97, voltage=0.97)
_GEOMETRIC_GIVE, _STIFFENING = 1.5, 5.0  # tolerances; a factor


def joint_range(grid: Grid, shots: Shots, points: Points) -> Iterator[Rows]:
    robot, knots, angles = grid.motion.robot, np.arange(1, len(shots.x)), shots.x[1:, 7:19]
    yield scalars(knots, angles - robot.lower - _ANGLE_MARGIN, POSE[6:], -weights.ANGLE_BARRIER)
    yield scalars(knots, angles - robot.upper + _ANGLE_MARGIN, POSE[6:], weights.ANGLE_BARRIER)


def leverage(grid: Grid, shots: Shots, points: Points) -> Iterator[Rows]:
    """A standing leg keeps away from its singular poses: straight, or with the foot level with the abduction axis."""
    robot, (knot, leg) = grid.motion.robot, np.nonzero(grid.contact)
    sample = 2 * knot + 2
    feet, axes = points.legs_body[sample, leg, 3], points.axes_body[sample, leg]
    upward = np.sign(cross(robot.stand_axes[::3], robot.stand_axes[1::3])[leg, 2:]) * cross(axes[:, 0], axes[:, 1])
    height = ((feet - points.legs_body[sample, leg, 0]) * upward).sum(axis=1)
    slope = points.joint_slopes(sample, leg, SHANK, feet, upward) * [0, 1, 1]
    found = sampled_rows(sample, height + limits.BELOW_ABDUCTION_AXIS * robot.leg_length, joint_columns(leg), slope)
    yield found.scaled(1 / (weights.CLEARANCE_BARRIER * robot.leg_length))
    chord = feet - points.legs_body[sample, leg, 1]
    length = np.linalg.norm(chord, axis=1)
    first = robot.leg_points(np.concatenate([[0, 0, 0, 0, 0, 0, 1], grid.motion.start.joints]))
    longest = np.maximum(
        grid.motion.margins.reach * robot.leg_length, np.linalg.norm(first[:, 3] - first[:, 1], axis=1)
    )
    slope = points.joint_slopes(sample, leg, SHANK, feet, chord / length[:, None]) * [0, 0, 1]
    yield sampled_rows(sample, length - longest[leg], joint_columns(leg), slope).scaled(
        1 / (weights.REACH_BARRIER * robot.leg_length)
    )


def motor_torque(grid: Grid, shots: Shots, points: Points, margins: Margins) -> Iterator[Rows]:
    most = limits.torque(grid.motion.robot, margins)
    for limit in (-most, most):
        yield scalars(np.arange(grid.intervals), shots.tau - limit, TORQUES, limit * weights.TORQUE_BARRIER)


def motor_voltage(grid: Grid, shots: Shots, points: Points, margins: Margins) -> Iterator[Rows]:
    """|τ / stall + q̇ / free speed| ≤ V / V₀, at both ends of each interval.

    So a joint may pass its speed at no load only while its motor brakes.
    """
    motors, knots = grid.motion.robot.motors, np.arange(grid.intervals)
    stall = motors.strength * motors.stall
    supply = margins.voltage - motors.friction(motors.free_speed) / stall
    slope = 1 / np.column_stack([stall, motors.free_speed]) / weights.VOLTAGE_BARRIER
    for speed, columns in ((shots.x[:-1, 25:], SPEEDS), (shots.end[:, 25:], END_SPEEDS)):
        used = shots.tau / stall + speed / motors.free_speed
        excess = (np.abs(used) - supply) / weights.VOLTAGE_BARRIER
        yield rows(knots, excess, np.column_stack([TORQUES, columns]), np.sign(used)[..., None] * slope)


def friction(grid: Grid, shots: Shots, points: Points, margins: Margins) -> Iterator[Rows]:
    """Forces at both ends of each interval, and impulses, lie in the pyramid about the ground's normal."""
    unit, pyramid = grid.motion.robot.units, limits.pyramid(grid.motion, margins)
    least = np.append(np.zeros(limits.FACETS), limits.least_force(grid.motion)) / weights.FORCE_BARRIER
    knots, legs = np.nonzero(grid.contact)
    facets = pyramid @ _from_world(grid, points.feet[knots, legs])
    slope = facets / (unit.force * weights.FORCE_BARRIER)
    for end, columns in ((0, START_FORCES), (-1, END_FORCES)):
        yield rows(knots, _times(slope, shots.force[knots, end, legs]) + least, columns[legs, None], slope)
    struck = grid.touchdown[knots].any(axis=1)
    knots, legs, slope = knots[struck], legs[struck], facets[struck] / (unit.momentum * weights.IMPULSE_BARRIER)
    yield rows(knots - 1, _times(slope, shots.impulse[knots, legs]), IMPULSES[legs, None], slope)


_GEOMETRIC = (joint_range, leverage, ground_clearance, edge_clearance, leg_crossing, trunk_crossing)
_WITH_MARGINS = (motor_torque, motor_voltage, friction)


def barriers(grid: Grid, shots: Shots, points: Points, strict: bool) -> tuple[list[Rows], list[Rows]]:
    """Every limit at its margin. Then, if `strict`, stiff barriers where the margins run out."""
    shapes = [part for shape in _GEOMETRIC for part in shape(grid, shots, points)]
    margins = shapes + [part for limit in _WITH_MARGINS for part in limit(grid, shots, points, grid.motion.margins)]
    if not strict:
        return margins, []
    last = [part.scaled(_STIFFENING) for limit in _WITH_MARGINS for part in limit(grid, shots, points, _LAST_MARGINS)]
    return margins, last + [part.scaled(_STIFFENING, -_GEOMETRIC_GIVE) for part in shapes]


def overspeed(grid: Grid, shots: Shots) -> Rows:
    """A cost, not a limit, on passing the speed at no load: the motor then brakes whatever it is told."""
    free, speed = grid.motion.robot.motors.free_speed, shots.x[1:, 25:]
    side = np.copysign(free, speed)
    return scalars(
        np.arange(1, len(shots.x)), speed - grid.motion.margins.voltage * side, SPEEDS, side * weights.OVERSPEED
    )


def gentleness(grid: Grid, shots: Shots, points: Points) -> Iterator[Rows]:
    """Costs, not limits: joints accelerate smoothly, and a foot leaves the ground unloaded and meets it softly."""
    unit = grid.motion.robot.units
    scale = 1 / (np.sqrt(grid.steps[:, None]) * unit.rate**2 * weights.JOINT_ACCELERATION)
    change, columns = shots.end[:, 25:] - shots.x[:-1, 25:], np.column_stack([END_SPEEDS, SPEEDS])
    yield rows(np.arange(grid.intervals), scale * change, columns, scale[..., None] * [1, -1])
    knots, legs = np.nonzero(grid.taper)
    scale = grid.taper[knots, legs, None] * np.sqrt(grid.weights[knots, None]) / (weights.LIFT_OFF_FORCE * unit.force)
    yield rows(knots, scale * shots.force[knots, -1, legs], END_FORCES[legs, :, None], scale[..., None])
    knots, legs = np.nonzero(grid.touchdown)
    tolerance = np.array([[weights.SIDE_IMPULSE], [weights.SIDE_IMPULSE], [weights.NORMAL_IMPULSE]]) * unit.momentum
    slope = _from_world(grid, points.feet[knots, legs]) / tolerance
    yield rows(knots - 1, _times(slope, shots.impulse[knots, legs]), IMPULSES[legs, None], slope)


def _times(matrices: Array, vectors: Array) -> Array:
    return np.einsum("nij,nj->ni", matrices, vectors)


def _from_world(grid: Grid, feet: Array) -> Array:
    """Rotations from world axes to those of the ground under these feet."""
    return surface_axes(grid.motion.terrain.normal(feet)).swapaxes(-1, -2)
