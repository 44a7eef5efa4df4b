import pytest

from runtime.sensing.touchdown import KneeJumps


def detector(*rates, acceleration=0, descents=(2, 1.5, 0.5)):
    knees = KneeJumps(threshold=2.0)
    for rate, descent in zip(rates, descents, strict=True):
        knees.record([rate, 0, 0, 0], 0.002, [acceleration] * 4, [descent] * 4)
    return knees


@pytest.mark.parametrize("sign", [1, -1])
def test_a_knee_driven_the_way_the_ground_pushes_is_a_touchdown_whatever_the_joints_sign(sign):
    knees = detector(0, sign * 1.0, sign * 3.0)
    assert knees.jumped(0, lever=sign * 0.1)
    assert not knees.jumped(0, lever=-sign * 0.1)
    assert not knees.jumped(1, lever=sign * 0.1)


def test_a_commanded_acceleration_is_not_a_touchdown():
    assert not detector(0, 2, 4, acceleration=1000).jumped(0, lever=0.1)


def test_a_knee_that_only_fails_to_extend_as_commanded_is_not_a_touchdown():
    assert not detector(0, 0, 0, acceleration=-2000).jumped(0, lever=0.1)


def test_a_jolt_that_does_not_check_the_foot_is_not_a_touchdown():
    assert not detector(0, 2, 4, descents=(2, 1.9, 1.8)).jumped(0, lever=0.1)
