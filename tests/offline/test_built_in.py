"""Every built-in motion plans and lands on every built-in robot."""

import pytest

import capriole
from offline.motion.library import builtin_motions
from robots.description import builtin_robots


@pytest.mark.parametrize("robot", builtin_robots())
@pytest.mark.parametrize("name", builtin_motions())
def test_it_passes_the_audit_and_lands_with_no_margins_of_its_own(planned, name, robot):
    plan = capriole.load(planned(name, robot))
    assert capriole.audit(plan).failures == []
    assert capriole.simulate(plan, solver="condensed").failures == []
    assert "[margins]" not in builtin_motions()[name].read_text()
