import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import coo_array

import capriole
from offline.centroidal import solver
from offline.centroidal.problem import CentroidalProblem
from offline.grid import Grid
from offline.guess import first_guess
from offline.options import Options
from offline.wholebody.inverse_kinematics import inverse_kinematics
from tests.motion_text import jump, phase

HOP = jump(flight=0.2, x=0.1, yaw=30, stance=0.2)


def test_assembled_derivatives_match_finite_differences(motion_from):
    motion = motion_from("ellipsoid = true\n" + phase(0.08, '["FR", "HL"]') + jump("[0.02, 0.04]", stance=0.03))
    problem = CentroidalProblem(Grid.coarse(motion), first_guess(motion), Options(nlp="ipopt"))
    problem.solve()
    nlp, draw = problem.solver.nlp, np.random.default_rng(0)
    x, step = nlp.load() + draw.normal(0, 0.01, len(nlp.order)), draw.normal(0, 1e-6, len(nlp.order))
    multipliers = draw.normal(size=len(nlp.row_kind))

    def at(x, function):
        nlp.move(x)
        return function()

    def change(function):
        return (at(x + step, function) - at(x - step, function)) / 2

    def dense(entries, height):
        return coo_array((entries(), (entries.row, entries.column)), (height, len(x))).toarray()

    nlp.set_weights(0.7, multipliers)
    half = at(x, lambda: dense(nlp.hessian, len(x)))
    hessian = half + half.T - np.diag(half.diagonal())
    assert problem.grid.weights.max() > 1
    assert_allclose(at(x, nlp.gradient) @ step, change(nlp.cost), rtol=1e-5)
    assert_allclose(at(x, lambda: dense(nlp.jacobian, len(multipliers))) @ step, change(nlp.rows), atol=1e-10)
    lagrangian_change = change(lambda: 0.7 * nlp.gradient() + multipliers @ dense(nlp.jacobian, len(multipliers)))
    assert_allclose(hessian @ step, lagrangian_change, rtol=1e-4, atol=1e-7)


def test_fatrop_and_ipopt_find_one_solution_that_obeys_the_dynamics(motion_from, monkeypatch):
    for key in (
        "tol",
        "compl_inf_tol",
    ):  # a swinging foot's cost is flat, and the planner stops well short of its least
        monkeypatch.setitem(solver._COLD, key, 1e-4)
    motion = motion_from(HOP)
    fast, plain = (
        CentroidalProblem(Grid.fine(motion), first_guess(motion), Options()),
        CentroidalProblem(Grid.fine(motion), first_guess(motion), Options(nlp="ipopt")),
    )
    ours, theirs = fast.solve(), plain.solve()
    assert fast.converged and plain.converged
    assert_allclose(ours.foot, theirs.foot, atol=2e-3)
    for nlp in (fast.solver.nlp, plain.solver.nlp):
        nlp.load()
    assert fast.solver.nlp.cost() == pytest.approx(plain.solver.nlp.cost(), rel=5e-3)
    levers = ours.foot[:-1] - (ours.com[1:] + ours.com[:-1])[:, None] / 2
    wrench = np.hstack([ours.force.sum(axis=1) - [0, 0, 8.912 * 9.81], np.cross(levers, ours.force).sum(axis=1)])
    assert_allclose(np.diff(ours.momentum, axis=0), 0.01 * wrench, atol=1e-3)


def test_a_compile_error_is_said_and_changes_no_solver(tmp_path):
    environment = os.environ | {"CC": "false", "CAPRIOLE_CACHE": str(tmp_path / "cache")}
    command = [sys.executable, "-m", "capriole", "plan", "jump", "--out", tmp_path / "jump.npz"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 1 and "the C compiler failed" in done.stderr


@pytest.mark.parametrize("robot", ["mini_cheetah", "a1", "go2"])
def test_the_shaped_inertia_is_what_the_legs_give(robot):
    motion = replace(capriole.load_motion("twist", robot), ellipsoid=True)
    problem = CentroidalProblem(grid := Grid.coarse(motion), first_guess(motion), Options())
    legs = inverse_kinematics(Grid.fine(motion), problem.solve()).centroidal(motion.robot)
    chosen = problem.layout.program.values[problem.layout.shape][:, 8] * motion.robot.mass
    change, given = chosen - chosen[0], (grid.mean(legs.inertia_body) - legs.inertia_body[0])[:, 2, 2]
    assert change.min() < -0.02 * chosen[0]
    assert np.corrcoef(change, given)[0, 1] > 0.8


def test_with_the_ellipsoid_a_full_twist_is_tucked_and_takes_less_momentum(motion_from):
    plain, shaped = (
        capriole.plan(motion_from(key + jump(0.42, yaw=360)), trials=0) for key in ("", "ellipsoid = true\n")
    )
    assert np.abs(shaped.q[30:72, 7:] - plain.q[30:72, 7:]).max() > 0.4
    assert shaped.momentum[50, 5] < plain.momentum[50, 5]
