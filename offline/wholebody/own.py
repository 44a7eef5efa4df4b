"""Turn a user's cost or limit into a term like any other, with its derivatives, and into a record for the audit."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import casadi as ca
import numpy as np
import pinocchio as pin

from capriole_common import rotations
from capriole_common.conventions import Array
from capriole_common.errors import InputError
from offline.grid import Grid
from offline.motion.motion import STEP, Motion
from offline.own_terms import Cost, Limit, OwnTerm
from offline.wholebody.points import Points
from offline.wholebody.rows import COLUMNS, END_FORCES, POSE, START_FORCES, TORQUES, Rows, rows
from offline.wholebody.shooting import Shots
from offline.wholebody.term import Term
from robots.kinematics import foot_jacobian
from robots.robot import Robot
from trajectories.formula import QUANTITIES

_BARRIER, _ALLOWANCE = 0.03, 0.002  # of a limit's spread: its barrier's tolerance, and what the audit forgives
_MARGIN, _GIVE = 2.5, 1.0  # in those tolerances: where the barrier begins, and how much later the stiff one does
_AT = dict(zip(QUANTITIES, np.split(np.arange(82), np.cumsum([*QUANTITIES.values()])[:-1]), strict=True))


def checked(terms: Any, motion: Motion) -> tuple[OwnTerm, ...]:
    """Each with a name, which by default is its place in the list."""
    if not isinstance(terms, list | tuple) or not all(isinstance(term, Cost | Limit) for term in terms):
        raise InputError(f"terms is {terms!r:.60}; give a list of capriole.Cost and capriole.Limit")
    named = tuple(replace(term, name=str(term.name or f"terms[{place}]")) for place, term in enumerate(terms))
    for term in named:
        term.check(STEP * sum(phase.span[1] if phase.span else phase.knots for phase in motion.phases))
    return named


class Own:
    def __init__(self, term: OwnTerm, motion: Motion) -> None:
        self.given, numbers = term, ca.SX.sym("knot", term.traced.numel_in(0))
        values = term.traced(numbers)
        self._slopes = ca.Function("slopes", [numbers], [values, ca.densify(ca.jacobian(values, numbers))])
        self._uses = {name for name, places in _AT.items() if ca.depends_on(values, numbers[places.tolist()])}
        first, last = np.minimum(np.divide(term.during or (0, np.inf), STEP), motion.intervals + 1).round()
        # The last knot has no torque or force.
        self._first, self._last = int(first), int(min(last, motion.intervals - bool(self._uses & {"tau", "force"})))
        if self._first > self._last:
            raise InputError(f"{term}: during begins as the motion ends, at {motion.intervals * STEP:g} s, or later")
        self._spread = _spread(term, motion.robot)

    def term(self) -> Term:
        if isinstance(self.given, Limit):
            return Term(self.given.name, "limit", self._barriers, _GIVE)
        return Term(self.given.name, "cost", self._costs)

    def record(self) -> dict[str, Any]:
        record = {"name": self.given.name, "during": [round(knot * STEP, 6) for knot in (self._first, self._last)]}
        if not isinstance(self.given, Limit):
            return record | {"kind": "cost", "tolerance": self.given.numbers("tolerance").tolist()}
        lower, upper = (np.where(np.isfinite(bound), bound, np.array(None)).tolist() for bound in self.given.bounds)
        allowance = float(f"{_ALLOWANCE * self._spread.min():.1g}")
        checks = {"lower": lower, "upper": upper, "allowance": allowance, "formula": self.given.formula()}
        return record | {"kind": "limit"} | checks

    def _costs(self, grid: Grid, shots: Shots, points: Points) -> Iterator[Rows]:
        found = self._rows(grid, shots)
        yield found.scaled(np.sqrt(grid.weights[found.knot]) / self.given.numbers("tolerance"))

    def _barriers(self, grid: Grid, shots: Shots, points: Points) -> Iterator[Rows]:
        assert isinstance(self.given, Limit)
        found, (lower, upper) = self._rows(grid, shots), self.given.bounds
        tolerance = np.minimum(_BARRIER * self._spread, (upper - lower) / (4 * _MARGIN))
        for side, bound in ((-1, lower), (1, upper)):
            excess = side * (found.value - bound) / tolerance + _MARGIN  # −∞ where there is no bound
            yield replace(found.scaled(side / tolerance), value=excess)

    def _rows(self, grid: Grid, shots: Shots) -> Rows:
        """The term's values in its own units. The first state is given, so only its torque and force are asked of."""
        first = max(self._first, not self._uses & {"tau", "force"})
        knots = np.flatnonzero((grid.knots >= first) & (grid.knots <= self._last))
        count = self.given.traced.numel_out(0)
        if not knots.size:
            return rows(knots, np.zeros((0, count)), [0], np.zeros(1))
        numbers, chain = _quantities(grid.motion.robot, shots, knots, self._uses)
        value, slope = (part.full() for part in self._slopes.map(len(knots))(numbers.T))
        broken = np.isnan(value).any(axis=0) & np.isfinite(numbers).all(axis=1)
        if broken.any():
            time = grid.knots[knots[broken][0]] * STEP
            raise InputError(f"{self.given} gives NaN at {time:.2f} s; keep its roots and logarithms in their domains")
        # A norm has no slope at zero.
        slope = np.nan_to_num(slope, posinf=0, neginf=0).reshape(count, len(knots), -1).swapaxes(0, 1) @ chain
        columns = np.flatnonzero(slope.any(axis=(0, 1)))
        return rows(knots, value.T, columns, slope[..., columns])


def _quantities(robot: Robot, shots: Shots, knots: Array, wanted: set[str]) -> tuple[Array, Array]:
    """At these knots, the numbers that a term is given, and their slopes in the columns of a step."""
    numbers, slope = np.zeros((len(knots), 82)), np.zeros((len(knots), 82, COLUMNS))
    x, held = shots.x[knots], np.minimum(knots, len(shots.tau) - 1)
    x[:, 3:7] = rotations.continuous(shots.x[:, 3:7], shots.x[0, 3:7])[knots]
    numbers[:, :37], numbers[:, _AT["tau"]] = x, shots.tau[held]
    slope[:, :3, :3] = rotations.matrix(x[:, 3:7])
    slope[:, 3:7, 3:6] = rotations.multiply(x[:, None, 3:7], np.eye(3, 4) / 2).swapaxes(1, 2)
    slope[:, range(7, 37), range(6, 36)] = slope[:, _AT["tau"], TORQUES] = 1
    numbers[:, _AT["force"]] = shots.force[held, 1].reshape(-1, 12)
    slope[:, _AT["force"], START_FORCES.ravel()] = slope[:, _AT["force"], END_FORCES.ravel()] = 0.5
    model, data = robot.model, robot.data
    for found, change, q, v in zip(numbers, slope, x[:, :19], x[:, 19:], strict=True):
        if "com" in wanted:
            change[_AT["com"], : len(POSE)] = pin.jacobianCenterOfMass(model, data, q)
            found[_AT["com"]] = data.com[0]
        if "momentum" in wanted:
            by_pose, _, _, by_speed = pin.computeCentroidalDynamicsDerivatives(model, data, q, v, np.zeros(18))
            found[_AT["momentum"]], change[_AT["momentum"], :36] = by_speed @ v, np.hstack([by_pose, by_speed])
        if "foot" in wanted:
            feet, change[_AT["foot"], : len(POSE)] = foot_jacobian(robot, q)
            found[_AT["foot"]] = feet.ravel()
    return numbers, slope


def _spread(term: OwnTerm, robot: Robot) -> Array:
    """How much each of the term's values varies over ordinary knots: the scale of a limit, in the user's units."""
    unit, standing = robot.units, np.concatenate([[0, 0, robot.stand_height, 0, 0, 0, 1], robot.stand])
    middle = np.zeros(82)
    middle[_AT["q"]], middle[_AT["com"]] = standing, standing[:3]
    middle[_AT["foot"]], middle[_AT["force"][2::3]] = robot.leg_points(standing)[:, 3].ravel(), unit.force / 4
    sizes = np.repeat(
        [unit.length, 1, 2, unit.speed, 4 * unit.rate, unit.torque, unit.length], [3, 4, 12, 3, 15, 12, 3]
    )
    sizes = np.append(sizes, np.repeat([unit.momentum, unit.angular_momentum, unit.length, unit.force], [3, 3, 12, 12]))
    values = term.traced.map(200)(np.random.default_rng(0).normal(middle, sizes / 4, (200, 82)).T).full()
    spread = [np.std(row[np.isfinite(row)]) if np.isfinite(row).any() else 0.0 for row in values]
    return np.where(np.greater(spread, 0), spread, 1.0)
