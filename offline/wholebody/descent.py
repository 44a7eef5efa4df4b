"""How far to iterate a whole-body solver, and with how much damping. gauss_newton.py and fddp.py have the solvers."""

from typing import Protocol

from offline.wholebody.objective import Iterate

SETTLED = 0.03  # of the cost: a smaller change is not worth another iteration
# The largest gap between two intervals, in natural units:
ROUGH = 0.2  # that is tolerated on the way
_NEARLY_JOINED = 0.01  # at which a solve may stop early
JOINED = 5e-4  # at the end
_EASY = 1.0  # tolerances into a margin, at which a solve may stop early
_POLISH_ITERATIONS = 6
# Gauss–Newton misses the dynamics' curvature, and with less damping its steps overshoot.
_LEAST_DAMPING, _POLISH_DAMPING, MOST_DAMPING = 6.0, 60.0, 3000.0


class Solver(Protocol):
    current: Iterate

    def advance(self, damping: float) -> float:
        """Take one step, and return the share of it that was taken. Zero means that none lowers the cost."""


class Descent:
    def __init__(self, solver: Solver) -> None:
        self._solver = solver

    @property
    def current(self) -> Iterate:
        return self._solver.current

    def descend(self, iterations: int, damping: float, settled: float, stop_early: bool) -> bool:
        """Step until the cost changes by less than the share `settled`. False means that the iterations ran out.

        To `stop_early` is to stop as soon as a full step leaves the margins and the gaps in order.
        """
        self._damping = damping
        for _ in range(iterations):
            before, length = self.current.cost, self._solver.advance(self._damping)
            if length == 0 and self._damping == MOST_DAMPING:
                return True
            now, damping = self.current, self._damping
            self._damping = max(damping / 3, _LEAST_DAMPING) if length == 1 else min(damping * 4, MOST_DAMPING)
            if length == 1 and abs(now.cost - before) < settled * before and now.gap < ROUGH:
                return True
            if length == 1 and stop_early and now.gap < _NEARLY_JOINED and now.violation < _EASY:
                return True
        return False

    def polish(self) -> None:
        """Close what is left of the gaps, with ever shorter steps."""
        for step in range(_POLISH_ITERATIONS):
            if self.current.gap >= JOINED:
                self._solver.advance(min(max(6 * self._damping, _POLISH_DAMPING) * 6**step, MOST_DAMPING))
