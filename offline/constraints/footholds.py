"""Where a foot may stand.

Terrain has edges and holes, which a gradient cannot see. Each foothold is therefore optimised inside a patch: a
rectangle of one plane, found near where the foot would like to be, and found anew in every round.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pinocchio as pin

from capriole_common import rotations
from capriole_common.conventions import LEGS, Array
from capriole_common.errors import InputError
from offline.constraints import limits
from offline.constraints.clearance import padded_ground, stray
from offline.motion.motion import Motion
from robots.robot import Robot
from robots.terrain import Terrain

# In leg lengths.
_CELL, _CELLS = 0.025, 20  # the search grid, and its half-width in cells
_EDGE_MARGIN = 0.1  # kept between a foot and any edge
_ROOM = 0.15  # and this much more, wherever the motion allows
_ROUGHNESS = 0.03  # a larger departure from the tangent plane within that margin is an edge
_FLATNESS = 0.005  # a patch departs from its plane by less than this
_CRAMPED = 0.3  # a foot goes this much farther to have room for its shank
_GIVEN = 0.002  # the half-width of the patch round a foothold that the motion gives

_LEAN = 0.15  # rad: a landing shank leans this much more than a standing one

_WINDOW = 2 * _CELLS + 1
_ALONG_SHANK = np.linspace(0.3, 1.1, 7)[:, None]
_RING = np.array([[np.cos(angle), np.sin(angle)] for angle in np.arange(8) * np.pi / 4])


@dataclass(frozen=True, eq=False)
class Foothold:
    point: Array  # the centre of a foot standing there
    normal: Array
    lower: Array  # x, y of the patch
    upper: Array
    edged: Array | bool = False  # 2 × 2: the sides, lower and upper, at which the ground ends and not the search


def inner(foothold: Foothold, motion: Motion, knot: int, leg: int) -> Array:
    """2 × 2: the part of its patch that leaves a foot room to land a little off.

    Feet that end a flight without the others have more. All four together need their width, to stop the robot.
    """
    flown = 0.0 if motion.contact[knot].all() else stray(motion)[knot, leg]
    room = _ROOM * motion.robot.leg_length + flown * np.broadcast_to(foothold.edged, (2, 2))
    room = room * np.minimum((foothold.upper - foothold.lower) / room.sum(axis=0), 1)
    return np.array([foothold.lower + room[0], foothold.upper - room[1]])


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


def find_foothold(robot: Robot, terrain: Terrain, wish: Array, shank: Array | None = None) -> Foothold | None:
    """The safe foothold nearest to `wish`, or None if there is none within half a leg.

    `shank` runs from the foot to the knee. With it, a place where the shank would lean on a step counts as farther.
    """
    if terrain.is_flat:
        unbounded = np.full(2, np.inf)
        return Foothold(np.append(wish[:2], robot.foot_radius), np.array([0.0, 0.0, 1.0]), -unbounded, unbounded)
    return _search(robot, terrain, *wish[:2].tolist(), *(() if shank is None else shank.tolist()))


@lru_cache(maxsize=1024)  # several steps of a round ask for the same one
def _search(robot: Robot, terrain: Terrain, x: float, y: float, *shank: float) -> Foothold | None:
    size, wish = robot.leg_length, np.array([x, y])
    nearest = np.round(wish / (_CELL * size)).astype(int)
    block, first = np.divmod(nearest - _CELLS, _WINDOW)
    window = np.empty((4, _WINDOW, _WINDOW))
    rows, columns = ([(np.s_[: _WINDOW - at], np.s_[at:]), (np.s_[_WINDOW - at :], np.s_[:at])] for at in first)
    for i, j in np.ndindex(2, 2):
        part = _survey(robot, terrain, block[0] + i, block[1] + j)
        window[:, rows[i][0], columns[j][0]] = part[:, rows[i][1], columns[j][1]]
    height, grade, safe = window[0], window[1:3], window[3] > 0
    if not safe.any():
        return None
    ticks = ((nearest - _CELLS)[:, None] + np.arange(_WINDOW)) * _CELL * size
    xs, ys, cramped = ticks[0, :, None], ticks[1], np.zeros_like(safe)
    if shank:
        along = (_ALONG_SHANK * shank).T[..., None, None]
        under = terrain.sample(xs + along[0], ys + along[1])[0] - along[2]
        cramped = safe & (under.max(axis=0) > height + robot.foot_radius - limits.EDGE_CLEARANCE * size)
    distance = np.sqrt((xs - x) ** 2 + (ys - y) ** 2) + _CRAMPED * size * cramped
    cell = row, column = np.unravel_index(np.where(safe, distance, np.inf).argmin(), safe.shape)
    plane = (xs - xs[row]) * grade[0][cell] + (ys - ys[column]) * grade[1][cell]
    planar = np.abs(height - height[cell] - plane) < _FLATNESS * size
    low, high = _grow(safe & planar & (cramped <= cramped[cell]), np.array(cell))
    lower, upper = ticks[(0, 1), low] - _CELL * size / 4, ticks[(0, 1), high] + _CELL * size / 4
    edged = np.array([low > 0, high < _WINDOW - 1])
    xy = np.clip(wish, lower, upper) if cell == (_CELLS, _CELLS) else ticks[(0, 1), cell]
    return Foothold(np.append(xy, resting_height(robot, terrain, xy)), terrain.normal(xy), lower, upper, edged)


@lru_cache(maxsize=256)
def _survey(robot: Robot, terrain: Terrain, along_x: int, along_y: int) -> Array:
    """One square block of the search grid. Its layers are the height, its gradient, and 1 where a foot is safe."""
    size = robot.leg_length
    ticks = ((number * _WINDOW + np.arange(_WINDOW)) * _CELL * size for number in (along_x, along_y))
    grid = np.stack(np.meshgrid(*ticks, indexing="ij"), axis=-1)
    height, normal = terrain.height(grid), terrain.normal(grid)
    grade = -normal[..., :2] / normal[..., 2:]
    ring = _RING * (_EDGE_MARGIN * size + robot.foot_radius / 2)
    bumps = terrain.height(grid[..., None, :] + ring) - height[..., None] - grade @ ring.T
    safe = (np.abs(bumps).max(axis=-1) < _ROUGHNESS * size) & (normal[..., 2] > limits.MIN_NORMAL_Z)
    safe &= ~terrain.is_gap(grid)
    safe &= padded_ground(terrain, grid, _EDGE_MARGIN * size / 2)[0] < height + _ROUGHNESS * size  # not under a wall
    safe &= terrain.friction(grid[..., None, :] + ring, np.inf).min(axis=-1) >= terrain.friction(grid, np.inf)
    return np.array([height, grade[..., 0], grade[..., 1], safe])


def find_footholds(
    motion: Motion, stances: list[tuple[int, int, int]], feet: Array, orientation: Array | None
) -> dict[tuple[int, int], Foothold]:
    """By first knot and leg: a foothold near `feet` for each of these stances but those of a given start.

    With the trunk's `orientation`, they leave room for the shanks.
    """
    footholds = {}
    for leg, first, _ in stances:
        if first > 0 or not motion.start_given:
            forward = None if orientation is None else rotations.matrix(orientation[first])[:, 0]
            yaw = None if forward is None else np.arctan2(forward[1], forward[0])
            footholds[first, leg] = require_foothold(motion, feet[first, leg], first, leg, yaw)
    return footholds


def require_foothold(motion: Motion, wish: Array, knot: int, leg: int, yaw: float | None = None) -> Foothold:
    """As `find_foothold`, or an error. With the trunk's heading, it leaves room for the shank of a landing leg."""
    if (knot, leg) in motion.given_footholds:
        _, place = motion.given_footholds[knot, leg]
        room = _GIVEN * motion.robot.leg_length
        return Foothold(place, motion.terrain.normal(place), place[:2] - room, place[:2] + room)
    shank = None
    if yaw is not None and not motion.terrain.is_flat:
        standing = motion.robot.stand_points[leg, 2] - motion.robot.stand_points[leg, 3]
        shank = pin.rpy.rpyToMatrix(0.0, np.copysign(_LEAN, standing[0]), yaw) @ standing
    foothold = find_foothold(motion.robot, motion.terrain, wish, shank)
    if foothold is None:
        raise InputError(
            f"{motion.source}: at {motion.time_of(knot):g} s the foot {LEGS[leg]} would land near x = {wish[0]:.2f}, "
            f"y = {wish[1]:.2f}, over a gap or on ground too rough to stand on; add a waypoint on solid ground"
        )
    return foothold


def _grow(allowed: Array, cell: Array) -> tuple[Array, Array]:
    """The corners of a rectangle of allowed cells, grown from `cell` a side at a time."""
    sums = np.pad(~allowed, ((1, 0), (1, 0))).cumsum(axis=0).cumsum(axis=1).tolist()
    box, sides = [*cell.tolist(), *cell.tolist()], [(0, -1), (2, 1), (1, -1), (3, 1)]
    while sides:
        side, outward = sides.pop(0)
        box[side] += outward
        x0, y0, x1, y1 = box
        if 0 <= box[side] < _WINDOW and sums[x1 + 1][y1 + 1] + sums[x0][y0] == sums[x0][y1 + 1] + sums[x1 + 1][y0]:
            sides.append((side, outward))
        else:
            box[side] -= outward
    return np.array(box[:2]), np.array(box[2:])
