"""Do the links and the trunk stay out of the ground and out of each other? Thighs and shanks are capsules."""

import itertools
from collections.abc import Iterator

import numpy as np

from capriole_common import rotations
from capriole_common.conventions import LEGS, Array
from offline.audit.contacts import height_above
from offline.audit.replay import Replay
from offline.audit.report import ROUNDING, Check, worst
from robots.robot import Robot
from robots.terrain import Terrain
from robots.terrain_edges import edges_near

_LINKS = ("thigh", "shank")
_NAMES = [f"{leg} {link}" for leg in LEGS for link in _LINKS]
_SOLID_SHANK = 0.7  # of its length, from the knee. Beside the foot it is a line
_TRACKING_ROOM = 0.02  # leg lengths from a solid to an edge: the robot will not be exactly where the plan is
_BOX_ERROR = 5.0  # mm: no real trunk fills its box
_SIDES = np.array([[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]])


def ground(replay: Replay, robot: Robot, terrain: Terrain) -> Iterator[Check]:
    """A solid meets the ground first with an end or a corner, or else at an edge of the terrain."""
    hips, knees, feet = (replay.legs.reshape(-1, 4, 4, 3)[:, :, point] for point in (1, 2, 3))
    starts = np.stack([hips, knees], axis=2).reshape(-1, 8, 3)
    ends = np.stack([knees, knees + _SOLID_SHANK * (feet - knees)], axis=2).reshape(-1, 8, 3)
    radii = np.tile([robot.leg_radius, robot.leg_radius / 2], 4)
    depth = np.full(starts.shape[:2], -np.inf)
    for share in np.linspace(0, 1, 2 if terrain.is_flat else 7):
        centres = starts + share * (ends - starts)
        depth = np.maximum(depth, radii - height_above(terrain, centres))
        for side in _SIDES if not terrain.is_flat and share in (0, 1) else ():
            depth = np.maximum(depth, -height_above(terrain, centres + radii[:, None] * side))
    yield worst("knees in the ground", 1e3 * depth, ROUNDING, "mm", replay.t, _NAMES)

    q = replay.q.reshape(-1, 19)
    shares = ((-0.5, 0.5),) * 3 if terrain.is_flat else (np.linspace(-0.5, 0.5, 7), (-0.5, 0.0, 0.5), (-0.5, 0.5))
    box = robot.trunk_centre + np.array(list(itertools.product(*shares))) * robot.trunk_size
    turn = rotations.matrix(q[:, 3:7]).swapaxes(1, 2)
    depth = -height_above(terrain, q[:, None, :3] + box @ turn).min(axis=1)
    yield worst("trunk in the ground", 1e3 * depth, ROUNDING, "mm", replay.t)

    if not terrain.is_flat:
        corners = q[:, None, :3] + robot.trunk_corners @ turn
        a, b = np.nonzero(np.triu((robot.trunk_corners[:, None] != robot.trunk_corners).sum(axis=2) == 1))
        room = _TRACKING_ROOM * robot.leg_length
        rooms = np.concatenate([radii + room, np.full(len(a), room), np.zeros(4)])
        starts, ends = np.hstack([starts, corners[:, a], ends[:, 1::2]]), np.hstack([ends, corners[:, b], feet])
        names = [*_NAMES, *["trunk"] * len(a), *_NAMES[1::2]]
        yield worst(
            "too near an edge", 1e3 * _past_edges(terrain, starts, ends, rooms), ROUNDING, "mm", replay.t, names
        )


def _past_edges(terrain: Terrain, starts: Array, ends: Array, rooms: Array) -> Array:
    """Samples × segments: by how much each is nearer than its room to an edge. One that passes under is far nearer."""
    past = np.zeros(starts.shape[:2])
    starts, ends = starts.reshape(-1, 3), ends.reshape(-1, 3)
    segment, edges = edges_near(terrain, starts, ends, rooms.max())
    point, on_edge = nearest_points(starts[segment], ends[segment], edges.start, edges.end)
    under = (((point - on_edge) * edges.outward).sum(axis=1) < 0) & (height_above(terrain, point) < -2e-3)
    distance = np.linalg.norm(point - on_edge, axis=1) * np.where(under, -1, 1)
    np.maximum.at(past.ravel(), segment, rooms[segment % len(rooms)] - distance)
    return past


def crossing(replay: Replay, robot: Robot) -> Iterator[Check]:
    """No two links of different legs overlap, and no link enters the trunk unless it lies within it when standing."""
    q = replay.q.reshape(-1, 19)
    legs = (replay.legs.reshape(-1, 16, 3) - q[:, None, :3]) @ rotations.matrix(q[:, 3:7])
    starts, ends = (legs.reshape(-1, 4, 4, 3)[:, :, first : first + 2].reshape(-1, 8, 3) for first in (1, 2))
    low, high = np.minimum(starts, ends) - robot.leg_radius, np.maximum(starts, ends) + robot.leg_radius
    a, b = np.nonzero(np.arange(8)[:, None] // 2 < np.arange(8) // 2)
    overlap = np.zeros((len(q), len(a)))
    at = row, pair = np.nonzero(~((low[:, a] > high[:, b]) | (low[:, b] > high[:, a])).any(axis=2))
    segments = (points[row, link[pair]] for link in (a, b) for points in (starts, ends))
    overlap[at] = 2 * robot.leg_radius - np.linalg.norm(np.subtract(*nearest_points(*segments)), axis=1)
    names = [f"{_NAMES[i]} and {_NAMES[j]}" for i, j in zip(a, b, strict=True)]
    yield worst("legs crossing", 1e3 * overlap, ROUNDING, "mm", replay.t, names)

    def depth(start: Array, end: Array, link: Array) -> Array:
        points = np.linspace(start, end, 17) - robot.trunk_centre
        past = np.abs(points) - robot.trunk_size / 2
        distance = np.linalg.norm(np.maximum(past, 0), axis=-1) + np.minimum(past.max(axis=-1), 0)
        return robot.leg_radius / (1 + link % 2) - distance.min(axis=0)

    standing = robot.stand_points[:, 1:3].reshape(8, 3), robot.stand_points[:, 2:].reshape(8, 3)
    apart = (low > robot.trunk_corners.max(axis=0)) | (high < robot.trunk_corners.min(axis=0))
    at = _, link = np.nonzero(~apart.any(axis=2) & (depth(*standing, np.arange(8)) < 0))
    overlap = np.zeros((len(q), 8))
    overlap[at] = depth(starts[at], ends[at], link)
    yield worst("leg in the trunk", 1e3 * overlap, _BOX_ERROR, "mm", replay.t, _NAMES)


def nearest_points(a0: Array, a1: Array, b0: Array, b1: Array) -> tuple[Array, Array]:
    """Where the segments a0–a1 and b0–b1 are nearest to each other."""

    def dot(x: Array, y: Array) -> Array:
        return (x * y).sum(axis=-1, keepdims=True)

    u, w, gap = a1 - a0, b1 - b0, a0 - b0
    skew = dot(u, u) * dot(w, w) - dot(u, w) ** 2
    s = np.clip((dot(u, w) * dot(w, gap) - dot(w, w) * dot(u, gap)) / np.maximum(skew, 1e-18), 0, 1)
    t = np.clip(dot(w, gap + s * u) / dot(w, w), 0, 1)
    s = np.clip(dot(u, t * w - gap) / dot(u, u), 0, 1)
    return a0 + s * u, b0 + t * w
