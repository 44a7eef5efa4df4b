"""The steered robot: following, standing, shoves, unseen ground, and flights on command."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks import walks
from benchmarks.walks import AMBLE, SETTINGS, Walk
from capriole.driving.session import Session
from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.world import World
from codegen.build import controller_for
from runtime.modes import Mode
from runtime.reference.steering import STILL
from trajectories.file import load

ROBOTS = ["mini_cheetah", "go2", "a1"]


@pytest.fixture(scope="module")
def built(planned):
    @cache
    def build(name="twist", robot=None):
        world = World.of(load(planned(name, robot)))
        return world, controller_for(world.plan, SETTINGS)

    return build


@pytest.fixture
def walk(built):
    return Walk(*built(), Scenario())


def stepping(walk):
    return walk.session.runtime.pipeline.contact.is_stepping


@pytest.mark.parametrize("robot", ROBOTS)
def test_it_follows_a_command_and_then_stands_still(built, robot):
    world, folder = built("twist", robot)
    walk = Walk(world, folder, Scenario.draw(0, 0, world.robot, "lab"))
    assert walk.go((1.0, -0.3, 1.0), 2.5)
    assert (walk.errors(1) < [0.05, 0.1]).all()
    assert walk.go(STILL, 1.6)
    assert not stepping(walk)
    assert not walk.struck


def test_both_back_ends_walk_alike(built):
    world, ends = built()[0], []
    for solver in ("condensed", "acados"):
        settings = replace(SETTINGS, solver=solver)
        session = Session(world, {"twist": controller_for(world.plan, settings)}, settings, Scenario(), print)
        session.steering = 1.5, 0.5, 1.0
        for task in (session.walk(), session.wait(1)):
            for _ in task:
                session.step()
        assert not session.runtime.pipeline.controller.fallbacks
        ends.append(session.robot.plant.state()[0])
    assert ends[0][0] > 0.5
    assert ends[0][:3] == pytest.approx(ends[1][:3], abs=0.01)


def test_with_no_command_it_takes_no_step_and_leans_out_a_nudge(walk):
    for task in (walk.session.wait(0.5), walk.session.push(0.15), walk.session.wait(0.5)):
        for _ in task:
            walk.session.step()
            assert not stepping(walk)


def test_speeds_and_their_changes_are_bounded(walk):
    runtime, reference = walk.session.runtime, walk.session.runtime.pipeline.reference.trot.stride.velocity
    assert walk.go((1e9, 0, 0), 0.25)
    assert 0.2 < reference[0] < 0.5
    assert walk.go((1e9, 0, 0), 1.5)
    assert reference[0] == pytest.approx(runtime.steering.top_speeds.forward, abs=0.02)


@pytest.mark.parametrize("bad", [None, math.nan, math.inf])
def test_a_command_that_stops_coming_or_is_not_finite_brings_it_to_a_stand(walk, monkeypatch, bad):
    assert walk.go(AMBLE, 0.6)
    if bad is None:
        monkeypatch.setattr(walk.session._logged, "steer", lambda *_: None)
    assert walk.go((0.5, bad, 0), 1.4)
    assert not stepping(walk)


def test_late_ticks_are_bridged_by_the_references_own_torques(walk, monkeypatch):
    logged = walk.session._logged
    assert walk.go(AMBLE, 0.6)
    with monkeypatch.context() as patch:
        patch.setattr(logged, "tick", lambda data, tick=logged.tick: tick(data, late=True))
        assert walk.go(AMBLE, 0.1)
    assert walk.position[2] > 0.23
    assert walk.go(AMBLE, 0.5)


@pytest.mark.parametrize(("velocity", "speed"), [(STILL, 1.5), (AMBLE, -2.0)])
def test_it_steps_out_of_a_shove(walk, velocity, speed):
    assert walks.survives_shove(walk, velocity, 0, speed)
    assert walk.errors(0.5)[0] < 0.1


def test_in_hold_it_steps_out_of_a_shove_and_stays_in_hold(start):
    run = start(settle=3)
    run.run_until(1.3)
    run.robot.plant.push(np.array([0, 15, 0]))
    run.run_until(1.4)
    run.robot.plant.push(np.zeros(3))
    failures = run.fly().verdict.failures
    assert all("from the goal" in failure for failure in failures)
    assert run.runtime.mode is Mode.HOLD


@pytest.mark.parametrize("rise", [0.1, -0.15])
def test_it_crosses_an_unseen_step(built, rise):
    walk = Walk(*built("twist", "go2"), walks.with_step(Scenario(), rise, 0.5))
    height = walk.position[2]
    assert walks.crosses(walk)
    assert walk.position[2] - height == pytest.approx(rise, abs=0.04)


def test_it_takes_up_the_pitch_of_an_unseen_slope(built):
    world, folder = built()
    walk = Walk(walks.with_slope(world, 15), folder, Scenario())
    assert walks.crosses(walk)
    assert math.degrees(2 * math.asin(walk.session.robot.plant.state()[0][4])) == pytest.approx(-15, abs=2)
    assert not walk.struck


@pytest.mark.parametrize("robot", ROBOTS)
def test_it_flips_from_a_walk_and_walks_on(built, robot):
    assert walks.fly_from_a_walk(Walk(*built("backflip", robot), Scenario()), 0.1) < 2


def test_the_guard_lands_a_flight_from_a_walk_if_the_runtime_dies(built, monkeypatch):
    walk = Walk(*built("backflip"), Scenario())
    session = walk.session
    walk.go(AMBLE, 0.6)
    for _ in session.fly("trick"):
        session.step()
        if session.runtime.mode is Mode.EXECUTE and session.runtime.plan_time > 0.6:
            break
    monkeypatch.setattr(session._logged, "tick", lambda data: None)
    while session.robot.guard.state.name != "DAMPING":
        walk.go(STILL, 0.01)
    assert not walk.struck
    walk.go(STILL, 0.5)
    assert abs(session.robot.plant.state()[0][6]) > 0.98


def test_a_flight_that_cannot_start_is_dropped_and_never_comes_later(built):
    world, folder = built()
    walk = Walk(walks.with_slope(world, 15), folder, Scenario())
    assert walks.crosses(walk)
    assert not walk.run(walk.session.fly("trick"))
    assert '"fly" is dropped: ' in walk.session.refusals[0]
    walk.go((-0.5, 0, 0), 1)
    assert (walk.session.runtime.mode, walk.session.flown) == (Mode.WALK, [])


def test_stand_from_a_walk_ends_ready_to_fly(walk):
    runtime = walk.session.runtime
    assert walk.go(AMBLE, 0.6)
    assert walk.run(walk.session.stand())
    assert (runtime.mode, runtime.request("fly")) == (Mode.READY, None)
    assert walk.go(STILL, 1.3)
    assert runtime.mode is Mode.HOLD


def test_walking_must_be_allowed_and_needs_the_ground(start):
    for run, reason in ((start(), "walking is off"), (start("zero_g", SETTINGS), "needs gravity")):
        while run.runtime.mode is not Mode.READY:
            run.step()
        assert reason in run.runtime.request("walk")


def test_far_from_its_start_a_standing_robots_estimate_stays_put(built):
    walk = Walk(*built("twist", "go2"), Scenario())
    assert walk.go((1.5, 0, 0), 15) and walk.go(STILL, 2.5)
    places = [list(walk.session.runtime.signals.state.q)[:2] for _ in range(15) if walk.go(STILL, 0.1)]
    assert len(places) == 15 and np.ptp(places, axis=0).max() < 0.015
