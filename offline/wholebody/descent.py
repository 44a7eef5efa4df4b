"""Our whole-body solver: multiple shooting, with damped Gauss–Newton steps and a filter."""

import numpy as np

from offline.options import Options
from offline.wholebody.objective import Objective
from offline.wholebody.problem import Problem
from offline.wholebody.rows import INPUT, STATE
from offline.wholebody.solution import WholeBody
from offline.wholebody.step import newton_step

_LONGEST_STEP = 0.6  # rad, of any joint or of the trunk
_ROUGH, JOINED = 0.2, 5e-4  # the largest gap, in natural units: tolerated on the way, and at the end
_NEARLY_JOINED, _EASY = 0.01, 1.0  # that gap, and tolerances into a margin, at which there is no more to fear
SETTLED = 0.03  # of the cost: a smaller change is not worth another iteration
_POLISH_ITERATIONS = 6
# Gauss–Newton misses the dynamics' curvature, and with less damping its steps overshoot.
_LEAST_DAMPING, _POLISH_DAMPING, _MOST_DAMPING = 6.0, 60.0, 3000.0
_WILD = 6.0  # a step that multiplies the cost by more has met a singularity


class Descent:
    """Holds the iterate, `current`."""

    def __init__(self, problem: Problem, start: WholeBody, options: Options) -> None:
        self.objective, self._status = Objective(problem), options.status
        self.current = self.objective.evaluate(self.objective.shooter.shoot(np.hstack([start.q, start.v]), start.tau))

    def descend(self, iterations: int, damping: float, settled: float, hurry: bool) -> bool:
        """Step until the cost changes by less than the share `settled` or, in a `hurry`, until a full step leaves the
        margins and the gaps in order. False means that the iterations ran out.
        """
        self._damping = damping
        for _ in range(iterations):
            before, length = self.current.cost, self._advance(self._damping)
            if length == 0 and self._damping == _MOST_DAMPING:
                return True
            now, damping = self.current, self._damping
            self._damping = max(damping / 3, _LEAST_DAMPING) if length == 1 else min(damping * 4, _MOST_DAMPING)
            if length == 1 and abs(now.cost - before) < settled * before and now.gap < _ROUGH:
                return True
            if length == 1 and hurry and now.gap < _NEARLY_JOINED and now.strain < _EASY:
                return True
        return False

    def polish(self) -> None:
        """Close what is left of the gaps, with ever shorter steps."""
        for step in range(_POLISH_ITERATIONS):
            if self.current.gap >= JOINED:
                self._advance(min(max(6 * self._damping, _POLISH_DAMPING) * 6**step, _MOST_DAMPING))

    def _advance(self, damping: float) -> float:
        """Take the longest share of the step that lowers the cost or the error. Zero means that none does."""
        current, shots, shooter = self.current, self.current.shots, self.objective.shooter
        self._status(f"whole body: cost {current.cost:.3g}, gap {current.gap:.1e}")
        try:
            step = newton_step(*self.objective.model(current, damping), SETTLED * current.cost)
        except np.linalg.LinAlgError:
            return 0.0
        if not np.isfinite(step).all():
            return 0.0
        length = min(1.0, _LONGEST_STEP / max(np.abs(step[:, 3:18]).max(), 1e-9))
        for _ in range(3):
            x = shooter.move(shots.x, length * step[:, STATE])
            trial = self.objective.evaluate(shooter.shoot(x, shots.tau + length * step[:-1, INPUT]))
            wild = trial.cost > _WILD * (current.cost + len(shots.tau))
            if (trial.error < (1 - length / 10) * current.error and not wild) or (
                trial.cost < current.cost and trial.gap < max(_ROUGH, current.gap)
            ):
                self.current = trial
                return length
            length /= 2.5 if damping < _MOST_DAMPING else 6
        return 0.0
