"""How high feet, knees and the trunk must stay over the terrain."""

import numpy as np

from capriole_common.conventions import Array
from offline.motion.motion import STEP, Motion
from robots.terrain import Terrain

_WALL_GRADE = 5.0  # a wall is padded out into a ramp this steep
_FARTHEST = 1.0  # m: pieces farther than this from every point are not looked at
_SWING_HEIGHT, _SIDE_CLEARANCE = 0.12, 0.06  # leg lengths
_LIFT_ACCELERATION, _LANDING_SPEED = 50.0, 1.5  # leg lengths per s² and per s: the swing's ramps


def padded_ground(terrain: Terrain, points: Array, radius: Array | float) -> tuple[Array, Array]:
    """The height and the gradient in x, y of the terrain with each edge moved out by `radius` and ramped down.

    A vertical wall gives an optimiser nothing to follow. This surface is continuous and never below the real one.
    """
    xy = points[..., :2]
    normal = terrain.normal(xy)
    height, grade = terrain.height(xy), -normal[..., :2] / normal[..., 2:]
    low, high = xy.reshape(-1, 2).min(axis=0) - _FARTHEST, xy.reshape(-1, 2).max(axis=0) + _FARTHEST
    for piece in terrain.solids:
        if piece.x[0] > high[0] or piece.x[1] < low[0] or piece.y[0] > high[1] or piece.y[1] < low[1]:
            continue
        nearest = np.clip(xy, (piece.x[0], piece.y[0]), (piece.x[1], piece.y[1]))
        distance = np.linalg.norm(xy - nearest, axis=-1)
        ramp = piece.surface(nearest[..., 0], nearest[..., 1])[0] - _WALL_GRADE * np.maximum(distance - radius, 0)
        outward = (xy - nearest) * ((distance > radius) / np.maximum(distance, 1e-9))[..., None]
        higher = ramp > height + 1e-9
        height, grade = np.where(higher, ramp, height), np.where(higher[..., None], -_WALL_GRADE * outward, grade)
    return height, grade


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


def foot_floor(motion: Motion, feet: Array, clearance: Array) -> tuple[Array, Array]:
    """The least z of feet at these places, and its gradient. The clearance is kept sideways from edges too."""
    robot = motion.robot
    sideways = np.minimum(clearance, _SIDE_CLEARANCE * robot.leg_length) + robot.foot_radius * (clearance > 0)
    height, grade = padded_ground(motion.terrain, feet, sideways)
    return height + clearance + robot.foot_radius / motion.terrain.normal(feet)[..., 2], grade
