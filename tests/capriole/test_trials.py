"""Trial flights, and the plans that used to pass the audit and fall."""

import multiprocessing
from dataclasses import replace

import numpy as np
import pytest

import capriole
from benchmarks.tricks import trick
from capriole.planning import trials
from capriole.planning.remedies import remedies
from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.statistics import Result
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
    "terrain": [{"kind": "box", "x": [0.45, 1.5], "y": [-0.5, 0.5], "height": 0.35}],
    "phase": phases((0.45, FEET), ([0.05, 0.3], FEET[2:]), ([0.2, 0.6], []), (0.5, FEET)),
    "goal": {"position": [0.8, 0]},
}


@pytest.mark.parametrize("motion", [FRONT_FLIP, HIGH_BOX, {"phase": [{"motion": "backflip"}] * 2}])
def test_the_go2_lands_hard_tricks(motion):
    plan = capriole.plan(capriole.load_motion(motion, "go2"), trials=0)
    assert capriole.simulate(plan, solver="condensed").failures == []


def test_a_hind_knee_that_overhangs_a_box_keeps_its_shank_off_it():
    low = {"terrain": [{"kind": "box", "x": [0.36, 1.5], "height": 0.16}], "goal": {"position": [0.745, 0]}}
    assert capriole.simulate(capriole.plan(HIGH_BOX | low, trials=0), solver="condensed").failures == []


@pytest.mark.parametrize("number", [10, 17])
def test_an_a1_reaches_a_box_that_is_higher_than_planned(number):
    motion = capriole.load_motion(trick(1003))
    scenario = Scenario.draw(1004, number, motion.robot, "lab")
    assert scenario.landing_height > 0.02
    assert capriole.simulate(capriole.plan(motion, trials=0), solver="condensed", **scenario.changes()).failures == []


def test_a_go2_with_heavy_joints_flips_straight_and_ends_on_all_four_feet(tmp_path):
    joints = "armature = [0.008, 0.017, 0.043]\ndry = [0.17, 0.17, 0.71]\nviscous = [0.2, 0.17, 0.35]"
    (tmp_path / "lab.toml").write_text(f'base = "go2"\n[motor]\n{joints}')
    plan = capriole.plan(capriole.load_motion("backflip", tmp_path / "lab.toml"), trials=0)
    assert np.abs(plan.v[:, [3, 5]]).max() < 0.5
    assert plan.force[-1, :, 2].min() > 0.15 * plan.force[-1, :, 2].sum()
    assert capriole.simulate(plan, solver="condensed").failures == []


@pytest.mark.parametrize("name", ["twist", "backflip", "barrel_roll"])
def test_the_go2s_jumps_land_on_unitrees_own_model(planned, shared_file, name):
    plant = shared_file("go2/unitree_mujoco_go2.xml")
    assert capriole.simulate(planned(name, "go2"), solver="condensed", plant=plant).failures == []


@pytest.fixture
def fly(monkeypatch):
    """`fly(rule)` puts `rule(plan, scenario)`, a failure or None, in the simulator's place. It lists each sweep."""
    verdict, flown = capriole.simulate(capriole.plan(HOP, trials=0), solver="condensed").verdict, []

    def use(rule):
        def sweep(world, settings, scenarios, jobs, progress):
            flown.append([])
            for scenario in scenarios:
                flown[-1].append(scenario)
                progress(Result(scenario, replace(verdict, failures=list(filter(None, [rule(world.plan, scenario)])))))

        monkeypatch.setattr(trials, "sweep", sweep)
        return flown

    return use


def is_careful(plan):
    return plan.meta["motion"]["margins"]["friction"] < 0.8


def test_a_plan_is_tried_by_default_and_not_with_no_trials():
    tried, untried = capriole.plan(HOP), capriole.plan(HOP, trials=0)
    assert (tried.meta["trials"]["runs"], tried.meta["trials"]["landed"], tried.meta["trials"]["changes"]) == (8, 8, [])
    assert untried.meta["trials"]["runs"] == 0 and np.array_equal(tried.q, untried.q)
    assert capriole.plan(HOP, trials=3).meta["trials"]["runs"] == 3


def test_a_long_motion_is_tried_less_and_one_that_ends_in_the_air_is_not(fly):
    fly(lambda plan, scenario: None)
    assert capriole.plan({"phase": phases((12, FEET))}).meta["trials"]["runs"] == 4
    assert capriole.plan({"phase": phases((0.3, FEET), (0.1, []))}).meta["trials"]["runs"] == 0


@pytest.mark.parametrize("keywords", [{"trials": -1}, {"trials": 2.5}, {"trials": 0, "robust": True}])
def test_a_bad_number_of_trials_is_refused(keywords):
    with pytest.raises(capriole.InputError, match="trials"):
        capriole.plan(HOP, **keywords)


def test_a_plan_is_tried_inside_a_users_own_pool():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply(capriole.plan, (HOP,), {"trials": 2}).meta["trials"]["landed"] == 2


def test_the_search_follows_the_failures_and_measures_what_it_keeps_on_other_seeds(fly):
    flown = fly(lambda plan, scenario: scenario.friction < 0.65 and not is_careful(plan) and "slipped")
    rate = capriole.plan(HOP, robust=True).meta["robust"]
    assert (rate["changes"], rate["landed"], rate["runs"]) == (["with less friction"], 20, 20)
    first, default, failed, others, fresh = map(set, flown)
    assert len(failed) == 40 - rate["first_plan"]["landed"] > 1
    assert first == default | failed | others and not first & fresh


def test_a_change_that_mends_few_failures_is_dropped_before_the_other_scenarios_are_flown(fly):
    flown = fly(lambda plan, scenario: scenario.friction < 0.65 and "slipped")
    assert capriole.plan(HOP, robust=True).meta["trials"]["changes"] == []
    changed = [scenario for sweep in flown[1:-1] for scenario in sweep if scenario != Scenario()]
    assert changed and all(scenario.friction < 0.65 for scenario in changed)


def test_a_change_that_saves_one_run_alone_is_taken_for_luck(fly):
    flown = fly(lambda plan, scenario: scenario in flown[0][1 : 2 if len(flown) > 1 else 3] and "fell")
    rate = capriole.plan(HOP, robust=True).meta["trials"]
    assert (rate["first_plan"]["landed"], rate["changes"]) == (38, [])


def test_a_plan_that_fails_by_default_is_changed_until_it_lands(fly):
    fly(lambda plan, scenario: scenario == Scenario() and plan.duration > 0.79 and "fell")
    rate = capriole.plan(HOP).meta["trials"]
    assert (rate["changes"], rate["default_failures"]) == (["with a shorter flight"], [])


@pytest.mark.parametrize("seconds", [1, 7])
def test_only_a_long_plan_that_drifts_off_its_terrain_is_given_a_pose(fly, seconds):
    fly(lambda plan, scenario: not scenario.pose_hz and "drifted")
    terrain = [{"kind": "box", "x": [1, 2], "height": 0.1}]
    plan = capriole.plan({"terrain": terrain, "phase": phases((seconds, FEET))}, trials=2, check=False)
    assert plan.needs_pose == (seconds > 6) and plan.meta["trials"]["landed"] == 2 * plan.needs_pose


def test_a_plan_that_still_fails_by_default_is_refused_unless_it_is_unchecked_or_a_baseline(fly):
    fly(lambda plan, scenario: "head touched the ground at 0.5 s")
    with pytest.raises(capriole.ResultError, match="fails in simulation: head touched the ground") as refusal:
        capriole.plan(HOP)
    assert refusal.value.trajectory.meta["trials"]["landed"] == 0
    for keywords in ({"check": False}, {"method": "wbd"}):
        assert capriole.plan(HOP, **keywords).meta["trials"]["default_failures"] == ["head touched the ground at 0.5 s"]


def first_change(motion, failure, link=None):
    plan = capriole.plan(motion, trials=0)
    verdict = replace(capriole.simulate(plan, solver="condensed").verdict, failures=[failure], struck_link=link)
    change = next(remedies(motion, plan, [Result(Scenario(), verdict)]))
    return change.words, plan, capriole.plan(change.motion, trials=0)


def test_shanks_that_strike_are_made_steeper():
    words, *plans = first_change(capriole.load_motion(trick(1137)), "HR_shank touched the ground at 0.920 s", "shank")
    sweeps = (capriole.sweep(plan, 12, 5, "lab", solver="condensed", jobs=1) for plan in plans)
    plain, steep = (sum(run.verdict.struck_link == "shank" for run in sweep.results) for sweep in sweeps)
    assert "steeper shanks" in words and plain >= 2 and steep == 0


def test_a_step_is_put_between_two_jumps_and_their_waypoints_stay():
    words, plain, stepped = first_change(capriole.load_motion({"phase": [{"motion": "twist"}] * 2}), "fell")
    before, after = (plan.meta["motion"] for plan in (plain, stepped))
    assert "a step" in words and [len(phase["contacts"]) for phase in after["phase"]] == [4, 0, 4, 2, 2, 4, 4, 0, 4]
    assert after["waypoint"][0] == before["waypoint"][0] and after["goal"] == before["goal"]
    assert capriole.simulate(stepped, solver="condensed").success


def test_a_hold_that_cannot_be_kept_is_refused(monkeypatch):
    monkeypatch.setattr(trials, "_SETTINGS", Settings(controller="pd"))  # which cannot balance
    with pytest.raises(capriole.ResultError, match=r"the hold from 0\.5 to 3 s: shorten it"):
        capriole.plan({"phase": phases((0.5, FEET), (2.5, ["FR"]), (0.5, FEET))}, trials=1)
