"""The terrain's sharp edges: the nose of a stair, the rim of a gap, the corner of a box, a ridge in a height map.

A link can strike an edge while both of its ends are clear of the ground.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from capriole_common.conventions import Array
from robots.terrain import HeightMap, Terrain

_PROBE = 1e-5  # m to either side of a line, at which the ground is compared
_LEAST_WALL = 1e-3  # m
_LEAST_BEND = 0.2  # rad, about: gentler ridges are only ground
_LEAST_RIDGE = 0.01  # m: and so are lower ones
_BATCH = 64  # segments that are looked up together
_AT_ONCE = 16384  # pairs of a batch and an edge


@dataclass(frozen=True, eq=False)
class Edges:
    """Straight segments, each with a direction that points out of the solid."""

    start: Array
    end: Array
    outward: Array


@lru_cache(maxsize=4)
def edges_of(terrain: Terrain) -> Edges:
    lines = np.concatenate([_borders(terrain), *map(_ridges, terrain.height_maps())])
    along = lines[:, 1] - lines[:, 0]
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    left = along[:, ::-1] * [-1, 1]
    inset = lines + 10 * _PROBE * along[:, None] * [[1], [-1]]
    probes = inset + _PROBE * np.array([left, -left])[:, :, None]  # side × line × end × 2
    heights, normals = terrain.height(probes), terrain.normal(probes.mean(axis=2))
    drop = heights[1] - heights[0]  # towards the left
    wall = np.abs(drop) > _LEAST_WALL
    facing = np.pad(left, ((0, 0), (0, 1))) * np.sign(drop.sum(axis=1, keepdims=True))
    ridge = ((normals[0] - normals[1])[:, :2] * left).sum(axis=1) > _LEAST_BEND
    top, foot = (np.dstack([lines, z]) for z in (heights.max(axis=0), heights.min(axis=0)))
    outward = normals.mean(axis=0) + facing * wall.any(axis=1, keepdims=True)
    sharp = wall.any(axis=1) | ridge
    # A wall also has an upright edge at each end.
    return Edges(
        np.vstack([top[sharp, 0], foot[wall]]),
        np.vstack([top[sharp, 1], top[wall]]),
        np.vstack([outward[sharp], facing[np.nonzero(wall)[0]]]),
    )


def edges_near(terrain: Terrain, starts: Array, ends: Array, within: Array) -> tuple[Array, Edges]:
    """Every pair of a segment and an edge that may be nearer than its `within`: the segment's number, and the edge."""
    edges = edges_of(terrain)
    spare = ((0, 0), (0, -len(starts) % _BATCH))
    low = np.pad(np.minimum(starts, ends).T - within, spare, constant_values=np.inf).reshape(3, -1, _BATCH)
    high = np.pad(np.maximum(starts, ends).T + within, spare, constant_values=-np.inf).reshape(3, -1, _BATCH)
    edge_low, edge_high = (
        np.minimum(edges.start, edges.end).T[..., None],
        np.maximum(edges.start, edges.end).T[..., None],
    )
    lowest, highest, pairs = low.min(axis=2)[:, None], high.max(axis=2)[:, None], [np.zeros((2, 0), dtype=int)]
    step = max(_AT_ONCE // max(len(edges.start), 1), 1)
    for first in range(0, low.shape[1], step):
        some = np.s_[..., first : first + step]
        batch, edge = np.nonzero(((edge_low <= highest[some]) & (edge_high >= lowest[some])).all(axis=0).T)
        batch += first
        meets = (edge_low[:, edge] <= high[:, batch]) & (edge_high[:, edge] >= low[:, batch])
        pair, segment = np.nonzero(meets.all(axis=0))
        pairs.append(np.array([batch[pair] * _BATCH + segment, edge[pair]]))
    segment, edge = np.hstack(pairs)
    return segment, Edges(edges.start[edge], edges.end[edge], edges.outward[edge])


def _borders(terrain: Terrain) -> Array:
    """n × 2 × 2: the sides of the pieces, seen from above, cut wherever what lies beside them may change."""
    lines: set[tuple[tuple[float, float], ...]] = set()
    for piece in terrain.pieces:
        beside = [
            p for p in terrain.pieces if all(a[0] <= b[1] and b[0] <= a[1] for a, b in ((p.x, piece.x), (p.y, piece.y)))
        ]
        xs, ys = ({*(end for p in beside for end in (p.x, p.y)[axis])} for axis in range(2))
        for other in beside:
            if isinstance(other, HeightMap):
                xs.update(np.linspace(*other.x, other.heights.shape[1]).tolist())
                ys.update(np.linspace(*other.y, other.heights.shape[0]).tolist())
        lines.update(((a, y), (b, y)) for a, b in _cut(piece.x, xs) for y in piece.y)
        lines.update(((x, a), (x, b)) for a, b in _cut(piece.y, ys) for x in piece.x)
    return np.reshape(sorted(lines), (-1, 2, 2))


def _cut(span: tuple[float, float], marks: set[float]) -> list[tuple[float, float]]:
    inside = sorted(mark for mark in marks if span[0] <= mark <= span[1])
    return [(a, b) for a, b in pairwise(inside) if b - a > 30 * _PROBE]


def _ridges(ground: HeightMap) -> Array:
    """n × 2 × 2: the sides of a height map's triangles that stand well above the far corners of the two beside them."""
    z, lines = ground.heights, []
    for bend, first, along in (
        (z[1:-1, :-1] + z[1:-1, 1:] - z[2:, 1:] - z[:-2, :-1], (0, 1), (1, 0)),
        (z[:-1, 1:-1] + z[1:, 1:-1] - z[1:, 2:] - z[:-1, :-2], (1, 0), (0, 1)),
        (z[:-1, :-1] + z[1:, 1:] - z[:-1, 1:] - z[1:, :-1], (0, 0), (1, 1)),
    ):
        start = np.argwhere(bend > max(_LEAST_BEND * ground.cell / 2, _LEAST_RIDGE))[:, ::-1] + first
        lines.append(ground.origin + ground.cell * np.stack([start, start + along], axis=1))
    return np.concatenate(lines)
