"""One run flies several plans by name, without lying down, and its one log replays."""

from capriole.simulation.plant.scenario import Scenario
from codegen.build import build_controller
from firmware_bridge.messages import GuardState
from runtime.logs.format import read_log
from runtime.logs.logged_runtime import LoggedRuntime
from runtime.modes import Mode
from runtime.settings import Settings
from tests.command_line import capriole_json
from trajectories.file import load


def test_three_flights_of_two_plans_are_one_log(capfd, planned, world, tmp_path):
    plans = {name: build_controller(load(planned(name))) for name in ("twist", "backflip")}
    robot, log, heights = world.spawn(Scenario()), [], []
    send, settings = lambda channel, data: robot.receive(data), Settings(solver="condensed")
    logged = LoggedRuntime(plans["twist"], settings, 1, send, log.append, lambda: robot.time_us, plans=plans)

    def run_until(mode, extra_ticks=0):
        while logged.runtime.mode is not mode or (extra_ticks := extra_ticks - 1) >= 0:
            assert logged.runtime.fault is None and robot.plant.struck is None and robot.time_us < 30e6
            if sensors := robot.sense():
                logged.tick(sensors)
            robot.advance()
            heights.append(robot.plant.state()[0][2])

    for words in ("stand", "stand backflip", "stand twist"):
        assert logged.request(words) is None
        run_until(Mode.READY, 50)
        assert logged.request("fly") is None
        run_until(Mode.HOLD, 300)
    assert 'no plan "roll"; there are twist, backflip' in logged.request("stand roll")
    assert robot.guard.state is GuardState.ARMED and min(heights) > 0.1

    (path := tmp_path / "log").write_bytes(b"".join(log))
    assert len(read_log(path).notes("touchdown")) >= 12 and set(read_log(path).plans_named) == set(plans)
    status, result = capriole_json(capfd, "replay", path)
    assert (status, result["identical"]) == (0, True)
