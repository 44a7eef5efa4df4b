"""A user's own costs and limits."""

import json
import math
from dataclasses import replace

import casadi as ca
import numpy as np
import pytest
from numpy.testing import assert_allclose

import capriole
from capriole import Cost, Limit
from trajectories.formula import evaluate

CEILING = Limit(lambda knot: knot.com[2], upper=0.45, name="ceiling")
TORQUE = Limit(lambda knot: knot.tau, lower=-10, upper=10, name="torque")
TUCK = Cost(lambda knot: knot.q[9::3] - 2.3, tolerance=0.05, during=(0.45, 0.55))


@pytest.mark.parametrize(
    ("term", "obeys"),
    [
        (CEILING, lambda plan: plan.com[:, 2].max() <= 0.45),
        (TORQUE, lambda plan: np.abs(plan.tau).max() <= 10),
        (TUCK, lambda plan: np.abs(plan.q[45:56, 9::3] - 2.3).max() < 0.05),
    ],
)
def test_the_twist_obeys_a_term_and_lands(planned, term, obeys):
    plan = capriole.plan("twist", terms=[term], trials=0)
    assert obeys(plan)
    assert not obeys(capriole.load(planned("twist")))
    assert capriole.simulate(plan, solver="condensed").success


@pytest.mark.parametrize(("robot", "solver"), [("go2", "riccati"), ("a1", "fddp")])
def test_other_robots_and_crocoddyls_solver_obey_a_limit_too(robot, solver):
    feet = Limit(lambda knot: knot.foot[:, 2], lower=0.3, during=(0.48, 0.52))
    plan = capriole.plan(capriole.load_motion("twist", robot), terms=[feet], wbd_solver=solver, trials=0)
    assert plan.foot[48:53, :, 2].min() >= 0.3


def test_a_stored_limit_is_plain_data_that_the_audit_checks_again(planned, tmp_path):
    capriole.save(capriole.plan("twist", terms=[CEILING, TUCK], trials=0), tmp_path / "low.npz")
    low = capriole.load(tmp_path / "low.npz")
    assert [(term["name"], term["kind"]) for term in low.meta["motion"]["terms"]] == [
        ("ceiling", "limit"),
        ("terms[1]", "cost"),
    ]
    assert capriole.audit(low).passed
    high = replace(capriole.load(planned("twist")), meta=low.meta)
    (failure,) = capriole.audit(high).failures
    assert (failure.name, failure.value) == ("ceiling", pytest.approx(high.com[:, 2].max() - 0.45))
    low.meta["motion"]["terms"][0]["formula"][0][0] = "load"
    with pytest.raises(capriole.InputError, match="no valid terms"):
        capriole.audit(low)


def test_a_stored_formula_gives_what_casadi_does():
    def function(knot):
        a, b = knot.v[0], knot.foot[2, 1]
        return [ca.if_else(a < b, ca.atan2(a, b), 2 * a), ca.norm_2(knot.force[1, :]) ** 1.5, ca.fmax(1 / a, -b), 3]

    limit, knots = Limit(function, upper=1), np.random.default_rng(0).normal(size=(20, 82))
    stored = json.loads(json.dumps(limit.formula()))
    assert_allclose(evaluate(stored, knots), limit.traced.map(20)(knots.T).full().T)


def test_an_impossible_limit_is_refused_by_name():
    with pytest.raises(capriole.ResultError, match='Ease the limit "low roof"') as refusal:
        capriole.plan("twist", terms=[Limit(lambda knot: knot.com[2], upper=0.2, name="low roof")], trials=0)
    assert refusal.value.limit == "low roof"


@pytest.mark.parametrize(
    ("term", "message"),
    [
        (Cost(lambda knot: ca.sqrt(-knot.com[2]), name="mine"), "gives NaN at"),
        (Cost(lambda knot: math.sin(knot.com[2]), name="mine"), "a constant or NaN"),
        (Cost(lambda knot: knot.q[:3] - np.ones(4), name="mine"), "Dimension mismatch"),
        (Cost(lambda knot: knot.height, name="mine"), "no attribute 'height'"),
        (Cost(lambda knot: [], name="mine"), "has 0 values"),
        (Cost(lambda knot: knot.v, tolerance=0, name="mine"), "tolerance is 0"),
        (Cost(lambda knot: knot.v, during=(3, 4), name="mine"), "in seconds from 0 to 1"),
        (Limit(lambda knot: knot.tau, upper=[1, 2], name="mine"), "one for each of its 12 values"),
        (Limit(lambda knot: knot.tau, upper=math.nan, name="mine"), "upper is nan"),
        (Limit(lambda knot: knot.tau, name="mine"), "give lower, upper or both"),
    ],
)
def test_a_wrong_term_is_named(term, message):
    with pytest.raises(capriole.InputError, match=f'"mine".*{message}'):
        capriole.plan("twist", terms=[term], trials=0)


def test_a_bare_function_is_no_term():
    with pytest.raises(capriole.InputError, match=r"a list of capriole\.Cost"):
        capriole.plan("twist", terms=[lambda knot: knot.q], trials=0)
