"""Sensors that go wrong, between the simulated robot and its guard."""

import numpy as np
import pytest

from benchmarks.sensor_faults import BAD_FRAMES, IMU, held, spoil
from firmware_bridge.messages import GuardState, Sensors
from runtime.estimation.sensor_check import SensorCheck
from runtime.modes import Mode
from tests.flight.test_giving_up import tilt_at_rest


def steps(run, seconds):
    for _ in range(round(500 * seconds)):
        run.step()


@pytest.mark.parametrize("kind", BAD_FRAMES)
def test_isolated_bad_frames_change_no_outcome(start, kind):
    run, random = start(settle=1.5), np.random.default_rng(1)
    spoil(run, lambda values: BAD_FRAMES[kind](values, random) if run.robot.time_us % 74_000 == 8000 else None)
    assert run.fly().verdict.failures == []


@pytest.mark.parametrize("kind", BAD_FRAMES)
def test_lasting_bad_frames_are_a_fault_that_names_the_encoders(start, kind):
    run, random = start(), np.random.default_rng(1)
    steps(run, 0.2)
    spoil(run, lambda values: BAD_FRAMES[kind](values, random))
    steps(run, 0.04)
    assert "encoder" in run.runtime.fault and run.robot.guard.state is GuardState.DAMPING


def test_frozen_encoders_are_a_fault(start):
    run = start(lying=True)
    spoil(run, held(np.r_[3:6, 15:18]))
    steps(run, 1)
    assert "is frozen; check the board of leg FL" in run.runtime.fault


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda: held(IMU), "the IMU is frozen"),
        (lambda: held(IMU, ticks=25), "the IMU is slow: it updates at 20 Hz"),
        (lambda: lambda values: values[IMU].fill(0), "the IMU is absent"),
        (lambda: lambda values: np.divide(values[31:], 9.81, out=values[31:]), "not gravity"),
    ],
    ids=["frozen", "slow", "absent", "in g"],
)
def test_a_bad_imu_is_refused_before_flight_and_named(start, change, named):
    run = start()
    spoil(run, change())
    steps(run, 1.2)
    assert run.trial.start_us is None and named in (run.runtime.fault or run._refusal)


def test_an_imu_at_100_hz_flies(start):
    assert start(imu_hz=100, settle=1.5).fly().verdict.failures == []


def test_a_noiseless_robot_that_stands_still_is_not_taken_for_frozen(any_library):
    check, still = SensorCheck(any_library), (0.0, -0.8, 1.6) * 4 + (0.0,) * 12 + (1.0, 0, 0, 0, 0, 0, 0, 0, 0, 9.81)
    for _ in range(2000):
        check.read(Sensors(*[0] * 9, np.array(still)).encode())
        check.take(0.002)
    assert check.imu_fault(moving=True) is None and check.unfit_to_fly(9.81) is None


@pytest.mark.parametrize(("part", "named"), [(IMU, "the IMU is frozen"), (slice(24, 28), "disagree")])
def test_a_flip_whose_imu_freezes_in_the_air_ends_upright(start, part, named):
    run = start("backflip")
    run.run_until(0.6)
    spoil(run, held(part))
    assert tilt_at_rest(run) < 30 and ("IMU" in run.runtime.fault or "from the plan" in run.runtime.fault)
    assert named in run.runtime.fault or part is not IMU


def test_a_gyroscope_that_clips_is_reported(start):
    run, limit = start(), np.radians(300)
    spoil(run, lambda values: np.clip(values[28:31], -limit, limit, out=values[28:31]))
    assert tilt_at_rest(run) < 30
    assert "gyroscope clips at 300°/s about z" in " ".join(run.runtime.notices) and "clips" in run.runtime.fault


def on_its_back(values):
    values[24:28] = [0, 1, 0, 0]


def test_it_does_not_stand_on_its_back(start):
    run = start()
    spoil(run, on_its_back)
    run.logged.tick(run.robot.sense())
    assert "tilted 180°" in run.logged.request("stand")
    steps(run, 0.1)
    assert run.robot.guard.state is GuardState.PASSIVE


def test_it_gives_up_if_it_is_tipped_over_while_it_stands(start):
    run = start()
    steps(run, 0.2)
    spoil(run, on_its_back)
    steps(run, 0.02)
    assert run.runtime.mode is Mode.DAMP and "tilted" in run.runtime.fault
