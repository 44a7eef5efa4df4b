"""Find what must be jumped on the way to a goal, and what a running jump is meant to clear."""

from dataclasses import dataclass

import numpy as np

from capriole_common.conventions import Array
from offline.motion.section import as_xy
from robots.robot import Robot
from robots.terrain import Terrain

# In leg lengths.
_SEARCH, _SPACING = 5.0, 0.01  # along the line of the flight, each way from its middle
_LEAST_EDGE = 0.2  # a lower step is trotted over
_WIDEST_STEP = 0.9  # of the highest step: a narrower gap is stepped across

_RUN_PER_RISE = 0.8  # how far a foot travels while it rises to a wall's height, or comes down from it


@dataclass(frozen=True)
class Obstacle:
    ahead: float  # of the middle of the flight, to its own
    flight: float  # the length of flight in which front and hind feet both pass over it; zero unless it is a wall


def nearest_obstacle(terrain: Terrain, flight: Array, robot: Robot) -> Obstacle | None:
    """On the line of a flight through these level positions: a wall, a gap, or the single edge of a platform."""
    length, size = abs(flight[-1] - flight[0]), robot.leg_length
    if length < _SPACING * size:
        return None
    along = np.arange(-_SEARCH, _SEARCH, _SPACING) * size
    height = terrain.height(as_xy((flight[0] + flight[-1]) / 2 + along * (flight[-1] - flight[0]) / length))
    edges = np.flatnonzero(np.abs(np.diff(height)) > _LEAST_EDGE * size)
    if not edges.size:
        return None
    nearest = along[edges[np.abs(along[edges]).argmin()]]
    first, last = edges[np.abs(along[edges] - nearest) < length][[0, -1]] + [0, 1]
    rise = height[first : last + 1].max() - max(height[first], height[last])
    needed = np.ptp(robot.stand_points[:, 3, 0]) + along[last] - along[first] + 2 * _RUN_PER_RISE * rise
    return Obstacle(float(along[first] + along[last]) / 2, float(needed) if rise > 0 else 0.0)


@dataclass(frozen=True)
class Crossing:
    """Edges that are too near together to stand between, in metres along a line."""

    first: float
    last: float
    rise: float  # from the ground before them to their highest
    fall: float  # and from that to the ground after them


def crossings(terrain: Terrain, start: complex, end: complex, robot: Robot, highest: float) -> list[Crossing]:
    """On the straight way, under the trunk or either side's feet: the edges that are higher than `highest`."""
    length, spacing, feet = abs(end - start), _SPACING * robot.leg_length, robot.stand_points[:, 3]
    if length < spacing:
        return []
    along = np.arange(0, length + feet[:, 0].max(), spacing)
    lines = as_xy(start + (along[:, None] + 1j * feet[0, 1] * np.array([-1, 0, 1])) * (end - start) / length)
    height, gap = terrain.height(lines), terrain.is_gap(lines).any(axis=1)
    for first, last in np.flatnonzero(np.diff(gap, prepend=False, append=False)).reshape(-1, 2):
        if (last - first) * spacing < _WIDEST_STEP * highest:
            height[first:last] = height[first - 1]
    # Over a few samples, since a height map's walls lean.
    edges = 2 + np.flatnonzero(np.abs(height[4:] - height[:-4]).max(axis=1, initial=0) > highest)
    found, room = [], np.ptp(feet[:, 0]) + 0.6 * robot.leg_length
    solid = np.cumsum(~gap) * spacing  # the way so far on which a foot may stand
    for group in np.split(edges, 1 + np.flatnonzero(np.diff(solid[edges]) > room)) if edges.size else ():
        ground = height[group[0] - 2 : group[-1] + 3].max(axis=1)
        found.append(Crossing(along[group[0] + 1], along[group[-1] - 1], *(ground.max() - ground[[0, -1]])))
    return found
