"""The request "recover", and "stand" from a sprawl. benchmarks/bench_recover.py has the many seeded falls."""

import mujoco
import numpy as np
import pytest

from benchmarks.falls import get_up, wait
from benchmarks.sensor_faults import IMU, held, spoil
from capriole.simulation.lockstep import Lockstep
from capriole.simulation.plant.model import build_model
from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.world import World
from capriole_common import rotations
from codegen.build import controller_for
from codegen.recovery import recovery_poses
from firmware_bridge.messages import GuardState
from robots.description import load_robot
from robots.terrain_spec import terrain_from_record
from runtime.logs.format import read_log
from runtime.logs.replay import replay
from runtime.modes import Mode
from runtime.settings import Settings
from runtime.supervisor.lying import TORQUE_SHARE
from tests.scrambled_robot import SIGNS, write_scrambled_robot
from trajectories.file import load

SPRAWL = [-0.2, 0.7, 0.6, 0.5, -3.0, 0.8, -0.3, 0.7, 0.6, 0.6, -1.9, 0.6]


def laid(run, roll_deg, angles=None):
    """Limp on the ground, with nobody asking for anything."""
    run._operate = lambda: None
    angles = run.world.robot.fold if angles is None else angles
    run.robot.release(np.r_[0, 0, 0.2, rotations.from_rpy([np.radians(roll_deg), 0, 0]), angles], np.zeros(18))
    wait(run, 0.7)
    return run


def recovering(run):
    assert laid(run, 180).logged.request("recover") is None
    wait(run, 0.2)
    assert run.runtime.mode is Mode.RECOVER and run.robot.guard.state is GuardState.ARMED
    return run


def test_it_gets_up_from_its_back_gently_then_lands_a_jump_and_all_replays_exactly(planned, tmp_path):
    world, settings, log = World.of(load(planned("twist"))), Settings(solver="condensed"), tmp_path / "up.lcmlog"
    with log.open("wb") as stream:
        run = laid(Lockstep(world, settings, Scenario(), settle=0.8, sink=stream.write), 180)
        assert '"recover"' in run.logged.request("stand")
        outcome = get_up(run)
        assert (outcome.lie, outcome.failure) == ("back", None)
        assert outcome.rate < 5 and outcome.torque < TORQUE_SHARE
        del run._operate
        run.fly()
    assert run.runtime.mode is Mode.HOLD and run.runtime.fault is None
    assert replay(read_log(log), controller_for(world.plan, settings)).identical


def test_stand_gathers_sprawled_legs_without_tipping(start):
    outcome = get_up(laid(start(), 0, SPRAWL), "stand")
    assert (outcome.lie, outcome.failure) == ("belly", None) and outcome.rate < 3


def test_stand_is_refused_if_the_robot_lies_on_its_legs(start):
    run = laid(start(), 20, [0.9, -1.2, 2.6, 0.9, -1.4, 2.7] * 2)
    assert 'lies on its own legs; ask it to "recover"' in run.logged.request("stand")


def test_folded_and_upright_it_just_stands(start):
    run = start(lying=True)
    run._operate = lambda: None
    wait(run, 0.3)
    assert run.logged.request("recover") is None
    run.step()
    assert run.runtime.mode is Mode.STAND_UP


def test_it_gives_up_with_a_reason_if_it_cannot_turn_over(start, monkeypatch):
    monkeypatch.setattr("runtime.supervisor.recovery.TRIES", 2)
    run = recovering(start())
    run.robot.plant.data.qpos[2], run.robot.held = 1.0, True
    while run.runtime.mode is Mode.RECOVER:
        run.step()
    assert "could not get up in 2 tries: the trunk is still tilted 1" in run.runtime.fault


def test_a_caught_leg_is_not_forced_and_is_named(start):
    run = laid(start(), 0, SPRAWL)
    model, hip = run.robot.plant.model, run.robot.plant.model.joint("FL_hip")
    model.jnt_range[hip.id] = run.robot.plant.data.qpos[hip.qposadr] + [-0.02, 0.02]
    outcome = get_up(run, "stand")
    assert "leg FL is caught" in outcome.failure and outcome.torque < TORQUE_SHARE + 0.1


@pytest.mark.parametrize(
    ("event", "reason"),
    [
        (lambda run: run.logged.request("stop"), None),
        (lambda run: setattr(run.robot, "estop", True), "the guard took over"),
        (lambda run: spoil(run, held(IMU)), "the IMU is frozen"),
        (lambda run: spoil(run, held(np.r_[0:6, 12:18])), "encoder"),
    ],
)
def test_a_stop_the_estop_and_the_sensor_checks_hold(start, event, reason):
    run = recovering(start())
    event(run)
    wait(run, 0.4)
    assert run.runtime.mode is Mode.DAMP and run.robot.guard.state is not GuardState.ARMED
    assert reason in run.runtime.fault if reason else run.runtime.fault is None
    assert "needs mode PASSIVE" in run.logged.request("recover")


def test_it_is_refused_if_the_accelerometer_denies_the_attitude(start):
    run = start(lying=True)
    spoil(run, lambda values: values.__setitem__(slice(24, 28), [0, 1, 0, 0]))
    run._operate = lambda: None
    wait(run, 0.3)
    assert "not gravity" in run.logged.request("recover")


@pytest.mark.parametrize("name", ["mini_cheetah", "go2", "a1"])
def test_the_rolls_keep_in_range_and_clear_of_the_robot_itself(name):
    """The A1's box is as long as from hip to hip, which its trunk is not, so its legs may graze that."""
    robot = load_robot(name)
    model = build_model(robot, terrain_from_record([]), 0.0)
    data, rolls = mujoco.MjData(model), np.array(recovery_poses(robot)["rolls"])
    assert (robot.lower < rolls).all() and (rolls < robot.upper).all()
    for roll in rolls:
        for first, second in zip([robot.fold, *roll], [*roll, robot.fold], strict=True):
            for data.qpos[7:] in np.linspace(first, second, 20):
                mujoco.mj_forward(model, data)
                assert data.contact.dist.min(initial=0) >= -0.005 * (name == "a1")


def test_the_poses_do_not_depend_on_the_joints_signs(cheetah, tmp_path):
    odd = load_robot(write_scrambled_robot(tmp_path))
    assert np.array(recovery_poses(odd)["rolls"]) * SIGNS == pytest.approx(np.array(recovery_poses(cheetah)["rolls"]))
