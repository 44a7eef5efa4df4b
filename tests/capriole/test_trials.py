"""Trial flights, and the plans that used to pass the audit and fall."""

from dataclasses import replace
from uuid import uuid4

import numpy as np
import pytest

import capriole
from benchmarks.tricks import trick
from capriole import trials
from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.statistics import Result
from capriole_common.cache import digest
from runtime.settings import Settings

FEET = ["FR", "FL", "HR", "HL"]


def phases(*pairs):
    return [{"duration": duration, "contacts": feet} for duration, feet in pairs]


HOP = {"phase": phases((0.3, FEET), (0.2, []), (0.3, FEET))}
FRONT_FLIP = {
    "phase": phases((0.45, FEET), ([0.1, 0.3], FEET[:2]), ([0.3, 0.6], []), (0.45, FEET)),
    "goal": {"position": [0.4, 0], "rpy_deg": [0, 360, 0]},
}
HIGH_BOX = {
    "terrain": [{"kind": "box", "x": [0.45, 1.5], "y": [-0.5, 0.5], "height": 0.4}],
    "phase": phases((0.45, FEET), ([0.05, 0.3], FEET[2:]), ([0.2, 0.6], []), (0.5, FEET)),
    "goal": {"position": [0.8, 0]},
}


@pytest.mark.parametrize("motion", [FRONT_FLIP, HIGH_BOX, {"phase": [{"motion": "backflip"}] * 2}])
def test_the_go2_lands_hard_tricks(motion):
    plan = capriole.plan(capriole.load_motion(motion, "go2"))
    assert capriole.simulate(plan, solver="condensed").failures == []


def test_a_hind_knee_that_overhangs_a_box_keeps_its_shank_off_it():
    low = {"terrain": [{"kind": "box", "x": [0.36, 1.5], "height": 0.16}], "goal": {"position": [0.745, 0]}}
    assert capriole.simulate(capriole.plan(HIGH_BOX | low), solver="condensed").failures == []


@pytest.mark.parametrize("number", [10, 17])
def test_an_a1_reaches_a_box_that_is_higher_than_planned(number):
    motion = capriole.load_motion(trick(1003))
    scenario = Scenario.draw(1004, number, motion.robot, "lab")
    assert scenario.landing_height > 0.02
    assert capriole.simulate(capriole.plan(motion), solver="condensed", **scenario.changes()).failures == []


def test_a_go2_with_heavy_joints_flips_straight_and_ends_on_all_four_feet(tmp_path):
    joints = "armature = [0.008, 0.017, 0.043]\ndry = [0.17, 0.17, 0.71]\nviscous = [0.2, 0.17, 0.35]"
    (tmp_path / "lab.toml").write_text(f'base = "go2"\n[motor]\n{joints}')
    plan = capriole.plan(capriole.load_motion("backflip", tmp_path / "lab.toml"))
    assert np.abs(plan.v[:, [3, 5]]).max() < 0.5
    assert plan.force[-1, :, 2].min() > 0.15 * plan.force[-1, :, 2].sum()
    assert capriole.simulate(plan, solver="condensed").failures == []


@pytest.mark.parametrize("name", ["twist", "backflip", "barrel_roll"])
def test_the_go2s_jumps_land_on_unitrees_own_model(planned, shared_file, name):
    plant = shared_file("go2/unitree_mujoco_go2.xml")
    assert capriole.simulate(planned(name, "go2"), solver="condensed", plant=plant).failures == []


def test_the_search_follows_the_failures_and_measures_what_it_keeps_on_other_seeds(monkeypatch):
    """In place of the simulator: a plan with the usual margin of friction slips on any floor under 0.65."""
    flown, verdict = [], capriole.simulate(capriole.plan(HOP), solver="condensed").verdict

    def sweep(world, settings, scenarios, progress):
        flown.append({scenario.seed for scenario in scenarios})
        for scenario in scenarios:
            slips = scenario.friction < 0.65 and world.plan.meta["motion"]["margins"]["friction"] > 0.8
            progress(Result(scenario, replace(verdict, failures=["slipped"] * slips)))

    monkeypatch.setattr(trials, "sweep", sweep)
    monkeypatch.setattr(trials, "digest", lambda *parts: digest(*parts, str(uuid4())))  # nothing cached
    rate = capriole.plan(HOP, robust=True).meta["robust"]
    assert (rate["changes"], rate["landed"], rate["runs"]) == (["with less friction"], 20, 20)
    first, failed, others, fresh = flown
    assert len(failed) == len(first) - rate["first_plan"]["landed"] > 1
    assert first == failed | others and not first & fresh


def test_a_change_that_mends_few_failures_is_dropped_before_the_other_scenarios_are_flown(monkeypatch):
    flown, verdict = [], capriole.simulate(capriole.plan(HOP), solver="condensed").verdict

    def sweep(world, settings, scenarios, progress):
        for scenario in scenarios:
            flown.append(scenario.friction < 0.65)
            progress(Result(scenario, replace(verdict, failures=["slipped"] * flown[-1])))

    monkeypatch.setattr(trials, "sweep", sweep)
    monkeypatch.setattr(trials, "digest", lambda *parts: digest(*parts, str(uuid4())))
    rate = capriole.plan(HOP, robust=True).meta["robust"]
    changed = flown[rate["first_plan"]["runs"] : -rate["runs"]]
    assert rate["changes"] == [] and changed and all(changed)


def test_a_change_that_saves_one_run_alone_is_taken_for_luck(monkeypatch):
    verdict, unlucky = capriole.simulate(capriole.plan(HOP), solver="condensed").verdict, []

    def sweep(world, settings, scenarios, progress):
        unlucky[:] = unlucky[:1] or scenarios[:2]
        for scenario in scenarios:
            progress(Result(scenario, replace(verdict, failures=["fell"] * (scenario in unlucky))))

    monkeypatch.setattr(trials, "sweep", sweep)
    monkeypatch.setattr(trials, "digest", lambda *parts: digest(*parts, str(uuid4())))
    rate = capriole.plan(HOP, robust=True).meta["robust"]
    assert (rate["first_plan"]["landed"], rate["changes"]) == (38, [])


def first_change(motion, failure):
    plan = capriole.plan(motion)
    verdict = replace(capriole.simulate(plan, solver="condensed").verdict, failures=[failure])
    words, changed = next(trials._changes(motion, plan, [Result(Scenario(), verdict)]))
    return words, plan, capriole.plan(changed)


def test_shanks_that_strike_are_made_steeper():
    words, *plans = first_change(capriole.load_motion(trick(1137)), "HR_shank touched the ground at 0.920 s")
    scenario = Scenario.draw(5, 3, capriole.load_motion("twist").robot, "lab")
    plain, steep = (capriole.simulate(plan, solver="condensed", **scenario.changes()) for plan in plans)
    assert "steeper shanks" in words and "shank" in plain.failures[0] and steep.success


def test_a_step_is_put_between_two_jumps_and_their_waypoints_stay():
    words, plain, stepped = first_change(capriole.load_motion({"phase": [{"motion": "twist"}] * 2}), "fell")
    before, after = (plan.meta["motion"] for plan in (plain, stepped))
    assert "a step" in words and [len(phase["contacts"]) for phase in after["phase"]] == [4, 0, 4, 2, 2, 4, 4, 0, 4]
    assert after["waypoint"][0] == before["waypoint"][0] and after["goal"] == before["goal"]
    assert capriole.simulate(stepped, solver="condensed").success


def test_a_hold_that_cannot_be_kept_is_reported_when_it_is_planned(caplog, monkeypatch):
    monkeypatch.setattr(trials, "_SETTINGS", Settings(controller="pd"))  # which cannot balance
    motion = {"phase": phases((0.5, FEET), (2.5, ["FR"]), (0.5, FEET))}
    capriole.plan(motion)
    assert "the controller cannot keep the hold from 0.5 to 3 s" in caplog.text
