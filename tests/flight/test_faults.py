"""No single fault hurts the robot, or the person who holds it."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest

import capriole
from benchmarks import faults, walks
from benchmarks.faults import PROTECTED, reach, wait
from capriole.simulation.lockstep import Lockstep
from capriole.simulation.plant.model import build_model
from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.world import World
from capriole_common.conventions import JOINTS
from firmware_bridge.messages import GuardFault
from robots.terrain import Terrain, Tile
from runtime.modes import Mode
from trajectories.file import load

ROBOTS = ["mini_cheetah", "go2", "a1"]


@pytest.fixture(scope="module")
def world(planned):
    return cache(lambda motion, robot: World.of(load(planned(motion, *[robot] * (robot != "mini_cheetah")))))


def run_in(world, mode, **scenario):
    run = Lockstep(world, walks.SETTINGS, Scenario(**scenario))
    reach(run, mode)
    return run


@pytest.mark.parametrize("name", PROTECTED)
@pytest.mark.parametrize("robot", ["mini_cheetah", "go2"])
def test_no_fault_in_a_backflips_push_overturns_the_robot(world, robot, name):
    run = Lockstep(world("backflip", robot), walks.SETTINGS)
    run.run_until(run.runtime.supervisor.jumps[0].commit + 0.15)
    PROTECTED[name](run, np.random.default_rng(1))
    assert faults.final_tilt(run) < 30


@pytest.mark.parametrize(("mode", "speed"), [(Mode.HOLD, 0), (Mode.WALK, 0), (Mode.WALK, 0.8)])
@pytest.mark.parametrize("robot", ROBOTS)
def test_a_robot_that_is_picked_up_holds_its_legs_still_and_will_not_walk_or_fly(world, robot, mode, speed):
    run = run_in(world("twist", robot), mode)
    wait(run, 0.6, (speed, 0, 0))
    assert faults.lift(run, 3.0, (speed, 0, 0)) < 5
    assert "seems to be lifted" in run.runtime.notices[-1] and run.runtime.fault is None
    assert all("no foot is loaded" in run.logged.request(word) for word in ("walk", "fly"))


@pytest.mark.parametrize("joint", [0, 4, 8])
@pytest.mark.parametrize("robot", ROBOTS)
def test_no_jump_starts_with_a_motor_that_has_died_since_the_robot_stood_up(world, robot, joint):
    run = run_in(world("twist", robot), Mode.READY)
    wait(run, 0.2)
    faults.kill_motor(run, joint)
    assert run.logged.request("fly") is None
    wait(run, 1.0)
    assert run.runtime.plan_time == 0 and run.runtime.fault.startswith(f"{JOINTS[joint]} does not answer")


def test_one_frozen_encoder_is_named(world):
    run = run_in(world("twist", "go2"), Mode.WALK)
    wait(run, 0.5, walks.AMBLE)
    faults.freeze_joint(run, 7)
    wait(run, 0.3, walks.AMBLE)
    assert "the encoder of HR_hip is frozen" in run.runtime.fault


@pytest.mark.parametrize("fault", [faults.stop, partial(faults.report, GuardFault.FLAT_BATTERY)], ids=["stop", "flat"])
@pytest.mark.parametrize("robot", ROBOTS)
def test_from_top_speed_it_halts_on_its_feet_before_it_is_damped(world, robot, fault):
    run = run_in(world("twist", robot), Mode.WALK)
    wait(run, 2.0, (10, 0, 0))
    halt = faults.halt(run, fault)
    assert halt.tilt < 15 and halt.distance < 1.6 and halt.speed < 0.2 and not halt.struck


def test_a_second_stop_ends_the_braking(world):
    run = run_in(world("twist", "go2"), Mode.WALK)
    wait(run, 1.5, (1, 0, 0))
    for mode in (Mode.WALK, Mode.DAMP):
        assert run.logged.request("stop") is None
        wait(run, 0.02)
        assert run.runtime.mode is mode


@pytest.mark.parametrize(("motion", "farthest"), [("trot", 0.3), ("bound", 0.4), ("stairs", 2.5)])
def test_a_planned_gait_brakes_too_but_the_blind_trot_never_takes_over_on_stairs(world, motion, farthest):
    run = Lockstep(world(motion, "mini_cheetah"), walks.SETTINGS)
    run.run_until(0.35 * run.world.plan.duration)
    halt = faults.halt(run, faults.stop)
    assert halt.distance < farthest and halt.speed < 0.2 and not halt.struck and run.runtime.fault is None


@pytest.mark.parametrize("robot", ROBOTS)
def test_a_robot_that_is_steered_into_a_wall_halts_and_says_so(world, robot):
    flat, wall = world("twist", robot), Terrain((Tile((0.8, 1.5), (-5, 5), 1.0),))
    run = run_in(replace(flat, terrain=wall, model=build_model(flat.robot, wall, 9.81)), Mode.WALK)
    wait(run, 8.0, walks.AMBLE)
    assert "blocks the robot's way" in run.runtime.notices[-1] and run.runtime.fault is None
    assert not run.runtime.pipeline.contact.is_stepping


def test_turning_back_from_top_speed_is_not_taken_for_a_wall(world):
    run = run_in(world("twist", "mini_cheetah"), Mode.WALK)
    wait(run, 2.5, (1.5, 0, 0))
    wait(run, 4.0, (-0.2, 0, 0))
    assert not any("blocks" in notice for notice in run.runtime.notices)


def test_a_trick_on_a_slope_blames_the_slope(world):
    run = run_in(world("twist", "go2"), Mode.WALK, floor_tilt_deg=12)
    wait(run, 1.0, (0.2, 0, 0))
    run.logged.request("fly")
    wait(run, 4.5)
    assert "slopes by" in run.runtime.notices[-1] or "tilted" in run.runtime.notices[-1]
    assert "zero" not in run.runtime.notices[-1] and run.runtime.mode is Mode.WALK


def test_a_robots_file_can_limit_the_power_that_a_plan_draws(world, tmp_path):
    most = 0.8 * world("twist", "go2").plan.meta["peak_power_w"]
    (tmp_path / "gentle.toml").write_text(f'base = "go2"\n[motor]\nmax_power = {most}\n')
    plan = capriole.plan(capriole.load_motion("twist", tmp_path / "gentle.toml"), trials=0)
    assert 500 < plan.meta["peak_power_w"] <= most
