"""The controller in an engine and on a model that are not ours."""

import pytest

import capriole
from tests.command_line import capriole_json
from tests.missing import NO_PYBULLET

pytest.importorskip("pybullet", reason=NO_PYBULLET)

from benchmarks.bullet import SENSORS, flight

JUMPS = ["twist", "backflip", "barrel_roll"]


@pytest.mark.parametrize("name", JUMPS)
def test_it_lands_and_the_log_replays(planned, tmp_path, capfd, name):
    assert flight(capriole.load(planned(name)), log=tmp_path / "log")[0] == []
    status, replay = capriole_json(capfd, "replay", tmp_path / "log")
    assert (status, replay["identical"]) == (0, True)


@pytest.mark.parametrize(
    ("name", "sensors"), [*zip(JUMPS, ["IMU at 100 Hz", "IMU 10 ms old", "Encoders 6 ms old"], strict=True)]
)
def test_it_lands_on_old_and_slow_sensors(planned, name, sensors):
    assert flight(capriole.load(planned(name)), **SENSORS[sensors])[0] == []
