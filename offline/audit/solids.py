"""Do the robot's solids stay out of the ground and out of each other?"""

from collections.abc import Iterator

import numpy as np

from capriole_common import rotations
from capriole_common.conventions import LEGS, Array
from offline.audit.contacts import height_above
from offline.audit.replay import Replay
from offline.audit.report import ROUNDING, Check, worst
from robots.kinematics import wireframe_in_world
from robots.robot import Robot
from robots.solids import Box, Solid, bounds
from robots.terrain import Terrain
from robots.terrain_edges import edges_near

_LINKS = ("thigh", "shank")
_NAMES = [f"{leg} {link}" for leg in LEGS for link in _LINKS]
_TRACKING_ROOM = 0.02  # leg lengths from a solid to an edge: the robot will not be exactly where the plan is
_BOX_ERROR = 5.0  # mm: no real trunk fills its box
_SIDES = np.array([[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]])


def ground(replay: Replay, robot: Robot, terrain: Terrain) -> Iterator[Check]:
    """A solid meets the ground first with an end or a corner, or else at an edge of the terrain."""
    wireframe, points = robot.wireframe, wireframe_in_world(robot, replay.q.reshape(-1, 19))
    first, last = wireframe.segments.T
    link, radius, starts, ends = wireframe.link[first], wireframe.radius[first], points[:, first], points[:, last]
    bare = (link > 0) & (radius == 0)  # beside a foot, which may stand at the very edge
    names = np.array(robot.part_names(link, (wireframe.point[first] + wireframe.point[last]) / 2))

    rooms = np.where(bare, 0.0, radius + _TRACKING_ROOM * robot.leg_length)
    at_points = wireframe.radius - height_above(terrain, points)
    depth = np.maximum(at_points[:, first], at_points[:, last])
    low, high = np.minimum(starts, ends) - rooms[:, None], np.maximum(starts, ends) + rooms[:, None]
    uneven = _, segment = np.nonzero(~terrain.is_one_plane(low, high))
    depth[uneven] = np.maximum(depth[uneven], _depth_between(terrain, starts[uneven], ends[uneven], radius[segment]))
    for check, parts in (("knees in the ground", (link > 0) & ~bare), ("trunk in the ground", link == 0)):
        yield worst(check, 1e3 * depth[:, parts], ROUNDING, "mm", replay.t, names[parts].tolist())

    if not terrain.is_flat:
        past = np.zeros(depth.shape)
        past[uneven] = _past_edges(terrain, starts[uneven], ends[uneven], rooms[segment])
        past[:, 0] = np.maximum(past[:, 0], _tips_in_trunk(replay, robot, terrain))
        yield worst("too near an edge", 1e3 * past, ROUNDING, "mm", replay.t, names.tolist())

    if terrain.overhangs:
        past = np.max([_past_overhang(overhang.box, starts, ends, rooms) for overhang in terrain.overhangs], axis=0)
        yield worst("too near an overhang", 1e3 * past, ROUNDING, "mm", replay.t, names.tolist())


def _past_overhang(box: Box, starts: Array, ends: Array, rooms: Array) -> Array:
    """Samples × segments: by how much each is nearer than its room to the box."""
    (low, high), past = bounds(box), np.zeros(starts.shape[:2])
    apart = np.maximum(low - np.maximum(starts, ends), np.minimum(starts, ends) - high).max(axis=2)
    near = _, segment = np.nonzero(apart < rooms)
    distances = [box.distance(np.linspace(starts[near], ends[near], 33))[0].min(axis=0)]
    for edge in box.points[list(box.edges)]:
        distances.append(np.linalg.norm(np.subtract(*nearest_points(starts[near], ends[near], *edge)), axis=1))
    past[near] = rooms[segment] - np.min(distances, axis=0)
    return past


def _depth_between(terrain: Terrain, starts: Array, ends: Array, radii: Array) -> Array:
    """Of capsules, which can meet uneven ground along their length too, and a wall with the sides of their ends."""
    along = radii - height_above(terrain, np.linspace(starts, ends, 7)[1:-1])
    sides = np.concatenate([centres + radii[:, None] * _SIDES[:, None] for centres in (starts, ends)])
    return np.asarray(np.concatenate([along, -height_above(terrain, sides)]).max(axis=0))


def _past_edges(terrain: Terrain, starts: Array, ends: Array, rooms: Array) -> Array:
    """By how much each segment is nearer than its room to an edge. One that passes under is far nearer."""
    past = np.zeros(len(starts))
    segment, edges = edges_near(terrain, starts, ends, np.full(len(rooms), rooms.max(initial=0)))
    point, on_edge = nearest_points(starts[segment], ends[segment], edges.start, edges.end)
    under = (((point - on_edge) * edges.outward).sum(axis=1) < 0) & (height_above(terrain, point) < -2e-3)
    distance = np.linalg.norm(point - on_edge, axis=1) * np.where(under, -1, 1)
    np.maximum.at(past, segment, rooms[segment] - distance)
    return past


def _tips_in_trunk(replay: Replay, robot: Robot, terrain: Terrain) -> Array:
    """For each sample, how far a corner of the terrain is inside the trunk: a post can miss all of a box's edges."""
    q = replay.q.reshape(-1, 19)
    depth = np.zeros(len(q))
    reach = np.linalg.norm(robot.wireframe.point[robot.wireframe.link == 0], axis=1).max()
    sample, near = edges_near(terrain, q[:, :3], q[:, :3], np.full(len(q), reach))
    sample, tips = np.tile(sample, 2), np.vstack([near.start, near.end])
    in_body = rotations.to_body(q[sample, 3:7], tips - q[sample, :3])
    for solid in robot.trunk_solids:
        np.maximum.at(depth, sample, -solid.distance(in_body)[0])
    return depth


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

    def depth(solid: Solid, start: Array, end: Array, link: Array) -> Array:
        return robot.leg_radius / (1 + link % 2) - solid.distance(np.linspace(start, end, 17))[0].min(axis=0)

    standing = robot.stand_points[:, 1:3].reshape(8, 3), robot.stand_points[:, 2:].reshape(8, 3)
    overlap = np.zeros((len(q), 8))
    for solid in robot.trunk_solids:
        apart = (low > bounds(solid)[1]) | (high < bounds(solid)[0])
        at = _, link = np.nonzero(~apart.any(axis=2) & (depth(solid, *standing, np.arange(8)) < 0))
        hollow = robot.hollow_corners(solid)
        overlap[at] = np.maximum(overlap[at], depth(solid, starts[at], ends[at], link) - hollow)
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
