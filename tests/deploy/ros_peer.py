"""A stand-in for a ROS 2 node, and a bundle's `run ros`. Make them only inside a private network.

`rosbags` writes and reads the bytes, and Cyclone's Python binding only carries them.
"""

import json
import socket
import subprocess
import tempfile
import time

import numpy as np
from cyclonedds.builtin import BuiltinDataReader, BuiltinTopicDcpsPublication
from cyclonedds.domain import Domain, DomainParticipant
from cyclonedds.idl import make_idl_struct
from cyclonedds.pub import DataWriter
from cyclonedds.qos import Policy, Qos
from cyclonedds.sub import DataReader
from cyclonedds.topic import Topic
from rosbags.typesys import Stores, get_typestore

DOMAIN = 7
STORE = get_typestore(Stores.ROS2_JAZZY)
_LOOPBACK = "<CycloneDDS><Domain><General><Interfaces><NetworkInterface name='lo'/></Interfaces></General></Domain></CycloneDDS>"  # noqa: E501


def message(name, *fields):
    package, kind = name.split("/")
    return STORE.types[f"{package}/msg/{kind}"](*fields)


def header(stamp, frame="mocap"):
    return message("std_msgs/Header", message("builtin_interfaces/Time", int(stamp), int(stamp % 1 * 1e9)), frame)


def _pose(position, quat_xyzw):
    parts = message("geometry_msgs/Point", *position), message("geometry_msgs/Quaternion", *quat_xyzw)
    return message("geometry_msgs/Pose", *parts)


def twist(linear=(0, 0, 0), angular=(0, 0, 0)):
    return message("geometry_msgs/Twist", *(message("geometry_msgs/Vector3", *part) for part in (linear, angular)))


def pose_stamped(stamp, position, quat_xyzw):
    return message("geometry_msgs/PoseStamped", header(stamp), _pose(position, quat_xyzw))


def odometry(stamp, position, quat_xyzw):
    pose = message("geometry_msgs/PoseWithCovariance", _pose(position, quat_xyzw), np.ones(36))
    velocity = message("geometry_msgs/TwistWithCovariance", twist((1, 2, 3)), np.ones(36))
    return message("nav_msgs/Odometry", header(stamp, "map"), "lidar", pose, velocity)


class Peer:
    def __init__(self):
        assert [name for _, name in socket.if_nameindex() if name.startswith(("eth", "en", "wl"))] == []
        self._domain = Domain(DOMAIN, _LOOPBACK)
        self._participant, self._writers = DomainParticipant(DOMAIN), {}

    def _topic(self, topic, msgtype):
        package, _, kind = msgtype.split("/")
        carrier = make_idl_struct(kind, f"{package}::msg::dds_::{kind}_", {"data": int})
        carrier.serialize = lambda sample, **_: sample.data
        carrier.deserialize = classmethod(lambda cls, data, **_: cls(data))
        return Topic(self._participant, f"rt{topic}", carrier)

    def publish(self, topic, content, sent=None, little_endian=True, length=None):
        """`sent` is the time by this node's clock. `length` cuts the bytes short."""
        key = topic, content.__msgtype__
        if key not in self._writers:
            self._writers[key] = DataWriter(self._participant, self._topic(*key), Qos(Policy.Reliability.BestEffort))
        writer, data = self._writers[key], STORE.serialize_cdr(content, key[1], little_endian=little_endian)
        writer.write(writer.data_type(bytes(data[:length])), sent and int(1e9 * sent))

    def subscribe(self, topic, msgtype):
        """Returns a function that gives the bytes of all that has come. It is reliable, as ROS 2's default is."""
        qos = Qos(Policy.Reliability.Reliable(10**8), Policy.History.KeepAll)
        reader = DataReader(self._participant, self._topic(topic, msgtype), qos)
        return lambda: [sample.data for sample in reader.take(10_000) if sample.sample_info.valid_data]

    def user_data(self):
        """Of each topic's publisher."""
        found = BuiltinDataReader(self._participant, BuiltinTopicDcpsPublication).take(100)
        return {each.topic_name: each.qos[Policy.Userdata].data for each in found if Policy.Userdata in each.qos}


class Bridge:
    def __init__(self, bundle, *words):
        self._output = tempfile.TemporaryFile("a+")  # noqa: SIM115
        line = [bundle / "run", "ros", "--interface", "lo", "--json", *map(str, words)]
        environment = {"ROS_DOMAIN_ID": str(DOMAIN)}
        self.process = subprocess.Popen(line, stdout=subprocess.PIPE, stderr=self._output, env=environment)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.process.kill()
        self.process.wait()

    @property
    def said(self):
        self._output.seek(0)
        return self._output.read()

    def repeat(self, step, until):
        """Call `step` at 50 Hz until `until()` is true, and return that."""
        deadline = time.monotonic() + 60
        while not (result := until()):
            assert time.monotonic() < deadline and "Traceback" not in self.said, self.said
            step()
            time.sleep(0.02)
        return result

    def result(self):
        return self.process.wait(), json.loads(self.process.stdout.read())
