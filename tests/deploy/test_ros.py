"""`run ros` of a Mini Cheetah's bundle, against the bytes of `rosbags`."""

import json
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from firmware_bridge.link import ROBOT_BUS, Link
from firmware_bridge.messages import SENSORS_CHANNEL, STATUS_CHANNEL, Sensors, Status
from firmware_bridge.pose import POSE_CHANNEL, Pose
from firmware_bridge.steering import STEER_CHANNEL, Steer
from robots.description import load_robot
from tests.command_line import capriole_json
from tests.private_network import privately

pytest.importorskip("cyclonedds", reason="needs Cyclone's Python binding: tests/go2/install_sdk.sh installs it")
from tests.deploy.ros_peer import STORE, Bridge, Peer, header, message, odometry, pose_stamped, twist

LEVEL = (0, 0, 0, 1)
MONTHS = 1e7  # s


def sensors(time_us, quat_xyzw=LEVEL):
    values = np.r_[np.arange(12) / 8, -np.arange(12), np.roll(quat_xyzw, 1), 0.25, 0.5, 0.75, 0, 0, 9.81]
    return Sensors(time_us, 0, 1, 0, -1, 0, 0, 0, 0, values).encode()


def known(messages):
    return [pose for _, data in messages if np.isfinite((pose := Pose.decode(data)).position).all()]


@pytest.mark.parametrize(("form", "little_endian"), [(pose_stamped, True), (odometry, False)])
def test_a_markers_pose_from_a_wrong_clock_becomes_the_trunks_on_the_terrain(bundle, form, little_endian):
    marker, origin = [-0.1, 0.02, 0.15, 5, -20, 90], [3, -0.5, -2, -90, 30, 0]  # in a world whose y is up
    on_trunk, on_world = (Rotation.from_euler("xyz", each[3:], degrees=True) for each in (marker, origin))
    place, attitude = np.array([0.7, -0.2, 0.3]), Rotation.from_euler("xyz", [0.1, -0.2, 2.5])
    seen = origin[:3] + on_world.apply(place + attitude.apply(marker[:3])), (on_world * attitude * on_trunk).as_quat()

    def work():
        peer, bus, measured, poses = Peer(), Link(ROBOT_BUS, [POSE_CHANNEL]), [], []

        def step():
            measured.append((now := time.time()) - 0.1)
            peer.publish("/go/pose", form(measured[-1] - MONTHS, *seen), now - MONTHS, little_endian)
            poses.extend(known(bus.receive()))

        with Bridge(bundle, "--pose", "go/pose", "--marker", *marker, "--origin", *origin) as bridge:
            bridge.repeat(step, lambda: len(poses) > 30 and "ms old" in bridge.said)
            return poses[-1], measured, bridge.said

    pose, measured, said = privately(work)
    assert pose.position == pytest.approx(place)
    assert (Rotation.from_quat(pose.quat_wxyz, scalar_first=True) * attitude.inv()).magnitude() < 1e-9
    assert np.abs(np.array(measured) - 1e-6 * pose.utime).min() < 0.01 and 1e-6 * pose.utime < measured[-1] + 0.01
    assert "the trunk is at 0.700 -0.200 0.300 m, and faces 143.2°" in said


def test_a_pose_that_cannot_be_right_is_named_and_reaches_the_robot_as_unknown(bundle):
    on_its_side = Rotation.from_euler("x", 90, degrees=True).as_quat()
    cases = {
        "has no publisher; there are /other": lambda now: ("/other", pose_stamped(now, (0, 0, 0), LEVEL)),
        "is a std_msgs/String; give a geometry_msgs/Pose": lambda now: ("/pose", message("std_msgs/String", "")),
        "is silent": lambda now: ("/pose", pose_stamped(now, (0, 0, 0), LEVEL), None, True, 40),
        "90° from what the IMU says": lambda now: ("/pose", pose_stamped(now, (0, 0, 0), on_its_side)),
        "is it tracked?": lambda now: (
            "/pose",
            odometry(now, *[((np.nan, 0, 0), LEVEL), ((0, 0, 0), [0] * 4)][int(50 * now) % 2]),
        ),
        "s old, and 0.25 s is the most": lambda now: ("/pose", pose_stamped(now - 2, (0, 0, 0), LEVEL)),
    }

    def work():
        peer, bus = Peer(), Link(ROBOT_BUS, [POSE_CHANNEL, STEER_CHANNEL])

        def send(case):
            bus.send(SENSORS_CHANNEL, sensors(0))
            bus.send(STATUS_CHANNEL, b"not a status")
            peer.publish("/cmd_vel", twist((1, 0, 0)))
            peer.publish(*case(time.time()))

        with Bridge(bundle, "--pose", "/pose") as bridge:
            for text, case in cases.items():
                bridge.repeat(lambda: send(case), lambda: text in bridge.said)  # noqa: B023
            unknown = bus.receive()
            assert {channel for channel, _ in unknown} == {POSE_CHANNEL} and not known(unknown)
            unstamped = "/pose", pose_stamped(0, (1, 2, 3), LEVEL)
            return bridge.repeat(lambda: send(lambda now: unstamped), lambda: known(bus.receive()))

    assert privately(work)[0].position == (1, 2, 3)


def test_a_twist_steers_when_the_operator_names_its_topic(bundle):
    def work():
        peer, bus = Peer(), Link(ROBOT_BUS, [STEER_CHANNEL])

        def steers(make, expected):
            def arrived():
                return [steer for _, data in bus.receive() if (steer := Steer.decode(data))[1:] == expected]

            steer = bridge.repeat(lambda: peer.publish("/cmd_vel", make()), arrived)[-1]
            assert abs(time.time() - 1e-6 * steer.utime) < 5

        with Bridge(bundle, "--twist", "/cmd_vel") as bridge:
            steers(lambda: twist((0.5, -0.25, 9), (9, 9, 1)), (0.5, -0.25, 1))
            steers(lambda: twist((1e300, np.nan, 0)), (0, 0, 0))
            steers(lambda: message("geometry_msgs/TwistStamped", header(time.time()), twist((-1, 0, 0))), (-1, 0, 0))

    privately(work)


def test_what_it_publishes_is_byte_for_byte_what_rosbags_writes(bundle):
    types = {"/capriole/joint_states": "sensor_msgs/msg/JointState", "/capriole/odom": "nav_msgs/msg/Odometry"}
    facing_left = Rotation.from_euler("z", 90, degrees=True).as_quat()

    def work():
        peer, bus, received = Peer(), Link(ROBOT_BUS, []), {}
        readers = {topic: peer.subscribe(topic, msgtype) for topic, msgtype in types.items()}

        def step():
            bus.send(SENSORS_CHANNEL, sensors(0, facing_left))
            bus.send(STATUS_CHANNEL, Status(0, "WALK", 0, 0, 0, (5, 6, 0.25, 0, 0, 1, 0, -0.5, 0, 0)).encode())
            received.update({topic: data for topic, take in readers.items() for data in take()})

        with Bridge(bundle) as bridge:
            bridge.repeat(step, lambda: len(received) == 2)
            return received, peer.user_data()

    received, user_data = privately(work)
    joints, odom = messages = [STORE.deserialize_cdr(received[topic], msgtype) for topic, msgtype in types.items()]
    for (topic, msgtype), content in zip(types.items(), messages, strict=True):
        assert received[topic] == bytes(STORE.serialize_cdr(content, msgtype))
        assert user_data[f"rt{topic}"] == f"typehash={STORE.hash_rihs01(msgtype)};".encode()
        assert abs(content.header.stamp.sec - time.time()) < 60
    assert tuple(joints.name) == load_robot("mini_cheetah").joint_names
    assert (joints.position == np.arange(12) / 8).all() and (joints.velocity == -np.arange(12)).all()
    assert (odom.header.frame_id, odom.child_frame_id) == ("odom", "base_link")
    assert odom.pose.pose.position == message("geometry_msgs/Point", 0, 0, 0.25)
    assert [getattr(odom.pose.pose.orientation, axis) for axis in "xyzw"] == pytest.approx(facing_left)
    assert odom.twist.twist == twist((0.5, 0, 0), (0.25, 0.5, 0.75))


def test_a_crash_is_explained_and_a_second_bridge_is_refused(bundle):
    def work():
        with Bridge(bundle) as bridge:
            bridge.repeat(lambda: None, lambda: "domain 7" in bridge.said)
            second, pid = Bridge(bundle).result(), bridge.process.pid
            os.kill(int(Path(f"/proc/{pid}/task/{pid}/children").read_text()), signal.SIGKILL)
            return second, bridge.result(), Bridge(bundle, "--pose", "/pose", "--seconds", 0.1).result()

    second, first, third = privately(work)
    assert second[0] == 1 and "a ROS 2 bridge is running" in second[1]["error"]
    assert first[0] == 1 and "has crashed" in first[1]["error"]
    assert third[0] == 1 and "/pose has no publisher; check --domain" in third[1]["problems"][0]


@pytest.mark.parametrize(
    ("words", "text"),
    [
        ("", "with --interface; there are lo"),
        ("--interface eth9", "no such interface"),
        ("--interface lo --domain 233", "from 0 to 232"),
        ("--interface lo --pose /a//b", "not the name of a topic"),
        ("--interface lo --pose capriole/odom", "the robot's own estimate"),
        ("--interface lo --pose /a --marker 0 0 120", "give it in metres"),
        ("--interface lo --pose /a --origin 0,5 0 0", "give x y z in metres"),
        ("--interface lo --marker 0 0 0.1", "name its topic with --pose"),
    ],
)
def test_bad_options_are_refused(bundle, words, text):
    line = [bundle / "run", "ros", *words.split(), "--seconds", "0.1", "--json"]
    done = privately(lambda: subprocess.run(line, capture_output=True, env={}))
    assert done.returncode == 2 and text in json.loads(done.stdout)["error"]


def test_with_no_cyclone_the_bundle_is_built_and_says_how_to_get_the_bridge(capfd, planned, tmp_path, monkeypatch):
    which = shutil.which
    monkeypatch.setattr(shutil, "which", lambda name: None if name == "idlc" else which(name))
    assert capriole_json(capfd, "bundle", planned("twist"), "--out", tmp_path / "bare")[0] == 0
    status, result = privately(lambda: Bridge(tmp_path / "bare").result())
    assert status == 2 and "apt install cyclonedds-dev" in result["error"]
