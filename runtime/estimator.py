"""Where the robot is and how it moves, in the plan's frame. codegen/symbolic/estimator.py has the filter."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from runtime import quaternion
from runtime.description import Description
from runtime.library import Library
from trajectories.trajectory import Array

_UNKNOWN_FOOT = 1.0  # m²
_RESTING_SPEED = 0.01  # m/s


class Estimate(NamedTuple):
    position: Array
    quaternion: Array  # x, y, z, w
    velocity: Array  # in world axes


class Estimator:
    def __init__(self, library: Library, description: Description) -> None:
        self._c, self._state, self._description = library.c, library.state, description
        state = library.state
        self._sensors, self._q = library.view(state.sensors), library.view(state.q)
        self._mean, self._covariance = library.view(state.filter.mean), library.view(state.filter.covariance)
        self._feet, self._body_address = library.view(state.body.foot), library.ffi.addressof(state.body)
        state.gravity, state.heading = description.gravity, (0.0, 0.0, 0.0, 1.0)
        self.estimate = Estimate(self._q[:3], self._q[3:7], self._mean[1])  # its arrays follow the filter
        self.start_trust = [float(stances[0].begin < 0) for stances in description.plan.stances]
        self._forget()

    def update(self, values: Array, dt: float, trust: Sequence[float]) -> None:
        """`values` is a sensor message's, and `trust` is 1 for each foot that stands and 0 for the others."""
        self._sensors[:] = values
        state = self._state
        state.dt, state.trust = dt, trust
        self._c.capriole_estimate(state)

    def anchor(self, values: Array, dt: float) -> None:
        """As `update`, and lay the plan's start on the robot, which is at rest, wherever it stands and faces."""
        plan, state = self._description, self._state
        turn = quaternion.multiply(plan.start[3:7], quaternion.conjugate(quaternion.from_wxyz(values[24:28])))
        state.heading = (quaternion.about_vertical(turn) if plan.gravity else turn).tolist()
        self._forget()
        self.update(values, dt, self.start_trust)
        shift = plan.start[:3] - self._q[:3]
        if any(self.start_trust):
            shift[2] = np.average(plan.start_feet[:, 2] - self._feet[:, 2], weights=self.start_trust)
        self._mean[[0, 2, 3, 4, 5]] += shift
        self._q[:3] += shift
        self._c.capriole_kinematics(state.q, state.v, self._body_address)

    def _forget(self) -> None:
        """All but the accelerometer's bias."""
        self._mean[:] = 0
        self._covariance[:] = np.diag([0, _RESTING_SPEED**2, *[_UNKNOWN_FOOT] * 4])
