import math

import pytest

from firmware_bridge.steering import Steer, Sticks
from runtime.process.pilot import Pilot
from runtime.reference.steering import STILL

WALL = 10**15


@pytest.fixture
def said():
    return []


@pytest.fixture
def pilot(said):
    return Pilot((1.5, 0.6, 0.5, 2.0), ["twist", "flip"], said.append)


def steered(pilot, time_us, *percents):
    pilot.take_sticks(Sticks(1, time_us, *percents))
    return pilot.steering(time_us, walking=True)


def test_sticks_are_scaled_past_a_dead_zone_and_count_as_zero_once_they_stop_coming(pilot):
    assert steered(pilot, 0, 9, -9, 10) == STILL
    assert steered(pilot, 1, 110, -55, 55) == (1.5, -0.25, 1.0)
    assert steered(pilot, 2, -100) == pilot.steering(100_000, True) == (-0.6, 0, 0)
    assert pilot.steering(101_000, True) == STILL


def test_a_stick_that_is_pushed_when_a_walk_begins_does_nothing_until_it_has_been_centred(pilot, said):
    for start in (0, 10):
        assert steered(pilot, start, -100) == steered(pilot, start + 1, -90) == steered(pilot, start + 2) == STILL
        assert steered(pilot, start + 3, 100)[0] == 1.5
        assert pilot.steering(start + 4, walking=False) == STILL
    assert len(said) == 2 and "centre" in said[0]


@pytest.mark.parametrize(
    ("presses", "flown"),
    [
        ("- A A A A2 A2 A2", ["flip"]),
        ("- A A A A1 A A A A1 - A A A A2", ["twist", "flip"]),
        ("- 1 1 - 2", []),
        ("- A1 A1 A1 A1", []),
        ("- A A1 A A A A1", []),
        ("- 1 A1 A A A A1", []),
        ("A A A A A1", []),
        ("- A A A 1", []),
        ("- A A A . . A1", []),
        ("- A A A A3", []),
    ],
)
def test_a_jump_needs_one_button_held_and_then_another_and_both_anew_each_time(pilot, presses, flown):
    """They are 80 ms apart. A is the first button, a digit is the second, and a dot is silence."""
    messages = [
        Sticks(1, 80_000 * n, armed="A" in press, motion=int(press.strip("A-") or 0))
        for n, press in enumerate(presses.split())
        if press != "."
    ]
    assert list(filter(None, map(pilot.take_sticks, messages))) == flown


def test_a_program_steers_until_it_falls_silent_or_the_sticks_take_over(pilot):
    pilot.take_program(Steer(WALL - 50_000, 0.5, 0, 0.25).encode(), 0, WALL)
    assert steered(pilot, 0) == (0.5, 0, 0.25) and steered(pilot, 1, 0, 100) == (0, 0.5, 0)
    assert steered(pilot, 10) == (0.5, 0, 0.25) and pilot.steering(202_000, True) == STILL


def test_with_no_remote_a_program_steers_nothing(pilot):
    assert steered(pilot, 0) == STILL
    pilot.take_program(Steer(WALL, 0.5).encode(), 50_000, WALL)
    assert pilot.steering(100_000, True) == (0.5, 0, 0) and pilot.steering(102_000, True) == STILL
    pilot.remote_is_lost = True
    assert steered(pilot, 6) == STILL


@pytest.mark.parametrize(
    ("data", "complaint"),
    [
        (Steer(WALL, 0.5, math.nan).encode(), "not finite"),
        (Steer(WALL, math.inf).encode(), "not finite"),
        (Steer(WALL - 300_000, 0.5).encode(), "stale"),
        (Steer(WALL + 300_000, 0.5).encode(), "stale"),
        (b"forward", "not a capriole.steer_t"),
    ],
)
def test_a_bad_message_stops_the_robot_and_is_named_once(pilot, said, data, complaint):
    for _ in range(2):
        pilot.take_program(Steer(WALL, 0.5).encode(), 0, WALL)
        pilot.take_program(data, 0, WALL)
        assert pilot.steering(0, True) == STILL
    assert len(said) == 1 and complaint in said[0]
