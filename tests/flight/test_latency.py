"""What the runtime finds out about a robot that is not its model."""

import numpy as np
import pytest

from capriole.simulation.plant.flaws import Flaws
from runtime.modes import Mode
from runtime.pipeline import Pipeline
from runtime.settings import Settings


@pytest.mark.parametrize(
    "scenario",
    [
        {},
        {"delay_ms": 0, "encoder_lag_ms": 0, "imu_lag_ms": 10, "imu_hz": 100},
        {"delay_ms": 5, "encoder_lag_ms": 6, "imu_lag_ms": 0, "knee_gain": 2.42, "packet_loss": 0.02},
        {"belt_hz": 0, "backlash_rad": 0, "imu_hz": 500},
        {"floor_ms": 20, "imu_lag_ms": 8},
        {"floor_ms": 40, "imu_lag_ms": 8},
    ],
    ids=["default", "old IMU", "old encoders", "rigid", "mat", "soft mat"],
)
def test_standing_up_measures_the_loops_delay_and_the_imus_age(start, scenario):
    run = start(**scenario)
    run.run_until(0.002)
    latency, true = run.runtime.pipeline.estimator.latency, run.scenario
    assert 1e3 * latency.loop == pytest.approx(true.delay_ms + true.encoder_lag_ms, abs=1.5)
    assert 1e3 * latency.imu_age == pytest.approx(true.imu_lag_ms - true.encoder_lag_ms, abs=1.5)
    assert [round(seconds, 6) for seconds in (latency.loop, latency.imu_age)] == [latency.loop, latency.imu_age]


@pytest.mark.parametrize("controller", ["mpc", "convex", "pd"])
def test_the_rehearsal_before_a_motion_changes_no_command(start, monkeypatch, controller):
    rehearsed = start(settings=Settings(controller=controller)).fly()
    monkeypatch.setattr(Pipeline, "rehearse", lambda self: None)
    assert np.array_equal(start(settings=Settings(controller=controller)).fly().q, rehearsed.q)


def test_a_trunk_that_cannot_rock_leaves_the_imus_age_unknown(start):
    run = start()
    run.robot.held = True
    while run.runtime.mode is not Mode.READY:
        run.step()
    assert run.runtime.pipeline.estimator.latency.imu_age is None
    assert "not found" in run.runtime.notices[-1]


@pytest.mark.parametrize("name", ["twist", "barrel_roll"])
def test_an_old_and_slow_imu_does_not_make_the_legs_flail(start, name):
    run = start(name, imu_lag_ms=10, imu_hz=100, settle=1.5)
    flown, plan = run.fly(), run.world.plan
    airborne = np.flatnonzero(~plan.contact.any(axis=1))
    assert flown.failures == []
    assert np.abs(flown.q[np.searchsorted(flown.t, plan.t[airborne]), 7:] - plan.q[airborne, 7:]).max() < 0.8


@pytest.mark.parametrize("belt_hz", [0, 35])
def test_the_estimator_finds_the_belts_stretch_and_so_does_not_drift(start, cheetah, belt_hz):
    run = start("trot", belt_hz=belt_hz)
    flown = run.fly()
    stretch = cheetah.units.torque / (cheetah.model.armature[8] * (2 * np.pi * belt_hz) ** 2) if belt_hz else 0
    assert run.runtime.pipeline.estimator.biases[0] == pytest.approx(stretch, abs=0.05)
    assert flown.verdict.position_error_m < 0.03


@pytest.mark.parametrize("belt_hz", [0, 30, 50])
def test_a_belt_that_stretches_does_not_prolong_the_push_off(start, belt_hz):
    assert start(belt_hz=belt_hz).fly().verdict.landing_attitude_error_deg < 4


def test_the_estimator_finds_the_scales_of_the_rates_and_of_the_accelerometer(start):
    run = start(rate_scale=1.07, acc_scale=0.97)
    assert run.fly().failures == []
    estimator = run.runtime.pipeline.estimator
    assert list(estimator._struct.rate_fit.excess) == pytest.approx([0.07] * 3, abs=0.01)
    assert estimator.biases[3] == pytest.approx(-0.03, abs=0.01)


def test_the_estimator_finds_the_gyroscopes_bias_and_so_keeps_its_heading(start):
    run = start(gyro_bias=0.02, settle=5)
    flown = run.fly()
    found = run.runtime.pipeline.estimator.biases[-3:]
    assert found == pytest.approx(Flaws.of(run.scenario).gyro_bias, abs=0.006)
    assert flown.verdict.attitude_error_deg < 1.5


def test_steps_that_are_brought_forward_save_a_shoved_trot(start):
    def stays_up(step_timing, moment):
        run = start("trot", Settings(solver="condensed", step_timing=step_timing))
        run.run_until(moment)
        run.robot.plant.push(np.array([0, 16.0, 0]))
        run.run_until(moment + 0.1)
        run.robot.plant.push(np.zeros(3))
        run.run_until(1.7)
        return run.runtime.fault is None and run.trial.truth().strike is None

    moments = np.arange(0.4, 0.8, 0.05)  # a whole stride
    hurried, steady = (sum(stays_up(step_timing, moment) for moment in moments) for step_timing in (True, False))
    assert hurried >= 7 and steady <= 4


def test_the_estimate_recovers_from_an_impact_that_the_imu_missed(start):
    run = start()
    run.run_until(1.05)
    run.runtime.pipeline.estimator._struct.filter.mean[1][2] -= 0.5  # the vertical velocity
    run.run_until(1.45)
    assert abs(run.runtime.signals.state.velocity[2]) < 0.05
