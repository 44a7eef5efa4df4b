"""The twist in closed loop, from sensors only."""

import subprocess
import sys

import numpy as np
import pytest

from benchmarks.recording import record
from capriole.simulation.plant.scenario import Scenario
from codegen.build import build_controller
from firmware_bridge.messages import Sensors
from runtime.modes import Mode
from runtime.settings import SOLVERS, Settings
from runtime.tick import Runtime

SCENARIOS = [
    {},
    {"heading_deg": 90},
    {"heading_deg": 179},
    {"landing_height": 0.03},
    {"landing_height": -0.03},
    {"mass_scale": 1.1, "friction": 0.6, "delay_ms": 6, "packet_loss": 0.02, "battery_v": 22, "knee_gain": 2.42},
]


def assert_landed(flight):
    assert flight.verdict.failures == []
    assert flight.verdict.attitude_error_deg < 5
    assert flight.verdict.position_error_m < 0.05


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("scenario", SCENARIOS, ids=lambda scenario: ",".join(scenario) or "default")
def test_it_lands_and_no_touchdown_fires_in_the_air(start, solver, scenario):
    run = start(settings=Settings(solver=solver), **scenario)
    flight = run.fly()
    assert_landed(flight)
    assert run.runtime.pipeline.controller.fallbacks == 0
    assert sorted(event["leg"] for event in flight.touchdowns) == [0, 1, 2, 3]
    for event in flight.touchdowns:
        t = flight.truth.t[:-1]
        touched = t[(t > 0.5) & flight.truth.contact[:, event["leg"]]][0]
        assert -0.003 <= event["detected"] - touched < 0.012


@pytest.mark.parametrize(("height", "sign"), [(0.03, 1), (-0.03, -1)])
def test_the_clock_runs_ahead_on_a_high_floor_and_waits_on_a_low_one(start, height, sign):
    moved, level = start(landing_height=height), start()
    for run in (moved, level):
        run.run_until(0.8)
    assert sign * (moved.runtime.plan_time - level.runtime.plan_time) > 0.005


def test_the_estimate_stays_right_in_flight(start):
    run = start(mass_scale=1.1, imu_lag_ms=0, encoder_lag_ms=0)
    for time in (0.35, 0.5, 0.65):
        run.run_until(time)
        position, velocity = run.robot.plant.data.qpos[:3].copy(), run.robot.plant.data.qvel[:3].copy()
        run.step()
        assert list(run.runtime.signals.state.q)[:3] == pytest.approx(position, abs=0.015)
        assert list(run.runtime.signals.state.velocity) == pytest.approx(velocity, abs=0.06)


def test_it_stands_up_from_the_ground_first(start):
    assert_landed(start(lying=True).fly())


def test_the_mpc_runs_at_the_rate_that_is_set(start):
    for rate in (50, 100, 500):
        run = start(settings=Settings(solver="condensed", mpc_hz=rate))
        run.run_until(0.2)
        assert sum(bool(status.solve_us) for status in run.statuses) == pytest.approx(0.2 * rate, abs=2)


@pytest.mark.parametrize("settings", [Settings(controller="convex"), Settings(controller="pd")], ids=["convex", "pd"])
def test_the_rivals_fly_it_through_the_same_interface(start, settings):
    assert start(settings=settings).fly().verdict.failures == []


def test_a_quaternion_and_its_negative_give_the_same_commands(start):
    world, random = start().world, np.random.default_rng(0)
    messages = record(world, Scenario(heading_deg=179)).sensors
    runtimes = [Runtime(build_controller(world.plan), Settings(solver="condensed")) for _ in range(2)]
    for message in messages:
        flipped = Sensors.decode(message)
        flipped.quat_wxyz[:] *= random.choice([-1, 1])
        for runtime in runtimes:
            runtime.request("stand" if runtime.mode is Mode.PASSIVE else "fly")
        assert runtimes[0].tick(message) == runtimes[1].tick(flipped.encode())
    assert runtimes[1].mode is Mode.HOLD


def test_the_runtime_imports_no_planning_library(start):
    script = (
        "import sys, pathlib, runtime.tick as tick\n"
        "for name in ('mpc', 'convex', 'pd'): tick.Runtime(pathlib.Path(sys.argv[1]), tick.Settings(controller=name))\n"
        "print(*{name.partition('.')[0] for name in sys.modules})"
    )
    command = [sys.executable, "-c", script, build_controller(start().world.plan)]
    loaded = set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())
    assert "cffi" in loaded
    assert not loaded & {"casadi", "pinocchio", "crocoddyl", "mujoco", "scipy", "acados_template"}
