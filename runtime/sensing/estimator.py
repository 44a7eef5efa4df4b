"""Where the robot is and how it moves, in the plan's frame. codegen/symbolic/estimator.py has the filter."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from capriole_common import rotations
from capriole_common.conventions import Array
from runtime.description import Description
from runtime.library import Library
from runtime.sensing.latency import Latency


class Estimate(NamedTuple):
    position: Array
    quaternion: Array  # x, y, z, w
    velocity: Array  # in world axes


class Estimator:
    def __init__(self, library: Library, description: Description) -> None:
        self._c, self._state = library.c, library.state
        self._state.gravity, self._state.mass = description.gravity, description.mass
        q = library.view(library.state.q)
        self.estimate = Estimate(q[:3], q[3:7], library.view(library.state.velocity))  # its arrays follow the filter
        self.latency, self._library = Latency(description.units), library
        self._state.imu_age = description.lags[1] - description.lags[0]
        state = self._state
        state.lower, state.upper, state.top_speed, state.clamp = description.joint_limits.tolist()
        state.length, state.time = description.units.length, description.units.time
        self.start_trust = [float(stances[0].begin < 0) for stances in description.plan.stances]
        self._sensors = library.numbers(library.ffi.addressof(state.sensors))
        self._anchored = False

    def anchor_next(self) -> None:
        """At the next update the robot is at rest: lay the plan's start on it, wherever it stands and faces."""
        self._anchored = False
        if self.latency.imu_age is not None:
            self._state.imu_age = self.latency.imu_age

    def begin_calibrating(self) -> None:
        """The robot now stands. What they showed while it lay or rose is forgotten, and the rest is kept."""
        self._state.calibrated = self._anchored = False

    def begin_measuring(self) -> None:
        view, body = self._library.view, self._state.body
        axes = rotations.matrix(self.estimate.quaternion)
        self.latency.begin(
            axes.T @ view(body.jacobian), (view(body.foot) - view(body.com)) @ axes, all(self.start_trust)
        )

    def measure(self, dt: float, joints: Array) -> bool:
        """One tick of measuring the latencies, which adds to the command in `joints`. True when that is over."""
        return self.latency.step(np.asarray(self._sensors), dt, joints)

    def update(self, values: "memoryview[float]", dt: float, trust: Sequence[float] | None = None) -> None:
        """`values` is a sensor message's. `trust` is 1 for each foot that stands, unless the state already has that."""
        state = self._state
        self._sensors[:], state.dt = values, dt
        if trust is not None:
            state.trust = trust
        if self._anchored:
            self._c.capriole_estimate(state)
        else:
            self._c.capriole_anchor(state)
            state.calibrated = self._anchored = True
