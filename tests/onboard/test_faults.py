"""Faults injected into the real processes, which fly a simulated robot over UDP in a private network."""

import json
import os
import pty
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.realtime import local_launcher
from capriole.simulation.trial import Trial
from codegen.build import build_controller
from firmware_bridge.link import ROBOT_BUS, Link
from firmware_bridge.messages import (
    COMMAND_CHANNEL,
    GUARD_CHANNELS,
    RELAY_CHANNEL,
    SENSORS_CHANNEL,
    STATUS_CHANNEL,
    GuardFault,
    GuardState,
    RelayReport,
    Status,
)
from runtime.logs.format import read_log
from runtime.logs.replay import replay
from runtime.settings import Settings
from tests.private_network import privately

FAST = Settings(solver="condensed")
SIMULATED = ("--simulated", "--solver", "condensed")
STANCE, FLIGHT = 0.02, 0.5  # s into the twist


@pytest.fixture
def launcher(world, tmp_path):
    return local_launcher(tmp_path / "release", world, FAST, build_controller(world.plan))


class Rig:
    """The robot's clock waits for each answer, so a busy computer changes nothing."""

    def __init__(self, world, launcher, log, words=("fly", "--yes"), **pipes):
        self.trial, self.mode, self.states = Trial(world, Scenario()), None, []
        self.guard = self.trial.robot.guard
        self._link = Link(ROBOT_BUS, [*GUARD_CHANNELS, STATUS_CHANNEL])
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | pipes
        self.console = subprocess.Popen([*launcher, *words, *SIMULATED, "--log", log, "--json"], **pipes)
        while not self._exchange(self.trial.robot.sense(), 0.05):
            assert self.console.poll() is None, self.console.stderr.read()
        children = Path(f"/proc/{self.console.pid}/task/{self.console.pid}/children")
        self.loop = int(children.read_text())

    def _exchange(self, sensors, patience):
        if self.mode is None:
            self._link.send(RELAY_CHANNEL, RelayReport(1).encode())
        self._link.send(SENSORS_CHANNEL, sensors)
        answered, deadline = False, time.monotonic() + patience
        while not answered and time.monotonic() < deadline and (self.mode is None or self._is_answering()):
            for channel, data in self._link.receive(0.01):
                if channel in GUARD_CHANNELS:
                    self.trial.robot.receive(data)
                    answered |= channel == COMMAND_CHANNEL
                else:
                    self.mode = (status := Status.decode(data)).mode
                    if self.mode == "EXECUTE":
                        self.trial.begin(status.time_us)
        return answered

    def _is_answering(self):
        try:
            return Path(f"/proc/{self.loop}/stat").read_text().rpartition(") ")[2][0] not in "ZXT"
        except OSError:
            return False

    def run_until(self, done, seconds=20):
        for _ in range(round(500 * seconds)):
            if done():
                return
            self.trial.advance()
            if self.guard.state not in self.states[-1:]:
                self.states.append(self.guard.state)
            self._exchange(self.trial.robot.sense(), 0.5)
        raise AssertionError(f"still waiting, in mode {self.mode} with the guard {self.guard.state!r}")

    def fly_until(self, seconds):
        self.run_until(lambda: self.trial.time >= seconds)

    def type(self, line):
        self.console.stdin.write(f"{line}\n".encode())
        self.console.stdin.flush()

    def finish(self):
        """Wait for damping and for the processes' end. Returns the guard's history and the console's result."""
        self.run_until(lambda: self.guard.state is GuardState.DAMPING and not self._is_answering())
        self.console.wait(30)
        output = self.console.stdout.read() if self.console.stdout else b""
        return self.states[self.states.index(GuardState.ARMED) + 1 :], self.guard.faults, json.loads(output or "{}")


@pytest.mark.parametrize(
    ("moment", "states"),
    [(None, [GuardState.DAMPING]), (STANCE, [GuardState.DAMPING]), (FLIGHT, [GuardState.LANDING, GuardState.DAMPING])],
    ids=["standing", "in stance", "in flight"],
)
def test_after_sigkill_of_the_runtime_the_guard_brings_the_robot_down_upright(
    world, launcher, tmp_path, moment, states
):
    def work():
        rig = Rig(world, launcher, tmp_path / "log", ["stand"] if moment is None else ["fly", "--yes"])
        rig.run_until(lambda: rig.mode == "READY") if moment is None else rig.fly_until(moment)
        os.kill(rig.loop, signal.SIGKILL)
        killed = rig.trial.robot.time_us
        rig.run_until(lambda: rig.guard.state is not GuardState.ARMED)
        takeover = rig.trial.robot.time_us - killed
        ending = rig.finish()
        damped = rig.trial.robot.time_us
        rig.run_until(lambda: rig.trial.robot.time_us > damped + 1_500_000)
        return takeover, ending, rig.trial.truth(), rig.console.returncode

    takeover_us, (history, faults, result), truth, status = privately(work)
    assert takeover_us <= 20_000 + 3 * 2000, "20 ms, after a command on its way and the tick that notices"
    assert (history, faults) == (states, GuardFault.SILENCE)
    assert (status, result["troubles"]) == (1, ["the runtime died with status -9"])
    tilt = np.degrees(2 * np.arcsin(np.linalg.norm(truth.q[:, 3:5], axis=1)))
    assert tilt.max() < 35 and np.abs(truth.v[-1, :3]).max() < 0.1
    if moment == FLIGHT:
        assert truth.strike is None or truth.strike[0] > moment + 0.4, "it lands on its feet, and only then lies down"
    log = read_log(tmp_path / "log")
    assert replay(log, build_controller(world.plan)).identical and len(log.messages(COMMAND_CHANNEL)) > 100


ENDINGS = {
    "SIGINT": lambda rig, launcher: rig.console.send_signal(signal.SIGINT),
    "SIGTERM": lambda rig, launcher: os.kill(rig.loop, signal.SIGTERM),
    "SIGHUP": lambda rig, launcher: rig.console.send_signal(signal.SIGHUP),
    "console closed": lambda rig, launcher: rig.console.stdin.close(),
    "run stop": lambda rig, launcher: subprocess.Popen([*launcher, "stop"], stdout=subprocess.DEVNULL),
}


@pytest.mark.parametrize("reason", ENDINGS)
def test_however_the_operator_ends_it_the_runtime_asks_for_damping(world, launcher, tmp_path, reason):
    def work():
        rig = Rig(world, launcher, tmp_path / "log", ["stand"])
        rig.run_until(lambda: rig.guard.state is GuardState.ARMED)
        ENDINGS[reason](rig, launcher)
        return rig.finish()

    history, faults, result = privately(work)
    assert (history, faults, result["reason"], result["guard"]) == ([GuardState.DAMPING], 0, reason, "DAMPING")


def test_a_dropped_ssh_terminal_ends_in_damping(world, launcher, tmp_path):
    def work():
        sshd, terminal = pty.openpty()
        rig = Rig(
            world, launcher, tmp_path / "log", ["stand", "--yes"], stdin=terminal, stdout=terminal, stderr=terminal
        )
        rig.run_until(lambda: rig.guard.state is GuardState.ARMED)
        os.close(sshd)
        return rig.finish()[:2]

    assert privately(work) == ([GuardState.DAMPING], 0)
    assert read_log(tmp_path / "log").notes("ended")[0]["reason"] == "console closed"


@pytest.mark.parametrize("command", ["stand", "fly"])
def test_at_a_terminal_nothing_moves_until_the_operator_says_yes(world, launcher, tmp_path, command):
    def work():
        keyboard, terminal = pty.openpty()
        rig = Rig(world, launcher, tmp_path / "log", [command], stdin=terminal)
        os.set_blocking(rig.console.stderr.fileno(), False)
        rig.run_until(lambda: b"Stand the robot up now?" in (rig.console.stderr.read() or b""))
        asked_us = rig.trial.robot.time_us
        rig.run_until(lambda: rig.trial.robot.time_us > asked_us + 200_000)
        waiting = list(rig.states)
        os.write(keyboard, b"yes\n")
        rig.run_until(lambda: rig.guard.state is GuardState.ARMED)
        os.close(keyboard)
        rig.finish()
        return waiting

    assert privately(work) == [GuardState.PASSIVE]


def test_a_connection_that_drops_without_a_sound_ends_in_damping(world, launcher, tmp_path):
    history, faults, result = privately(
        lambda: Rig(world, launcher, tmp_path / "log", ["stand", "--idle", "0.2"]).finish()
    )
    assert (history, faults, result["reason"]) == ([GuardState.DAMPING], 0, "idle")


def test_after_sigkill_of_the_console_in_flight_the_runtime_lands_and_hands_over_to_the_guard(
    world, launcher, tmp_path
):
    def work():
        rig = Rig(world, launcher, tmp_path / "log")
        rig.fly_until(FLIGHT)
        rig.console.kill()
        rig.console.wait()
        rig.run_until(lambda: rig.guard.state is not GuardState.ARMED)
        return rig.trial.time > 0.9, *rig.finish()[:2]

    assert privately(work) == (True, [GuardState.DAMPING], 0)


def test_a_relay_that_does_not_report_itself_is_refused_and_gets_no_command(world, launcher, tmp_path):
    def work():
        robot, link, heard = world.spawn(Scenario()), Link(ROBOT_BUS, GUARD_CHANNELS), []
        words = [*launcher, "stand", *SIMULATED, "--log", tmp_path / "log"]
        console = subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        while console.poll() is None:
            link.send(SENSORS_CHANNEL, robot.sense())
            robot.advance()
            heard += link.receive(0.002)
        return console.returncode, heard, console.stdout.read().decode()

    status, heard, said = privately(work)
    assert (status, heard) == (1, []) and "The relay is from an earlier release" in said and "build it again" in said


def test_a_relay_whose_first_states_come_slowly_is_not_taken_for_an_old_one(world, launcher, tmp_path):
    def work():
        robot, link = world.spawn(Scenario()), Link(ROBOT_BUS, GUARD_CHANNELS)
        words = [*launcher, "stand", *SIMULATED, "--log", tmp_path / "log"]
        console = subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        for _ in range(20):  # fewer than come between two reports
            link.send(SENSORS_CHANNEL, robot.sense())
            robot.advance()
            link.receive(0.2)
        return console.wait(), console.stdout.read().decode()

    status, said = privately(work)
    assert status == 1 and "earlier release" not in said


def test_an_exception_in_the_tick_ends_in_damping_and_is_logged(world, launcher, tmp_path):
    start = launcher.index("-c") + 1
    sabotage = "import runtime.pipeline as p; p.Pipeline.detect_contact = lambda *a, **k: 1 / 0; cli.launch()"
    launcher[start] = launcher[start].replace("cli.launch()", sabotage)
    history, faults, result = privately(lambda: Rig(world, launcher, tmp_path / "log").finish())
    assert (history[-1], faults, result["reason"]) == (GuardState.DAMPING, 0, "exception")
    assert "ZeroDivisionError" in read_log(tmp_path / "log").notes("ended")[0]["error"]


def test_the_operator_clears_an_estop_stands_and_flies_while_a_second_controller_is_refused(world, launcher, tmp_path):
    def beside(rig, *words):
        process = subprocess.Popen([*launcher, *words, "--json"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        rig.run_until(lambda: time.sleep(0.002) or process.poll() is not None, seconds=60)
        return process.returncode, json.loads(process.stdout.read())

    def work():
        rig = Rig(world, launcher, tmp_path / "log", ["stand"])
        rig.run_until(lambda: rig.mode == "READY")
        others = (
            beside(rig, "stand", *SIMULATED),
            beside(rig, "selftest"),
            beside(rig, "monitor", "--seconds", "1"),
        )
        rig.trial.robot.estop = True
        rig.run_until(lambda: rig.mode == "DAMP")
        rig.trial.robot.estop = False
        rig.type("clear")
        rig.run_until(lambda: not rig.guard.faults)
        heard(rig, b"No fault is latched")
        rig.type("stand")
        heard(rig, b"Standing ready")
        rig.type("fly\nyes")
        rig.run_until(lambda: rig.mode == "HOLD")
        rig.type("fly plan")
        rig.run_until(lambda: rig.mode == "STAND_UP")
        rig.console.stderr.read()
        heard(rig, b"Fly plan now?")
        rig.type("quit")
        return others, rig.finish()

    def heard(rig, text):
        os.set_blocking(rig.console.stderr.fileno(), False)
        rig.run_until(lambda: text in (rig.console.stderr.read() or b""))

    (second, selftest, monitor), (_, _, result) = privately(work)
    assert second[0] == selftest[0] == 1 and "a controller is running" in second[1]["error"]
    assert monitor[1]["guard"] == "armed" and monitor[1]["commands_hz"] > 0
    assert result["troubles"] == ["fault: the guard took over: radio e-stop"]
    folder = build_controller(world.plan)
    assert replay(read_log(tmp_path / "log"), folder, plans={"plan": folder}).identical


@pytest.mark.parametrize("words", [["monitor"], ["stand", *SIMULATED]], ids=lambda words: words[0])
def test_with_no_messages_it_names_the_route_and_the_fix(launcher, tmp_path, words):
    def work():
        with subprocess.Popen(
            [*launcher, *words], stdin=subprocess.PIPE, stderr=subprocess.PIPE, cwd=tmp_path
        ) as process:
            return process.stderr.read().decode(), process.wait()

    said, status = privately(work)
    assert status == 1 and "routed through lo; start capriole_relay" in said
