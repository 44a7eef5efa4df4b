"""The relay's own source, built against stand-ins for the stock headers and driven over UDP in a private network."""

import shutil
import signal
import subprocess
from itertools import groupby
from pathlib import Path

import lcm
import numpy as np
import pytest

from capriole_common.compiler import WARNINGS
from firmware_bridge.guard.binding import GUARD_FOLDER
from firmware_bridge.link import ROBOT_BUS, Link
from firmware_bridge.messages import (
    COMMAND_CHANNEL,
    KD,
    KP,
    Q_DES,
    Q_LAND,
    RELAY_CHANNEL,
    SENSORS_CHANNEL,
    Command,
    GuardFault,
    GuardState,
    RelayReport,
    Request,
    Sensors,
)
from firmware_bridge.steering import STICKS_CHANNEL, Sticks
from tests.private_network import privately

pytestmark = pytest.mark.skipif(not shutil.which("g++"), reason="needs g++")
KNEE_GAIN = 2.5


@pytest.fixture(scope="module")
def relay(tmp_path_factory):
    folder, wheel = tmp_path_factory.mktemp("relay"), Path(lcm.__file__).parent.parent
    subprocess.run(["gcc", "-std=gnu99", *WARNINGS, "-c", *GUARD_FOLDER.glob("*.c")], cwd=folder, check=True)
    sources = [*(GUARD_FOLDER.parent / "mini_cheetah").glob("*.cpp"), *folder.glob("*.o")]
    includes = ["-I", Path(__file__).with_name("stock_headers"), "-isystem", wheel / "include"]
    libraries = ["-L", wheel / "lib", f"-Wl,-rpath,{wheel / 'lib'}", "-llcm", "-pthread"]
    libraries.append("-Wl,--wrap=lcm_handle_timeout,--wrap=alarm,--wrap=sleep")
    subprocess.run(
        ["g++", "-std=c++14", *WARNINGS, *includes, *sources, *libraries, "-o", folder / "relay"], check=True
    )
    return folder / "relay"


class StockLoop:
    """The relay's process, ticked by hand."""

    def __init__(self, relay):
        self.link, self.sequence, self.reports = (
            Link(ROBOT_BUS, [SENSORS_CHANNEL, RELAY_CHANNEL, STICKS_CHANNEL]),
            0,
            [],
        )
        self.sticks = []
        words = [relay, "--knee-gain", str(KNEE_GAIN), "m", "r"]
        self.process = subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1)
        self.first = self.tick()
        self.joints = np.tile(np.array([1.0, 0, 0.5, 50, 2, 0])[:, None], 12) + np.arange(12) / 64
        self.joints[Q_DES] = self.sensors.q + 1 / 32

    def tick(self, word="run"):
        """The sensors and the legs' commands, or None once the relay has ended."""
        self.process.stdin.write(f"{word}\n")
        if not (printed := self.process.stdout.readline().split()):
            return None
        self.enabled, messages = printed[-1] == "1", {}
        while SENSORS_CHANNEL not in messages:
            messages |= self.link.receive(10)
        self.sensors = Sensors.decode(messages[SENSORS_CHANNEL])
        self.reports += [RelayReport.decode(messages[RELAY_CHANNEL])] if RELAY_CHANNEL in messages else []
        self.sticks += [Sticks.decode(messages[STICKS_CHANNEL])] if STICKS_CHANNEL in messages else []
        return self.sensors, np.array(printed[:-1], dtype=float).reshape(4, 5, 3).transpose(1, 0, 2).reshape(5, 12)

    def drive(self, word="run", request=Request.DRIVE):
        sensors, self.sequence = self.sensors, self.sequence + 1
        command = Command(sensors.session, 9, self.sequence, sensors.time_us, request, 0, self.joints)
        self.link.send(COMMAND_CHANNEL, command.encode())
        return self.tick(f"{word} +")

    def stall(self, milliseconds):
        self.process.stdin.write(f"w {milliseconds}\n")

    def arm(self):
        self.drive(request=Request.ARM)
        return self.drive()


def exercise(relay):
    loop = StockLoop(relay)
    armed = loop.arm()
    loop.stall(100)
    ticks = loop.tick(), loop.tick("estop"), loop.tick()
    assert loop.reports[0].session == loop.sensors.session
    return loop.joints, loop.first, armed, *ticks


@pytest.mark.parametrize("frame", ["zeros", "nan"])
def test_one_bad_frame_is_ridden_through_and_lasting_ones_are_a_fault(relay, frame):
    def work():
        loop = StockLoop(relay)
        _, before = loop.arm()
        loop.drive(frame)
        sensors, after = loop.drive()
        assert not sensors.faults
        return before, after, [loop.drive(frame)[0] for _ in range(10)][-2:]

    before, after, (ninth, tenth) = privately(work)
    np.testing.assert_array_equal(after, before)
    assert (ninth.state, tenth.state, tenth.faults) == (GuardState.ARMED, GuardState.DAMPING, GuardFault.SENSOR)


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGQUIT", "SIGUSR1", "SIGSEGV", "SIGALRM", "a crash"])
def test_on_a_signal_the_legs_are_damped_and_then_switched_off(relay, name):
    def work():
        loop, phases = StockLoop(relay), []
        loop.arm()
        if name != "a crash":
            loop.process.send_signal(getattr(signal, name))
        loop.tick("crash" if name == "a crash" else "killed")
        for _ in range(10):  # in which a runtime could still brake
            loop.tick()
        while tick := loop.tick():
            drive = tick[1]
            phases.append("damped" if loop.enabled and drive[KD].all() else "on" if loop.enabled else "off")
            assert not np.delete(drive, [Q_DES, KD], axis=0).any()
        return [(phase, len(list(ticks))) for phase, ticks in groupby(phases)], loop.process.wait()

    (damped, off), status = privately(work)
    assert damped[0] == "damped" and damped[1] > 900 and off == ("off", 50)
    assert status == 128 + getattr(signal, name, signal.SIGABRT)


def test_it_passes_on_only_a_taranis_once_that_is_heard_and_until_a_pushed_stick_freezes(relay):
    def work():
        loop = StockLoop(relay)

        def heard(line):
            for _ in range(2):  # what the last line made the relay send has all come by the second time
                loop.sticks = sent = []
                for _ in range(11):
                    loop.tick(line)
            assert all(s.session == loop.sensors.session and s.time_us <= loop.sensors.time_us for s in sent)
            return sent[-1][2:] if sent else None

        lines = ("s 992 992 992 992 172 172 172 172", "s 1811 1401 992 172 992 992 1811 1811")
        unheard, at9s = heard("run"), heard("s 1000 1694 1000 1000 1000 306 306 1694")
        before = [heard(line) for line in lines]
        loop.stall(2000)
        return unheard, at9s, *before, heard("run")

    assert privately(work) == (None, None, (0, 0, 0, False, 0), (100, 100, -50, True, 8), None)


def test_it_outlives_its_terminal(relay):
    def work():
        loop = StockLoop(relay)
        for number in (signal.SIGHUP, signal.SIGPIPE, signal.SIGTSTP):
            loop.process.send_signal(number)
        return loop.arm()[0].state, [loop.tick() is not None for _ in range(100)]

    assert privately(work) == (GuardState.ARMED, [True] * 100)


def test_it_relays_sensors_and_guarded_commands(relay):
    joints, first, armed, silent, stopped, released = privately(lambda: exercise(relay))
    sensors, drive = first
    assert sensors.state == GuardState.PASSIVE and not drive.any()
    np.testing.assert_array_equal(sensors.q[9:], [0.1875, -0.8125, 1.6875])
    np.testing.assert_array_equal(sensors.values[21:], [0.1875, 0.25, -0.25, 0.5, -0.5, 0.5, -0.5, 1, 2, 3, 4, 5, 6])

    expected = joints[:Q_LAND].copy()
    expected[[KP, KD], 2::3] /= KNEE_GAIN
    np.testing.assert_allclose(armed[1], expected, rtol=1e-6)

    assert (silent[0].state, silent[0].faults) == (GuardState.DAMPING, GuardFault.STALE_STATE)
    np.testing.assert_allclose(silent[1][KD], np.tile([2, 2, 2 / KNEE_GAIN], 4), rtol=1e-6)
    for sensors, drive in (stopped, released):
        assert sensors.faults & GuardFault.ESTOP and not drive.any()


@pytest.mark.parametrize("words", ["m r", "--knee-gain nan m r", "--knee-gain 2,42 m r", "--knee-gain 2.42 3 r"])
def test_it_does_not_start_without_a_sound_knee_gain_for_a_mini_cheetah(relay, words):
    result = privately(lambda: subprocess.run([relay, *words.split()], input="", capture_output=True, text=True))
    assert result.returncode == 2 and "--knee-gain FACTOR" in result.stderr
