"""Barriers that keep the robot out of the terrain and out of itself."""

import itertools
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from capriole_common.conventions import Array
from capriole_common.rotations import cross
from offline.constraints import limits
from offline.constraints.clearance import foot_floor, padded_ground, stray, swing_clearance, wireframe_clearance
from offline.grid import Grid
from offline.wholebody import weights
from offline.wholebody.points import SHANK, THIGH, TRUNK, Points, joint_columns, leg_and_link, sampled_rows
from offline.wholebody.rows import Rows
from offline.wholebody.shooting import Shots
from robots.robot import Robot
from robots.solids import Solid, bounds
from robots.terrain_edges import edges_near

# In leg lengths.
_LEG_GAP, _TRUNK_GAP = 0.06, 0.03  # from a leg's capsules to another leg's, and to the trunk
_SUNK = 0.005  # a point is in the ground if it is deeper than a standing foot may be
_NEAR, _NEAR_EDGE = 0.3, 0.15  # a barrier that is farther off than this is left out
_BODY = 2.0  # no part of the robot is so far from its trunk's origin
_BARE_SHANK = 0.25  # of its length

_LEG_PAIRS = np.array(list(itertools.combinations(range(4), 2))).T
_LINK_PAIRS = np.array(list(itertools.product((THIGH, SHANK), repeat=2))).T
_ALONG_SEGMENT = 13  # points
_ALONG_LINK = np.array([0, 0.12, 0.25, 0.5, 0.75, 1])


def ground_clearance(grid: Grid, shots: Shots, points: Points) -> Iterator[Rows]:
    """Swinging feet and all of the robot's solids stay above the ground."""
    motion, robot, size = grid.motion, grid.motion.robot, grid.motion.robot.leg_length
    # Between the knots too where there are edges, which a fast foot could cut.
    samples = np.arange(2, len(points.legs), 2) if motion.terrain.is_flat else np.arange(1, len(points.legs))

    def above(depth: Array, grade: Array, sample: Array, leg: Array, link: Array | int, point: Array) -> Rows:
        return points.rows(depth, samples[sample], leg, link, point, np.column_stack([grade, -np.ones(len(leg))]))

    before, after = samples // 2, (samples + 1) // 2
    at_knots, feet = swing_clearance(motion)[grid.knots], points.legs[samples, :, 3]
    clearance = np.minimum(at_knots[before], at_knots[after])
    floor, grade = foot_floor(motion, feet, clearance)
    depth = floor - feet[..., 2]
    near = sample, leg = np.nonzero(grid.swinging[before] & grid.swinging[after] & (depth > -_NEAR * size))
    # A foot's clearance falls to nothing as it lifts and lands, and its tolerance with it.
    tolerance = np.clip(clearance[near] / size / 4, weights.FOOTING, weights.CLEARANCE_BARRIER)
    yield above(depth[near], grade[near], sample, leg, SHANK, feet[near]).scaled(1 / (size * tolerance))

    room, radius, wireframe = wireframe_clearance(robot), robot.wireframe.radius, points.wireframe[samples]
    low_enough = wireframe[..., 2] - radius - room < motion.terrain.highest + _NEAR * size
    low = sample, point = np.nonzero(low_enough & (room > 0))
    floor, grade = padded_ground(motion.terrain, wireframe[low], (radius + room / 2)[point])
    depth = floor + (radius + room)[point] - wireframe[low][:, 2]
    near = np.nonzero(depth > -_NEAR * size)
    leg, link = leg_and_link(robot.wireframe.link[point[near]])
    rows = above(depth[near], grade[near], sample[near], leg, link, wireframe[low][near])
    yield rows.scaled(1 / (size * weights.CLEARANCE_BARRIER))


def edge_clearance(grid: Grid, shots: Shots, points: Points) -> Iterator[Rows]:
    """Each of the robot's solids keeps its distance from the terrain's edges."""
    if not grid.motion.terrain.is_flat:
        samples = np.arange(1, len(points.legs))
        yield _near_edges(grid, points, samples, np.zeros((len(samples), 4)), weights.CLEARANCE_BARRIER)


def overhang_clearance(grid: Grid, shots: Shots, points: Points) -> Iterator[Rows]:
    """Each of the robot's solids keeps its distance from the overhangs."""
    robot, size = grid.motion.robot, grid.motion.robot.leg_length
    first, last = robot.wireframe.segments.T
    (legs, links), radius = leg_and_link(robot.wireframe.link[first]), robot.wireframe.radius[first]
    for box in (overhang.box for overhang in grid.motion.terrain.overhangs):
        knots = 1 + np.flatnonzero(box.distance(points.position[2::2])[0] < _BODY * size)
        starts, ends = points.wireframe[2 * knots[:, None], first], points.wireframe[2 * knots[:, None], last]
        along = np.linspace(starts, ends, _ALONG_SEGMENT)
        nearest = np.take_along_axis(along, box.distance(along)[0].argmin(axis=0)[None, ..., None], axis=0)[0]
        distance, away = box.distance(nearest)
        overlap = radius + limits.EDGE_CLEARANCE * size - distance
        near = knot, part = np.nonzero(overlap > -_NEAR_EDGE * size)
        rows = points.rows(overlap[near], 2 * knots[knot], legs[part], links[part], nearest[near], -away[near])
        yield rows.scaled(1 / (size * weights.CLEARANCE_BARRIER))


def room_to_stray(grid: Grid, shots: Shots, points: Points) -> Iterator[Rows]:
    """From a take-off until they land, they keep farther off."""
    extra = stray(grid.motion)[grid.knots]
    if not grid.motion.terrain.is_flat and len(knots := np.flatnonzero(extra.any(axis=1))):
        yield _near_edges(grid, points, 2 * knots, extra[knots], weights.STRAY_ROOM)


def _near_edges(grid: Grid, points: Points, samples: Array, extra: Array, tolerance: float) -> Rows:
    """How far each link is inside its distance from an edge, which is `extra` metres larger for each sample and leg."""
    robot, terrain, size = grid.motion.robot, grid.motion.terrain, grid.motion.robot.leg_length
    first, last = robot.wireframe.segments.T
    starts, ends = points.wireframe[samples[:, None], first], points.wireframe[samples[:, None], last]
    (legs, links), radius = leg_and_link(robot.wireframe.link[first]), robot.wireframe.radius[first]
    extra = np.where(links == TRUNK, extra.max(axis=1, keepdims=True), extra[:, legs])
    within = (radius + extra).ravel() + (limits.EDGE_CLEARANCE + _NEAR_EDGE) * size
    found, edges = edges_near(terrain, starts.reshape(-1, 3), ends.reshape(-1, 3), within)
    at = sample, part = np.divmod(found, len(links))
    near, on_edge = _nearest(starts[at], ends[at], edges.start, edges.end)
    distance, away = _split(near - on_edge)
    inside = np.where(
        ((away * edges.outward).sum(axis=1) < 0) & (near[:, 2] < terrain.height(near) - _SUNK * size), -1, 1
    )
    # Beside the foot a shank is as near the ground as the foot is, and its clearance falls to nothing.
    knee, foot = points.legs[samples[sample], legs[part], 2:].swapaxes(0, 1)
    from_foot = _split(foot - near)[0] / _split(foot - knee)[0]
    taper = np.where(links[part] == SHANK, np.minimum(from_foot / _BARE_SHANK, 1), 1)
    overlap = radius[part] + limits.EDGE_CLEARANCE * size * taper + extra[at] - inside * distance
    # Rough ground has edges everywhere: each link keeps the rows that are nearly as pressing as its worst.
    worst, on_link = np.full((len(samples), 13), -np.inf), (sample, robot.wireframe.link[first[part]])
    np.maximum.at(worst, on_link, overlap)
    kept = overlap > np.maximum(worst[on_link] - _NEAR_EDGE * size / 3, -_NEAR_EDGE * size)
    sample, part, gradient = samples[sample[kept]], part[kept], (-inside[:, None] * away)[kept]
    rows = points.rows(overlap[kept], sample, legs[part], links[part], near[kept], gradient)
    return rows.scaled(1 / (size * tolerance))


def leg_crossing(grid: Grid, shots: Shots, points: Points) -> Iterator[Rows]:
    """No two legs meet: between the knots too, since fast legs could pass through each other within one interval."""
    robot, size = grid.motion.robot, grid.motion.robot.leg_length
    room, legs = 2 * robot.leg_radius + _LEG_GAP * size, points.legs_body
    low, high = _bounds(legs[1:])
    a, b = _LEG_PAIRS
    sample, pair = np.nonzero(
        (np.maximum(low[:, a] - high[:, b], low[:, b] - high[:, a]) < room + _NEAR_EDGE * size).all(axis=2)
    )
    sample, (a, b), (i, j) = (
        np.repeat(sample + 1, 4),
        np.repeat(_LEG_PAIRS[:, pair], 4, axis=1),
        np.tile(_LINK_PAIRS, len(pair)),
    )
    on_a, on_b = _nearest(legs[sample, a, i - 1], legs[sample, a, i], legs[sample, b, j - 1], legs[sample, b, j])
    distance, away = _split(on_a - on_b)
    slope = np.hstack([points.joint_slopes(sample, a, i, on_a, -away), points.joint_slopes(sample, b, j, on_b, away)])
    rows = sampled_rows(sample, room - distance, np.hstack([joint_columns(a), joint_columns(b)]), slope)
    yield rows.scaled(1 / (size * weights.CLEARANCE_BARRIER))


def trunk_crossing(grid: Grid, shots: Shots, points: Points) -> Iterator[Rows]:
    """No leg meets a solid of the trunk."""
    robot, size = grid.motion.robot, grid.motion.robot.leg_length
    low, high = _bounds(points.legs_body[1:])
    for solid, room in _rooms_round_trunk(robot):
        first, last = bounds(solid)
        sample, leg = np.nonzero((np.maximum(low - last, first - high) < room.max() + _TRUNK_GAP * size).all(axis=2))
        if not len(sample):
            continue
        along = _along_links(points.legs_body[sample + 1, leg])
        distance, away = solid.distance(along)
        near = row, link, _ = np.nonzero(room[leg] - distance > -_NEAR_EDGE * size)
        slope = points.joint_slopes(sample[row] + 1, leg[row], THIGH + link, along[near], -away[near])
        rows = sampled_rows(sample[row] + 1, (room[leg] - distance)[near], joint_columns(leg[row]), slope)
        yield rows.scaled(1 / (size * weights.CLEARANCE_BARRIER))


@lru_cache(maxsize=2)
def _rooms_round_trunk(robot: Robot) -> list[tuple[Solid, Array]]:
    """How far each of `_along_links` keeps from each solid. One that is nearer when standing may stay so."""
    radii, rooms = robot.leg_radius * np.array([[1], [0.5]]), []
    for solid in robot.trunk_solids:
        standing = solid.distance(_along_links(robot.stand_points))[0]
        least = radii - robot.hollow_corners(solid)
        wanted = np.minimum(least + _TRUNK_GAP * robot.leg_length, standing)
        rooms.append((solid, np.where(standing > least, wanted, -np.inf)))
    return rooms


def _along_links(legs: Array) -> Array:
    """A few points on each leg's thigh and shank."""
    return legs[:, 1:3, None] + _ALONG_LINK[:, None] * (legs[:, 2:, None] - legs[:, 1:3, None])


def _bounds(legs: Array) -> tuple[Array, Array]:
    """Opposite corners of the box round each leg's thigh and shank."""
    hip, knee, foot = legs[:, :, 1], legs[:, :, 2], legs[:, :, 3]
    return np.minimum(np.minimum(hip, knee), foot), np.maximum(np.maximum(hip, knee), foot)


def _nearest(start_a: Array, end_a: Array, start_b: Array, end_b: Array) -> tuple[Array, Array]:
    """The nearest points of two lists of segments."""
    along_a, along_b = end_a - start_a, end_b - start_b
    normal = cross(along_b, cross(along_a, along_b))
    share = _dot(start_b - start_a, normal) / np.maximum(np.abs(_dot(along_a, normal)), 1e-12)
    on_b = _project(start_a + np.clip(share, 0, 1) * along_a, start_b, along_b)
    return _project(on_b, start_a, along_a), on_b


def _split(vectors: Array) -> tuple[Array, Array]:
    """Lengths and directions."""
    length = np.sqrt(_dot(vectors, vectors))
    return length[..., 0], vectors / np.maximum(length, 1e-9)


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("...i,...i->...", a, b)[..., None]


def _project(point: Array, start: Array, along: Array) -> Array:
    return start + np.clip(_dot(point - start, along) / _dot(along, along), 0, 1) * along
