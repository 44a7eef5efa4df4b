"""Files that release 3d76316 wrote. Never renew them."""

from pathlib import Path

import numpy as np
import pytest

import capriole
from capriole.deployment.bundle import robot_of, vet_plans
from tests.command_line import capriole_json

STORED = Path(__file__).with_name("3d76316")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", ["hop", "hurdle", "beside_kerb"])
def test_its_trajectories_open_whole(name):
    plan = capriole.load(STORED / f"{name}.npz")
    with np.load(STORED / f"{name}.npz") as stored:
        assert all(np.array_equal(getattr(plan, key), stored[key]) for key in set(stored) - {"meta", "format_version"})


@pytest.mark.parametrize(("name", "robot"), [("hop", "go2"), ("beside_kerb", STORED / "lab_a1.toml")])
def test_its_trajectories_are_still_their_robots_and_are_audited_and_flown(name, robot):
    plan = capriole.load(STORED / f"{name}.npz", robot=robot)
    assert capriole.audit(plan).passed
    assert capriole.simulate(plan, solver="condensed").failures == []


def test_its_robust_plan_keeps_its_rate_and_can_be_shipped():
    assert capriole.load(STORED / "hop.npz").meta["robust"]["landed"] == 20
    assert robot_of(vet_plans([STORED / "hop.npz"])).relay == "go2"


def test_its_motion_with_a_scene_and_a_robot_of_its_own_is_planned():
    motion = capriole.load_motion(STORED / "beside_kerb.toml")
    assert (motion.robot.name, motion.robot.leg_radius, motion.robot.zero[1]) == ("lab_a1", 0.014, 0.02)
    assert motion.terrain.height([[0, 0.6], [0, -0.6], [0, 0]]) == pytest.approx([0.1, 0.08, 0], abs=0.003)
    assert capriole.plan(motion).duration == pytest.approx(0.6)


def test_its_run_and_its_log_are_shown_in_a_report(capfd):
    files = [STORED / f"hop.{suffix}" for suffix in ("npz", "run.npz", "lcmlog")]
    assert capriole_json(capfd, "report", *files, "--out", "hop.html")[0] == 0
    assert all(file.name in Path("hop.html").read_text() for file in files[1:])


def test_its_driving_log_opens_whole_and_is_replayed_and_reported(capfd):
    log = capriole.read_log(STORED / "drive.lcmlog")
    assert not log.cut and [flight.trajectory.name for flight in log.flights()] == ["hop"]
    assert {"STAND_UP", "WALK", "EXECUTE"} <= set(log.status.mode)
    assert log.steering.forward.max() == pytest.approx(0.3)
    assert capriole_json(capfd, "replay", STORED / "drive.lcmlog")[1]["commands"] == len(log.commands.t) > 1900
    assert capriole_json(capfd, "report", STORED / "drive.lcmlog", "--out", "drive.html")[0] == 0


def test_its_plan_that_puts_the_head_into_a_hurdle_is_refused_by_audit_and_deploy(capfd):
    status, result = capriole_json(capfd, "audit", STORED / "hurdle.npz")
    assert status == 1 and "head" in str(result)
    with pytest.raises(capriole.InputError, match=r"(?s)fails the audit.*head"):
        vet_plans([STORED / "hurdle.npz"])
