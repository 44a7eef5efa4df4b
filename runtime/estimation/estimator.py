"""Where the robot is and how it moves, in the plan's frame. estimator.h says where the filter's equations are."""

from typing import Any

import numpy as np

from capriole_common import rotations
from capriole_common.conventions import Array
from runtime.estimation.latency import Latency
from runtime.signals import Signals


class Estimator:
    """It reads `signals.sensors` and its own `input`, and writes `state`, which is `signals.state` by default."""

    def __init__(self, signals: Signals, state: Any = None) -> None:
        self._signals, self._state = signals, signals.state if state is None else state
        self._struct = signals.ffi.new("estimator_t *", signals.named("robot", "sensors") | {"state": self._state})
        self.input = signals.ffi.addressof(self._struct, "input")
        description = signals.plan.description
        self.input.imu_age = description.lags[1] - description.lags[0]
        self.latency = Latency(description.units)
        self._anchored = self._calibrated = False
        self.anchors = 0  # the times that its frame has been laid afresh

    def anchor_next(self) -> None:
        """At the next update the robot is at rest: lay the plan's start on it, wherever it stands and faces."""
        self._anchored = False
        if self.latency.imu_age is not None:
            self.input.imu_age = self.latency.imu_age

    def begin_calibrating(self) -> None:
        """The robot now stands. Forget the biases that were fitted while it lay or rose, and anchor it again."""
        self._anchored = self._calibrated = False

    def update(self, dt: float) -> None:
        signals, self.input.dt = self._signals, dt
        if self._anchored:
            signals.c.capriole_estimate(self._struct)
        else:
            signals.c.capriole_anchor(self._struct, signals.plan.library.segments.power, self._calibrated)
            self._anchored = self._calibrated = True
            self.anchors += 1

    def move(self, shift: complex, angle: float) -> None:
        """From the next update the robot is this much farther on, and turned by this small angle."""
        self._signals.c.capriole_move_frame(self._struct, shift.real, shift.imag, angle)

    @property
    def biases(self) -> list[float]:
        """As fitted so far, in the order of codegen/symbolic/biases.py."""
        return list(self._struct.filter.biases.sizes)

    def begin_measuring_latency(self) -> None:
        view, body = self._signals.view, self._state.body
        axes = rotations.matrix(view(self._state.q)[3:7])
        on_four_feet = all(self.input.contact_weight)
        self.latency.begin(axes.T @ view(body.jacobian), (view(body.foot) - view(body.com)) @ axes, on_four_feet)

    def measure_latency(self, dt: float, joints: Array) -> bool:
        """One tick of that, which adds to the command in `joints`. True when it is over."""
        return self.latency.step(np.asarray(self._signals.numbers(self._signals.sensors)), dt, joints)
