"""What the operator asks of the bridge, checked."""

import math
import re
import socket
from argparse import Namespace
from dataclasses import dataclass

import numpy as np

from capriole_common import rotations
from capriole_common.errors import InputError
from firmware_bridge.ros.node import ODOMETRY_TOPIC
from firmware_bridge.ros.transform import Transform

_LAST_DOMAIN = 232  # whose ports still fit in 16 bits
_FURTHEST_MARKER, _FURTHEST_ORIGIN = 1.0, 1e7  # m
_TOPIC = re.compile(r"(/[A-Za-z_]\w*)+", re.ASCII)
_LONGEST_TOPIC = 247  # characters, as in ROS 2


@dataclass(frozen=True)
class Options:
    interface: str
    domain: int
    pose_topic: str | None
    twist_topic: str | None
    marker: Transform  # in the trunk's frame
    origin: Transform  # of the terrain, in the frame that the poses are given in
    bus: str
    seconds: float

    @classmethod
    def parse(cls, args: Namespace) -> "Options":
        if args.interface is None:
            names = ", ".join(name for _, name in socket.if_nameindex())
            raise InputError(f"name the interface that ROS 2 is on, with --interface; there are {names}")
        if not re.fullmatch(r"[0-9]{1,3}", args.domain.strip()) or int(args.domain) > _LAST_DOMAIN:
            raise InputError(f'the domain is "{args.domain}"; give --domain or ROS_DOMAIN_ID from 0 to {_LAST_DOMAIN}')
        if args.pose is None and (args.marker or args.origin):
            raise InputError("--marker and --origin describe a pose; name its topic with --pose")
        topics = _topic("--pose", args.pose), _topic("--twist", args.twist)
        places = _place("--marker", args.marker, _FURTHEST_MARKER), _place("--origin", args.origin, _FURTHEST_ORIGIN)
        return cls(args.interface, int(args.domain), *topics, *places, args.bus, args.seconds)


def _topic(option: str, name: str | None) -> str | None:
    if name is None:
        return None
    topic = f"/{name.removeprefix('/')}"
    if len(topic) > _LONGEST_TOPIC or not _TOPIC.fullmatch(topic):
        raise InputError(f'{option}: "{name[:80]}" is not the name of a topic; give it as `ros2 topic list` does')
    if topic == ODOMETRY_TOPIC:
        raise InputError(f"{option}: {topic} is the robot's own estimate; name a topic that measures it from outside")
    return topic


def _place(option: str, words: list[str], furthest: float) -> Transform:
    try:
        numbers = [float(word.removesuffix(",")) for word in words]
    except ValueError:
        numbers = [math.nan]
    if len(numbers) not in (0, 3, 6) or not np.isfinite(numbers).all():
        raise InputError(
            f'{option} is "{" ".join(words)}"; give x y z in metres, and perhaps roll pitch yaw in degrees, '
            "with spaces between them"
        )
    position, angles = np.pad(numbers, (0, 6 - len(numbers))).reshape(2, 3)
    if (distance := math.hypot(*position)) > furthest:
        raise InputError(f"{option} is {distance:g} m away, and {furthest:g} m is the most; give it in metres")
    return Transform(position, rotations.from_rpy(np.radians(angles)))
