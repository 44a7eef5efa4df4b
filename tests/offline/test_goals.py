"""Motions that say where and not how, and everyday poses."""

import re
import tomllib

import numpy as np
import pytest
from numpy.testing import assert_allclose

import capriole
from tests.command_line import capriole_json
from tests.motion_text import phase

HOUSE_STAIRS = [
    {"kind": "steps", "x": [0.8, 2.0], "rise": 0.17, "count": 4},
    {"kind": "box", "x": [2.0, 4.0], "height": 0.68},
]


def box(height, kind="box", width=2):
    return [{"kind": kind, "x": [0.8, 0.8 + width]} | ({"height": height} if kind == "box" else {})]


@pytest.mark.parametrize(
    ("terrain", "goal", "words"),
    [
        ([], {"position": [0, 1], "yaw_deg": 45}, r"trot 1.00 m, turning 45°"),
        (box(0.1), {"position": [1.5, 0]}, r"trot 1.50 m"),
        (box(0.3), {"position": [1.8, 0]}, r"trot .* m; jump .* m, in a bound(; trot .* m)?"),
        (box(0, "gap", 0.08), {"position": [1.5, 0]}, r"trot 1.50 m"),
        (box(0, "gap", 0.25), {"position": [1.4, 0]}, r"trot .* m; jump .* m, in a bound"),
        (box(0, "gap", 1.5), {"position": [2.7, 0]}, r"trot .* m; jump 2.\d\d m.*"),
        (HOUSE_STAIRS, {"position": [2.7, 0]}, r"trot 2.70 m"),
        ([], {"rpy_deg": [0, -360, 0]}, r"flip 0.00 m, HR and HL leaving last"),
        ([], {"position": [1, 0], "rpy_deg": [360, 0, 0]}, r"trot .* m; flip .* m, FR and HR leaving last"),
        ([], {"position": [-0.8, 0], "rpy_deg": [0, -720, 0]}, r"(flip 0.40 m, HR and HL leaving last(; )?){2}"),
        ([], {"height": 0.2}, r"take the goal's pose"),
    ],
)
def test_the_contacts_suit_the_ground_and_the_angles(terrain, goal, words):
    assert re.fullmatch(words, capriole.load_motion({"terrain": terrain, "goal": goal}).chosen.words)


@pytest.mark.parametrize(
    ("motion", "friction"), [("box", 0.4), ({"terrain": box(0.3), "goal": {"position": [1.4, 0]}}, 0.35)]
)
def test_a_jump_on_to_a_box_needs_less_friction_than_a_slippery_floor_has(motion, friction):
    plan = capriole.plan(capriole.load_motion(motion, "go2"), trials=0)
    take_off = np.flatnonzero(~plan.contact.any(axis=1))[0]
    push = plan.force[take_off - 20 : take_off].sum(axis=1)
    assert (np.hypot(push[:, 0], push[:, 1]) < friction * push[:, 2]).all()


def test_it_climbs_stairs_that_are_too_many_to_jump():
    plan = capriole.plan({"robot": "go2", "terrain": HOUSE_STAIRS, "goal": {"position": [2.7, 0]}}, trials=0)
    assert plan.contact.any(axis=1).all() and capriole.simulate(plan, solver="condensed").success


def test_a_goal_beyond_any_jump_is_told_so_and_offered_an_obstacle_that_plans():
    motion = {"terrain": box(0, "gap", 1.5), "goal": {"position": [2.7, 0]}}
    with pytest.raises(capriole.ResultError, match=r"needs a jump 2.\d\d m long, which is too much") as refusal:
        capriole.plan(motion, trials=0)
    last = float(re.search(r"It plans with the gap's `x = \[0.8, (.*)\]`$", str(refusal.value))[1])
    assert (
        last > 1.2 and capriole.plan(motion | {"terrain": box(0, "gap", last - 0.8)}, trials=0).meta["audit"]["passed"]
    )


def test_new_writes_out_the_chosen_phases_and_they_plan_the_same(capfd, tmp_path):
    (tmp_path / "flip.toml").write_text("# mine\n[goal]\nposition = [0.3, -0.3]\nrpy_deg = [360, 0, 0]\n")
    status, _ = capriole_json(capfd, "new", tmp_path / "out.toml", "--from", tmp_path / "flip.toml", "--robot", "a1")
    written = capriole.load_motion(tmp_path / "out.toml")
    assert (status, written.chosen, written.robot.name) == (0, None, "a1")
    assert "# mine" in (tmp_path / "out.toml").read_text()
    assert_allclose(
        capriole.plan(written, trials=0).q,
        capriole.plan(capriole.load_motion(tmp_path / "flip.toml", "a1"), trials=0).q,
    )


def test_a_gait_walks_to_a_goal_at_its_own_height(motion_from):
    plan = capriole.plan(
        motion_from('[gait]\nname = "trot"\nheight = 0.2\n[goal]\nposition = [0.6, 0.5]\nyaw_deg = 90'), trials=0
    )
    assert_allclose(plan.q[-1, :2], [0.6, 0.5], atol=1e-3)
    assert_allclose(plan.q[80:-80, 2], 0.2, atol=0.012)
    assert capriole.simulate(plan, solver="condensed").success


def test_a_gait_with_a_goal_takes_no_strides(motion_from):
    with pytest.raises(capriole.InputError, match="fixes its strides"):
        motion_from('[gait]\nname = "trot"\nstrides = 3\n[goal]\nposition = [1, 0]')


@pytest.mark.parametrize("robot", ["mini_cheetah", "a1", "go2"])
@pytest.mark.parametrize(
    ("goal", "highest"),
    [({"height": 0.08}, 0.16), ({"position": [-0.08, 0], "height": 0.2, "rpy_deg": [0, -35, 0]}, 0.25)],
)
def test_a_pose_that_is_too_low_is_refused_and_the_nearest_one_works(robot, goal, highest):
    motion = {"robot": robot, "phase": [{"duration": 1.5, "contacts": ["FR", "FL", "HR", "HL"]}]}
    with pytest.raises(capriole.ResultError, match="only feet may touch the ground") as refusal:
        capriole.plan(motion | {"goal": goal})
    nearest = tomllib.loads("\n".join(re.findall("`(.*?)`", str(refusal.value))))
    plan = capriole.plan(motion | {"goal": goal | nearest}, trials=0)
    assert plan.q[-1, 2] < highest
    assert capriole.simulate(plan, solver="condensed").success


def test_the_go2_stands_up_from_its_fold(motion_from):
    plan = capriole.plan(motion_from("[start]\njoints = [0.0, 1.36, -2.65]\n" + phase(1.5), robot="go2"), trials=0)
    assert np.diff(plan.q[[0, -1], 2]) > 0.18
    assert capriole.simulate(plan, solver="condensed").success


def test_a_start_that_is_too_low_is_told_so():
    with pytest.raises((capriole.InputError, capriole.ResultError), match=r"too low|inside the ground"):
        capriole.plan({"start": {"height": 0.02}, "phase": [{"duration": 1.0, "contacts": ["FR", "FL", "HR", "HL"]}]})
