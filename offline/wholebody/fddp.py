"""The same problem for Crocoddyl's own solver, FDDP, as in the paper: a `ShootingProblem` with a stage an interval.

Each stage's state carries the torque before it, so that it can hold the cost of a change in torque. Terms are evaluated
for all knots at once, so the last stage reports the whole cost; each stage has its own derivatives.
"""

import ctypes
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import crocoddyl as croc
import numpy as np
import pinocchio as pin

from capriole_common.conventions import Array
from offline.options import Options
from offline.wholebody.objective import Objective
from offline.wholebody.problem import Problem
from offline.wholebody.riccati import Quadratic, by_knot
from offline.wholebody.rows import INPUT, STATE, WIDTH, Rows
from offline.wholebody.shooting import NO_TORQUE, Flow
from offline.wholebody.solution import WholeBody
from offline.wholebody.step import resistance

_STEP_LENGTHS = (1.0, 0.5, 0.25, 0.1, 0.03)
_RUNAWAY = 1e3  # a rollout with so large a state is given up
_REACH = 2.0  # see `step.resistance`


@contextmanager
def one_thread() -> Iterator[None]:
    """Crocoddyl shares each small product among OpenMP's threads, which is ten times slower on a busy computer."""
    openmp = ctypes.CDLL("libgomp.so.1")
    before = openmp.omp_get_max_threads()
    openmp.omp_set_num_threads(1)
    try:
        yield
    finally:
        openmp.omp_set_num_threads(before)


def stage_costs(problem: Quadratic, rows: Rows, weights: Array) -> list[tuple[Array, Array]]:
    """Each knot's own second derivatives and gradient, with its rows' weighted squares in them."""
    n, rows, found = len(problem.gap), rows.scaled(np.sqrt(weights)), []
    chosen, first = by_knot(rows, weights, n)
    for knot, mine in enumerate(np.split(chosen, first[1:-1])):
        columns = np.vstack([np.eye(WIDTH), problem.outputs[min(knot, n - 1)]])
        dense = (rows.slope[mine, None] @ columns[rows.column[mine]])[:, 0]
        form = problem.hessian[knot] + np.diag(problem.diagonal[knot]) + dense.T @ dense
        found.append((form, problem.gradient[knot] + rows.value[mine] @ dense))
    return found


class _State(croc.StateAbstract):
    """The robot's state, and then the torque before."""

    def __init__(self, robot: Any) -> None:
        super().__init__(robot.nx + 12, WIDTH)
        self._robot = robot

    def zero(self) -> Array:
        return np.append(self._robot.zero(), np.zeros(12))

    def diff(self, before: Array, after: Array) -> Array:
        return np.concatenate([self._robot.diff(before[:-12], after[:-12]), after[-12:] - before[-12:]])

    def integrate(self, x: Array, step: Array) -> Array:
        return np.concatenate([self._robot.integrate(x[:-12], step[STATE]), x[-12:] + step[INPUT]])


class _Stage(croc.ActionModelAbstract):
    def __init__(self, state: _State, solver: "Fddp", knot: int) -> None:
        super().__init__(state, 12, 0)
        self._solver, self._knot = solver, knot

    def calc(self, data: Any, x: Array, u: Array | None = None) -> None:
        if u is None:
            data.cost = self._solver.finish(x[:-12])
        else:
            data.xnext = np.concatenate([self._solver.arrive(self._knot, x[:-12], u), u])

    def calcDiff(self, data: Any, x: Array, u: Array | None = None) -> None:
        quadratic, costs = self._solver.model
        form, gradient = costs[self._knot]
        data.Lxx[STATE, STATE], data.Lx[STATE] = form[STATE, STATE], gradient[STATE]
        if u is not None:
            following = quadratic.following[self._knot]
            data.Luu, data.Lu = form[INPUT, INPUT], gradient[INPUT]
            data.Lxu = np.vstack([form[STATE, INPUT], -np.diag(quadratic.coupling[self._knot])])
            data.Fx[STATE, STATE], data.Fu = following[:, STATE], np.vstack([following[:, INPUT], np.eye(12)])


class Fddp:
    """Each step is an iteration of `SolverFDDP`: its backward pass, its rollout and its line search."""

    def __init__(self, problem: Problem, start: WholeBody, options: Options) -> None:
        self.objective, self._status = Objective(problem), options.status
        self.current = self.objective.at(start)
        self._shooter, self._trial, self._tried = self.objective.shooter, self.current, False
        state, first = _State(self._shooter.state), np.concatenate([start.q[0], start.v[0], np.zeros(12)])
        *running, last = (_Stage(state, weakref.proxy(self), knot) for knot in range(len(start.q)))
        self._solver = croc.SolverFDDP(croc.ShootingProblem(first, running, last))
        self._solver.alphas = list(_STEP_LENGTHS)

    def advance(self, damping: float) -> float:
        shots = self.current.shots
        self._status("fitting the legs and the motors to the motion")
        quadratic, rows, squares = self.objective.model(self.current, damping)
        self.model = quadratic, stage_costs(quadratic, *resistance(rows, rows.value, squares, _REACH))
        solver, self._tried = self._solver, False
        with one_thread():
            solver.solve(list(np.hstack([shots.x, np.pad(shots.tau, ((1, 0), (0, 0)))])), list(shots.tau), 1, False)
        if np.array_equal(solver.us[0], shots.tau[0]):
            return 0.0
        self.current = self._trial
        return float(solver.stepLength)

    def arrive(self, knot: int, x: Array, tau: Array) -> Array:
        """Where this interval and its impact end. The solver's first pass is over `current`, which is known."""
        shooter, shots = self._shooter, self.current.shots
        if not self._tried:
            return np.asarray(shooter.state.integrate(shots.x[knot + 1], shots.gap[knot]))
        if not np.abs(x).max() < _RUNAWAY:
            return np.full(len(x), np.nan)
        if knot == 0:
            self._x, self._tau, self._flow = shots.x.copy(), shots.tau.copy(), Flow.empty(len(shots.tau))
        self._x[knot], self._tau[knot] = x, tau
        end = shooter.integrate(knot, x, tau, self._flow).copy()
        if impact := shooter.impacts.get(knot + 1):
            impact.model.calc(impact.data, end, NO_TORQUE)
            return np.array(impact.data.xnext)
        if not shooter.grid.contact[knot].any():  # in flight the trunk's twist is whatever conserves the momentum
            robot = shooter.grid.motion.robot
            momentum = pin.computeCentroidalMomentum(robot.model, robot.data, x[:19], x[19:]).vector.copy()
            momentum += shooter.gained_in_flight(np.array([knot]), self._flow.states[0, knot, None, :19])[0]
            matrix = pin.computeCentroidalMap(robot.model, robot.data, end[:19])
            end[19:25] += np.linalg.solve(matrix[:, :6], momentum - matrix @ end[19:])
        return end

    def finish(self, x: Array) -> float:
        """The cost of the pass that has reached this last state, with the equalities as penalties."""
        if not np.abs(x).max() < _RUNAWAY:
            return np.nan
        if self._tried:
            self._x[-1] = x
            self._trial = self.objective.evaluate(self._shooter.shoot(self._x, self._tau, self._flow))
        reached, self._tried = self._trial if self._tried else self.current, True
        return reached.cost + reached.missed / 2
