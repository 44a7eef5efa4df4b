"""Replay over UDP at the recorded pace, in a private network: hardware in the loop, with the motors untouched."""

import time
from collections import deque
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from capriole_common.errors import ResultError
from firmware_bridge.link import ROBOT_BUS, Link
from firmware_bridge.messages import COMMAND_CHANNEL, SENSORS_CHANNEL, TICK_US, Command, sensor_time
from runtime.logs.format import RunLog
from runtime.logs.replay import Comparison, replay
from runtime.process.child import Child, in_private_network
from runtime.process.scheduling import RELAY_PRIORITY, freeze_memory, raise_priority
from runtime.settings import Settings

_GO_CHANNEL = "CAPRIOLE_REPLAY_GO"
_PATIENCE = 10.0  # s
_LONGEST_GAP = 1.0  # s: a clock that was set during the run must not stall the replay


def replay_realtime(
    log: RunLog, folder: Path, settings: Settings | None = None, plans: Mapping[str, Path] | None = None
) -> Comparison:
    return in_private_network(lambda: _replay(log, folder, settings, plans))


def _replay(log: RunLog, folder: Path, settings: Settings | None, plans: Mapping[str, Path] | None) -> Comparison:
    with Child(lambda: _play(log)) as player:
        raise_priority()
        link, inbox = Link(ROBOT_BUS, [SENSORS_CHANNEL]), deque[bytes]()
        started = False

        def deliver(logged: bytes) -> bytes:
            nonlocal started
            if not started:
                freeze_memory()
            deadline = time.monotonic() + _PATIENCE
            while not inbox and time.monotonic() < deadline:
                if not started:
                    link.send(_GO_CHANNEL, b"go")
                inbox.extend(data for _, data in link.receive(0.05))
            started = True
            if not inbox or inbox.popleft() != logged:
                raise ResultError(f"{log.path}: the private bus lost a message; replay again on a less busy computer")
            return logged

        result = replay(log, folder, settings, deliver, lambda command: link.send(COMMAND_CHANNEL, command), plans)
        if started:
            result.timing = player.result()
    return result


def _play(log: RunLog) -> dict[str, float]:
    """Stand in for the relay, and time each answer."""
    raise_priority(RELAY_PRIORITY)
    link = Link(ROBOT_BUS, [COMMAND_CHANNEL, _GO_CHANNEL])
    sensors = [event for event in log.before_damage() if event.channel == SENSORS_CHANNEL]
    gaps = np.clip(1e-6 * np.diff([event.time_us for event in sensors]), 0, _LONGEST_GAP)
    freeze_memory()
    link.receive(_PATIENCE)
    sent: dict[int, float] = {}
    latencies = []
    due = time.monotonic()
    for event, gap in zip(sensors, [*gaps, 0.1], strict=False):
        sent[sensor_time(event.data)] = time.monotonic()
        link.send(SENSORS_CHANNEL, event.data)
        due += gap
        # `receive` waits in whole milliseconds, so the last one is slept.
        while (left := due - time.monotonic() - 1e-3) > 0 and sent:
            latencies += _answers(link, sent, left)
        time.sleep(max(due - time.monotonic(), 0))
        latencies += _answers(link, sent, 0)
    median, p99, worst = np.percentile(latencies or [0], [50, 99, 100]).tolist()
    misses = sum(latency > TICK_US for latency in latencies)
    return {"median_us": median, "p99_us": p99, "worst_us": worst, "deadline_misses": misses}


def _answers(link: Link, sent: dict[int, float], timeout: float) -> list[float]:
    """The latencies, in µs, of the commands that come within `timeout`."""
    times = [Command.decode(data).sensor_time_us for name, data in link.receive(timeout) if name == COMMAND_CHANNEL]
    return [1e6 * (time.monotonic() - sent.pop(time_us)) for time_us in times if time_us in sent]
