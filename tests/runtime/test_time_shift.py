import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from runtime.description import Schedule
from runtime.following.time_shift import EARLY, LATE, PATIENCE, STANCE, SWING, TimeShift

ALL, NONE, DT, UNIT = [True] * 4, [False] * 4, 0.002, 0.2
JUMP = Schedule.of([0, 0.3, 0.7, 1.0], [ALL, NONE, ALL])
STEP = Schedule.of([0, 0.1, 0.3, 0.5], [ALL, [False, True, True, False], ALL])


def run(schedule, touching_from, until):
    """Each leg reports the ground from its entry in `touching_from`, in elapsed time."""
    timing = TimeShift(schedule, UNIT)
    for _ in range(round(until / DT)):
        timing.advance(DT, 0.003, lambda index, leg: timing.elapsed > touching_from[index] - 1e-9)
    return timing


def phases(timing):
    return [leg.phase for leg in timing.legs]


def test_an_early_leg_goes_to_its_touchdown_while_the_base_keeps_time():
    timing = run(JUMP, [0.66, 9, 9, 9], until=0.67)
    assert phases(timing) == [EARLY, SWING, SWING, SWING]
    assert timing.clock == pytest.approx(0.67)


def test_the_base_shifts_when_the_last_leg_of_the_landing_is_down():
    timing = run(JUMP, [0.66, 0.662, 0.67, 0.68], until=0.68)
    assert phases(timing) == [STANCE] * 4
    assert timing.clock == pytest.approx(0.7)
    assert [event.detected for event in timing.touchdowns] == pytest.approx([0.66, 0.662, 0.67, 0.68])


def test_the_clock_waits_for_the_first_foot_of_a_late_landing():
    waiting = run(JUMP, [0.73, 0.75, 0.75, 0.75], until=0.72)
    assert (waiting.clock, phases(waiting)) == (pytest.approx(0.7), [LATE] * 4)
    going = run(JUMP, [0.73, 0.75, 0.75, 0.75], until=0.74)
    assert going.clock == pytest.approx(0.71, abs=1.1 * DT)
    assert phases(going) == [STANCE, LATE, LATE, LATE]
    assert going.touchdowns[0].detected == pytest.approx(0.73)


def test_it_does_not_wait_for_ever():
    assert phases(run(JUMP, [9] * 4, until=0.71 + PATIENCE * UNIT)) == [STANCE] * 4


def test_a_jolt_just_after_take_off_is_not_a_touchdown():
    assert not run(JUMP, [0.3] * 4, until=0.55).touchdowns


@pytest.mark.parametrize("touching", [0.26, 0.34])
def test_the_base_keeps_time_while_other_feet_carry_it(touching):
    timing = run(STEP, [touching] * 4, until=0.36)
    assert timing.clock == pytest.approx(0.36)
    assert [event.leg for event in timing.touchdowns] == [0, 3]


def test_a_landing_on_two_feet_shifts_without_the_other_two():
    bound = Schedule.of([0, 0.1, 0.3, 0.4, 0.6], [ALL, NONE, [True, True, False, False], ALL])
    assert run(bound, [0.28, 0.28, 9, 9], until=0.28).clock == pytest.approx(0.3)


@given(
    st.lists(st.tuples(st.integers(1, 15), st.lists(st.booleans(), min_size=4, max_size=4)), min_size=1, max_size=8),
    st.floats(0, 1),
)
def test_any_schedule_runs_forward_to_its_end_whatever_the_detector_says(spans, chance):
    knots = np.cumsum([0, *(0.01 * length for length, _ in spans)]).tolist()
    timing, random = TimeShift(Schedule.of(knots, [feet for _, feet in spans]), UNIT), np.random.default_rng(0)
    for _ in range(round((knots[-1] + (len(spans) + 1) * PATIENCE * UNIT) / DT) + 20):
        before = timing.clock
        timing.advance(DT, 0.003, lambda index, leg: random.random() < chance)
        assert timing.clock >= before
    assert timing.clock == knots[-1]
    assert [leg.is_down for leg in timing.legs] == spans[-1][1]
