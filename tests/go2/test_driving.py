"""`run drive` of the real bundle and its relay, steered by the bytes of the simulated Go2's remote."""

import time

import numpy as np
import pytest

from capriole.deployment.bundle import vet_plans
from capriole_common import rotations
from firmware_bridge.link import ROBOT_BUS, Link
from firmware_bridge.steering import STEER_CHANNEL, Steer
from runtime.logs.format import read_log
from tests.command_line import capriole_json
from tests.private_network import privately

pytest.importorskip("unitree_sdk2py", reason="needs Unitree's SDK: tests/go2/install_sdk.sh installs it")
from tests.go2.console import Console, released, tilt


def test_it_walks_by_the_sticks_flips_by_two_buttons_and_stands_when_a_program_falls_silent(
    capfd, planned, bundle_for, tmp_path
):
    plans = vet_plans([planned(name, "go2") for name in ("twist", "backflip")])
    bundle = bundle_for("x86_64", plans)

    def work():
        go2, speeds = released(plans, lying=True), {}
        console = Console(go2, bundle, "drive", "--yes", "--lcm", "--log", tmp_path / "log")

        def measure(name, seconds):
            """Forward, left and turn, over the last half second."""
            go2.run_for(seconds - 0.5)
            speeds[name] = np.mean(
                [go2.run_for(0.01) or go2.trial.robot.plant.state()[1][[0, 1, 5]] for _ in range(50)], 0
            )

        go2.run_until(lambda: go2.mode == "WALK")
        go2.run_for(0.1)
        go2.sticks = -0.4, -0.4, 0.5
        measure("sticks", 1.5)
        go2.button_x = True
        go2.run_for(0.1)
        go2.button_x, go2.button_l1 = False, False
        go2.run_for(0.1)
        go2.button_l1 = True
        go2.run_for(0.3)
        assert "Stopping to fly" not in console.said, "one button alone does nothing"
        go2.button_x, go2.sticks = True, (0, 0, 0)
        go2.run_until(lambda: go2.mode == "EXECUTE", 3)
        go2.run_until(lambda: go2.mode == "WALK", 3)

        program = Link(ROBOT_BUS, [])
        for _ in range(60):
            program.send(STEER_CHANNEL, Steer(time.time_ns() // 1000, -0.4).encode())
            go2.run_for(0.02)
        speeds["program"] = go2.trial.robot.plant.state()[1][[0, 1, 5]]
        measure("silence", 1.5)
        truth, worst_tilt = go2.trial.truth(), tilt(go2)
        assert truth.strike is None and worst_tilt > 150 and rotations.matrix(truth.q[-1, 3:7])[2, 2] > 0.95
        ending = console.finish()
        assert go2.is_damped and not go2.bad_commands
        return speeds, ending, console.said

    speeds, (status, result), said = privately(work)
    assert (status, result["troubles"], said.count("Stopping to fly backflip")) == (0, [], 1), said
    assert (speeds["sticks"] > [0.5, 0.1, 0.3]).all() and speeds["program"][0] < -0.2, speeds
    assert np.abs(speeds["silence"]).max() < 0.08, speeds
    modes = [note["mode"] for note in read_log(tmp_path / "log", whole=False).notes("mode")]
    assert modes[-2:] == ["WALK", "DAMP"]
    status, result = capriole_json(capfd, "replay", tmp_path / "log")
    assert (status, result["match"]) == (0, True)
