from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from runtime.contact.contact import EARLIEST, EARLY, LATE, PATIENCE, STANCE, SWING, SWING_SHARE, Touchdown
from runtime.description import NEVER, Schedule, Span

ALL, NONE, DT, UNIT = [True] * 4, [False] * 4, 0.002, 0.2
JUMP = Schedule.of([0, 0.3, 0.7, 1.0], [ALL, NONE, ALL])
STEP = Schedule.of([0, 0.1, 0.3, 0.5], [ALL, [False, True, True, False], ALL])


def ticks(library, schedule, is_down):
    """The timing after each tick. A leg that listens reports the ground if `is_down(leg, elapsed)`."""
    new = library.ffi.new
    spans = [new("span_t[]", spans) for spans in (*schedule.stances, schedule.flights)]
    timing = new("timing_t *", (EARLIEST * UNIT, SWING_SHARE, PATIENCE * UNIT))
    library.c.capriole_start_clock(timing, [(schedule.begin, schedule.end, spans[:4], spans[4], schedule.period)])
    while True:
        listening = library.c.capriole_run_clock(timing, DT, 1.0)
        down = sum(is_down(leg, timing.elapsed) << leg for leg in range(4))
        library.c.capriole_shift(timing, listening & down, 0.003)
        yield timing


@pytest.fixture
def run(any_library):
    def until(schedule, touching_from, until):
        """Each leg reports the ground from its entry in `touching_from`, in elapsed time."""
        steps, events = ticks(any_library, schedule, lambda leg, elapsed: elapsed > touching_from[leg] - 1e-9), []
        for _ in range(round(until / DT)):
            timing = next(steps)
            events += [Touchdown(new.leg, new.planned, new.detected) for new in timing.touchdowns[0 : timing.landed]]
        return SimpleNamespace(clock=timing.clock, phases=phases(timing), touchdowns=events)

    return until


def phases(timing):
    return [leg.phase for leg in timing.legs]


def test_an_early_leg_goes_to_its_touchdown_while_the_base_keeps_time(run):
    timing = run(JUMP, [0.66, 9, 9, 9], until=0.67)
    assert timing.phases == [EARLY, SWING, SWING, SWING]
    assert timing.clock == pytest.approx(0.67)


def test_the_base_shifts_when_the_last_leg_of_the_landing_is_down(run):
    timing = run(JUMP, [0.66, 0.662, 0.67, 0.68], until=0.68)
    assert timing.phases == [STANCE] * 4
    assert timing.clock == pytest.approx(0.7)
    assert [event.detected for event in timing.touchdowns] == pytest.approx([0.66, 0.662, 0.67, 0.68])


def test_the_clock_waits_for_the_first_foot_of_a_late_landing(run):
    waiting = run(JUMP, [0.73, 0.75, 0.75, 0.75], until=0.72)
    assert (waiting.clock, waiting.phases) == (pytest.approx(0.7), [LATE] * 4)
    going = run(JUMP, [0.73, 0.75, 0.75, 0.75], until=0.74)
    assert going.clock == pytest.approx(0.71, abs=1.1 * DT)
    assert going.phases == [STANCE, LATE, LATE, LATE]
    assert going.touchdowns[0].detected == pytest.approx(0.73)


def test_it_does_not_wait_for_ever(run):
    assert run(JUMP, [9] * 4, until=0.71 + PATIENCE * UNIT).phases == [STANCE] * 4


def test_a_jerk_just_after_take_off_is_not_a_touchdown(run):
    assert not run(JUMP, [0.3] * 4, until=0.55).touchdowns


@pytest.mark.parametrize("touching", [0.26, 0.34])
def test_the_base_keeps_time_while_other_feet_carry_it(run, touching):
    timing = run(STEP, [touching] * 4, until=0.36)
    assert timing.clock == pytest.approx(0.36)
    assert [event.leg for event in timing.touchdowns] == [0, 3]


def test_a_landing_on_two_feet_shifts_without_the_other_two(run):
    bound = Schedule.of([0, 0.1, 0.3, 0.4, 0.6], [ALL, NONE, [True, True, False, False], ALL])
    assert run(bound, [0.28, 0.28, 9, 9], until=0.28).clock == pytest.approx(0.3)


@given(
    st.lists(st.tuples(st.integers(1, 15), st.lists(st.booleans(), min_size=4, max_size=4)), min_size=1, max_size=8),
    st.floats(0, 1),
)
def test_any_schedule_runs_forward_to_its_end_whatever_the_detector_says(any_library, spans, chance):
    knots = np.cumsum([0, *(0.01 * length for length, _ in spans)]).tolist()
    random, clock = np.random.default_rng(0), 0.0
    steps = ticks(any_library, Schedule.of(knots, [feet for _, feet in spans]), lambda *_: random.random() < chance)
    for _ in range(round((knots[-1] + (len(spans) + 1) * PATIENCE * UNIT) / DT) + 20):
        timing = next(steps)
        assert timing.clock >= clock
        clock = timing.clock
    assert clock == knots[-1]
    assert [phase >= EARLY for phase in phases(timing)] == spans[-1][1]


def test_a_gaits_stances_repeat_without_end(run):
    legs = tuple((Span(first, first + 0.2),) for first in (0.0, -0.15, -0.15, 0.0))
    timing = run(Schedule(0.0, np.inf, legs, (NEVER,), period=0.3), [0] * 4, until=1.0)
    assert [event.planned for event in timing.touchdowns if event.leg == 0] == pytest.approx([0.3, 0.6, 0.9])
