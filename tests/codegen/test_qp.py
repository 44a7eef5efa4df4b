"""Both back ends against the paper's condensed QP, multiplied out and solved by qpOASES."""

import ctypes
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.dense_qp import Condenser, Problem, relative_error, stage_matrices
from codegen.build import build_controller
from runtime.library import Library
from runtime.settings import SOLVERS

SPREAD = np.repeat([0.2, 0.02, 0.02, 0.08, 0.1, 0.5], [3, 3, 3, 3, 12, 12])
NO_FORCE = np.zeros((4, 3))


def opened(folder, solver, cap=1000):
    library = Library(folder, solver)
    library.mpc = library.open_mpc(cap)
    return library


def solve(library, problem):
    problem.write(library.mpc)
    return library.c.capriole_solve(library.mpc), library.view(library.mpc.inputs).copy()


def disturbed(knot, early_force=NO_FORCE, late=(0, 0, 0, 0)):
    return Problem(knot, SPREAD * np.random.default_rng(knot).standard_normal(36), early_force, late)


EARLY = np.array([[0.1, 0, 0.5], [0, 0, 0], [0, 0, 0], [0, -0.1, 0.3]])
PINCHED = {"least": (5.0, -5.2) * 6, "most": (5.0, -5.2) * 6}
PROBLEMS = [
    *(disturbed(knot) for knot in (0, 1, 15, 27, 29, 30, 50, 68, 70, 71, 85, 100)),
    *(disturbed(knot, early_force=EARLY) for knot in (60, 66, 69)),
    *(replace(disturbed(knot), least=(-0.3, 0.1, -20) * 4, most=(0.2, 0.1, -15) * 4) for knot in (28, 50, 67)),
    *(replace(disturbed(knot), force_scale=scale) for knot, scale in ((22, 1.25), (26, 0.85), (73, 1.4))),
    disturbed(70, late=(1, 1, 1, 1)),
    disturbed(72, late=(0, 1, 0, 0)),
]


@pytest.fixture(scope="module")
def optima(twist_folder):
    condense = Condenser(twist_folder, 5)
    return [(qp, qp.solve_tightly()) for qp in map(condense, PROBLEMS)]


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_generated_qp_has_the_dense_forms_optimum_with_legs_on_time_early_and_late(twist_folder, optima, solver):
    library = opened(twist_folder, solver)
    for problem, (_, optimum) in zip(PROBLEMS, optima, strict=True):
        status, inputs = solve(library, problem)
        assert status == library.c.CAPRIOLE_SOLVED
        assert relative_error(inputs, optimum) < 1e-4, problem.knot


def test_those_problems_do_press_on_their_limits(optima):
    active = [np.isclose(qp.rows @ optimum.ravel()[qp.unknown], qp.upper, atol=1e-8).sum() for qp, optimum in optima]
    assert max(active) >= 15


def test_acados_does_no_work_while_no_limit_is_active(twist_folder):
    library, slight = opened(twist_folder, "acados"), replace(disturbed(5), state=1e-3 * disturbed(5).state)
    _, inputs = solve(library, slight)
    assert library.mpc.iterations == 0 and np.array_equal(inputs, solve(opened(twist_folder, "condensed"), slight)[1])


@pytest.mark.parametrize(
    "problem",
    [
        replace(disturbed(50), **PINCHED),
        replace(disturbed(63, early_force=EARLY), **PINCHED),
        replace(disturbed(70, late=(1, 0, 1, 0)), state=4 * disturbed(70).state),
    ],
)
def test_acados_finds_the_optimum_stage_by_stage_when_many_limits_are_broken(twist, problem):
    folder = build_controller(twist, horizon=0.08)
    library = opened(folder, "acados")
    status, inputs = solve(library, problem)
    assert status == library.c.CAPRIOLE_SOLVED
    assert relative_error(inputs, Condenser(folder, 8)(problem).solve_tightly()) < 1e-4
    library.tables["costs"]["input"] *= np.nan  # which only that way reads
    assert solve(library, problem)[0] != library.c.CAPRIOLE_SOLVED
    library.tables["costs"][:] = np.load(folder / "costs.npy")
    assert np.array_equal(solve(library, problem)[1], inputs)


def test_a_late_leg_gets_no_force(twist_folder):
    library = opened(twist_folder, "condensed")
    _, inputs = solve(library, PROBLEMS[-1])
    assert inputs[0, 3:6] + library.tables["stages"]["force"][72, 1] == pytest.approx(0, abs=1e-6)


def test_the_terminal_cost_is_the_least_cost_of_the_rest_of_the_plan(twist_folder):
    stages, costs = np.load(twist_folder / "stages.npy"), np.load(twist_folder / "costs.npy")

    def square(root):
        return root.astype(float) @ root.astype(float).T

    for k in (10, 29, 50, 69):
        (a, b), p = stage_matrices(stages[k]), square(costs["to_go"][k + 1])
        b[:, :12] *= np.repeat(stages["stance"][k], 3)
        hessian = np.diag(costs["input"][k].astype(float) ** 2) + b.T @ p @ b
        bellman = square(costs["state"][k]) + a.T @ (p - p @ b @ np.linalg.solve(hessian, b.T @ p)) @ a
        assert np.abs(square(costs["to_go"][k]) - bellman).max() < 1e-5 * np.abs(bellman).max()


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_horizon_is_a_setting(twist, solver):
    folder, problem = build_controller(twist, horizon=0.08), disturbed(25)
    _, inputs = solve(opened(folder, solver), problem)
    assert inputs.shape == (8, 24)
    assert relative_error(inputs, Condenser(folder, 8)(problem).solve_tightly()) < 1e-4


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_solve_stops_at_its_cap_on_iterations_and_a_failed_one_prints_nothing(twist_folder, solver, capfd):
    library = opened(twist_folder, solver, cap=2)
    status, _ = solve(library, disturbed(27))
    assert status == library.c.CAPRIOLE_FAILED
    assert library.mpc.iterations <= 3
    library.tables["stages"]["a"][27] = np.nan
    solve(library, disturbed(27))
    ctypes.CDLL(None).fflush(None)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("fault", ["state", "huge state", "tables", "cap", "knot"])
def test_after_a_failed_solve_the_next_equals_a_fresh_solvers(twist_folder, solver, fault):
    library, good = opened(twist_folder, solver), disturbed(27)
    solve(library, disturbed(26))
    stages, sound = library.tables["stages"], library.tables["stages"].copy()
    if fault == "tables":
        stages["a"][27] = np.nan
    library.mpc.iteration_cap = 2 if fault == "cap" else 1000
    state = good.state * {"state": np.nan, "huge state": 1e300}.get(fault, 1)
    status, _ = solve(library, Problem(len(stages) if fault == "knot" else 27, state, NO_FORCE, good.late))
    assert status != library.c.CAPRIOLE_SOLVED

    stages[:], library.mpc.iteration_cap = sound, 1000
    assert np.array_equal(solve(library, good)[1], solve(opened(twist_folder, solver), good)[1])
