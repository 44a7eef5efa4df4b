from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pinocchio as pin
import pytest

from capriole.simulation.run import Strike, Truth
from capriole.simulation.verdict import allowed_position_error, judge


def perfect(world, frame=None):
    """The plan flown exactly, then held for a second, seen from another frame."""
    plan = world.plan
    t = np.concatenate([plan.t, plan.t[-1] + np.linspace(0.01, 1, 100)])
    q, v = np.vstack([plan.q, np.tile(plan.q[-1], (100, 1))]), np.vstack([plan.v, np.zeros((100, 18))])
    q[:, :7] = [pin.SE3ToXYZQUAT((frame or pin.SE3.Identity()) * pin.XYZQUATToSE3(row[:7])) for row in q]
    return Truth(t, q, v, np.zeros((t.size - 1, 12)), np.zeros((t.size - 1, 4, 3)), True, None, 0, 0.0)


def ending(truth, shift=(0, 0, 0), rpy_deg=(0, 0, 0)):
    q = truth.q.copy()
    q[-1, :3] += shift
    q[-1, 3:7] = pin.Quaternion(pin.rpy.rpyToMatrix(np.radians(rpy_deg)) @ pin.Quaternion(q[-1, 3:7]).matrix()).coeffs()
    return replace(truth, q=q)


def test_the_goal_is_taken_from_wherever_the_robot_starts_and_faces(world):
    frame = pin.SE3(pin.rpy.rpyToMatrix(0, 0, 3.1), np.array([2.0, -1, 0]))
    verdict = judge(world, ending(perfect(world, frame), (0.03, 0.04, 0), (0, 0, -6)), None)
    assert verdict.failures == []
    assert (verdict.yaw_error_deg, 100 * verdict.position_error_m) == pytest.approx((6, 5), abs=0.3)
    assert verdict.anchor == pytest.approx((2, -1, 3.1))


@pytest.mark.parametrize(("way", "allowed"), [(0, 0.1), (5, 0.1), (10, 0.2), (19, 0.38)])
def test_a_long_way_there_and_back_is_allowed_its_drift_and_a_sway_is_not(way, allowed):
    t = np.linspace(0, 20, 2001)
    path = np.column_stack([way / 2 * (1 - np.abs(t / 10 - 1)), 0.03 * np.sin(4 * np.pi * t)])
    assert allowed_position_error(SimpleNamespace(t=t, q=path)) == pytest.approx(allowed)


def other_way(truth):
    return replace(truth, q=truth.q * [1, 1, 1, -1, -1, -1, *[1] * 13])


@pytest.mark.parametrize(
    ("spoil", "failure"),
    [
        (lambda truth: ending(truth, rpy_deg=(0, 0, 11)), "° from the goal"),
        (lambda truth: ending(truth, rpy_deg=(11, 0, 0)), "° from the goal"),
        (lambda truth: ending(truth, (0, 0.11, 0)), "cm from the goal"),
        (lambda truth: ending(truth, (0, 0, -0.1)), "too low"),
        (lambda truth: replace(truth, v=truth.v + 0.1), "still moving"),
        (
            lambda truth: replace(truth, strike=Strike(0.75, "HL_thigh", "thigh")),
            "HL_thigh touched the ground at 0.750 s",
        ),
        (lambda truth: replace(truth, guard_faults=2), "radio e-stop"),
        (lambda truth: replace(truth, started=False), "never started"),
        (other_way, "did not turn as planned"),
    ],
)
def test_each_kind_of_failure_is_named(world, spoil, failure):
    (found,) = judge(world, spoil(perfect(world)), None).failures
    assert failure in found


def test_a_fault_of_the_runtimes_is_a_failure(world):
    assert judge(world, perfect(world), "aborted").failures == ["fault: aborted"]
