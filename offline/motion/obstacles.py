"""Find what a running jump is meant to clear, so that its approach and its flight can be made to fit."""

from dataclasses import dataclass

import numpy as np

from capriole_common.conventions import Array
from offline.motion.section import as_xy
from robots.robot import Robot
from robots.terrain import Terrain

# In leg lengths.
_SEARCH, _SPACING = 5.0, 0.01  # along the line of the flight, each way from its middle
_LEAST_EDGE = 0.2  # a lower step is trotted over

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
