"""The shortest way round an obstacle. Level positions are complex numbers."""

from collections.abc import Sequence

import numpy as np

from capriole_common.conventions import Array
from offline.motion.obstacles import extent, half_width
from offline.motion.section import as_xy
from robots.robot import Robot
from robots.terrain import Terrain

# In leg lengths.
_CELL, _FARTHEST = 0.1, 8.0  # of the map; and how far that reaches beyond the two ends
_ROOM = 0.3  # kept from the obstacle, beyond the robot's own width
_WALL = 1.5  # a higher step can never be jumped

_MOST_CELLS = 400  # on a side
_AS_HIGH = 0.8  # of an obstacle's edge: a lower stretch of the same edge may still be jumped
_CROSSING_COST = 8.0  # times the distance, near any other edge
_SAMPLES = 3  # of the ground, on each side of a cell


def detour(
    terrain: Terrain, robot: Robot, ends: tuple[complex, complex], edges: Sequence[complex], highest: float
) -> list[complex]:
    """The corners of a way between `ends` that avoids the edges through these places. It is empty if there is none.

    It may cross other steps that are over `highest`, but has no corner near one.
    """
    from scipy import ndimage  # it is slow to import

    size, corners = robot.leg_length, as_xy(np.array(ends))
    cell = max(_CELL * size, (np.ptp(corners, axis=0).max() + 2 * _FARTHEST * size) / _MOST_CELLS)
    low, high = corners.min(axis=0) - _FARTHEST * size, corners.max(axis=0) + _FARTHEST * size
    xs, ys = (np.arange(first, last, cell / _SAMPLES) for first, last in zip(low, high, strict=True))
    height, every = terrain.sample(xs[:, None], ys)[0], np.s_[::_SAMPLES, ::_SAMPLES]
    step = ndimage.morphological_gradient(height, size=_SAMPLES + 2)[every]
    places = (xs[:, None] + 1j * ys)[every]

    def index(place: complex) -> tuple[np.intp, ...]:
        return np.unravel_index(np.abs(places - place).argmin(), places.shape)

    gap = ndimage.binary_dilation(terrain.is_gap(as_xy(places)), np.ones((3, 3)))
    avoided = (step > _WALL * size) & ~gap
    for edge in edges:
        nearest = np.unravel_index(np.where(np.abs(places - edge) < 2 * cell, step, 0).argmax(), step.shape)
        labels = ndimage.label(step >= _AS_HIGH * step[nearest], np.ones((3, 3)))[0]
        avoided |= labels == labels[nearest]
    room, free = (cell * ndimage.distance_transform_edt(~cells) for cells in (avoided, gap | (step > highest)))
    # It turns at a corner, and needs room there for its nose and its tail.
    passable, turning = room > half_width(robot), np.abs(extent(robot)[:, :2] @ [1, 1j]).max()
    cost = 1 + _CROSSING_COST * np.clip(1 - free / (turning + _ROOM * size), 0, 1)
    path = _cheapest_path(np.where(passable, cost, np.inf), index(ends[0]), index(ends[1]))
    if not path:
        return []

    def is_clear(first: int, last: int) -> bool:
        """Whether a straight way between these cells of the path is no nearer to the obstacle than it need be."""
        cells = np.linspace(path[first], path[last], 2 * (last - first) + 1).round().astype(int)
        least = min(half_width(robot) + _ROOM * size, *(room[each] for each in path[first : last + 1]))
        return bool(room[tuple(cells.T)].min() >= least - cell / 2)

    kept, stands = [0], [n for n, each in enumerate(path) if free[each] > half_width(robot) or n == len(path) - 1]
    while kept[-1] < len(path) - 1:
        later = [n for n in stands if n > kept[-1]]
        kept.append(next((n for n in reversed(later) if is_clear(kept[-1], n)), later[0]))
    return [complex(places[path[n]]) for n in kept[1:-1]]


def _cheapest_path(cost: Array, start: tuple[np.intp, ...], end: tuple[np.intp, ...]) -> list[tuple[np.intp, ...]]:
    """The cells from one to the other, where a cell has this cost for each unit of the way across it."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import dijkstra

    number, flat = np.arange(cost.size).reshape(cost.shape), cost.ravel()
    neighbours = [(number[:-1], number[1:]), (number[:, :-1], number[:, 1:])]
    neighbours += [(number[:-1, :-1], number[1:, 1:]), (number[:-1, 1:], number[1:, :-1])]
    one, other = (np.concatenate([pair[side].ravel() for pair in neighbours]) for side in range(2))
    length = np.repeat(np.sqrt([1, 1, 2, 2]), [pair[0].size for pair in neighbours]) * (flat[one] + flat[other])
    graph = coo_array((length, (one, other)), (cost.size, cost.size))
    total, following = dijkstra(graph, directed=False, indices=number[end], return_predecessors=True)
    path = [number[start]] if np.isfinite(total[number[start]]) else []
    while path and path[-1] != number[end]:
        path.append(following[path[-1]])
    return [np.unravel_index(each, cost.shape) for each in path]
