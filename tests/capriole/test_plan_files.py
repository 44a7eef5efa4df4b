"""A default output never replaces a plan that the same command could not make again."""

from pathlib import Path

import pytest

import capriole
from tests.command_line import capriole_json
from tests.motion_text import phase

PLAN = Path("trajectories/still.npz")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("still.toml").write_text(phase(0.1))


def others():
    return sorted(set(PLAN.parent.iterdir()) - {PLAN})


def test_a_robust_plan_is_kept_and_flown(capfd):
    assert capriole_json(capfd, "plan", "still.toml", "--robust", "--trials", "2")[0] == 0
    robust = PLAN.read_bytes()
    assert capriole_json(capfd, "plan", "still.toml")[0] == 0
    status, result = capriole_json(capfd, "run", "still.toml", "--solver", "condensed")
    assert (status, result["trials"]["runs"], PLAN.read_bytes(), others()) == (0, 20, robust, [])


def test_the_same_command_replaces_its_own_plan_after_an_edit(capfd):
    for seconds in (0.1, 0.2):
        Path("still.toml").write_text(phase(seconds))
        assert capriole_json(capfd, "plan", "still.toml", "--trials", "0")[0] == 0
    assert capriole.load(PLAN).duration == pytest.approx(0.2) and others() == []


def test_another_commands_plan_is_moved_aside_once(capfd):
    for robot in ("a1", "go2") * 2:
        assert capriole_json(capfd, "plan", "still.toml", "--trials", "0", "--robot", robot)[0] == 0
    assert capriole.load(PLAN).meta["robot"]["name"] == "go2"
    assert sorted(capriole.load(path).meta["robot"]["name"] for path in others()) == ["a1", "go2"]


def test_a_file_that_is_no_plan_is_moved_aside(capfd):
    PLAN.parent.mkdir()
    PLAN.write_text("mine")
    assert capriole_json(capfd, "plan", "still.toml", "--trials", "0")[0] == 0
    assert [path.read_text() for path in others()] == ["mine"]
