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


def joint_range(grid: Grid, shots: Shots, points: Points) -> Iterator[Rows]:
    robot, knots, angles = grid.motion.robot, np.arange(1, len(shots.x)), shots.x[1:, 7:19]
    yield scalars(knots, angles - robot.lower - limits.ANGLE_MARGIN, POSE[6:], -weights.ANGLE_BARRIER)
    yield scalars(knots, angles - robot.upper + limits.ANGLE_MARGIN, POSE[6:], weights.ANGLE_BARRIER)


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
    first = robot.leg_points(np.concatenate([[0, 0, 0, 0, 0, 0, 1], grid.motion.start.joints]))
    longest = np.maximum(
        grid.motion.margins.reach * robot.leg_length, np.linalg.norm(first[:, 3] - first[:, 1], axis=1)
    )
    yield stretched(points, sample, leg, longest[leg]).scaled(1 / (weights.REACH_BARRIER * robot.leg_length))


def stretched(points: Points, sample: Array, leg: Array, longest: Array | float) -> Rows:
    """By how much each of these legs is longer, from its hip to its foot."""
    feet = points.legs_body[sample, leg, 3]
    chord = feet - points.legs_body[sample, leg, 1]
    length = np.linalg.norm(chord, axis=1)
    slope = points.joint_slopes(sample, leg, SHANK, feet, chord / length[:, None]) * [0, 0, 1]
    return sampled_rows(sample, length - longest, joint_columns(leg), slope)


def motor_torque(margins: Margins, stiffness: float, grid: Grid, shots: Shots, points: Points) -> Iterator[Rows]:
    """|τ + viscous friction| ≤ the most, at both ends of each interval."""
    robot, knots = grid.motion.robot, np.arange(grid.intervals)
    most, viscous = limits.torque(robot, margins), robot.motors.viscous
    scale = stiffness / (most * weights.TORQUE_BARRIER)
    for speed, columns in ((shots.x[:-1, 25:], SPEEDS), (shots.end[:, 25:], END_SPEEDS)):
        used = shots.tau + viscous * speed
        slope = (np.sign(used) * scale)[..., None] * np.column_stack([np.ones(12), viscous])
        yield rows(knots, (np.abs(used) - most) * scale, np.column_stack([TORQUES, columns]), slope)


def motor_voltage(margins: Margins, stiffness: float, grid: Grid, shots: Shots, points: Points) -> Iterator[Rows]:
    """|τ / stall + q̇ / free speed| ≤ V / V₀, at both ends of each interval.

    So a joint may pass its speed at no load only while its motor brakes.
    """
    motors, knots = grid.motion.robot.motors, np.arange(grid.intervals)
    stall, free = motors.strength * motors.stall, limits.free_speed(grid.motion.robot)
    supply = margins.voltage - motors.dry / stall
    slope = 1 / np.column_stack([stall, free]) * stiffness / weights.VOLTAGE_BARRIER
    for speed, columns in ((shots.x[:-1, 25:], SPEEDS), (shots.end[:, 25:], END_SPEEDS)):
        used = shots.tau / stall + speed / free
        excess = (np.abs(used) - supply) * stiffness / weights.VOLTAGE_BARRIER
        yield rows(knots, excess, np.column_stack([TORQUES, columns]), np.sign(used)[..., None] * slope)


def electrical_power(margins: Margins, stiffness: float, grid: Grid, shots: Shots, points: Points) -> Iterator[Rows]:
    """All the motors together draw no more than the robot's `max_power`, at both ends of each interval."""
    motors, knots = grid.motion.robot.motors, np.arange(grid.intervals)
    if not np.isfinite(motors.max_power):
        return
    scale = stiffness / (motors.max_power * weights.POWER_BARRIER)
    for speed, columns in ((shots.x[:-1, 25:], SPEEDS), (shots.end[:, 25:], END_SPEEDS)):
        driven = (shots.tau + motors.friction(speed)) / motors.strength
        by_torque = (speed + 2 * driven * motors.free_speed / motors.stall) / motors.strength
        slope = np.hstack([by_torque, driven + by_torque * motors.viscous])
        excess = motors.power(shots.tau, speed).sum(axis=1) - margins.voltage * motors.max_power
        yield rows(knots, excess, np.append(TORQUES, columns), slope).scaled(scale)


def friction(margins: Margins, stiffness: float, grid: Grid, shots: Shots, points: Points) -> Iterator[Rows]:
    """Forces at both ends of each interval, and impulses, lie in the pyramid about the ground's normal."""
    unit = grid.motion.robot.units
    least = np.append(np.zeros(limits.FACETS), limits.least_force(grid.motion)) * stiffness / weights.FORCE_BARRIER
    knots, legs = np.nonzero(grid.contact)
    feet = points.feet[knots, legs]
    facets = stiffness * limits.pyramids(grid.motion, margins, feet) @ from_world(grid, feet)
    slope = facets / (unit.force * weights.FORCE_BARRIER)
    for end, columns in ((0, START_FORCES), (-1, END_FORCES)):
        yield rows(knots, times(slope, shots.force[knots, end, legs]) + least, columns[legs, None], slope)
    struck = grid.touchdown[knots].any(axis=1)
    knots, legs, slope = knots[struck], legs[struck], facets[struck] / (unit.momentum * weights.IMPULSE_BARRIER)
    yield rows(knots - 1, times(slope, shots.impulse[knots, legs]), IMPULSES[legs, None], slope)


def times(matrices: Array, vectors: Array) -> Array:
    return np.einsum("nij,nj->ni", matrices, vectors)


def from_world(grid: Grid, feet: Array) -> Array:
    """Rotations from world axes to those of the ground under these feet."""
    return surface_axes(grid.motion.terrain.normal(feet)).swapaxes(-1, -2)
