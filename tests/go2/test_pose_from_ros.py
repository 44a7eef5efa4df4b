"""ROS 2 bytes, through the bundle's bridge, its runtime and its relay, to the simulated Go2."""

import time

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from capriole.deployment.bundle import vet_plans
from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.verdict import judge
from tests.command_line import capriole_json
from tests.private_network import privately

pytest.importorskip("unitree_sdk2py", reason="needs Unitree's SDK: tests/go2/install_sdk.sh installs it")
from tests.deploy.ros_peer import STORE, Bridge, Peer, pose_stamped
from tests.go2.console import Console
from tests.go2.simulated_go2 import SimulatedGo2

MARKER = [-0.1, 0.05, 0.12]
OFF_MARK = Scenario(start_error_m=0.3, start_error_deg=20, heading_deg=70, pose_hz=30, pose_lag_ms=60, seed=3)
ODOMETRY = "nav_msgs/msg/Odometry"


def test_it_waits_for_a_pose_then_walks_to_its_mark_and_jumps_on_to_the_box(capfd, planned, bundle_for, tmp_path):
    plans = vet_plans([planned("box", "go2")])
    bundle = bundle_for("x86_64", plans)

    def work():
        go2, peer = SimulatedGo2(plans["box"], lying=True, scenario=OFF_MARK), Peer()
        go2.built_in, robot, take_odometry = "", go2.trial.robot, peer.subscribe("/capriole/odom", ODOMETRY)

        def track():
            if located := robot.pose_sensor.sense():
                attitude = Rotation.from_quat(located.quat_wxyz, scalar_first=True)
                place = located.position + attitude.apply(MARKER)
                peer.publish("/mocap/go2", pose_stamped(time.time() - located.age, place, attitude.as_quat()))

        with Bridge(bundle, "--pose", "/mocap/go2", "--marker", *MARKER) as bridge:
            bridge.repeat(lambda: None, lambda: "has no publisher" in bridge.said)
            console = Console(go2, bundle, "fly", "--yes", "--log", tmp_path / "log")
            go2.run_until(lambda: go2.mode == "WALK")
            go2.run_for(1)
            start = robot.plant.pose_on_terrain()[:3]
            assert np.linalg.norm(start[:2]) > 0.25 and go2.trial.start_us is None, "with no pose it stays put"
            go2.run_until(lambda: track() or go2.mode == "EXECUTE")
            go2.run_until(lambda: track() or go2.trial.finished)
            points = [STORE.deserialize_cdr(data, ODOMETRY).pose.pose.position for data in take_odometry()]
            path = np.array([(point.x, point.y, point.z) for point in points])
            return go2.trial.truth(), start, robot.plant.pose_on_terrain()[:3], path, console.finish(), console.said

    truth, start, end, path, (status, result), said = privately(work)
    assert (status, result["troubles"], judge(plans["box"], truth, None).failures) == (0, [], []), said
    assert np.linalg.norm(end[:2] - plans["box"].plan.q[-1, :2]) < 0.05 and end[2] > start[2] + 0.1
    assert np.linalg.norm(path[-1] - path[0]) == pytest.approx(np.linalg.norm(end - start), abs=0.08)
    assert np.abs(np.diff(path, axis=0)).max() < 0.1, "the odometry never jumps, as the plan's frame does"
    status, result = capriole_json(capfd, "replay", tmp_path / "log")
    assert (status, result["match"]) == (0, True)
