"""States that stop and return, and a remote that falls silent: before, in and after a jump, through the real relay."""

from pathlib import Path

import pytest

import capriole
from firmware_bridge.messages import GuardFault, GuardState
from tests.private_network import privately

pytest.importorskip("unitree_sdk2py", reason="needs Unitree's SDK: tests/go2/install_sdk.sh installs it")
from tests.go2.console import FLIGHT, Console, released, tilt

ARMED, LANDING, DAMPING = GuardState.ARMED, GuardState.LANDING, GuardState.DAMPING


def flying(go2, bundle, log, moment):
    """Until it waits for a yes, is in the air, or holds after the twist."""
    console = Console(go2, bundle, "fly", "--log", log)
    go2.run_until(lambda: go2.state is ARMED)
    go2.trial.robot.held = False
    go2.run_until(lambda: "Fly twist now?" in console.said)
    if moment != "before":
        console.type("yes", until="Flying")
        go2.run_until(lambda: go2.trial.time >= FLIGHT if moment == "in" else go2.mode == "HOLD")
    return console


@pytest.mark.parametrize("moment", ["before", "in", "after"])
def test_when_states_stop_the_legs_are_damped_and_stay_so_when_they_return(plans, bundle, tmp_path, moment):
    def work():
        go2 = released(plans)
        console = flying(go2, bundle, tmp_path / "log", moment)
        # While its input is open the relay stays, however long a busy computer takes over this.
        with Path(f"/proc/{next(console.children)}/fd/0").open("w"):
            go2.mute = True
            go2.run_until(lambda: go2.is_damped and "The robot's states have stopped" in console.said)
            go2.run_for(0.2)
            go2.mute, driving, sequence = False, go2.driving_commands, go2.sensors.sequence
            go2.run_until(lambda: go2.sensors.sequence > sequence + 50)
        assert go2.states[-2:] == [ARMED, DAMPING] and go2.sensors.faults & GuardFault.STALE_STATE
        console.finish()
        assert go2.is_damped and go2.driving_commands == driving and "lands the robot" not in console.said, console.said

    privately(work)


@pytest.mark.parametrize("moment", ["before", "in", "after"])
def test_when_the_remote_falls_silent_no_jump_starts_and_a_committed_one_is_landed(plans, bundle, tmp_path, moment):
    def work():
        go2 = released(plans)
        go2.temperature = 72
        console = flying(go2, bundle, tmp_path / "log", moment)
        go2.remote, silent_us = False, go2.trial.robot.time_us
        if moment == "before":
            go2.run_for(0.11)
            console.type("yes", until="Fly refused: the remote is not heard")
        go2.run_until(lambda: go2.state is DAMPING)
        seconds, struck = 1e-6 * (go2.trial.robot.time_us - silent_us), go2.trial.truth().strike
        assert go2.sensors.faults == GuardFault.REMOTE_LOST and go2.is_damped
        assert go2.states[-2:] == [ARMED, DAMPING]
        assert struck is None and tilt(go2) < 35 if moment == "in" else seconds == pytest.approx(3, abs=0.02)
        console.finish()
        assert ("Flying" in console.said) == (moment != "before") and "Warning: HL_knee is at 72 °C" in console.said

    privately(work)


def test_after_a_short_gap_in_the_states_the_jump_is_landed(plans, bundle, tmp_path):
    def work():
        go2 = released(plans)
        console = flying(go2, bundle, tmp_path / "log", "in")
        go2.mute = True
        go2.run_for(0.024)
        go2.mute = False
        go2.run_until(lambda: go2.state is DAMPING)
        assert go2.states[-3:] == [ARMED, LANDING, DAMPING] and go2.sensors.faults == GuardFault.STALE_STATE
        assert go2.trial.truth().strike is None
        console.finish()
        assert tilt(go2) < 35

    privately(work)


@pytest.mark.parametrize(
    ("changes", "fault", "words"),
    [
        ({"bit_flag": 0x80}, GuardFault.DRIVE, "motor timeout"),
        ({"bit_flag": 0x10}, GuardFault.BATTERY_ALARM, "battery timeout"),
        ({"battery_status": 11}, GuardFault.BATTERY_ALARM, "battery alarm"),
        ({"motor_error": 0x11}, GuardFault.DRIVE | GuardFault.HOT_MOTOR, "HL_knee: over current, hot winding"),
        ({"motor_mode": 0}, GuardFault.DRIVE, "HL_knee: stopped"),
    ],
)
def test_what_the_robot_says_of_itself_lays_it_down_and_is_named_and_logged(
    plans, bundle, tmp_path, changes, fault, words
):
    def work():
        go2 = released(plans)
        go2.charge = 20
        console = flying(go2, bundle, tmp_path / "log", "before")
        vars(go2).update(changes)
        go2.run_until(lambda: go2.state is DAMPING and words in console.said, 1)
        assert go2.sensors.faults == fault and "Warning: the battery is low (20%" in console.said
        console.finish()
        return Console(go2, bundle, "monitor", "--seconds", "1").finish()[1]["problems"]

    problems = privately(work)
    assert f"the robot reports: {words}" in problems or "motor_mode" in changes, "an idle motor may be stopped"
    logged = capriole.read_log(tmp_path / "log").diagnostics
    assert logged.alarms[-1] != logged.alarms[0] or logged.motor_errors[-1, 11]
    assert (logged.battery_a == 4.5).all() and logged.tau.shape == (len(logged.t), 12) and logged.tau.any()


def test_a_remote_that_the_robot_calls_lost_is_no_e_stop_whatever_its_bytes_say(plans, bundle, tmp_path):
    def work():
        go2 = released(plans)
        console = flying(go2, bundle, tmp_path / "log", "before")
        go2.bit_flag = 0x24
        go2.run_for(0.11)
        console.type("yes", until="Fly refused: the remote is not heard")
        go2.run_until(lambda: go2.state is DAMPING)
        assert go2.sensors.faults == GuardFault.REMOTE_LOST
        console.finish()

    privately(work)


def test_button_b_cuts_a_jump_that_is_being_landed_for_a_lost_remote(plans, bundle, tmp_path):
    def work():
        go2 = released(plans)
        go2.idle_remote_is_silent = go2.button_r1 = True
        console = flying(go2, bundle, tmp_path / "log", "in")
        go2.button_r1 = False
        go2.run_until(lambda: go2.sensors.faults)
        go2.button_b = True
        go2.run_for(0.002)
        assert go2.state is GuardState.PASSIVE
        go2.button_b = False
        go2.run_for(0.02)
        assert go2.is_damped
        console.finish()

    privately(work)


def test_the_monitor_finds_that_an_idle_remote_is_silent_and_calls_the_fault_a_problem(plans, bundle):
    def work():
        go2 = released(plans)
        go2.idle_remote_is_silent = True
        console = Console(go2, bundle, "monitor", "--seconds", "3")
        go2.run_until(lambda: "hold R1 for a second" in console.said)
        go2.button_r1 = True
        go2.run_for(0.05)
        go2.button_r1 = False
        return console.finish()

    status, report = privately(work)
    assert (status, report["idle_remote"]) == (1, "silent")
    assert "a fault is latched: the remote is not heard" in report["problems"]
