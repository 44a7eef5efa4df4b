"""A user's estimator as the estimation stage."""

import numpy as np

from capriole_common import rotations
from capriole_common.conventions import Array
from runtime.estimation.estimator import Estimator
from runtime.interface import OwnEstimate, checked_state, reading
from runtime.signals import Signals


class OwnEstimator(Estimator):
    """Ours runs beside it, to measure the latencies and to say where the plan lies.

    The user's estimate may be in any frame whose z axis is up. Whenever ours is anchored, the user's frame is turned
    about the vertical and shifted until the two estimates have the same place and heading.
    """

    def __init__(self, signals: Signals, estimate: OwnEstimate) -> None:
        super().__init__(signals, signals.ffi.new("state_t *"))
        self._estimate = estimate
        self._turn, self._shift = np.array([0.0, 0.0, 0.0, 1.0]), np.zeros(3)

    def update(self, dt: float) -> None:
        signals, anchoring = self._signals, not self._anchored
        super().update(dt)
        q, v, signals.own_contact = checked_state(self._estimate(reading(signals, self._state)))
        if anchoring:
            self._align(q, signals.view(self._state.q))
        q[:3] = rotations.matrix(self._turn) @ q[:3] + self._shift
        q[3:7] = rotations.multiply(self._turn, q[3:7])
        signals.c.capriole_replace_state(signals.state, self._state, signals.pointer(q), signals.pointer(v))

    def move(self, shift: complex, angle: float) -> None:
        super().move(shift, angle)
        turn, place = rotations.from_rpy([0, 0, angle]), self._signals.view(self._signals.state.q)[:3]
        self._turn = rotations.multiply(turn, self._turn)
        self._shift = rotations.matrix(turn) @ (self._shift - place) + place + [shift.real, shift.imag, 0]

    def _align(self, theirs: Array, ours: Array) -> None:
        twist = rotations.multiply(ours[3:7], rotations.conjugate(theirs[3:7])) * [0, 0, 1, 1]
        self._turn = twist / max(float(np.linalg.norm(twist)), 1e-9)
        self._shift = ours[:3] - rotations.matrix(self._turn) @ theirs[:3]
