"""Planning from the plan of a nearby motion."""

import re
from pathlib import Path

import numpy as np
import pytest

import capriole
from offline.motion.reader import motion_keys

FEET = ["FR", "FL", "HR", "HL"]


def hop(distance, flight=0.3):
    phases = [{"duration": 0.3, "contacts": FEET}, {"duration": flight, "contacts": []}]
    return {"phase": [*phases, phases[0]], "goal": {"position": [distance, 0]}}


@pytest.fixture(scope="module")
def earlier():
    return capriole.plan(hop(0.2), trials=0)


@pytest.mark.parametrize(("flight", "duration"), [(0.3, 0.9), (0.33, 0.93), ([0.2, 0.5], 0.9)])
def test_a_nearby_goal_is_reached_with_no_fresh_start(earlier, flight, duration):
    lines = []
    plan = capriole.plan(hop(0.3, flight), start_from=earlier, trials=0, log=lines.append)
    assert plan.q[-1, 0] == pytest.approx(0.3, abs=0.01) and plan.duration == pytest.approx(duration)
    assert capriole.audit(plan).passed and not any("afresh" in line for line in lines)


def test_a_box_jump_that_is_turned_needs_no_more_rounds_than_from_scratch():
    turned = motion_keys("box")[0]
    turned["goal"]["rpy_deg"] = [0, 0, 10]
    warm = capriole.plan(turned, start_from=capriole.plan("box", trials=0), trials=0)
    assert len(warm.meta["rounds"]) <= len(capriole.plan(turned, trials=0).meta["rounds"])


def test_a_plan_with_other_contacts_is_no_hindrance(earlier):
    lines = []
    plan = capriole.plan("backflip", start_from=earlier, trials=0, log=lines.append)
    assert "other contacts" in lines[0] and np.array_equal(plan.q, capriole.plan("backflip", trials=0).q)


def test_a_calibration_does_not_lose_a_plan_that_worked(tmp_path):
    calibrated = (Path(__file__).parent / "calibrated_go2.toml").read_text()
    (tmp_path / "weak.toml").write_text(re.sub("strength = .*", "strength = 0.72", calibrated))
    assert capriole.audit(capriole.plan(capriole.load_motion("backflip", tmp_path / "weak.toml"), trials=0)).passed
