"""The relay's own source, built against stand-ins for the stock headers and driven over UDP in a private network."""

import shutil
import subprocess
import time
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
    SENSORS_CHANNEL,
    Command,
    GuardFault,
    GuardState,
    Request,
    Sensors,
)
from tests.private_network import privately

pytestmark = pytest.mark.skipif(not shutil.which("g++"), reason="needs g++")
KNEE_GAIN = 2.5


@pytest.fixture(scope="module")
def relay(tmp_path_factory):
    folder, wheel = tmp_path_factory.mktemp("relay"), Path(lcm.__file__).parent.parent
    subprocess.run(["gcc", "-std=gnu99", *WARNINGS, "-c", *GUARD_FOLDER.glob("*.c")], cwd=folder, check=True)
    sources = [*(GUARD_FOLDER.parent / "mini_cheetah").glob("*.cpp"), *folder.glob("*.o")]
    includes = ["-I", Path(__file__).with_name("stock_headers"), "-isystem", wheel / "include"]
    libraries = ["-L", wheel / "lib", f"-Wl,-rpath,{wheel / 'lib'}", "-llcm"]
    subprocess.run(
        ["g++", "-std=c++14", *WARNINGS, *includes, *sources, *libraries, "-o", folder / "relay"], check=True
    )
    return folder / "relay"


def exercise(relay):
    link = Link(ROBOT_BUS, [SENSORS_CHANNEL])
    words = [relay, "--knee-gain", str(KNEE_GAIN), "m", "r"]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1) as process:

        def tick(word="run"):
            process.stdin.write(f"{word}\n")
            legs = np.array(process.stdout.readline().split(), dtype=float).reshape(4, 5, 3)
            return Sensors.decode(link.receive(10)[-1][1]), legs.transpose(1, 0, 2).reshape(5, 12)

        first = sensors, _ = tick()
        joints = np.tile(np.array([1.0, 0, 0.5, 50, 2, 0])[:, None], 12) + np.arange(12) / 64
        joints[Q_DES] = sensors.q + 1 / 32
        # The relay reads the real clock, so on a busy computer a command may be stale by the time it is read.
        for sequence in range(2000):
            request = Request.CLEAR if sensors.faults else Request.ARM
            link.send(
                COMMAND_CHANNEL, Command(sensors.session, 9, sequence, sensors.time_us, request, 0, joints).encode()
            )
            time.sleep(0.002)
            armed = sensors, _ = tick()
            if sensors.state == GuardState.ARMED:
                break
        time.sleep(0.03)
        return joints, first, armed, tick(), tick("estop"), tick()


def test_it_relays_sensors_and_guarded_commands(relay):
    joints, first, armed, silent, stopped, released = privately(lambda: exercise(relay))
    sensors, drive = first
    assert sensors.state == GuardState.PASSIVE and not drive.any()
    np.testing.assert_array_equal(sensors.q[9:], [0.1875, -0.8125, 1.6875])
    np.testing.assert_array_equal(sensors.values[21:], [0.1875, 0.25, -0.25, 0.5, -0.5, 0.5, -0.5, 1, 2, 3, 4, 5, 6])

    expected = joints[:Q_LAND].copy()
    expected[[KP, KD], 2::3] /= KNEE_GAIN
    np.testing.assert_allclose(armed[1], expected, rtol=1e-6)

    assert (silent[0].state, silent[0].faults) == (GuardState.DAMPING, GuardFault.SILENCE)
    np.testing.assert_allclose(silent[1][KD], np.tile([2, 2, 2 / KNEE_GAIN], 4), rtol=1e-6)
    for sensors, drive in (stopped, released):
        assert sensors.faults & GuardFault.ESTOP and not drive.any()


@pytest.mark.parametrize("words", ["m r", "--knee-gain nan m r", "--knee-gain 2,42 m r", "--knee-gain 2.42 3 r"])
def test_it_does_not_start_without_a_sound_knee_gain_for_a_mini_cheetah(relay, words):
    result = privately(lambda: subprocess.run([relay, *words.split()], input="", capture_output=True, text=True))
    assert result.returncode == 2 and "--knee-gain FACTOR" in result.stderr
