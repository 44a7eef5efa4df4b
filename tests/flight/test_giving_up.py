"""Giving up is never worse than going on: a jump is abandoned only while that is safe."""

import numpy as np
import pytest

from firmware_bridge.messages import JUMP_CHANNEL, KNOTS_SENT, GuardState
from runtime.modes import Mode
from runtime.settings import Settings


def tilt_at_rest(run):
    run.fly()
    while run.robot.guard.state is not GuardState.DAMPING:
        run.step()
    for _ in range(300):
        run.step()
    return np.degrees(2 * np.arcsin(np.linalg.norm(run.robot.plant.state()[0][3:5])))


def test_an_early_stop_abandons_the_jump(start):
    run = start("barrel_roll")
    run.run_until(0.1)
    run.logged.request("stop")
    run.run_until(0.12)
    assert (run.runtime.mode, run.robot.guard.state) == (Mode.DAMP, GuardState.DAMPING)
    assert tilt_at_rest(run) < 30 and run.trial.truth().q[:, 2].max() < run.world.plan.q[0, 2] + 0.01


@pytest.mark.parametrize(("motion", "moment"), [("barrel_roll", 0.36), ("backflip", 0.46)])
def test_a_late_stop_lands_first_and_says_so(start, motion, moment):
    run = start(motion)
    run.run_until(moment)
    assert run.logged.request("stop") is None
    run.run_until(1.0)
    assert run.runtime.mode is Mode.EXECUTE and "lands first" in run.runtime.notices[-1]
    assert tilt_at_rest(run) < 30 and (run.runtime.mode, run.runtime.fault) == (Mode.DAMP, None)


@pytest.mark.parametrize(("motion", "moment"), [("barrel_roll", 0.36), ("barrel_roll", 0.6), ("backflip", 0.46)])
def test_the_guard_lands_a_flip_whose_runtime_has_died(start, motion, moment):
    run = start(motion, packet_loss=0.02)
    run.run_until(moment)
    run.runtime_alive = False
    assert tilt_at_rest(run) < 30


def test_a_guard_that_is_told_nothing_of_the_plan_still_flies_it(start, monkeypatch):
    run = start(settle=1.5)
    send = run.logged._send
    monkeypatch.setattr(run.logged, "_send", lambda channel, data: channel == JUMP_CHANNEL or send(channel, data))
    assert run.fly().verdict.failures == []


def test_a_stop_among_many_jumps_brakes_from_the_next_landing(start):
    run = start("pronk")
    first, second = run.runtime.supervisor.jumps[1:3]
    run.run_until(first.touchdown - 0.03)
    run.logged.request("stop")
    while run.runtime.mode is Mode.EXECUTE:
        run.step()
    assert run.runtime.plan_time < second.end + 0.01 and tilt_at_rest(run) < 30 and run.runtime.fault is None


def test_the_e_stop_cuts_a_committed_jump_at_once_and_no_landing_is_promised(start):
    run = start()
    run.run_until(0.4)
    run.robot.estop = True
    run.run_until(0.41)
    assert (run.runtime.mode, run.robot.guard.state) == (Mode.DAMP, GuardState.PASSIVE)
    assert not any("lands" in notice for notice in run.runtime.notices)


@pytest.mark.parametrize(("controller", "scale"), [("mpc", 1.2), ("pd", 1.0)])
def test_the_guard_is_sent_the_torques_for_the_mass_that_the_mpc_has_found(start, controller, scale):
    knots = []
    for mass in (1.0, 1.2):
        run = start(settings=Settings(solver="condensed", controller=controller), mass_scale=mass)
        run.run_until(0.24)
        knots.append(np.frombuffer(run.runtime.jump_message()[-4 * 36 * KNOTS_SENT :], ">f4").reshape(-1, 3, 12))
    assert knots[1][:, 0] == pytest.approx(scale * knots[0][:, 0], rel=0.06)
    assert np.array_equal(knots[1][:, 1:], knots[0][:, 1:])
