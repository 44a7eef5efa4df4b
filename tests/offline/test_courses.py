"""Courses: places to pass, ground that is judged across the robot's width, overhangs, and plans in parts."""

import re

import numpy as np
import pytest
import tomlkit
from numpy.testing import assert_allclose

import capriole
from capriole_common import rotations
from tests.command_line import capriole_json

ROBOTS = ["mini_cheetah", "a1", "go2"]
FOUR = ["FR", "FL", "HR", "HL"]


def box(x, y=None, **keys):
    return {"kind": "box", "x": x, **({"y": y} if y else {}), **keys}


HURDLE, GAP = box([0.8, 0.85], [-0.5, 0.5], height=0.2), {"kind": "gap", "x": [1.3, 2.7], "y": [0.9, 1.2]}
L_COURSE = {"terrain": [HURDLE, GAP], "waypoint": [{"position": [2, 0]}], "goal": {"position": [2, 2], "yaw_deg": 90}}
POST = box([0.9, 1.1], [-0.1, 0.1], height=1.0)
STONES = [{"kind": "gap", "x": [0.5, 1.2]}]
STONES += [box([x, x + 0.2], [y, y + 0.2], height=0.0) for x in (0.6, 0.9) for y in (-0.25, 0.05)]


def course(terrain, position=(2, 0), robot="go2", **keys):
    return capriole.load_motion({"robot": robot, "terrain": terrain, "goal": {"position": position}, **keys})


def moves(motion):
    return [move.split()[0] for move in motion.chosen.words.split("; ")]


def places(motion):
    return np.array([point.position for point in motion.waypoints])


@pytest.mark.parametrize("robot", ROBOTS)
def test_a_course_passes_its_places_and_jumps_what_lies_between(robot):
    motion = capriole.load_motion(L_COURSE, robot)
    assert moves(motion) == ["trot", "jump", "trot", "trot", "jump", "trot"]
    assert_allclose(places(motion)[2], [2, 0])
    assert_allclose(np.degrees(motion.waypoints[-1].rpy), [0, 0, 90])


def test_a_lap_does_not_unwind_its_turns_at_the_goal():
    corners = [{"position": corner} for corner in ([1, 0], [1, 1], [0, 1])]
    assert np.degrees(course([], (0, 0), waypoint=corners).goal.rpy[2]) == pytest.approx(360)


def test_new_writes_a_course_out_in_place_of_its_places(capfd, tmp_path):
    source = {"waypoint": [{"position": [0.3, 0], "yaw_deg": 30}], "goal": {"position": [0.3, 0.1]}}
    (tmp_path / "in.toml").write_text(tomlkit.dumps(source))
    assert capriole_json(capfd, "new", tmp_path / "out.toml", "--from", tmp_path / "in.toml")[0] == 0
    assert capriole.load_motion(tmp_path / "out.toml").record() == capriole.load_motion(source).record()


def test_a_goal_alone_in_a_routine_is_chosen_on_the_routines_ground(tmp_path):
    (tmp_path / "leg.toml").write_text("[goal]\nposition = [2, 0]")
    leg, turn = {"motion": tmp_path / "leg.toml"}, {"gait": "trot", "turn_deg": 90}
    motion = capriole.load_motion({"terrain": [HURDLE, GAP], "phase": [leg, turn, leg]})
    assert moves(motion).count("jump") == 2
    assert_allclose(motion.goal.position, [2, 2], atol=1e-6)


@pytest.mark.parametrize("robot", ROBOTS)
@pytest.mark.parametrize(
    "obstacle",
    [
        POST,
        box([0.9, 1.0], [0.05, 0.09], height=0.3),  # between the middle and a foot
        box([0.9, 1.1], [0.05, 1.0], height=0.25),  # before the left feet alone
        box([0.9, 1.0], [-0.8, 0.6], height=1.0),
        {"kind": "gap", "x": [0.6, 2.4], "y": [-0.5, 0.5]},
    ],
)
def test_it_goes_round_what_is_better_not_jumped(robot, obstacle):
    motion = course([obstacle], (3, 0), robot)
    assert set(moves(motion)) == {"trot"}
    off = motion.guide.position - motion.guide.position.clip(*np.transpose([obstacle["x"], obstacle["y"]]))
    assert np.linalg.norm(off, axis=1).min() > 0.22


def test_going_round_is_the_last_way_past_what_can_be_jumped_and_a_detour_may_jump():
    *jumps, last = course([HURDLE]).chosen.others(None)
    assert all("jump" in moves(way) for way in jumps) and set(moves(last)) == {"trot"}
    assert moves(course([POST, {"kind": "gap", "x": [2.2, 2.5]}], (3.5, 0))).count("jump") == 1


def test_a_failure_changes_only_the_obstacle_where_it_was():
    motion = capriole.load_motion(L_COURSE)
    before, after = (way.chosen.words.split("; ") for way in (motion, next(motion.chosen.others(np.array([2, 1])))))
    assert before[:3] == after[:3] and before != after


def test_a_refusal_names_the_obstacle_at_which_it_failed(monkeypatch):
    monkeypatch.setattr("offline.refusal.advice._first_that_plans", lambda motion, changes, plan: next(changes).words)
    gap, far_box = {"kind": "gap", "y": [0.4, 2.0]}, box([1.0, 9.0], [2.1, 9], height=0.1)
    with pytest.raises(capriole.ResultError, match=r"needs a jump .* the gap's `y = \[0.4, "):
        capriole.plan(
            course([gap, far_box], (2, 2.6), start={"yaw_deg": 90}, waypoint=[{"position": [0, 2.6]}]), trials=0
        )


@pytest.mark.parametrize("obstacle", [box([0.44, 2], height=0.4), {"kind": "gap", "x": [0.29, 0.99]}])
def test_the_go2_bounds_over_what_it_cannot_spring_over(obstacle):
    plan = capriole.plan(course([obstacle], (obstacle["x"][obstacle["kind"] == "gap"] + 0.5, 0)), trials=0)
    assert re.fullmatch(r"jump \S+ m, in a bound", plan.meta["chosen"]["words"])
    assert capriole.simulate(plan, solver="condensed").success


def test_an_oblique_edge_is_met_squarely():
    motion = course([{"kind": "gap", "x": [1.2, 1.5]}], (3, 2))
    take_off, landing = places(motion)
    assert abs(landing[1] - take_off[1]) < 0.02


def test_it_steps_on_stepping_stones():
    plan = capriole.plan(course(STONES, (1.6, 0)), trials=0)
    assert plan.contact.any(axis=1).all() and capriole.simulate(plan, solver="condensed").success


@pytest.mark.parametrize("robot", ROBOTS)
def test_it_crouches_under_a_low_bar(robot):
    plan = capriole.plan(course([box([0.7, 0.74], bottom=0.3, height=0.34)], (1.4, 0), robot), trials=0)
    assert plan.q[:, 2].min() < 0.21 < 0.27 < plan.q[-1, 2]
    assert capriole.simulate(plan, solver="condensed").success


def test_a_high_overhang_is_walked_under_and_one_too_low_for_that_is_jumped():
    assert not course([box([1, 1.1], bottom=2.0, height=2.1)]).crouch.any()
    assert "jump" in moves(course([box([1, 1.04], bottom=0.16, height=0.2)]))


def test_the_audit_and_the_simulator_both_see_an_overhang(planned):
    plan = capriole.load(planned("trot"))
    plan.meta["motion"]["terrain"] = [box([0.5, 0.51], bottom=0.29, height=0.3)]
    assert [check.name for check in capriole.audit(plan).failures] == ["too near an overhang"]
    assert not capriole.simulate(plan, solver="condensed").success


def test_a_jump_after_a_trot_is_straight_and_its_parts_join():
    limit = capriole.Limit(lambda knot: knot.q[2], upper=0.27, during=(0.5, 0.8))
    plan = capriole.plan(course([{"kind": "gap", "x": [0.7, 1.0]}], (1.7, 0)), trials=0, terms=[limit])
    assert np.degrees(np.abs(rotations.difference(plan.q[0, 3:7], plan.q[:, 3:7])[:, ::2])).max() < 4
    assert plan.q[50:81, 2].max() < 0.271 and capriole.audit(plan).passed


def test_a_routines_jump_that_is_too_big_for_its_run_is_chosen_as_a_goals_is():
    phases = [{"gait": "trot", "speed": 0.8, "strides": 4}, {"motion": "jump"}]
    written = capriole.load_motion({"robot": "go2", "terrain": box([1.5, 3.5], height=0.4), "phase": phases})
    chosen = next(written.chosen.others(None))
    assert "as it is written" in written.chosen.words and moves(chosen) == ["trot", "jump"]
    assert chosen.terrain.height(chosen.goal.position) == 0.4


def stepping(**waypoint):
    phases = [{"duration": 0.4, "contacts": feet} for feet in (FOUR, FOUR[1:], FOUR)]
    return {"robot": "go2", "phase": phases, "waypoint": [waypoint]}


@pytest.mark.parametrize("waypoint", [{"after_phase": 2, "FR": [0.3, -0.2, 0.022]}, {"time": 1.0, "FR": [0.3, -0.2]}])
def test_a_foot_is_put_down_on_a_given_spot(waypoint):
    assert_allclose(capriole.plan(stepping(**waypoint), trials=0).foot[80:, 0] - [0.3, -0.2, 0.022], 0, atol=1e-3)


def test_a_gait_takes_each_foots_offset():
    motion = capriole.load_motion({"gait": {"name": "trot", "offsets": [0.0, 0.6, 0.5, 0.1], "period": 0.4}})
    assert (motion.contact.argmin(axis=0) - 20).tolist() == [0, 24, 20, 4]


@pytest.mark.parametrize(
    ("motion", "message"),
    [
        (L_COURSE | {"waypoint": [{"position": [2, 1]}]}, "waypoint 1: the position .* is over a gap"),
        (L_COURSE | {"waypoint": [{"position": [2, 0], "time": 1}]}, "waypoint 1: .* remove `time`"),
        (L_COURSE | {"waypoint": [{"position": [2, 0, 1]}]}, "waypoint 1: .* only x and y"),
        ({"waypoint": [{"position": [1, 0]}]}, re.escape("write the last [[waypoint]] as [goal]")),
        (L_COURSE | {"terrain": box([1, 2], bottom=0.3, height=0.05)}, "terrain 1: bottom = 0.3 is not under height"),
        (stepping(after_phase=2, FR=[0.3, -0.2, 0.2]), "FR stands then, and the ground there is at z = 0"),
        ({"gait": {"name": "trot", "offsets": [0, 0.5]}}, "offsets = .* must be a list of 4 numbers"),
    ],
)
def test_a_bad_course_names_its_place_and_the_fix(motion, message):
    with pytest.raises(capriole.InputError, match=message):
        capriole.load_motion(motion)
