"""The whole tick from message in to message out, the time to be ready, and memory over ten minutes."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from benchmarks.flights import world_of
from benchmarks.publish import machine, publish, table
from benchmarks.recording import record, twist_scenarios
from codegen.build import build_controller
from runtime.settings import Settings

MINUTES = 10
CASES = [  # settings, and whether the build is the robot's
    (Settings(solver="condensed"), True),
    (Settings(solver="condensed", mpc_hz=500), True),
    (Settings(solver="acados"), False),
]


def probe(folder: Path, settings: Settings, flights: Path) -> dict[str, Any]:
    command = [
        sys.executable,
        "-m",
        "benchmarks.tick_probe",
        str(folder),
        settings.to_json(),
        str(flights),
        str(MINUTES),
    ]
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}) as process:
        assert process.stdout
        process.stdout.readline()
        ready = time.perf_counter() - began
        return {"ready": ready, **json.loads(process.stdout.read())}


def main() -> None:
    world, rows, warnings = world_of("twist"), [], set()
    for settings, portable in CASES:
        with tempfile.TemporaryDirectory() as flights:
            for index, scenario in enumerate(twist_scenarios()):
                Path(flights, f"{index:02}").write_bytes(b"".join(record(world, scenario, settings).sensors))
            result = probe(build_controller(world.plan, portable=portable), settings, Path(flights))
        warnings |= set(result["warnings"])
        times = [" / ".join(f"{mark:,.0f}" for mark in marks) for marks in result["times"]]
        name = f"`{settings.solver}`, {settings.mpc_hz:g} Hz, {'no AVX' if portable else 'AVX2'}"
        rows.append([name, *times, f"{result['ready']:.2f}", f"{result['peak']:.0f}", f"{result['growth']:.2f}"])
    header = ["Back end", "Back to back, µs", "After a sleep, µs", "Ready, s", "Peak memory, MB", "Growth, MB"]
    conditions = "; ".join(sorted(warnings)) or "SCHED_FIFO, pinned, memory locked"
    publish("tick", f"{table(header, rows)}\n\nTimes are median / p99 / worst. {machine()}; {conditions}.")


if __name__ == "__main__":
    main()
