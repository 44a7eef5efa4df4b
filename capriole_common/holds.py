"""Holds: stretches of a contact schedule in which the robot must balance on the same one or two feet."""

from itertools import pairwise

import numpy as np

from capriole_common.conventions import Array


def holds(contact: Array, durations: Array | float, shortest: float = 0.0) -> list[tuple[int, int]]:
    """The first and the last knot of each that lasts longer than `shortest`. `contact` has a row an interval."""
    edges = [0, *(np.flatnonzero(np.diff(contact, axis=0).any(axis=1)) + 1).tolist(), len(contact)]
    times = np.append(0, np.cumsum(np.broadcast_to(durations, len(contact))))
    return [(a, b) for a, b in pairwise(edges) if contact[a].sum() in (1, 2) and times[b] - times[a] > shortest + 1e-9]
