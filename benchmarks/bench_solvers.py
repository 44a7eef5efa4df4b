"""The same recorded QPs through both back ends and four other solvers."""

import contextlib
import io
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import casadi as ca
import daqp
import numpy as np
import osqp
import piqp
from scipy import sparse

from benchmarks.dense_qp import Condenser, DenseQp, Problem, relative_error
from benchmarks.flights import world_of
from benchmarks.publish import machine, publish, table
from benchmarks.recording import record, twist_scenarios
from capriole.simulation.plant.scenario import Scenario
from capriole_common.conventions import Array
from codegen.build import DEFAULT_HORIZON, build_controller, horizon_steps
from runtime.library import DENSE_ROUNDS, Library
from runtime.settings import Settings

FAR = 50.0  # bounds beyond this stand for none
SHARES = [("twist", "mini_cheetah"), ("running_jump", "mini_cheetah"), ("backflip", "go2"), ("barrel_roll", "a1")]

Solver = Callable[[Problem, DenseQp], tuple[float, Array]]  # → seconds, inputs


def back_end(folder: Path, name: str, warm: bool, dense_rounds: int = DENSE_ROUNDS) -> Solver:
    """Timed from outside, with everything that it does to pose the QP."""
    library = Library(folder, name)
    mpc = library.open_mpc(Settings().iteration_cap, warm, dense_rounds)

    def solve(problem: Problem, _: DenseQp) -> tuple[float, Array]:
        problem.write(mpc)
        began = time.perf_counter()
        library.c.capriole_solve(mpc)
        return time.perf_counter() - began, library.view(mpc.inputs).copy()

    return solve


class Limits(NamedTuple):
    """Limits on one unknown are bounds, which every solver handles faster than rows. An absent side is infinite."""

    least: Array
    most: Array
    rows: Array
    lower: Array
    upper: Array

    @classmethod
    def of(cls, qp: DenseQp) -> "Limits":
        lower, upper = np.where(qp.lower < -FAR, -np.inf, qp.lower), np.where(qp.upper > FAR, np.inf, qp.upper)
        simple = np.count_nonzero(qp.rows, axis=1) == 1
        least, most = np.full((2, qp.gradient.size), [[-np.inf], [np.inf]])
        bounded = qp.rows[simple].argmax(axis=1)
        least[bounded], most[bounded] = lower[simple], upper[simple]
        return cls(least, most, qp.rows[~simple], lower[~simple], upper[~simple])

    def stacked(self) -> tuple[Array, Array]:
        """Both sides, the bounds first."""
        return np.append(self.least, self.lower), np.append(self.most, self.upper)


def cold_daqp() -> Solver:
    def solve(_: Problem, qp: DenseQp) -> tuple[float, Array]:
        limits = Limits.of(qp)
        lower, upper = np.clip(limits.stacked(), -1e30, 1e30)
        x, _, _, info = daqp.solve(qp.hessian.copy(), qp.gradient.copy(), limits.rows, upper, lower)
        return info["setup_time"] + info["solve_time"], qp.inputs(x)

    return solve


def warm_osqp() -> Solver:
    """While the QP keeps its shape, the workspace is updated and the last solution is the start."""
    solver, shape = osqp.OSQP(), None

    def solve(_: Problem, qp: DenseQp) -> tuple[float, Array]:
        nonlocal solver, shape
        limits, triangle = Limits.of(qp), sparse.csc_matrix(np.triu(np.ones_like(qp.hessian)))
        triangle.data = qp.hessian[np.tril_indices_from(qp.hessian)]
        rows, (lower, upper) = sparse.csc_matrix(np.vstack([np.eye(qp.gradient.size), limits.rows])), limits.stacked()
        if shape == (shape := (rows.indices.tobytes(), rows.indptr.tobytes())):
            solver.update(Px=triangle.data, Ax=rows.data, q=qp.gradient, l=lower, u=upper)
        else:
            solver = osqp.OSQP()
            options = {"eps_abs": 1e-7, "eps_rel": 1e-10, "check_termination": 5, "max_iter": 100_000}
            solver.setup(triangle, qp.gradient, rows, lower, upper, verbose=False, **options)
        result = solver.solve(raise_error=False)
        return result.info.run_time, qp.inputs(result.x)

    return solve


def dense_piqp() -> Solver:
    """An interior-point method has no use for a warm start. Its workspace is kept while the QP keeps its shape."""
    solver, shape = piqp.DenseSolver(), None

    def solve(_: Problem, qp: DenseQp) -> tuple[float, Array]:
        nonlocal solver, shape
        limits = Limits.of(qp)
        data = {"P": np.asfortranarray(qp.hessian), "c": qp.gradient, "x_l": limits.least, "x_u": limits.most}
        data |= {"G": np.asfortranarray(limits.rows), "h_l": limits.lower, "h_u": limits.upper}
        if shape == (shape := (limits.rows.shape, np.isfinite(limits.stacked()).tobytes())):
            solver.update(**data)
        else:
            solver = piqp.DenseSolver()
            solver.settings.compute_timings, solver.settings.eps_duality_gap_rel = True, 1e-12
            solver.settings.eps_duality_gap_abs = 1e-10
            solver.setup(**data)
        solver.solve()
        return solver.result.info.run_time, qp.inputs(solver.result.x)

    return solve


def hot_qpoases() -> Solver:
    """One hot-started solver for each shape of QP, with its settings for MPC."""
    solvers: dict[tuple[int, ...], ca.Function] = {}

    def solve(_: Problem, qp: DenseQp) -> tuple[float, Array]:
        least, most, rows, lower, upper = Limits.of(qp)
        if rows.shape not in solvers:
            shapes = {"h": ca.Sparsity.dense(*qp.hessian.shape), "a": ca.Sparsity.dense(*rows.shape)}
            options = {"printLevel": "none", "hessian_type": "posdef", "initialStatusBounds": "inactive"}
            switches = {"enableRamping": False, "enableFlippingBounds": False, "enableNZCTests": False}
            solvers[rows.shape] = ca.conic("qp", "qpoases", shapes, {**options, **switches, "record_time": True})
        solver = solvers[rows.shape]
        x = solver(h=qp.hessian, g=qp.gradient, a=rows, lba=lower, uba=upper, lbx=least, ubx=most)["x"].full()
        return solver.stats()["t_wall_total"], qp.inputs(x)

    return solve


def race(
    entrants: dict[str, Callable[[], Solver]], cases: Sequence[tuple[Problem, DenseQp]]
) -> dict[str, tuple[Array, float]]:
    """Microseconds for each QP in a single pass, and the worst error."""
    optima = [qp.solve_tightly() for _, qp in cases]
    results = {}
    for name, entrant in entrants.items():
        solver = entrant()
        seconds, inputs = zip(*(solver(*case) for case in cases), strict=True)
        results[name] = 1e6 * np.array(seconds), max(map(relative_error, inputs, optima))
    return results


def shares(motion: str, robot: str) -> list[str]:
    """Which of the acados back end's methods answers, in `lab` scenarios."""
    world = world_of(motion, robot)
    scenarios = [Scenario.draw(5, index, world.robot, "lab") for index in range(10)]
    problems = [problem for scenario in scenarios for problem in record(world, scenario).problems]
    library, times = Library(build_controller(world.plan), "acados"), []
    for dense_rounds in (0, DENSE_ROUNDS):
        mpc, seconds, methods = library.open_mpc(Settings().iteration_cap, False, dense_rounds), [], []
        for problem in problems:
            problem.write(mpc)
            began = time.perf_counter()
            library.c.capriole_solve(mpc)
            seconds.append(time.perf_counter() - began)
            methods.append(mpc.method)
        times.append(f"{1e6 * np.percentile(seconds, 99):,.0f}")
    counts = (f"{count / len(problems):.1%}" for count in np.bincount(methods, minlength=3))
    return [f"`{motion}`, {robot}", f"{len(problems):,}", *counts, *reversed(times)]


def main() -> None:
    world = world_of("twist")
    folder, portable = build_controller(world.plan), build_controller(world.plan, portable=True)
    condense, scenarios = Condenser(folder, horizon_steps(DEFAULT_HORIZON)), twist_scenarios()[:6]
    cases = [(problem, condense(problem)) for scenario in scenarios for problem in record(world, scenario).problems]
    entrants: dict[str, Callable[[], Solver]] = {
        "condensed, warm": partial(back_end, portable, "condensed", True),
        "condensed, cold": partial(back_end, portable, "condensed", False),
        "acados with AVX2": partial(back_end, folder, "acados", False),
        "acados, the generated solver alone": partial(back_end, folder, "acados", False, 0),
        "DAQP, cold": cold_daqp,
        "OSQP, warm": warm_osqp,
        "PIQP, dense": dense_piqp,
        "qpOASES, hot": hot_qpoases,
    }
    with contextlib.redirect_stdout(io.StringIO()):  # qpOASES prints its licence
        results = race(entrants, cases)
    rows = []
    for name, (times, error) in results.items():
        marks = np.percentile(times, [50, 99, 100])
        rows.append([name, *(f"{mark:,.0f}" for mark in marks), f"{error:.0e}"])
    header = ["Solver", "Median, µs", "p99, µs", "Worst, µs", "Worst error"]
    publish("solvers", f"{table(header, rows)}\n\n{len(cases):,} QPs from {len(scenarios)} twists. {machine()}.")
    header = [
        "Motion",
        "Solves",
        "No limit broken",
        "Dense QP",
        "Generated solver",
        "p99, µs",
        "p99 of the generated solver alone, µs",
    ]
    publish("acados-shares", table(header, [shares(*case) for case in SHARES]))


if __name__ == "__main__":
    main()
