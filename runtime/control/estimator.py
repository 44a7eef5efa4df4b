"""Where the robot is and how it moves, in the plan's frame. codegen/symbolic/estimator.py has the filter."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from capriole_common.conventions import Array
from runtime.control.description import Description
from runtime.control.library import Library


class Estimate(NamedTuple):
    position: Array
    quaternion: Array  # x, y, z, w
    velocity: Array  # in world axes


class Estimator:
    def __init__(self, library: Library, description: Description) -> None:
        self._c, self._state = library.c, library.state
        self._state.gravity = description.gravity
        q, mean = library.view(library.state.q), library.view(library.state.filter.mean)
        self.estimate = Estimate(q[:3], q[3:7], mean[1])  # its arrays follow the filter
        self.start_trust = [float(stances[0].begin < 0) for stances in description.plan.stances]
        self._anchored = False

    def anchor_next(self) -> None:
        """At the next update the robot is at rest: lay the plan's start on it, wherever it stands and faces."""
        self._anchored = False

    def update(self, values: Iterable[float], dt: float, trust: Sequence[float]) -> None:
        """`values` is a sensor message's, and `trust` is 1 for each foot that stands and 0 for the others."""
        state = self._state
        state.sensors, state.dt, state.trust = tuple(values), dt, trust
        if self._anchored:
            self._c.capriole_estimate(state)
        else:
            self._c.capriole_anchor(state)
            self._anchored = True
