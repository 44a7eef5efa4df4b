"""Where a foot may stand.

Terrain has edges and holes, which a gradient cannot see. Each foothold is therefore optimised inside a patch: a
rectangle of one plane, found near where the foot would like to be, and found anew in every round.
"""

from dataclasses import dataclass

import numpy as np

from capriole_common import rotations
from capriole_common.conventions import LEGS, Array
from capriole_common.errors import InputError
from offline.constraints.clearance import padded_ground
from offline.motion.motion import STEP, Motion
from robots.robot import Robot
from robots.terrain import Terrain

# In leg lengths.
_CELL, _CELLS = 0.025, 20  # the search grid, and its half-width in cells
_EDGE_MARGIN = 0.1  # kept between a foot and any edge
_ROUGHNESS = 0.03  # a larger departure from the tangent plane within that margin is an edge
_FLATNESS = 0.005  # a patch departs from its plane by less than this
_MIN_NORMAL_Z = 0.5  # no foot stands on more than 60°

_RING = np.array([[np.cos(angle), np.sin(angle)] for angle in np.arange(8) * np.pi / 4])


@dataclass(frozen=True, eq=False)
class Foothold:
    point: Array  # the centre of a foot standing there
    normal: Array
    lower: Array  # x, y of the patch
    upper: Array


def nominal_feet(robot: Robot, xy: Array, yaw: float) -> Array:
    """4 × 2: where the feet of the standing pose are, seen from above."""
    cos, sin = np.cos(yaw), np.sin(yaw)
    return xy + robot.stand_points[:, 3, :2] @ np.array([[cos, sin], [-sin, cos]])


def resting_height(robot: Robot, terrain: Terrain, points: Array) -> Array:
    """The z of the centre of a foot that stands at these points."""
    return terrain.height(points) + robot.foot_radius / terrain.normal(points)[..., 2]


def surface_axes(normal: Array) -> Array:
    """Rotations whose columns are two tangents and the normal."""
    along = normal[..., ::-1] * [1, 0, -1]
    along /= np.linalg.norm(along, axis=-1, keepdims=True)
    return np.stack([along, rotations.cross(normal, along), normal], axis=-1)


def find_foothold(robot: Robot, terrain: Terrain, wish: Array) -> Foothold | None:
    """The safe foothold nearest to `wish`, or None if there is none within half a leg."""
    if terrain.is_flat:
        unbounded = np.full(2, np.inf)
        return Foothold(np.append(wish[:2], robot.foot_radius), np.array([0.0, 0.0, 1.0]), -unbounded, unbounded)
    size = robot.leg_length
    ticks = np.arange(-_CELLS, _CELLS + 1) * _CELL * size
    offsets = np.stack(np.meshgrid(ticks, ticks, indexing="ij"), axis=-1)
    grid = wish[:2] + offsets
    height, normal = terrain.height(grid), terrain.normal(grid)
    grade = -normal[..., :2] / normal[..., 2:]
    ring = _RING * (_EDGE_MARGIN * size + robot.foot_radius / 2)
    bumps = terrain.height(grid[..., None, :] + ring) - height[..., None] - grade @ ring.T
    safe = (np.abs(bumps).max(axis=-1) < _ROUGHNESS * size) & (normal[..., 2] > _MIN_NORMAL_Z) & ~terrain.is_gap(grid)
    safe &= padded_ground(terrain, grid, _EDGE_MARGIN * size / 2)[0] < height + _ROUGHNESS * size  # not under a wall
    if not safe.any():
        return None
    cell = np.unravel_index(np.where(safe, np.linalg.norm(offsets, axis=-1), np.inf).argmin(), safe.shape)
    planar = np.abs(height - height[cell] - (grid - grid[cell]) @ grade[cell]) < _FLATNESS * size
    first, last = _grow(safe & planar, np.array(cell))
    slack = _CELL * size / 4
    point = np.append(grid[cell], resting_height(robot, terrain, grid[cell]))
    return Foothold(point, normal[cell], grid[tuple(first)] - slack, grid[tuple(last)] + slack)


def find_footholds(motion: Motion, feet: Array, orientation: Array) -> dict[tuple[int, int], Foothold]:
    """By first knot and leg: a foothold near `feet` for each stance but those of a standing start."""
    footholds = {}
    for leg, first, _ in motion.stances:
        if first > 0 or not motion.start_given:
            footholds[first, leg] = require_foothold(motion, feet[first, leg], first, leg)
    return footholds


def require_foothold(motion: Motion, wish: Array, knot: int, leg: int) -> Foothold:
    foothold = find_foothold(motion.robot, motion.terrain, wish)
    if foothold is None:
        raise InputError(
            f"{motion.source}: at {knot * STEP:g} s the foot {LEGS[leg]} would land near x = {wish[0]:.2f}, "
            f"y = {wish[1]:.2f}, over a gap or on ground too rough to stand on; add a waypoint on solid ground"
        )
    return foothold


def _grow(allowed: Array, cell: Array) -> tuple[Array, Array]:
    """The corners of a rectangle of allowed cells, grown from `cell` a side at a time."""
    corners = np.array([cell, cell])
    sides = [(0, 0, -1), (1, 0, 1), (0, 1, -1), (1, 1, 1)]
    while sides:
        corner, axis, outward = side = sides.pop(0)
        trial = corners.copy()
        trial[corner, axis] += outward
        (x0, y0), (x1, y1) = trial
        if 0 <= trial[corner, axis] < len(allowed) and allowed[x0 : x1 + 1, y0 : y1 + 1].all():
            corners = trial
            sides.append(side)
    return corners[0], corners[1]
