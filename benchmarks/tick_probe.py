"""The process that bench_tick measures. It imports only what runs on the robot.

`python -m benchmarks.tick_probe FOLDER SETTINGS FLIGHTS MINUTES` prints "ready", and then one JSON object.
"""

import itertools
import json
import re
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from firmware_bridge.messages import SENSORS_SIZE, TICK_US, Sensors
from runtime.modes import Mode
from runtime.process.scheduling import freeze_memory, raise_priority
from runtime.settings import Settings
from runtime.tick import Runtime

TICK = 1e-6 * TICK_US
GAP = 60  # ticks between flights, in which the check of the encoders accepts the new pose
REST = 0.03  # s between flights, or the kernel throttles a real-time process


def megabytes(field: str) -> float:
    return int(re.findall(rf"{field}:\s*(\d+) kB", Path("/proc/self/status").read_text())[0]) / 1000


def operate(runtime: Runtime, flight: Path) -> Iterator[bytes]:
    """A recorded flight's messages, stamped to follow the last, with the operator's requests made in between."""
    data, runtime.pipeline.estimator.latency.tried = flight.read_bytes(), False  # each flight is another robot's
    first = Sensors.decode(data[:SENSORS_SIZE])
    last, requests = runtime.stream.last or first, {GAP - 1: "clear", GAP: "stand"}
    for i in range(len(data) // SENSORS_SIZE + GAP):
        message = Sensors.decode(data[(i - GAP) * SENSORS_SIZE : (i - GAP + 1) * SENSORS_SIZE]) if i > GAP else first
        runtime.request(requests.get(i, "fly" if i > GAP else "stop"))
        stamp = last.time_us + message.time_us + TICK_US * (1 + min(i, GAP))
        yield message._replace(session=1, sequence=last.sequence + 1 + i, time_us=stamp).encode()


def time_ticks(runtime: Runtime, flights: list[Path], paced: bool) -> list[float]:
    """Median, p99 and worst of the motion's ticks that solve. If `paced`, each wakes from a sleep, as on the robot."""
    times = []
    for flight in flights:
        time.sleep(REST)
        for message in operate(runtime, flight):
            if paced and runtime.mode is not Mode.STAND_UP:
                time.sleep(TICK - time.perf_counter() % TICK)
            began = time.perf_counter()
            runtime.tick(message)
            spent = time.perf_counter() - began
            if runtime.mode is Mode.EXECUTE and runtime.solve_seconds:
                times.append(1e6 * spent)
        if runtime.mode is not Mode.HOLD:
            sys.exit(f"{flight}: the replayed flight ended in {runtime.mode.name}: {runtime.fault}")
    return list(np.percentile(times, [50, 99, 100]))


def growth(runtime: Runtime, flights: list[Path], minutes: float) -> float:
    before, ticks = megabytes("VmRSS"), 0
    for flight in itertools.cycle(flights):
        if ticks * TICK >= 60 * minutes:
            break
        ticks += sum(runtime.tick(message) is not None for message in operate(runtime, flight))
        time.sleep(REST)
    return megabytes("VmRSS") - before


def main(folder: str, settings: str, flights: str, minutes: str) -> None:
    runtime = Runtime(Path(folder), Settings.from_json(settings))
    warnings = raise_priority() + freeze_memory()
    print("ready", flush=True)
    recorded = sorted(Path(flights).iterdir())
    times = [time_ticks(runtime, recorded, paced) for paced in (False, True)]
    grown = growth(runtime, recorded, float(minutes))
    print(json.dumps({"times": times, "growth": grown, "peak": megabytes("VmHWM"), "warnings": warnings}))


if __name__ == "__main__":
    main(*sys.argv[1:])
