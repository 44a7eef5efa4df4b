"""How late a 500 Hz loop wakes, with and without the runtime's real-time treatment, on an idle and a busy computer."""

import os
import sys
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.publish import machine, publish, table
from firmware_bridge.messages import TICK_US
from runtime.process.child import Child
from runtime.process.scheduling import freeze_memory, raise_priority

WAKES = 5000


def lateness_us(realtime: bool) -> list[float]:
    if realtime and (warnings := raise_priority() + freeze_memory()):
        raise PermissionError("; ".join(warnings))
    late = []
    for _ in range(WAKES):
        due = time.monotonic() + TICK_US * 1e-6
        time.sleep(TICK_US * 1e-6)
        late.append(1e6 * (time.monotonic() - due))
    return late


def _spin() -> None:
    while True:
        pass


def _busy_cores() -> float:
    """Over one second."""

    def idle_seconds() -> float:
        return float(Path("/proc/uptime").read_text().split()[1])

    before = idle_seconds()
    time.sleep(1)
    return (os.cpu_count() or 1) - (idle_seconds() - before)


def main() -> None:
    if (busy := _busy_cores()) > 0.3:
        sys.exit(f"{busy:.1f} cores are in use, so the rows for an idle computer would be wrong; stop the other work")
    rows = []
    for load in ("idle", "busy"):
        with ExitStack() as stack:
            for _ in range(2 * len(os.sched_getaffinity(0)) * (load == "busy")):
                stack.enter_context(Child(_spin))
            for treatment in ("ordinary", "real time"):
                with Child(partial(lateness_us, treatment == "real time")) as child:
                    late = child.result()
                rows.append([load, treatment, *(f"{value:.0f}" for value in np.percentile(late, [50, 99, 100]))])
    publish("jitter", f"{table(['Computer', 'Process', 'Median (µs)', 'p99', 'Worst'], rows)}\n\n{machine()}.")


if __name__ == "__main__":
    main()
