"""Files that release 2758f0c wrote. Never renew them."""

from pathlib import Path

import numpy as np
import pytest

import capriole
from capriole.deployment.bundle import robot_of, vet_plans
from capriole.simulation.world import World
from tests.command_line import capriole_json

STORED = Path(__file__).with_name("2758f0c")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_its_calibrated_go2_is_the_robot_that_was_fitted_and_is_planned_for():
    motion = capriole.load_motion(STORED / "hop.toml")
    robot, fitted = motion.robot, World.of(capriole.load(STORED / "my_go2_hop.npz")).robot
    assert (robot.name, robot.relay, robot.mass, robot.imu.lag) == (
        "my_go2",
        "go2",
        *map(pytest.approx, (16.554884, 0.0077)),
    )
    assert np.allclose(robot.model.armature, fitted.model.armature)
    assert all(np.allclose(values, getattr(fitted.motors, name)) for name, values in vars(robot.motors).items())
    assert capriole.plan(motion).duration == pytest.approx(0.6)


def test_its_routine_is_planned():
    plan = capriole.plan(STORED / "dash.toml")
    assert plan.meta["robot"]["payload"] == {"mass": 0.2}
    assert plan.q[-1, 0] > 0.2 and not plan.contact.any(axis=1).all()


@pytest.mark.parametrize("name", ["go2_hop", "my_go2_hop", "dash"])
def test_its_trajectories_open_whole_and_are_audited_and_flown(name):
    plan = capriole.load(STORED / f"{name}.npz")
    with np.load(STORED / f"{name}.npz") as stored:
        assert all(np.array_equal(getattr(plan, key), stored[key]) for key in set(stored) - {"meta", "format_version"})
    assert capriole.audit(plan).passed
    assert capriole.simulate(plan, solver="condensed").failures == []


def test_its_go2_trajectories_are_still_a_go2s():
    assert capriole.load(STORED / "go2_hop.npz", robot="go2").name == "hop"
    assert capriole.load(STORED / "my_go2_hop.npz", robot=STORED / "my_go2.toml").name == "hop"
    assert robot_of(vet_plans([STORED / "go2_hop.npz", STORED / "my_go2_hop.npz"])).relay == "go2"


def test_its_run_and_its_log_are_shown_in_a_report(capfd):
    files = [STORED / f"go2_hop.{suffix}" for suffix in ("npz", "run.npz", "lcmlog")]
    assert capriole_json(capfd, "report", *files, "--out", "hop.html")[0] == 0
    assert all(file.name in Path("hop.html").read_text() for file in files[1:])


def test_its_log_opens_whole_and_is_replayed_to_its_end(capfd):
    log = capriole.read_log(STORED / "go2_hop.lcmlog")
    assert (log.cut, log.sensors.q.shape, log.commands.kp.shape, log.status.t.shape) == (
        False,
        *[(776, 12)] * 2,
        (776,),
    )
    assert [flight.trajectory.name for flight in log.flights()] == ["hop"]
    assert capriole_json(capfd, "replay", STORED / "go2_hop.lcmlog")[1]["commands"] == 776
