"""What a good motion looks like, beyond its limits. Each function yields rows, in tolerances."""

from collections.abc import Iterator

import numpy as np

from capriole_common import rotations
from capriole_common.conventions import Array
from offline.constraints import limits
from offline.grid import Grid
from offline.guess import first_guess, mirrored
from offline.motion.motion import STEP
from offline.wholebody import weights
from offline.wholebody.barriers import from_world, stretched, times
from offline.wholebody.points import SHANK, THIGH, TRUNK, Points
from offline.wholebody.rows import END_FORCES, END_SPEEDS, IMPULSES, POSE, SPEEDS, TWIST, Rows, rows, scalars
from offline.wholebody.shooting import Shots

_STRAY, _STRAY_STRAIGHT = 0.2, 0.1  # rad that the trunk may leave its plane: in a fast turn, and elsewhere
_LEVEL = 0.99  # the least z of the normal of level ground
_NEAR = 0.15  # leg lengths: a penalty that is farther off is left out


def smooth_joints(grid: Grid, shots: Shots, points: Points) -> Iterator[Rows]:
    scale = 1 / (np.sqrt(grid.steps[:, None]) * grid.motion.robot.units.rate**2 * weights.JOINT_ACCELERATION)
    change, columns = shots.end[:, 25:] - shots.x[:-1, 25:], np.column_stack([END_SPEEDS, SPEEDS])
    yield rows(np.arange(grid.intervals), scale * change, columns, scale[..., None] * [1, -1])


def unloaded_lift_off(grid: Grid, shots: Shots, points: Points) -> Iterator[Rows]:
    (knots, legs), tolerance = np.nonzero(grid.taper), weights.LIFT_OFF_FORCE * grid.motion.robot.units.force
    scale = grid.taper[knots, legs, None] * np.sqrt(grid.weights[knots, None]) / tolerance
    yield rows(knots, scale * shots.force[knots, -1, legs], END_FORCES[legs, :, None], scale[..., None])


def soft_touchdown(grid: Grid, shots: Shots, points: Points) -> Iterator[Rows]:
    knots, legs = np.nonzero(grid.touchdown)
    tolerance = np.array([[weights.SIDE_IMPULSE], [weights.SIDE_IMPULSE], [weights.NORMAL_IMPULSE]])
    slope = from_world(grid, points.feet[knots, legs]) / (tolerance * grid.motion.robot.units.momentum)
    yield rows(knots - 1, times(slope, shots.impulse[knots, legs]), IMPULSES[legs, None], slope)


def symmetry(grid: Grid, shots: Shots, points: Points) -> Iterator[Rows]:
    """Where the task is its own mirror image, so is the robot. A twisted flip saves little, and is hard to fly."""
    robot, knots = grid.motion.robot, np.flatnonzero(mirrored(grid.motion)[grid.knots])
    right, left = np.r_[0:3, 6:9], np.r_[3:6, 9:12]
    sign = np.sign((robot.stand_axes[right] * robot.stand_axes[left] * [-1, 1, -1]).sum(axis=1))
    bent, root = shots.x[knots, 7:19] - robot.stand, np.sqrt(grid.weights[knots, None])
    apart = rows(knots, bent[:, right] - sign * bent[:, left], POSE[6:][np.c_[right, left]], np.c_[np.ones(6), -sign])
    yield apart.scaled(root / weights.MIRROR_ANGLE)
    tolerance = weights.MIRROR_TWIST * np.array([robot.units.speed, robot.units.rate, robot.units.rate]) / root
    yield scalars(knots, shots.x[knots, 20:25:2], TWIST[1::2], tolerance)


def shared_load(grid: Grid, shots: Shots, points: Points) -> Iterator[Rows]:
    """After a landing the feet push alike. That puts them round the place where the robot must come to rest."""
    knots, spread = np.flatnonzero(grid.absorbing), np.eye(4) - 1 / 4
    scale = np.sqrt(grid.weights[knots, None]) / (weights.SHARED_LOAD * grid.motion.robot.units.force)
    yield rows(knots, shots.force[knots, -1, :, 2] @ spread, END_FORCES[:, 2], spread).scaled(scale)


def firm_footing(grid: Grid, shots: Shots, points: Points) -> Iterator[Rows]:
    """A standing foot keeps some load. With none, the least error lifts it, and it lands again at the wrong time."""
    (knots, legs), weight = np.nonzero(grid.contact), grid.motion.robot.units.force
    lacking = grid.firm_force[knots, legs] * weight - shots.force[knots, -1, legs, 2]
    yield rows(knots, lacking, END_FORCES[legs, 2:], [-1.0]).scaled(1 / (weights.FIRM_FOOTING * weight))


def asked_height(grid: Grid, shots: Shots, points: Points) -> Iterator[Rows]:
    guess, knots = first_guess(grid.motion), np.flatnonzero(grid.motion.crouch[grid.knots])
    asked = (guess.com - rotations.to_world(guess.orientation, guess.com_body))[grid.knots[knots], 2]
    scale = np.sqrt(grid.weights[knots]) / (weights.ASKED_HEIGHT * grid.motion.robot.leg_length)
    yield rows(knots, shots.x[knots, 2] - asked, POSE[:3], points.turn[2 * knots, 2]).scaled(scale)


def overspeed(grid: Grid, shots: Shots, points: Points) -> Iterator[Rows]:
    """A joint keeps under its speed at no load, past which the motor brakes whatever it is told."""
    side = np.copysign(grid.motion.robot.motors.free_speed, speed := shots.x[1:, 25:])
    excess = speed - grid.motion.margins.voltage * side
    yield scalars(np.arange(1, len(shots.x)), excess, SPEEDS, side * weights.OVERSPEED)


def room_to_sink(grid: Grid, shots: Shots, points: Points) -> Iterator[Rows]:
    """The knees and the trunk keep well above the ground: a heavier robot would sink lower."""
    motion, size = grid.motion, grid.motion.robot.leg_length
    soles, radius = points.feet[1:, :, 2] - motion.robot.foot_radius, motion.robot.foot_radius
    # A standing shank lies over its foot's ground, though its knee may overhang an edge.
    underfoot = np.where(grid.swinging[1:], -np.inf, motion.terrain.height(points.feet[1:]))
    # Each corner of the trunk is measured from its own foot while that stands, and otherwise from the lowest.
    carrying = np.where(grid.swinging[1:], soles.min(axis=1, keepdims=True), soles)
    keel = motion.robot.keel @ points.turn[2::2].swapaxes(1, 2) + points.position[2::2, None]
    sloping = (~grid.swinging[1:] & (motion.terrain.normal(points.feet[1:])[..., 2] < _LEVEL)).any(axis=1)
    tolerance = np.where(sloping, weights.ROOM_ON_SLOPE, weights.ROOM) * size
    for point, link, room, sole, least in (
        (points.legs[2::2, :, 2], THIGH, limits.KNEE_ROOM + radius / size, soles, underfoot),
        (keel, TRUNK, limits.TRUNK_ROOM, carrying.repeat(2, axis=1), -np.inf),
    ):
        # From the feet, where they are the lower: a step that is passed over is for the barriers to clear.
        lacking = np.minimum(np.maximum(motion.terrain.height(point), least), sole) + room * size - point[..., 2]
        near = knot, leg = np.nonzero(lacking > -_NEAR * size)
        down = np.broadcast_to([0.0, 0.0, -1.0], (len(leg), 3))
        yield points.rows(lacking[near], 2 * knot + 2, leg % 4, link, point[near], down).scaled(1 / tolerance[knot])


def steep_shanks(grid: Grid, shots: Shots, points: Points) -> Iterator[Rows]:
    """As a flight ends, a landing foot is well below its knee, which `room_to_sink` does not ask beyond an edge.

    A flat shank would strike first, at the least error.
    """
    if grid.motion.terrain.is_flat and not grid.motion.steep_shanks:
        return
    robot, flying = grid.motion.robot, ~grid.contact.any(axis=1, keepdims=True)
    landing, legs = np.nonzero(grid.touchdown[1:] & flying)
    ahead = (grid.knots[landing + 1] - grid.knots[:, None]) * STEP
    knot, which = np.nonzero((ahead >= 0) & (ahead < weights.LANDING_TIME))
    leg, down = legs[which], np.broadcast_to([0.0, 0.0, -1.0], (len(knot), 3))
    knee, foot = (
        points.rows(-point[:, 2], 2 * knot, leg, link, point, down)
        for link, point in ((THIGH, points.legs[2 * knot, leg, 2]), (SHANK, points.feet[knot, leg]))
    )
    wanted = limits.LANDING_SHANK * (robot.stand_points[leg, 2, 2] - robot.stand_points[leg, 3, 2])
    lacking = Rows(knee.knot, wanted + knee.value - foot.value, knee.column, knee.slope - foot.slope)
    yield lacking.scaled(np.sqrt(grid.weights[knot]) / (weights.LANDING_SHANK * robot.leg_length))


def bent_knees(grid: Grid, shots: Shots, points: Points) -> Iterator[Rows]:
    """A leg lands with some reach left. It would otherwise straighten to keep its knee away from an edge."""
    if grid.motion.terrain.is_flat:
        return
    size, (knot, leg) = grid.motion.robot.leg_length, np.nonzero(grid.touchdown & (grid.aloft > 0)[:, None])
    yield stretched(points, 2 * knot, leg, limits.LANDING_REACH * size).scaled(1 / (weights.LANDING_REACH * size))


def turning_plane(wanted: Array, grid: Grid, shots: Shots, points: Points) -> Iterator[Rows]:
    """The trunk keeps to the plane in which `wanted` turns, or may only pitch from it where that is not turning fast.

    A jump that strains the motors would otherwise become a corkscrew, which saves them a little and seldom lands.
    """
    if grid.motion.adrift:
        return
    rate = rotations.difference(wanted[:-1], wanted[1:]) / (grid.steps[:, None] * grid.motion.robot.units.rate)
    turning = rate / np.maximum(np.linalg.norm(rate, axis=1, keepdims=True), 1)
    pitching = (1 - np.linalg.norm(turning, axis=1, keepdims=True)) * [0, 1, 0]
    error = rotations.difference(wanted, rotations.continuous(shots.x[:, 3:7], wanted[0]))[:-1]
    for axis, allowed in ((turning, _STRAY), (pitching, _STRAY_STRAIGHT)):
        tipped = rotations.cross(error, axis)
        angle = np.linalg.norm(tipped, axis=1)
        slope = rotations.cross(axis, tipped) / np.maximum(angle, 1e-9)[:, None]
        yield rows(np.arange(grid.intervals), angle - allowed, POSE[3:6], slope).scaled(1 / weights.STRAY_BARRIER)
