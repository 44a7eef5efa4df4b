"""A refusal has one true cause, and a remedy in the user's own keys."""

import re
from contextlib import nullcontext

import pytest

import capriole
from offline import planner
from offline.alternation.rounds import alternate
from offline.options import Options
from tests.motion_text import phase

HIND = '["HR", "HL"]'


def refusal(motion):
    with pytest.raises(capriole.ResultError) as error:
        capriole.plan(motion, trials=0)
    return str(error.value)


def test_a_lean_out_of_reach_is_given_the_nearest_that_plans(motion_from):
    message = refusal(motion_from(phase(2.0) + "[goal]\nposition = [0.5, 0]", robot="go2"))
    nearest = re.search(r"with no step the goal is out of reach: .* `(position = .*)`$", message)[1]
    assert capriole.plan(motion_from(f"{phase(2.0)}[goal]\n{nearest}", robot="go2"), trials=0).q[-1, 0] > 0.15


def test_a_start_on_its_back_is_told_that_only_feet_may_touch(motion_from):
    text = "[start]\nheight = 0.07\nrpy_deg = [180, 0, 0]\n" + phase(0.8, "[]") + phase(0.8)
    assert "only feet may touch the ground" in refusal(motion_from(text))


def test_a_foot_cannot_stand_on_a_wall(motion_from):
    wall = '[[terrain]]\nkind = "box"\nx = [0.5, 1.0]\nheight = 1.0\n'
    waypoint = "[[waypoint]]\nafter_phase = 2\nposition = [0.25, 0, 0.55]\nrpy_deg = [0, -90, 0]"
    text = wall + phase(0.4) + phase(0.3, "[]") + phase(0.2) + phase(0.4, "[]") + phase(0.5) + waypoint
    assert "60° at most, so not on a wall" in refusal(motion_from(text))


def test_a_double_flip_blames_a_motor_and_is_offered_a_single(motion_from):
    text = phase(0.45) + phase([0.1, 0.3], HIND) + phase([0.4, 0.9], "[]") + phase(0.5)
    message = refusal(motion_from(text + "[goal]\nposition = [-0.5, 0]\nrpy_deg = [0, -720, 0]", robot="go2"))
    assert re.search(r"the motor \w+ limit binds .* It plans with `rpy_deg = \[0, -360, 0\]`", message)


def test_a_high_box_is_offered_the_take_off_that_reaches_it(motion_from):
    box = '[[terrain]]\nkind = "box"\nx = [0.4, 1.5]\nheight = 0.4\n[goal]\nposition = [0.75, 0]\n'
    message = refusal(motion_from(box + phase(0.45) + phase([0.3, 0.7], "[]") + phase(0.45), robot="go2"))
    assert f"It plans with `contacts = {HIND}` last before the flight" in message
    assert message.count("limit binds") == 1


def test_a_trot_on_ice_is_refused_for_its_friction(motion_from):
    message = refusal(motion_from('friction = 0.1\n[gait]\nname = "trot"\nspeed = 1.0\n', robot="go2"))
    assert "the friction limit binds" in message and "more `friction`" in message


@pytest.mark.parametrize(("excess", "shortened"), [(1.0, True), (10.0, False)])
def test_a_flight_that_the_motors_just_fail_to_reach_is_shortened(motion_from, monkeypatch, excess, shortened):
    flights = []

    def fails_at_first(motion, options, start):
        plan = alternate(motion, options, start)
        flights.append(motion.phases[1].knots)
        if len(flights) == 1:
            check = next(check for check in plan.meta["audit"]["checks"] if check["name"] == "motor torque envelope")
            check.update(value=excess, passed=False)
            plan.meta["audit"]["passed"] = False
        return plan

    monkeypatch.setitem(planner._METHODS, "cen-wbd", fails_at_first)
    motion = motion_from("[goal]\nposition = [0.5, 0]\n" + phase(0.3) + phase([0.1, 0.5], "[]") + phase(0.3))
    with nullcontext() if shortened else pytest.raises(capriole.ResultError):
        planner.attempt(motion, Options())
    assert (flights[-1] < flights[0]) == shortened
