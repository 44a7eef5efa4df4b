"""The real bundle and its relay, against a Go2 that is simulated behind Unitree's SDK, in a private network."""

import os
import signal
import subprocess

import pytest

from capriole.simulation.verdict import judge
from firmware_bridge.messages import RELAY_CHANNEL, GuardFault, GuardState, RelayReport
from runtime.logs.format import read_log
from tests.command_line import capriole_json
from tests.private_network import privately

pytest.importorskip("unitree_sdk2py", reason="needs Unitree's SDK: tests/go2/install_sdk.sh installs it")
from tests.go2.console import FLIGHT, Console, released, tilt
from tests.go2.simulated_go2 import SimulatedGo2


def test_it_is_released_stands_twists_and_lands_and_the_log_replays(capfd, plans, bundle, tmp_path):
    def work():
        go2 = SimulatedGo2(plans["twist"])
        early = Console(go2, bundle, "stand", "--log", tmp_path / "early")
        go2.run_until(lambda: "has latched" in early.said)
        early.type("clear", until="Clear refused")
        early.type("stand", until="Stand refused")
        early.finish()
        assert "do `run release`" in early.said and "the built-in controller or another sender" in early.said
        assert (go2.commands, go2.releases) == (0, 0)

        assert Console(go2, bundle, "release").finish()[0] == 0 and (go2.commands, go2.releases) == (0, 1)
        console = Console(go2, bundle, "fly", "--yes", "--log", tmp_path / "log")
        go2.run_until(lambda: go2.trial.finished)
        truth, ending = go2.trial.truth(), console.finish()
        assert go2.is_damped and not go2.bad_commands and "the guard cannot help" in console.said
        return truth, ending, console.said

    truth, (status, result), said = privately(work)
    assert (status, result["troubles"], judge(plans["twist"], truth, None).failures) == (0, [], []), said
    report = RelayReport.decode(read_log(tmp_path / "log").messages(RELAY_CHANNEL)[-1])
    assert (report.battery_v, report.hottest_motor_c) == (29, 35) and min(report.foot_force) > 20
    status, result = capriole_json(capfd, "replay", tmp_path / "log")
    assert (status, result["match"]) == (0, True) and result["commands"] > 1000


def test_a_robot_that_is_standing_is_not_released(plans, bundle):
    def work():
        go2 = SimulatedGo2(plans["twist"], lying=False)
        go2.trial.robot.held = True
        console = Console(go2, bundle, "release")
        return console.finish()[0], console.said, go2.releases

    status, said, releases = privately(work)
    assert (status, releases) == (1, 0) and "lay it down" in said


FAULTS = [  # the attribute, its bad value, how long it may take in the robot's seconds, and the fault
    ("button_b", True, 0.002, GuardFault.ESTOP),
    ("second_sender", True, 0.05, GuardFault.OTHER_SENDER),
    ("temperature", 85, 0.002, GuardFault.HOT_MOTOR),
    ("battery_v", 23.0, 0.51, GuardFault.FLAT_BATTERY),
    ("remote", False, 3.01, GuardFault.REMOTE_LOST),
]


def test_each_fault_damps_the_legs_and_latches(plans, bundle, tmp_path):
    def work():
        go2 = released(plans)
        go2.foot_sensors = False
        console = Console(go2, bundle, "stand", "--log", tmp_path / "log")

        def recover():
            go2.run_for(0.6)
            assert go2.is_damped and go2.sensors.faults
            console.type("clear", until="No fault is latched")
            console.type("stand", until="Standing up")
            go2.run_until(lambda: go2.state is GuardState.ARMED and not go2.is_damped)

        go2.run_until(lambda: go2.state is GuardState.ARMED)
        go2.trial.robot.held = False
        for name, bad, seconds, fault in FAULTS:
            good = getattr(go2, name)
            setattr(go2, name, bad)
            go2.run_for(seconds)
            assert go2.sensors.faults == fault, name
            console.type("clear", until=f"Clear refused: {fault.describe()}")
            setattr(go2, name, good)
            recover()

        go2.wrong_crc, sequence = True, go2.sensors.sequence
        go2.run_for(0.006)
        go2.wrong_crc = False
        go2.run_for(0.002)
        assert (go2.sensors.sequence, go2.state) == (sequence + 1, GuardState.ARMED), "a few are dropped"
        go2.wrong_crc = True
        go2.run_until(lambda: go2.is_damped)
        go2.wrong_crc = False
        go2.run_for(0.01)
        assert go2.sensors.faults & GuardFault.STALE_STATE
        console.finish()
        assert go2.is_damped and not go2.bad_commands
        assert "HL_knee is at 85 °C, and the limit is 80 °C." in console.said
        assert "radio e-stop" not in console.said.partition("the remote is not heard")[2]

    privately(work)


@pytest.mark.parametrize("victim", ["runtime", "console", "relay"])
def test_whichever_process_is_ended_in_flight_the_robot_lands_and_is_left_damped(plans, bundle, tmp_path, victim):
    def work():
        go2 = released(plans)
        console = Console(go2, bundle, "fly", "--yes", "--log", tmp_path / "log")
        go2.run_until(lambda: go2.state is GuardState.ARMED)
        go2.trial.robot.held = False
        go2.run_until(lambda: go2.trial.time >= FLIGHT)
        pids = dict(zip(("relay", "runtime"), console.children, strict=True), console=console.process.pid)
        os.kill(pids[victim], signal.SIGTERM if victim == "relay" else signal.SIGKILL)
        go2.run_until(lambda: go2.state is GuardState.DAMPING)
        assert (GuardState.LANDING in go2.states) == (victim == "runtime"), console.said
        struck = go2.trial.truth().strike
        console.finish()
        return struck, go2.is_damped, tilt(go2)

    struck, damped, worst_tilt = privately(work)
    assert struck is None and damped and worst_tilt < 35


@pytest.mark.parametrize(
    ("words", "message"), [([], "name the interface"), (["--interface", 'x"/>'], "the relay has ended")]
)
def test_it_needs_an_interface_that_exists(bundle, words, message):
    result = privately(lambda: subprocess.run([bundle / "run", "monitor", *words], capture_output=True, text=True))
    assert result.returncode == 2 and message in result.stderr
