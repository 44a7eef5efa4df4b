"""Every built-in motion plans and lands on every built-in robot, but for a few long ones that benchmarks cover."""

from itertools import product

import pytest

import capriole
from offline.motion.library import builtin_motions
from robots.description import builtin_robots

IN_BENCHMARKS = {("course", "a1"), ("course", "mini_cheetah"), ("routine", "a1"), ("stairs", "a1")}
CASES = [case for case in product(builtin_motions(), builtin_robots()) if case not in IN_BENCHMARKS]


@pytest.mark.parametrize(("name", "robot"), CASES)
def test_it_passes_the_audit_and_lands_with_no_margins_of_its_own(planned, name, robot):
    plan = capriole.load(planned(name, robot))
    assert capriole.audit(plan).failures == []
    assert capriole.simulate(plan, solver="condensed").failures == []
    assert "[margins]" not in builtin_motions()[name].read_text()
