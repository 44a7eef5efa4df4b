"""The whole tick from message in to message out, with each back end; the time to be ready, and memory."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.flights import world_of
from benchmarks.publish import machine, publish, table
from benchmarks.recording import record, twist_scenarios
from codegen.build import build_controller

MINUTES = 5
ROUNDS = 5  # of the back ends, in turn
ENTRANTS = {  # the solver, and whether it is portable
    "`condensed`, no AVX": ("condensed", True),
    "`acados`, AVX2": ("acados", False),
    "`acados`, no AVX": ("acados", True),
}


def probe(folder: Path, solver: str, flights: Path, minutes: float) -> dict[str, Any]:
    settings = json.dumps({"solver": solver})
    command = [sys.executable, "-m", "benchmarks.tick_probe", str(folder), settings, str(flights), str(minutes)]
    began, environment = time.perf_counter(), os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=Path(__file__).parents[1], env=environment) as process:
        assert process.stdout
        process.stdout.readline()
        ready = time.perf_counter() - began
        return {"ready": ready, **json.loads(process.stdout.read())}


def row(name: str, results: list[dict[str, Any]]) -> list[str]:
    """The median over the rounds, of each figure."""
    times = [" / ".join(f"{mark:,.0f}" for mark in marks) for marks in np.median([r["times"] for r in results], axis=0)]
    first = results[0]
    return [name, *times[::-1], f"{first['ready']:.2f}", f"{first['peak']:.0f}", f"{first['growth']:.2f}"]


def main() -> None:
    world = world_of("twist")
    results: dict[str, list[dict[str, Any]]] = {name: [] for name in ENTRANTS}
    with tempfile.TemporaryDirectory() as flights:
        for index, scenario in enumerate(twist_scenarios()):
            Path(flights, f"{index:02}").write_bytes(b"".join(record(world, scenario).sensors))
        for number in range(ROUNDS):
            for name, (solver, portable) in ENTRANTS.items():
                folder = build_controller(world.plan, portable=portable)
                results[name].append(probe(folder, solver, Path(flights), 0 if number else MINUTES))
    header = ["", "After a sleep, µs", "Back to back, µs", "Ready, s", "Peak memory, MB", "Growth, MB"]
    conditions = "; ".join(results[name][0]["warnings"]) or "SCHED_FIFO, pinned, memory locked"
    notes = f"Times are median / p99 / worst. {machine()}; {conditions}."
    publish("tick", f"{table(header, [row(*entrant) for entrant in results.items()])}\n\n{notes}")


if __name__ == "__main__":
    main()
