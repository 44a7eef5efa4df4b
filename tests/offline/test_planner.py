"""The built-in motions, and the planner's promises about any motion."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import capriole
from capriole_common import rotations
from offline.grid import Grid
from robots.description import robot_from_record
from robots.terrain_spec import terrain_from_record
from tests.motion_text import jump, phase
from trajectories.trajectory import Trajectory


def residuals(plan: Trajectory):
    return np.array(list(plan.residuals().values()))


def test_three_rounds_halve_the_papers_residuals_and_one_round_is_worse():
    lines = []
    plan = capriole.plan("twist", iterations=3, log=lines.append, trials=0)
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


def advised_durations(error):
    return [float(seconds) for seconds in re.search(r"Try phases of (.*?) s", str(error.value))[1].split(",")]


@pytest.mark.parametrize(
    ("flight", "x", "cause"),
    [
        (1.5, 0, r"motor torque limit binds at 0\.2\d s: .._knee would need [\d.]+ N·m, where a plan may use 21\.9"),
        (0.1, 0.9, r"[a-z ]+ limit binds at 0\.\d\d s: .*[FH][RL].* would .*\d"),
    ],
)
def test_a_refusal_names_the_place_the_time_and_the_amount_and_its_advice_works(motion_from, flight, x, cause):
    with pytest.raises(capriole.ResultError, match=f"mine.toml: .*the {cause}") as error:
        capriole.plan(motion_from(jump(flight=flight, x=x)), trials=0)
    knots = [round(100 * seconds) for seconds in advised_durations(error)]
    assert capriole.plan(motion_from(jump(x=x)).retimed(knots), trials=0).meta["audit"]["passed"]


def test_free_timing_rescues_a_jump_that_is_infeasible_as_timed(motion_from):
    plan = capriole.plan(motion_from(jump(flight="[0.1, 0.5]", x=0.9)), trials=0)
    durations = [phase["duration"] for phase in plan.meta["motion"]["phase"]]
    assert durations[::2] == [0.3, 0.3]
    assert 0.1 < durations[1] <= 0.5
    assert_allclose(np.diff(plan.t), 0.01)


def test_motors_that_cannot_hold_the_robot_up_are_named_as_the_cause(motion_from, tmp_path):
    (tmp_path / "weak.toml").write_text('base = "mini_cheetah"\n[motor]\nclamp = 1.5')
    with pytest.raises(capriole.ResultError, match=r"motors are too weak: .* needs [\d.]+ N·m at .._knee.*`clamp`"):
        capriole.plan(motion_from('robot = "weak.toml"\n[gait]\nname = "trot"\nspeed = 0.3\nstrides = 2'), trials=0)


def test_a_plan_that_ends_on_two_feet_is_reported_as_unflyable(motion_from):
    text = (
        phase(0.5) + phase(0.8, '["HR", "HL"]') + "[goal]\nposition = [-0.19, 0]\nrpy_deg = [0, -80, 0]\nheight = 0.42"
    )
    with pytest.raises(capriole.ResultError, match=r"final balance: .* on HR, HL.*cannot be flown") as error:
        capriole.plan(motion_from(text), trials=0)
    assert [check.name for check in capriole.audit(error.value.trajectory).failures] == ["final balance"]


def test_the_go2_flies_the_built_in_backflip_about_its_pitch_axis(planned):
    plan = capriole.load(planned("backflip", "go2"))
    spin = plan.momentum[~np.append(plan.contact.any(axis=1), True), 3:]
    assert (np.abs(spin[:, [0, 2]]) < -0.05 * spin[:, 1:2]).all()


def test_given_time_the_go2_flips_about_its_pitch_axis_and_brakes_past_its_knees_free_speed():
    stand, push = {"duration": 0.45, "contacts": ["FR", "FL", "HR", "HL"]}, ["HR", "HL"]
    phases = [stand, {"duration": [0.1, 0.3], "contacts": push}, {"duration": 0.41, "contacts": []}, stand]
    goal = {"position": [-0.4, 0], "rpy_deg": [0, -360, 0]}
    plan = capriole.plan(capriole.load_motion({"phase": phases, "goal": goal}, "go2"), trials=0)
    motors, spin = (
        robot_from_record(plan.meta["robot"]).motors,
        plan.momentum[~np.append(plan.contact.any(axis=1), True), 3:],
    )
    assert (np.abs(spin[:, [0, 2]]) < -0.05 * spin[:, 1:2]).all()
    assert (np.abs(plan.tau) <= motors.clamp).all()
    assert (np.abs(plan.v[:, 6:]) > motors.free_speed).any()


def test_the_twists_torques_are_smooth_and_its_feet_unload_before_they_lift(planned):
    plan = capriole.load(planned("twist"))
    change = np.delete(np.diff(plan.tau, axis=0), 69, axis=0)  # but for the touchdown
    chatter = np.minimum(np.abs(change[1:]), np.abs(change[:-1])) * (change[1:] * change[:-1] < 0)
    assert np.abs(change).max() < 6
    assert chatter.max() < 1.5
    assert np.linalg.norm(plan.force[29], axis=1).max() < 0.2 * np.linalg.norm(plan.force[:30], axis=2).max()


def test_more_reach_is_another_way_out(motion_from):
    plan = capriole.plan(motion_from(jump(flight=0.1, x=0.6) + "[margins]\nreach = 0.97"), trials=0)
    assert plan.q[-1, 0] == pytest.approx(0.6, abs=1e-3)


def test_a_rigid_body_plan_does_not_conserve_the_whole_bodys_momentum():
    plan = capriole.plan("twist", method="srbm-ik", check=False, trials=0)
    assert "angular momentum drift" in {check.name for check in capriole.audit(plan).failures}
    assert_allclose(plan.foot, plan.cen_foot, atol=1e-3)


def test_whole_body_only_planning_gets_a_fair_try():
    plan = capriole.plan("jump", method="wbd", trials=0)
    assert (plan.meta["method"], plan.meta["rounds"][0]["centroidal_seconds"]) == ("wbd", 0)


@pytest.mark.parametrize("window", [20, 30])  # so that windows begin, and end, at touchdowns and in mid-stance
def test_the_centroidal_solution_is_one_path_across_its_windows(monkeypatch, window):
    monkeypatch.setattr("offline.grid._WINDOW", window)
    plan = capriole.plan({"gait": {"name": "trot", "speed": 0.4, "strides": 2}}, trials=0)
    velocity = plan.cen_momentum[:, :3] / 8.912
    smooth = ~plan.impulse[1:].any(axis=(1, 2))
    assert_allclose(np.diff(plan.cen_com, axis=0)[smooth], 0.005 * (velocity[1:] + velocity[:-1])[smooth], atol=2e-5)
    assert np.abs(np.diff(plan.cen_foot, axis=0)[plan.contact]).max() < 2e-5


def test_a_long_stance_is_sketched_on_few_knots_unless_it_pushes_off_or_lands(motion_from):
    sway, crouch = (Grid.coarse(motion_from(text)) for text in (phase(1.4), phase(1.4) + phase(0.3, "[]") + phase(1.4)))
    assert (sway.steps.min(), crouch.steps.max()) == pytest.approx((0.07, 0.04))
