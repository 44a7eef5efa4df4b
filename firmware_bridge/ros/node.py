"""Subscribe and publish on ROS 2 topics, by their ROS names. node.c speaks DDS."""

import json
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from cffi import FFI

from capriole_common.conventions import Array
from capriole_common.errors import InputError

LIBRARY, HEADER, JOINT_NAMES = "ros/libnode.so", "ros/node.h", "ros/joints.json"  # in a bundle
ODOMETRY_TOPIC = "/capriole/odom"
_NO_BRIDGE = (
    "this bundle has no ROS 2 bridge, since the workstation had no Cyclone DDS 0.10; do "
    "`apt install cyclonedds-dev cyclonedds-tools` there, and deploy again"
)


class Sample(NamedTuple):
    """Each of its times is in seconds since 1970, and may be on a clock of its own."""

    stamp: float  # in its header, or 0 if it has none
    sent: float  # by the computer that published it
    heard: float  # by this one
    values: Array  # a position and an xyzw quaternion, or a linear and an angular velocity


class Node:
    """A process can have one."""

    def __init__(self, bundle: Path, interface: str, domain: int) -> None:
        if not (bundle / LIBRARY).exists():
            raise InputError(_NO_BRIDGE)
        ffi: Any = FFI()
        ffi.cdef((bundle / HEADER).read_text())
        self._ffi, self._c = ffi, ffi.dlopen(str(bundle / LIBRARY))
        self._names = [ffi.new("char[]", name.encode()) for name in json.loads((bundle / JOINT_NAMES).read_text())]
        self._publication = ffi.new("ros_publication *")
        self._sample = ffi.new("ros_sample *")
        if failure := self._c.ros_open(interface.encode(errors="replace"), domain):
            raise InputError(f'cannot join ROS 2 on "{interface}": {self._text(failure)}')

    def close(self) -> None:
        self._c.ros_close()

    def _text(self, characters: Any) -> str:
        """With anything that a terminal would act on escaped, since it may come from the network."""
        return repr(self._ffi.string(characters))[2:-1]

    def discover(self) -> Iterator[tuple[str, str]]:
        """The topic and the type of each publisher that has appeared since the last call."""
        while self._c.ros_discover(self._publication):
            topic, type_name = self._text(self._publication.topic), self._text(self._publication.type)
            if topic.startswith("rt/"):
                yield topic.removeprefix("rt"), type_name.replace("::msg::dds_::", "/").removesuffix("_")

    def subscribe(self, topic: str, type_name: str) -> int:
        """Returns a reader. `type_name` is as `discover` gives it, such as nav_msgs/Odometry."""
        in_dds = f"{type_name.replace('/', '::msg::dds_::')}_"
        return int(self._c.ros_subscribe(f"rt{topic}".encode(), in_dds.encode()))

    def take(self, reader: int) -> Sample | None:
        """The newest, if any has come since the last call."""
        if not self._c.ros_take(reader, sample := self._sample):
            return None
        return Sample(1e-9 * sample.stamp_ns, 1e-9 * sample.sent_ns, time.time(), np.array(list(sample.values)))

    def publish_joints(self, stamp_ns: int, angles: Array, rates: Array) -> None:
        self._c.ros_publish_joints(stamp_ns, self._names, angles.tolist(), rates.tolist())

    def publish_odometry(self, stamp_ns: int, pose: Sequence[float], twist: Sequence[float]) -> None:
        self._c.ros_publish_odometry(stamp_ns, pose, twist)
