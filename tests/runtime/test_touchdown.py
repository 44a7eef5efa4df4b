import numpy as np
import pytest

from benchmarks.bench_touchdown import HIT, delays, go1
from capriole_common.units import Units


@pytest.fixture
def jumped(any_library):
    def after(*rates, acceleration=0, descents=(2, 1.5, 0.5), leg=0, lever=0.1):
        knees = any_library.ffi.new("detector_t *", (2.0, 1.0))
        for rate, descent in zip(rates, descents, strict=True):
            any_library.c.capriole_record(knees, [(0.002, [rate, 0, 0, 0], [acceleration] * 4, [descent] * 4)])
        return any_library.c.capriole_jumped(knees, leg, lever)

    return after


@pytest.mark.parametrize("sign", [1, -1])
def test_a_knee_driven_the_way_the_ground_pushes_is_a_touchdown_whatever_the_joints_sign(jumped, sign):
    rates = (0, sign * 1.0, sign * 3.0)
    assert jumped(*rates, lever=sign * 0.1)
    assert not jumped(*rates, lever=-sign * 0.1)
    assert not jumped(*rates, leg=1, lever=sign * 0.1)


def test_a_commanded_acceleration_is_not_a_touchdown(jumped):
    assert not jumped(0, 2, 4, acceleration=1000)


def test_a_knee_that_only_fails_to_extend_as_commanded_is_not_a_touchdown(jumped):
    assert not jumped(0, 0, 0, acceleration=-2000)


def test_a_jerk_that_does_not_check_the_foot_is_not_a_touchdown(jumped):
    assert not jumped(0, 2, 4, descents=(2, 1.9, 1.8))


@pytest.fixture
def first_down(any_library):
    def find(descents, jerk=None, pushed_from=99):
        """The tick on which a foot with these speeds is taken as down. Its knee's rate jumps on the tick `jerk`."""
        units, c = Units.of(10, 0.4), any_library.c
        feet = any_library.ffi.new("detector_t *", (0.21, units.time, units.speed))
        for tick, descent in enumerate(descents):
            c.capriole_record(feet, [(0.002, [3.0 * (jerk is not None and tick >= jerk)] * 4, (), [descent] * 4)])
            if c.capriole_is_down(feet, 0, 0.1, 0.002 * (tick - pushed_from)):
                return tick
        return None

    return find


def test_a_hard_landing_counts_at_once_and_a_soft_one_when_the_foot_has_rested(first_down):
    assert first_down([0.8] * 10 + [0.0] * 10, jerk=10) == 10
    assert first_down([0.25] * 10 + [0.0] * 10, jerk=10) == 17


def test_a_jerk_in_the_air_is_not_a_touchdown(first_down):
    assert first_down([0.1] * 7 + [0.8] * 3 + [0.1] * 3 + [0.6] * 9, jerk=10) is None


def test_a_pushed_foot_is_down_only_if_it_does_not_get_going(first_down):
    assert first_down([0.0] * 20, pushed_from=5) == 10
    assert first_down([0.0] * 9 + [0.4] * 60, pushed_from=5) is None


def test_it_beats_the_schedule_on_a_real_robots_soft_steps(shared_file, any_library):
    times = delays(go1(shared_file("real-logs/go1.csv")), any_library)
    (detector, schedule), errors = ((HIT[0] <= times) & (times <= HIT[1])).sum(axis=0), np.abs(times).mean(axis=0)
    assert detector > schedule and errors[0] < errors[1]
