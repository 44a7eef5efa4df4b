"""Holds on two feet."""

import numpy as np

import capriole
from benchmarks.bench_holds import hold
from capriole_common import rotations


def test_a_handstand_keeps_its_angle_between_two_waypoints_and_is_balanced():
    plan = capriole.plan(hold("handstand", "mini_cheetah"))
    flown = capriole.simulate(plan, solver="condensed")
    assert flown.failures == []
    for motion, tolerance in ((plan, 1), (flown, 25)):
        held = motion.q[(motion.t > 1.1) & (motion.t < 3.1)]
        tilts = [np.degrees(np.arccos(rotations.matrix(q[3:7])[2, 2])) for q in held]
        assert np.abs(np.array(tilts) - 75).max() < tolerance
