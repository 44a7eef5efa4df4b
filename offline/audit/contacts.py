"""Do the feet stand on the ground, still, and push on it as friction allows?"""

from collections.abc import Iterator

import numpy as np

from capriole_common.conventions import LEGS, Array
from offline.audit.dynamics import spells
from offline.audit.replay import Replay
from offline.audit.report import ROUNDING, Check, worst
from robots.robot import Robot
from robots.terrain import Terrain
from trajectories.trajectory import Trajectory

_LANDING_ROOM = 0.09  # leg lengths
_WALL = 0.5  # the normal's z, under which a surface is a wall


def height_above(terrain: Terrain, points: Array) -> Array:
    """Along the surface's normal. A height map's wall leans, but a point that is high over it is not near it."""
    height, along_x, along_y = terrain.sample(points[..., 0], points[..., 1], slopes=True)
    rise, upright = points[..., 2] - height, 1 / np.sqrt(1 + along_x**2 + along_y**2)
    return np.asarray(rise * np.where(rise > 0, np.maximum(upright, _WALL), upright))


def footholds(plan: Trajectory, replay: Replay, robot: Robot, terrain: Terrain) -> Iterator[Check]:
    feet = replay.legs[:, :, :, 3]
    slip = np.zeros(feet.shape[:3])
    for leg in range(4):
        for span in spells(plan.contact[:, leg]):
            slip[span, :, leg] = np.linalg.norm(feet[span, :, leg] - feet[span.start, 0, leg], axis=-1)
    yield worst("slip", 1e3 * slip, 3, "mm", replay.t, LEGS)

    gap = height_above(terrain, feet) - robot.foot_radius
    # A round foot can also meet a wall with its side.
    sides = feet[..., None, :] + robot.foot_radius * np.array([[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]])
    depth = -np.minimum(gap, height_above(terrain, sides).min(axis=-1))
    yield worst("penetration", 1e3 * depth, 2, "mm", replay.t, LEGS)
    hover = np.where(terrain.is_gap(feet), np.maximum(gap, 1.0), gap) * plan.contact[:, None]
    yield worst("standing on air", 1e3 * hover, 2, "mm", replay.t, LEGS)


def pushes(plan: Trajectory, replay: Replay, terrain: Terrain) -> Iterator[Check]:
    """The stored forces, those between the knots, and each impulse as if spread over the interval that follows."""
    durations = np.diff(plan.t)[:, None, None]
    forces = np.concatenate([replay.force, plan.force[:, None], (plan.impulse[:-1] / durations)[:, None]], axis=1)
    times = np.column_stack([replay.t, replay.t.mean(axis=1), plan.t[:-1]])
    normal = terrain.normal(replay.legs[:, :1, :, 3])
    pressing = (forces * normal).sum(axis=-1)
    shear = np.linalg.norm(forces - pressing[..., None] * normal, axis=-1)
    yield worst("pulling feet", -pressing, 1, "N", times, LEGS)
    friction = terrain.friction(replay.legs[:, :1, :, 3], plan.meta["motion"]["friction"])
    yield worst("friction cone", shear - friction * np.maximum(pressing, 0), 1, "N", times, LEGS)

    lands = np.pad(plan.contact[1:] & ~plan.contact[:-1], ((1, 0), (0, 0))).any(axis=1, keepdims=True)
    loose = np.linalg.norm(plan.force, axis=2) * ~plan.contact
    loose += np.linalg.norm(plan.impulse[:-1] / durations, axis=2) * ~(plan.contact & lands)
    loose[-1] += np.linalg.norm(plan.impulse[-1] / durations[-1], axis=1)
    yield worst("force without contact", loose, 1e-3, "N", plan.t[:-1], LEGS)


def landings(plan: Trajectory, robot: Robot, terrain: Terrain) -> Iterator[Check]:
    """A foot that comes down from a flight lands a little off, so it must not be planned on the very edge of a drop."""
    after_flight = np.flatnonzero(~plan.contact[:-1].any(axis=1) & plan.contact[1:].any(axis=1)) + 1
    if terrain.is_flat or not after_flight.size:
        return
    feet, room = plan.foot[after_flight, :, None, None], _LANDING_ROOM * robot.leg_length
    radii, angles = np.linspace(0, room, 11), np.arange(8) * np.pi / 4
    around = feet[..., :2] + radii[:, None, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    drops = (terrain.height(around) < terrain.height(feet) - 2 * room).any(axis=-1) & plan.contact[
        after_flight, :, None
    ]
    yield worst(
        "landing on an edge", 1e3 * (drops * (room - radii)).max(axis=-1), ROUNDING, "mm", plan.t[after_flight], LEGS
    )
