"""Files that release cd2892d wrote. Never renew them."""

from pathlib import Path

import numpy as np
import pytest

import capriole
from firmware_bridge.messages import SENSORS_CHANNEL
from tests.command_line import capriole_json

STORED = Path(__file__).with_name("cd2892d")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_its_motion_and_robot_files_are_planned():
    plan = capriole.plan(STORED / "hop.toml")
    assert (plan.meta["robot"]["name"], plan.duration) == ("lab_a1", pytest.approx(0.6))


def test_its_trajectory_opens_whole_and_is_audited_and_flown():
    plan = capriole.load(STORED / "hop.npz", robot="mini_cheetah")
    with np.load(STORED / "hop.npz") as stored:
        assert all(
            np.array_equal(getattr(plan, name), stored[name]) for name in set(stored) - {"meta", "format_version"}
        )
    assert capriole.audit(plan).passed
    assert capriole.simulate(plan, solver="condensed").failures == []


def test_its_run_and_its_log_are_shown_in_a_report(capfd):
    files = [STORED / name for name in ("hop.npz", "hop.run.npz", "hop.lcmlog")]
    assert capriole_json(capfd, "report", *files, "--out", "hop.html")[0] == 0
    assert all(file.name in Path("hop.html").read_text() for file in files[1:])


def test_its_log_opens_whole_and_is_replayed_to_its_end(capfd):
    log = capriole.read_log(STORED / "hop.lcmlog")
    assert (log.cut, log.sensors.q.shape, log.commands.kp.shape) == (False, (525, 12), (525, 12))
    assert (len(log.notes("touchdown")), len(log.messages(SENSORS_CHANNEL))) == (4, 525)
    assert capriole_json(capfd, "replay", STORED / "hop.lcmlog")[1]["commands"] == 525
