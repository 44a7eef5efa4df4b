"""The bridge's loop: from ROS 2 to the robot's bus, and back."""

import math
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from firmware_bridge.link import Link
from firmware_bridge.messages import SENSORS_CHANNEL, STATUS_CHANNEL, MessageError, Sensors, Status
from firmware_bridge.ros.inputs import Input, PoseInput, TwistInput
from firmware_bridge.ros.node import ODOMETRY_TOPIC, Node
from firmware_bridge.ros.odometry import Odometry
from firmware_bridge.ros.options import Options

_PERIOD = 0.005  # s: one sample of each topic is passed on in this time, so no flood can reach the runtime
_PUBLISH_PERIOD = 0.02  # s
_REPORT_PERIOD = 1.0  # s
_SENSORS_KEPT = 50  # to wait for the status of their tick
_SENSORS_LAST = 1.0  # s after which the robot counts as unheard
_TOPICS_NAMED = 8  # when the operator's is not among them


def run_bridge(bundle: Path, options: Options, say: Callable[[str], None]) -> dict[str, Any]:
    """Say how things stand once a second, and return the last such report."""
    link = Link(options.bus, [SENSORS_CHANNEL, STATUS_CHANNEL])
    with closing(Node(bundle, options.interface, options.domain)) as node:
        say(f"On ROS 2 domain {options.domain}, through {options.interface}")
        inbound, outbound = _Inbound(node, link, options), _Outbound(node, link)
        start = reported = time.monotonic()
        while True:
            now = time.monotonic()
            outbound.step(now)
            inbound.step(outbound.sensors)
            if now - reported >= min(_REPORT_PERIOD, options.seconds):
                report, lines = inbound.report(now - reported)
                heard = "is heard" if outbound.sensors else "is not heard, so nothing is published"
                say("; ".join([*lines, f"the robot {heard}"]))
                if now - start >= options.seconds:
                    return report | {"robot_heard": outbound.sensors is not None}
                reported = now
            time.sleep(max(now + _PERIOD - time.monotonic(), 0))


class _Inbound:
    """It subscribes to each of the operator's topics once a publisher has shown its type."""

    def __init__(self, node: Node, link: Link, options: Options) -> None:
        self._node, self._link = node, link
        self._inputs: dict[str, Input] = {}
        if options.pose_topic:
            self._inputs["pose"] = PoseInput(options.pose_topic, options.marker, options.origin)
        if options.twist_topic:
            self._inputs["twist"] = TwistInput(options.twist_topic)
        self._readers: dict[tuple[Input, str], int] = {}  # by type too, since a publisher may be replaced
        self._types: dict[str, str] = {}  # of every topic that has been seen

    def step(self, sensors: Sensors | None) -> None:
        for topic, type_name in self._node.discover():
            self._types[topic] = type_name
            for source in self._inputs.values():
                if topic == source.topic and type_name in source.types and (source, type_name) not in self._readers:
                    self._readers[source, type_name] = self._node.subscribe(topic, type_name)
        for (source, _), reader in self._readers.items():
            if (sample := self._node.take(reader)) and (message := source.convert(sample, sensors)):
                self._link.send(source.channel, message)
        for source in self._inputs.values():
            if message := source.filler():
                self._link.send(source.channel, message)

    def report(self, seconds: float) -> tuple[dict[str, Any], list[str]]:
        """As values, and in words."""
        report: dict[str, Any] = {"problems": []}
        lines = []
        for name, source in self._inputs.items():
            report[name] = figures = source.report(seconds)
            problem = figures.pop("problem")
            if figures["hz"]:
                age = "of unknown age" if figures["age_ms"] is None else f"{figures['age_ms']:.0f} ms old"
                lines.append(f"{source.topic} at {figures['hz']:.0f} Hz, {age}: {source.describe()}")
            if not any(subscriber is source for subscriber, _ in self._readers):
                problem = self._why_not_subscribed(source)
            if problem:
                report["problems"].append(f"{source.topic} {problem}")
        return report, lines + report["problems"]

    def _why_not_subscribed(self, source: Input) -> str:
        if source.topic in self._types:
            return f"is a {self._types[source.topic]}; give a {' or a '.join(source.types)}"
        others = [topic for topic, name in self._types.items() if name in source.types and topic != ODOMETRY_TOPIC]
        if others:
            return f"has no publisher; there are {', '.join(sorted(others)[:_TOPICS_NAMED])}"
        return "has no publisher; check --domain and --interface, and that no firewall hides it"


class _Outbound:
    """It publishes the robot's joints and odometry."""

    def __init__(self, node: Node, link: Link) -> None:
        self._node, self._link, self._odometry = node, link, Odometry()
        self.sensors: Sensors | None = None  # the latest, while the robot is heard
        self._recent: dict[int, Sensors] = {}  # by their time
        self._heard = self._due = -math.inf

    def step(self, now: float) -> None:
        has_moved = False
        for channel, data in self._link.receive():
            with suppress(MessageError):
                if channel == SENSORS_CHANNEL:
                    self._take_sensors(Sensors.decode(data), now)
                elif sensors := self._recent.get((status := Status.decode(data)).time_us):
                    self._odometry.update(status, sensors)
                    has_moved = self._odometry.is_standing
        if now - self._heard > _SENSORS_LAST:
            self.sensors = None
        elif self.sensors and self._heard == now and now >= self._due:
            self._due = max(self._due + _PUBLISH_PERIOD, now)
            stamp_ns = time.time_ns()
            self._node.publish_joints(stamp_ns, self.sensors.q, self.sensors.qd)
            if has_moved:
                self._node.publish_odometry(stamp_ns, self._odometry.pose(), self._odometry.twist())

    def _take_sensors(self, sensors: Sensors, now: float) -> None:
        self.sensors = self._recent[sensors.time_us] = sensors
        self._heard = now
        if len(self._recent) > _SENSORS_KEPT:
            del self._recent[next(iter(self._recent))]
