"""The controller in an engine and on a model that are not ours."""

import pytest

import capriole
from benchmarks.bullet import flight
from tests.command_line import capriole_json

JUMPS = ["twist", "backflip", "barrel_roll"]


@pytest.mark.parametrize("name", JUMPS)
def test_it_lands_and_the_log_replays(planned, tmp_path, capfd, name):
    assert flight(capriole.load(planned(name)), log=tmp_path / "log")[0] == []
    status, replay = capriole_json(capfd, "replay", tmp_path / "log")
    assert (status, replay["identical"]) == (0, True)
