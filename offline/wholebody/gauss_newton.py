"""Our whole-body solver: multiple shooting, with damped Gauss–Newton steps and a filter."""

import numpy as np

from offline.options import Options
from offline.wholebody.descent import MOST_DAMPING, ROUGH, SETTLED
from offline.wholebody.objective import Objective
from offline.wholebody.problem import Problem
from offline.wholebody.rows import INPUT, STATE
from offline.wholebody.solution import WholeBody
from offline.wholebody.step import newton_step

_LONGEST_STEP = 0.6  # rad, of any joint or of the trunk
_WILD = 6.0  # a step that multiplies the cost by more has met a singularity


class GaussNewton:
    def __init__(self, problem: Problem, start: WholeBody, options: Options) -> None:
        self.objective, self._status = Objective(problem), options.status
        self.current = self.objective.at(start)

    def advance(self, damping: float) -> float:
        """Take the longest share of the step that lowers the cost or the error. Zero means that none does."""
        current, shots, shooter = self.current, self.current.shots, self.objective.shooter
        self._status("fitting the legs and the motors to the motion")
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
                trial.cost < current.cost and trial.gap < max(ROUGH, current.gap)
            ):
                self.current = trial
                return length
            length /= 2.5 if damping < MOST_DAMPING else 6
        return 0.0
