"""What a solver asks of a problem: the cost of an iterate, and a quadratic model of it. It knows no term by name."""

from dataclasses import dataclass

import numpy as np

from capriole_common import rotations
from offline.wholebody import weights
from offline.wholebody.linearisation import Linearisation
from offline.wholebody.points import points_of
from offline.wholebody.problem import Problem
from offline.wholebody.riccati import Quadratic
from offline.wholebody.rows import INPUT, Rows, join
from offline.wholebody.shooting import Shooter, Shots
from offline.wholebody.solution import WholeBody
from offline.wholebody.term import BACKSTOP

_HUBER = 10.0  # tolerances past a limit: from here the cost grows in proportion, so one bad knot cannot wreck the rest


@dataclass(frozen=True, eq=False)
class Iterate:
    shots: Shots
    squares: list[Rows]  # of equalities and costs
    barriers: list[Rows]  # of limits and penalties
    cost: float  # without the equalities
    missed: float  # the sum of the equalities' squares
    error: float  # of the gaps and the equalities together
    gap: float  # the largest, in natural units
    violation: float  # the most by which a limit's barrier is passed, in tolerances

    def solution(self) -> WholeBody:
        shots, q = self.shots, self.shots.x[:, :19].copy()
        q[:, 3:7] = rotations.continuous(q[:, 3:7], q[0, 3:7])
        return WholeBody(q, shots.x[:, 19:], shots.tau, shots.force[:, 1].copy(), shots.impulse)


class Objective:
    def __init__(self, problem: Problem) -> None:
        self.grid, self.terms, self.shooter = problem.grid, problem.terms, Shooter(problem.grid)
        self.shooter.track(problem.reference, problem.tracking)
        self._linear, grid, unit = Linearisation(self.shooter), problem.grid, problem.grid.motion.robot.units
        self._scale = np.repeat([unit.length, 1, unit.speed, unit.rate], [3, 15, 3, 15])
        steps = np.repeat([weights.STEP_ANGLE, weights.STEP_SPEED], 18) * self._scale
        steps = np.append(steps, np.full(12, weights.STEP_TORQUE * unit.torque))
        self._damping = np.append(grid.steps, grid.steps[-1])[:, None] * steps**-2.0
        self._damping[-1, INPUT] = 0
        # The weight of the change in torque from the interval before.
        same = ~grid.touchdown[1:-1].any(axis=1)
        weight = 2 * same / (grid.steps[1:] + grid.steps[:-1]) / (weights.TORQUE_RATE * unit.torque * unit.rate) ** 2
        self._smoothing = np.repeat(np.append(0, weight)[:, None], 12, axis=1)

    def at(self, body: WholeBody) -> Iterate:
        return self.evaluate(self.shooter.shoot(np.hstack([body.q, body.v]), body.tau))

    def evaluate(self, shots: Shots) -> Iterate:
        points = points_of(self.grid.motion.robot, shots.x, shots.middle)
        found: dict[str, list[Rows]] = {"cost": [], "penalty": [], "equality": [], "limit": []}
        for term in self.terms:
            found[term.kind] += (parts := list(term.rows(self.grid, shots, points)))
            if term.give is not None:
                found["penalty"] += [part.scaled(BACKSTOP, -term.give) for part in parts]
        twice = _sum_of_squares(found["cost"]) + np.sum(self._smoothing[1:] * np.diff(shots.tau, axis=0) ** 2)
        for part in (barriers := found["limit"] + found["penalty"]):
            past = np.maximum(part.value, 0)
            twice += np.sum(self.grid.weights[part.knot] * (past**2 - np.maximum(past - _HUBER, 0) ** 2))
        gaps, missed = shots.gap / self._scale, _sum_of_squares(found["equality"])
        return Iterate(
            shots=shots,
            squares=found["equality"] + found["cost"],
            barriers=barriers,
            cost=shots.cost + float(twice) / 2,
            missed=missed,
            error=float(np.hypot(np.linalg.norm(gaps), weights.POSITION * np.sqrt(missed))),
            gap=float(np.abs(gaps).max()),
            violation=max(float(part.value.max(initial=0)) for part in found["limit"]),
        )

    def model(self, at: Iterate, damping: float) -> tuple[Quadratic, Rows, int]:
        """The Gauss–Newton model: a quadratic, weighted rows, and how many of those, from the first, are squares."""
        linear, smoothing = self._linear.about(at.shots), self._smoothing
        diagonal, gradient = damping * self._damping, linear.gradient.copy()
        pull = smoothing[1:] * np.diff(at.shots.tau, axis=0)
        for knots, sign in ((slice(1, -1), 1), (slice(0, -2), -1)):
            diagonal[knots, INPUT] += smoothing[1:]
            gradient[knots, INPUT] += sign * pull
        rows, squares = join(at.squares, at.barriers)
        far = squares + np.flatnonzero(rows.value[squares:] > _HUBER)
        factor = np.sqrt(self.grid.weights[rows.knot])
        factor[:squares] = 1
        factor[far] *= np.sqrt(_HUBER / rows.value[far])
        rows.value[:] *= factor
        rows.slope[:] *= factor[:, None]
        dynamics = linear.following, linear.outputs, at.shots.gap
        return Quadratic(linear.hessian, diagonal, gradient, *dynamics, smoothing), rows, squares


def _sum_of_squares(parts: list[Rows]) -> float:
    return float(sum(np.vdot(part.value, part.value) for part in parts))
