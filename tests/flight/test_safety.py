"""Each of the runtime's promises, with the fault injected into a simulated run."""

import numpy as np
import pytest

from firmware_bridge.messages import (
    KD,
    KP,
    Q_DES,
    Q_LAND,
    TAU_FF,
    Command,
    GuardState,
    Request,
    Sensors,
)
from runtime.modes import Mode
from runtime.settings import SOLVERS, Settings


def ready(run):
    while run.runtime.mode is not Mode.READY:
        run.step()
    return run


def next_message(run):
    last = run.runtime.stream.last
    return last._replace(time_us=last.time_us + 1, sequence=last.sequence + 1, values=last.values.copy())


def steps(run, count):
    for _ in range(count):
        run.step()


@pytest.mark.parametrize(
    ("place", "values", "reason"),
    [
        (slice(5, 6), [2.2], "FL_knee is"),
        (slice(24, 28), [0.98, 0.2, 0, 0], "tilted 23°"),
        (slice(30, 31), [1.0], "still moving"),
    ],
)
def test_it_refuses_to_start_from_the_wrong_pose(start, place, values, reason):
    run = ready(start())
    sensors = next_message(run)
    sensors.values[place] = values
    run.runtime.tick(sensors.encode())
    assert reason in run.runtime.request("fly")
    run.runtime.tick(next_message(run).encode())
    assert run.runtime.mode is Mode.READY


def test_a_request_out_of_turn_is_refused(start):
    run = start()
    assert "needs mode READY" in run.runtime.request("fly")
    run.run_until(0.1)
    assert "the mode is EXECUTE" in run.runtime.request("stand")
    assert "there are stand, fly" in run.runtime.request("jump")


def test_a_stop_cannot_be_overtaken_by_a_later_request(start):
    run = ready(start())
    run.runtime.request("stop")
    assert run.runtime.request("fly")
    steps(run, 5)
    assert (run.runtime.mode, run.runtime.fault, run.robot.guard.state) == (Mode.DAMP, None, GuardState.DAMPING)


def test_a_large_departure_in_flight_aborts_to_the_landing_pose(start):
    run = start()
    run.run_until(0.35)
    run.robot.plant.data.qvel[3] += 25
    run.run_until(0.65)
    assert "from the plan" in run.runtime.fault and "the guard lands the robot" in run.runtime.notices[-1]
    assert (run.runtime.mode, run.robot.guard.state) == (Mode.DAMP, GuardState.LANDING)
    command = Command.decode(run.runtime.damp_command())
    assert command.joints[Q_LAND] == pytest.approx(run.world.plan.q[70, 7:], abs=1e-5)


def test_being_knocked_over_while_holding_aborts_to_damping(start):
    run = start()
    run.run_until(1.1)
    run.robot.plant.push(np.array([0, 30.0, 0]))
    steps(run, 150)
    assert run.runtime.fault.endswith("from the plan")
    assert run.robot.guard.state == GuardState.DAMPING


def test_stale_repeated_and_malformed_messages_change_no_command(start):
    clean, pestered, seen = start(), start(), []
    while not clean.over and clean.trial.time < 0.9:
        clean.step()
        pestered.step()
        seen.append(pestered.runtime.stream.last.encode())
        poisoned = next_message(pestered)
        poisoned.values[len(seen) % 34] = np.nan
        for junk in (seen[-1], seen[len(seen) // 2], seen[-1][:50], poisoned.encode()):
            pestered.hear(junk)
    assert np.array_equal(clean.robot.plant.data.qpos, pestered.robot.plant.data.qpos)
    assert pestered.runtime.stream.ignored == 4 * len(seen)


@pytest.mark.parametrize("time", [0.26, 0.5, 0.696])
def test_it_lands_through_a_short_burst_of_lost_messages(start, time):
    run = start()
    run.run_until(time)
    run.runtime_alive = False
    steps(run, 5)
    run.runtime_alive = True
    assert run.fly().verdict.failures == []


def test_a_long_silence_latches_a_fault_until_it_is_cleared(start):
    run = start()
    run.run_until(0.05)
    run.runtime_alive = False
    steps(run, 15)
    run.runtime_alive = True
    steps(run, 300)
    assert (run.runtime.mode, run.runtime.fault) == (Mode.DAMP, "the guard took over: commands stopped")
    assert run.runtime.request("stand")
    assert run.runtime.request("clear") is None
    steps(run, 5)
    assert run.runtime.request("stand") is None
    steps(run, 5)
    assert (run.runtime.mode, run.runtime.fault, run.robot.guard.state) == (Mode.STAND_UP, None, GuardState.ARMED)


def test_the_radio_e_stop_ends_the_motion(start):
    run = start()
    run.run_until(0.1)
    run.robot.estop = True
    steps(run, 3)
    assert "e-stop" in run.runtime.fault


def test_a_guard_that_never_arms_is_a_fault(start):
    run = start()
    run.step()
    for _ in range(60):
        command = run.runtime.tick(next_message(run)._replace(state=GuardState.PASSIVE).encode())
    assert "armed" in run.runtime.fault
    assert Command.decode(command).request == Request.DAMP


def assert_plans_torques_and_pd(run, command):
    joints, ahead, view = Command.decode(command).joints, run.runtime.signals.reference.ahead, run.runtime.signals.view
    kp, kd = run.runtime.signals.plan.description.units.gains(run.settings.pd_kp, run.settings.pd_kd)
    assert joints[TAU_FF] == pytest.approx(view(ahead.tau), abs=0.4)  # the motors' friction comes on top
    assert joints[Q_DES] == pytest.approx(view(ahead.q), abs=1e-6)
    assert joints[[KP, KD]] == pytest.approx(np.repeat([[kp], [kd]], 12, axis=1))


def test_a_late_tick_sends_the_plans_torques_and_pd(start):
    run = start()
    run.run_until(0.2)
    assert_plans_torques_and_pd(run, run.runtime.tick(next_message(run).encode(), late=True))
    assert run.runtime.solve_seconds is None


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_solver_that_gives_nan_falls_back_and_the_jump_still_lands(start, solver):
    run = start(settings=Settings(solver=solver))
    run.runtime.signals.plan.library.tables["stages"]["a"][15] = np.nan
    run.run_until(0.13)
    assert_plans_torques_and_pd(run, run.runtime._encode())
    assert run.fly().verdict.failures == []
    assert 20 <= run.runtime.pipeline.controller.fallbacks <= 30


def test_a_command_that_is_not_finite_is_never_sent(start):
    run = start()
    run.run_until(0.1)
    run.runtime.signals.plan.library.tables["segments"]["power"]["qdd"] = np.nan
    run.runtime.signals.plan.library.tables["segments"]["power"]["qd"] = np.nan
    command = Command.decode(run.runtime.tick(next_message(run).encode()))
    assert command.request == Request.DAMP
    assert np.isfinite(command.joints).all()


def test_the_damping_command_is_accepted_whatever_state_an_exception_left(start):
    run = start()
    run.run_until(0.05)
    run.runtime.signals.joints[:] = np.nan
    run.robot.receive(run.runtime.damp_command())
    run.runtime_alive = False
    steps(run, 3)
    assert run.robot.guard.state == GuardState.DAMPING
    assert not Sensors.decode(run.robot.sense()).faults
