"""The built-in motions, and the planner's promises about any motion."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import capriole
from capriole_common import rotations
from offline.motion.library import builtin_motions
from robots.terrain_spec import terrain_from_record
from tests.motion_text import jump
from trajectories.trajectory import Trajectory


def residuals(plan: Trajectory):
    return np.array(list(plan.residuals().values()))


@pytest.mark.parametrize("name", builtin_motions())
def test_every_built_in_motion_passes_the_audit(planned, name):
    verdict = capriole.audit(capriole.load(planned(name)))
    assert verdict.passed, verdict.summary()


def test_three_rounds_halve_the_papers_residuals_and_one_round_is_worse():
    lines = []
    plan = capriole.plan("twist", iterations=3, log=lines.append)
    first, _, third = (np.array([row[key] for key in plan.residuals()]) for row in plan.meta["rounds"])
    assert_allclose(third, residuals(plan))
    assert (third <= [0.35, 0.75, 3.1]).all()
    assert (first > 5 * third).all()
    assert [line[:7] for line in lines] == ["round 1", "round 2", "round 3"]


@pytest.mark.parametrize(
    ("name", "limits"), [("twist", [0.35, 0.75, 3.1]), ("parkour", [5.2, 11.3, 42.9]), ("zero_g", [0.05, 12.9, 0.05])]
)
def test_stopping_at_consensus_keeps_under_the_papers_residuals(planned, name, limits):
    assert (residuals(capriole.load(planned(name))) <= limits).all()


def test_the_twists_forces_and_impulses_account_for_its_momentum(planned):
    plan = capriole.load(planned("twist"))
    change = 0.01 * (plan.force.sum(axis=1) - [0, 0, 8.912 * 9.81]) + plan.impulse[1:].sum(axis=1)
    assert_allclose(np.diff(plan.momentum[:, :3], axis=0), change, atol=0.02)


def test_zero_g_turns_the_trunk_with_no_momentum(planned):
    plan = capriole.load(planned("zero_g"))
    assert np.abs(plan.momentum).max() < 1e-3
    assert_allclose(np.degrees(rotations.difference(plan.q[0, 3:7], plan.q[-1, 3:7])), [0, 0, 90], atol=1)


def test_parkour_crosses_a_gap_longer_than_the_robot_on_inclined_surfaces(planned):
    plan = capriole.load(planned("parkour"))
    terrain = terrain_from_record(plan.meta["motion"]["terrain"])
    tilts = np.degrees(np.arccos(terrain.normal(plan.foot[:-1][plan.contact])[:, 2]))
    assert plan.duration == pytest.approx(2.4)
    assert set(tilts.round()) == {0, 20}
    assert terrain.is_gap([[x, 1.0] for x in np.linspace(0.3, 1.55, 11)]).all()
    for point in plan.meta["motion"]["waypoint"]:
        assert_allclose(plan.q[round(point["time"] * 100), :2], point["position"], atol=1e-3)


def test_the_box_ends_15_cm_up(planned):
    assert_allclose(capriole.load(planned("box")).foot[-1, :, 2], 0.15, atol=1e-3)


def test_an_impossible_jump_says_which_limit_binds(motion_from):
    with pytest.raises(capriole.ResultError, match=r"mine.toml: no feasible plan: the motor speed limit binds at"):
        capriole.plan(motion_from(jump(flight=1.5)))


def test_free_timing_rescues_a_jump_that_is_infeasible_as_timed(motion_from):
    with pytest.raises(capriole.ResultError, match="limit binds"):
        capriole.plan(motion_from(jump(flight=0.1, x=0.6)))
    plan = capriole.plan(motion_from(jump(flight="[0.1, 0.5]", x=0.6)))
    durations = [phase["duration"] for phase in plan.meta["motion"]["phase"]]
    assert durations[::2] == [0.3, 0.3]
    assert 0.1 < durations[1] <= 0.5
    assert_allclose(np.diff(plan.t), 0.01)


def test_more_reach_is_the_other_way_out_that_the_refusal_names(motion_from):
    plan = capriole.plan(motion_from(jump(flight=0.1, x=0.6) + "[margins]\nreach = 0.97"))
    assert plan.q[-1, 0] == pytest.approx(0.6, abs=1e-3)


def test_a_rigid_body_plan_does_not_conserve_the_whole_bodys_momentum():
    plan = capriole.plan("twist", method="srbm-ik", check=False)
    assert "angular momentum drift" in {check.name for check in capriole.audit(plan).failures}
    assert_allclose(plan.foot, plan.cen_foot, atol=1e-3)


def test_whole_body_only_planning_gets_a_fair_try():
    plan = capriole.plan("jump", method="wbd")
    assert (plan.meta["method"], plan.meta["rounds"][0]["centroidal_seconds"]) == ("wbd", 0)
