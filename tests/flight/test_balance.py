"""Holds on two feet."""

import numpy as np

import capriole
from benchmarks.bench_holds import SEED, hold
from capriole_common import rotations


def test_a_handstand_keeps_its_angle_between_two_waypoints_and_is_balanced():
    plan = capriole.plan(hold("handstand", "mini_cheetah"), trials=0)
    flown = capriole.simulate(plan, solver="condensed")
    assert flown.failures == []
    for motion, usual, most in ((plan, 1, 1), (flown, 10, 25)):  # the trunk swings to balance
        held = motion.q[(motion.t > 1.1) & (motion.t < 3.1)]
        tilts = [np.degrees(np.arccos(rotations.matrix(q[3:7])[2, 2])) for q in held]
        errors = np.abs(np.array(tilts) - 75)
        assert np.median(errors) < usual and errors.max() < most


def test_a_go2_rears_with_a_long_delay():
    plan = capriole.plan(hold("rear", "go2"), trials=0)
    scenario = {"mass_scale": 1.09, "delay_ms": 5.4, "packet_loss": 0.0145, "knee_gain": 1.76, "seed": 13825216}
    assert capriole.simulate(plan, solver="condensed", **scenario).failures == []


def test_a_go2s_handstand_keeps_its_head_up_and_does_not_rock_over():
    plan = capriole.plan(hold("handstand", "go2"), trials=0)
    assert capriole.sweep(plan, runs=8, seed=SEED, solver="condensed", jobs=1).successes >= 7
