"""Find what a running jump is meant to clear, so that its approach can be made to fit."""

import numpy as np

from capriole_common.conventions import Array
from offline.motion.section import as_xy
from robots.terrain import Terrain

# In leg lengths.
_SEARCH, _SPACING = 5.0, 0.01  # along the line of the flight, each way from its middle
_LEAST_EDGE = 0.2  # a lower step is trotted over


def distance_to_obstacle(terrain: Terrain, flight: Array, leg_length: float) -> float:
    """How far on a flight along these level positions must be moved to be centred on the nearest obstacle, or zero.

    An obstacle is a wall or a gap with both edges within the flight's length, or else the single edge of a platform.
    """
    length = abs(flight[-1] - flight[0])
    if length < _SPACING * leg_length:
        return 0.0
    along = np.arange(-_SEARCH, _SEARCH, _SPACING) * leg_length
    line = (flight[0] + flight[-1]) / 2 + along * (flight[-1] - flight[0]) / length
    edges = along[1:][np.abs(np.diff(terrain.height(as_xy(line)))) > _LEAST_EDGE * leg_length]
    if not edges.size:
        return 0.0
    near = edges[np.abs(edges - edges[np.abs(edges).argmin()]) < length]
    return float(near[0] + near[-1]) / 2
