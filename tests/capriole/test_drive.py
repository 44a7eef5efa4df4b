import io
import math
from types import SimpleNamespace

import glfw
import numpy as np
import pytest

import capriole
from capriole.driving.controls import Controls
from capriole.driving.script import follow
from capriole.driving.session import Session
from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.world import World
from codegen.build import controller_for
from runtime.logs.format import STEERING_CHANNEL, read_log
from runtime.modes import Mode
from runtime.settings import Settings
from tests.command_line import capriole_json


@pytest.fixture
def drive(capfd, monkeypatch, tmp_path):
    def run(words, *arguments):
        for name in ("DISPLAY", "WAYLAND_DISPLAY"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(words.encode())))
        return capriole_json(capfd, "drive", *arguments, "--solver", "condensed", "--log", tmp_path / "log")

    run.folder = tmp_path
    return run


@pytest.fixture
def session(planned):
    plan, settings = capriole.load(planned("twist")), Settings(solver="condensed", walk=True)
    made = Session(World.of(plan), {"twist": controller_for(plan, settings)}, settings, Scenario(), lambda text: None)
    for _ in made.walk():
        made.step()
    return made


def test_a_script_walks_and_flips_and_its_log_replays_and_is_shown(drive, planned, capfd, tmp_path):
    words = "\ufeff# a curve\r\nSteer 0.5 0 0.3\r\nwait 1.5\n\nfly backflip  # and on\nturn 0\nwait 1\nquit\nnonsense"
    status, result = drive(words, planned("twist"), planned("backflip"))
    assert (status, result["flown"], result["fell"], result["mode"]) == (0, ["backflip"], False, "WALK")
    assert result["distance_m"] > 1 and result["heading_deg"] > 15

    path = tmp_path / "log"
    log = capriole.read_log(path)
    assert {*zip(*log.steering[1:], strict=True)} == {(0, 0, 0), (0.5, 0, 0.3), (0.5, 0, 0)}
    assert len(read_log(path).messages(STEERING_CHANNEL)) == 4, "only its changes are logged"
    assert capriole_json(capfd, "replay", path)[1]["identical"]
    capriole.write_report(path, tmp_path / "page.html")
    assert "asked for" in (tmp_path / "page.html").read_text()


def test_a_fall_is_status_1_and_a_log_with_no_flight_has_a_page_and_an_export(drive, planned, tmp_path):
    status, result = drive("push 5\nwait 1\nrecover\n", planned("twist"))
    assert (status, len(result["falls"]), result["mode"], result["refusals"]) == (1, 1, "READY", [])
    capriole.write_report(tmp_path / "log", tmp_path / "page.html")
    assert "<strong>Fault" in (tmp_path / "page.html").read_text()
    assert capriole.export(tmp_path / "log", tmp_path / "log.mcap", "mcap") > 1000


def test_a_bad_line_is_status_2_and_the_log_is_kept(drive, planned, tmp_path):
    status, result = drive("halt\nfly twits\n", planned("twist"))
    assert status == 2 and "line 2, 'fly twits'" in result["error"] and 'did you mean "twist"' in result["error"]
    assert capriole.read_log(tmp_path / "log").status.mode[-1] == "WALK"


def test_each_kind_of_bad_line_changes_nothing(session):
    lines = ["steer", "steer 1 2 3 4", "forward 0,5", "turn nan", "wait -1", "wait 2 s", "push 99", "stop now", "jump"]
    for line in lines:
        with pytest.raises(capriole.InputError, match="line 1"):
            next(follow(session, [line]))
    assert session.steering == (0, 0, 0)


def test_motions_of_two_robots_or_one_name_are_refused(drive, planned):
    twist, flip = planned("twist"), planned("backflip", "go2")
    assert 'the robot "go2"' in drive("", twist, flip)[1]["error"]
    for plans, problem in (([twist, flip], "one robot"), ([twist, twist], 'called "twist"'), ([], "empty")):
        with pytest.raises(capriole.InputError, match=problem):
            capriole.Controller(plans)


def test_steering_of_any_rhythm_replays_and_only_numbers_steer(planned, capfd, tmp_path):
    plan, random = capriole.load(planned("twist")), np.random.default_rng(0)
    with capriole.Controller([plan], walk=True, log=tmp_path / "log", solver="condensed") as controller:
        for value in ("0.5", None, True, [1, 2], 10**400):
            with pytest.raises(capriole.InputError, match="left is"):
                controller.steer(0, value)
    settings, log = Settings(solver="condensed", walk=True), []
    session = Session(World.of(plan), {"t": controller_for(plan, settings)}, settings, Scenario(), print, log.append)
    for _ in session.walk():
        session.step()
    logged, robot = session._logged, session.robot
    for tick in range(900):
        for _ in range(random.integers(3) * (tick < 500)):
            logged.steer(random.choice([0.5, 0.5, 0.5, 0.4, math.nan]), 0, 0.2)
        logged.tick(robot.sense())
        robot.advance()
    (tmp_path / "log").write_bytes(b"".join(log))
    capfd.readouterr()
    assert capriole_json(capfd, "replay", tmp_path / "log")[1]["identical"]


def test_keys_and_a_gamepad_steer_and_fly(session):
    controls, top = Controls(session), session.runtime.steering.top_speeds
    for key in (*[glfw.KEY_UP] * 7, glfw.KEY_LEFT, glfw.KEY_D, glfw.KEY_2):
        controls.press(key)
    assert session.steering == pytest.approx((top.forward, -top.sideways / 5, top.turn / 5))
    controls.press(glfw.KEY_SPACE)

    def hold(seconds, *buttons, left_y=0.0):
        for _ in session.wait(seconds):
            pad = SimpleNamespace(buttons=[n in buttons for n in range(15)], axes=[0, left_y, 0, 0, -1, -1])
            controls.take_gamepad(pad)
            controls.advance()
            session.step()

    hold(0.02)
    hold(0.02, glfw.GAMEPAD_BUTTON_A, left_y=1)
    assert session.steering == (-top.backward, 0, 0)
    hold(0.02)
    hold(0.3, glfw.GAMEPAD_BUTTON_LEFT_BUMPER)
    hold(3, glfw.GAMEPAD_BUTTON_LEFT_BUMPER, glfw.GAMEPAD_BUTTON_A)
    assert session.flown == ["twist"] and ("1", "twist") in controls.legend()
    hold(0.02, glfw.GAMEPAD_BUTTON_B)
    assert session.runtime.mode is Mode.DAMP and not session.falls


def test_running_into_a_wall_is_said(drive):
    still = [{"duration": 0.3, "contacts": ["FR", "FL", "HR", "HL"]}]
    wall = {"robot": "go2", "terrain": [{"kind": "box", "x": [1.2, 3], "height": 1}], "phase": still}
    capriole.save(capriole.plan(wall, trials=0), path := drive.folder / "wall.npz")
    status, result = drive("forward 1.6\nwait 2\n", path)
    assert status == 1 and "head touched" in result["failures"][0]


@pytest.mark.parametrize(("push", "fell"), [(0, False), (2.5, True)])
def test_lying_down_after_a_stop_is_no_fall_but_rolling_over_is(drive, planned, push, fell):
    status, result = drive(f"left 0.6\nwait 1.5\nstop\npush {push}\nwait 2\n", planned("twist"))
    assert (status, result["fell"], len(result["failures"])) == (fell, fell, fell)


def test_a_trick_that_misses_its_goal_is_said(drive, planned):
    plan = capriole.load(planned("twist"))
    plan.meta["motion"]["goal"]["position"] = [0.3, 0]
    capriole.save(plan, path := drive.folder / "short.npz")
    status, result = drive("fly\n", path)
    assert (status, result["fell"]) == (1, False) and "cm from the goal" in result["failures"][0]
