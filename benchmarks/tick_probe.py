"""The process that bench_tick measures. It imports only what runs on the robot.

`python -m benchmarks.tick_probe FOLDER SETTINGS FLIGHTS MINUTES` prints "ready", and then one JSON object.
"""

import json
import re
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from firmware_bridge.messages import SENSORS_SIZE, TICK_US, Sensors
from runtime.core import Runtime
from runtime.modes import Mode
from runtime.onboard.realtime import freeze_memory, raise_priority
from runtime.settings import Settings

TICK = 1e-6 * TICK_US


def megabytes(field: str) -> float:
    return int(re.findall(rf"{field}:\s*(\d+) kB", Path("/proc/self/status").read_text())[0]) / 1000


def operate(runtime: Runtime, flight: Path) -> Iterator[bytes]:
    """A recorded flight's messages, stamped to follow the last, with the operator's requests made in between."""
    data = flight.read_bytes()
    messages = [Sensors.decode(data[i : i + SENSORS_SIZE]) for i in range(0, len(data), SENSORS_SIZE)]
    last = runtime.inbox.last or messages[0]
    requests = {0: "stop", 1: "clear", 2: "stand"}
    for i, message in enumerate([messages[0], messages[0], *messages]):
        runtime.request(requests.get(i, "fly"))
        stamp = last.time_us + 3 * TICK_US + message.time_us + TICK_US * min(i - 2, 0)
        yield message._replace(session=1, sequence=last.sequence + 1 + i, time_us=stamp).encode()


def time_ticks(runtime: Runtime, flights: list[Path]) -> dict[str, list[float]]:
    """At the robot's pace: a tick that wakes from sleep finds colder caches than one in a tight loop."""
    times: dict[str, list[float]] = {"solving": [], "other": []}
    for flight in flights:
        for message in operate(runtime, flight):
            if runtime.mode is not Mode.STAND_UP:
                time.sleep(TICK - time.perf_counter() % TICK)
            began = time.perf_counter()
            runtime.tick(message)
            spent = time.perf_counter() - began
            if runtime.mode is Mode.EXECUTE:
                times["solving" if runtime.solve_seconds else "other"].append(1e6 * spent)
        if runtime.mode is not Mode.HOLD:
            sys.exit(f"{flight}: the replayed flight ended in {runtime.mode.name}: {runtime.fault}")
    return {name: np.percentile(values, [50, 99, 100]).tolist() for name, values in times.items() if values}


def main(folder: str, settings: str, flights: str, minutes: str) -> None:
    runtime = Runtime(Path(folder), Settings.from_json(settings))
    warnings = raise_priority() + freeze_memory()
    print("ready", flush=True)
    recorded = sorted(Path(flights).iterdir())
    times, before, ticks = time_ticks(runtime, recorded), megabytes("VmRSS"), 0
    while ticks * TICK < 60 * float(minutes):
        ticks += sum(runtime.tick(message) is not None for message in operate(runtime, recorded[ticks % len(recorded)]))
        time.sleep(0.01)  # or the kernel throttles a real-time process
    print(
        json.dumps({**times, "peak": megabytes("VmHWM"), "growth": megabytes("VmRSS") - before, "warnings": warnings})
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
