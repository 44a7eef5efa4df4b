"""How high feet, knees and the trunk must stay over the terrain."""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from capriole_common.conventions import Array
from offline.constraints import limits
from offline.motion.motion import STEP, Motion
from robots.robot import Robot
from robots.terrain import Terrain

_WALL_GRADE = 5.0  # a wall is padded out into a ramp this steep
_WIDEST_RAMP = 0.1  # m: or steeper, so that a robot can stand near a high wall
_FARTHEST = 1.0  # m: pieces farther than this from every point are not looked at
_SWING_HEIGHT, _SIDE_CLEARANCE = 0.12, 0.06  # leg lengths
_LOW_STEP, _HIGH_STEP = 0.04, 0.35  # leg lengths: a swing is redrawn over the first, and most over the second
_LIFT_ACCELERATION, _LANDING_SPEED = 50.0, 1.5  # leg lengths per s² and per s: the swing's ramps


def padded_ground(terrain: Terrain, points: Array, radius: Array | float) -> tuple[Array, Array]:
    """The height and the gradient in x, y of the terrain with each edge moved out by `radius` and ramped down.

    A vertical wall gives an optimiser nothing to follow. This surface is continuous and never below the real one.
    """
    xy = points[..., :2]
    if terrain.is_flat:
        return np.zeros(xy.shape[:-1]), np.zeros(xy.shape)
    shape = xy.shape[:-1]
    x, y, radius = xy[..., 0].ravel(), xy[..., 1].ravel(), np.broadcast_to(radius, shape).ravel()
    found = terrain.sample(x, y, slopes=True)
    height, grade = found[0], found[1:].T
    floor = np.maximum(height, 0)  # a gap's depth is no wall's height
    for piece in terrain.solids:
        near_x, near_y = x.clip(*piece.x), y.clip(*piece.y)
        distance = np.sqrt((x - near_x) ** 2 + (y - near_y) ** 2)
        if distance.min() > _FARTHEST:
            continue
        top = piece.surface(near_x, near_y)[0]
        wall_grade = np.maximum((top - floor) / _WIDEST_RAMP, _WALL_GRADE)
        ramp = top - wall_grade * np.maximum(distance - radius, 0)
        at = np.flatnonzero(ramp > height + 1e-9)
        steepness = wall_grade[at] * (distance[at] > radius[at]) / np.maximum(distance[at], 1e-9)
        height[at], grade[at] = ramp[at], np.stack([near_x[at] - x[at], near_y[at] - y[at]], -1) * steepness[:, None]
    return height.reshape(shape), grade.reshape(*shape, 2)


@lru_cache(maxsize=2)
def wireframe_clearance(robot: Robot) -> Array:
    """In metres, from the surface at each point of `Robot.wireframe` to the ground. Towards a foot it falls to zero."""
    wireframe, feet = robot.wireframe, robot.feet_on_shanks[(robot.wireframe.link - 1) // 3]
    from_foot = np.minimum(np.linalg.norm(wireframe.point - feet, axis=1) / np.linalg.norm(feet, axis=1), 1)
    on_leg = limits.LEG_CLEARANCE * np.where(wireframe.link % 3 == 0, from_foot, 1)
    return np.where(wireframe.link == 0, limits.TRUNK_CLEARANCE, on_leg) * robot.leg_length


@lru_cache(maxsize=2)
def swing_clearance(motion: Motion) -> Array:
    """(N + 1) × 4, in metres: it ramps up after lift-off and down to touchdown."""
    since, until = (np.full((motion.intervals + 1, 4), np.inf) for _ in range(2))
    knots = np.arange(motion.intervals + 1)
    for leg, first, last in [*((leg, 0, 0) for leg in range(4) if motion.start_given), *motion.stances]:
        since[first:, leg] = np.maximum(knots[first:] - last, 0)
    for leg, first, last in reversed(motion.stances):
        until[: last + 1, leg] = np.maximum(first - knots[: last + 1], 0)
    ramps = np.minimum(_LIFT_ACCELERATION / 2 * (since * STEP) ** 2, _LANDING_SPEED * until * STEP)
    return np.maximum(np.minimum(ramps, _SWING_HEIGHT) * motion.robot.leg_length, motion.step_clearance)


@lru_cache(maxsize=2)
def stray(motion: Motion) -> Array:
    """(N + 1) × 4, in metres: how far a flight may have taken each leg from its plan, until that leg has landed.

    An error in the take-off's speed cannot be put right in the air, so it grows from then on.
    """
    flown, flying = np.zeros((motion.intervals + 1, 4)), motion.contact.sum(axis=1) == 0
    for knot, standing in enumerate(motion.contact):
        flown[knot + 1] = (flown[knot] + STEP) * (~standing & (flying[knot] | (flown[knot] > 0)))
    return limits.TAKE_OFF_ERROR * motion.robot.units.speed * flown


def foot_floor(motion: Motion, feet: Array, clearance: Array) -> tuple[Array, Array]:
    """The least z of feet at these places, and its gradient. The clearance is kept sideways from edges too."""
    robot = motion.robot
    sideways = np.minimum(clearance, _SIDE_CLEARANCE * robot.leg_length) + robot.foot_radius * (clearance > 0)
    height, grade = padded_ground(motion.terrain, feet, sideways)
    upright = np.maximum(motion.terrain.normal(feet)[..., 2], limits.MIN_NORMAL_Z)  # a height map's walls lean
    return height + clearance + robot.foot_radius / upright, grade


def stepping_over(motion: Motion, feet: Array) -> Array:
    """These feet ((N + 1) × 4 × 3), with each swing that meets a step redrawn: up, then across, then down.

    A straight swing runs into the wall, from where an optimiser finds only a late and violent lift. In a jump,
    a foot that lifts before the others is only held back from the wall until they leave.
    """
    if motion.terrain.is_flat:
        return feet
    feet, size, clearance = feet.copy(), motion.robot.leg_length, swing_clearance(motion)
    told = {(motion.knot_of(point), leg) for point in motion.waypoints for leg in point.feet}

    def ease(start: float, end: float, share: Array) -> Array:
        return np.sin(np.pi / 2 * np.clip((share - start) / (end - start), 0, 1)) ** 2

    for (leg, _, lift), (next_leg, land, _) in pairwise(motion.stances):
        if leg != next_leg or told & {(knot, leg) for knot in range(lift + 1, land)}:
            continue
        swing, share = feet[lift : land + 1, leg], np.linspace(0, 1, land - lift + 1)
        start, end = swing[0].copy(), swing[-1].copy()
        top = motion.terrain.height(np.linspace(start, end, 25)).max() + motion.robot.foot_radius
        up, down = np.clip((top - np.array([start[2], end[2]])) / (_HIGH_STEP * size), 0, 1)
        if (flying := ~motion.contact[lift:land].any(axis=1)).any():
            if up >= 1 and (push := share[flying.argmax()]):
                swing[:, :2] = start[:2] + ease(0, push, share)[:, None] * (swing - start)[:, :2]
        elif max(top, motion.terrain.height(swing).max()) > min(start[2], end[2]) + _LOW_STEP * size:
            swing[:] = start + ease(0.35 * up, 1 - 0.3 * down, share)[:, None] * (end - start)
            top, apex = top + clearance[lift:land, leg].max(), 0.5 + 0.1 * (up - down)
            swing[:, 2] = start[2] + (top - start[2]) * ease(0, apex, share) + (end[2] - top) * ease(apex, 1, share)
    return feet
