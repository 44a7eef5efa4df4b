"""The whole tick from message in to message out, beside the first release's; the time to be ready, and memory."""

import itertools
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
from benchmarks.release import RELEASE, ROOT, copy_release
from codegen.build import build_controller

MINUTES = 5
ROUNDS = 7  # of today's runtime and the release's, in turn
_CONDENSED = '{"solver": "condensed"}'


# Run in a checkout of either version: write the flights, and print the controller's folder and the settings.
_RECORD = """
import json, pathlib, sys
from benchmarks.flights import world_of
from benchmarks.recording import record, twist_scenarios
from codegen.build import build_controller
from runtime.settings import Settings
world, settings = world_of("twist"), Settings(solver="condensed")
for index, scenario in enumerate(twist_scenarios()):
    pathlib.Path(sys.argv[1], f"{index:02}").write_bytes(b"".join(record(world, scenario, settings).sensors))
print(build_controller(world.plan, portable=True))
"""


def probe(checkout: Path, folder: Path, settings: str, flights: Path, minutes: float) -> dict[str, Any]:
    command = [sys.executable, "-m", "benchmarks.tick_probe", str(folder), settings, str(flights), str(minutes)]
    began, environment = time.perf_counter(), os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=checkout, env=environment) as process:
        assert process.stdout
        process.stdout.readline()
        ready = time.perf_counter() - began
        return {"ready": ready, **json.loads(process.stdout.read())}


def record_in(checkout: Path, flights: Path) -> Path:
    flights.mkdir()
    return Path(subprocess.check_output([sys.executable, "-c", _RECORD, flights], cwd=checkout, text=True).strip())


def row(name: str, results: list[dict[str, Any]]) -> list[str]:
    """The median over the rounds, of each figure."""
    times = [" / ".join(f"{mark:,.0f}" for mark in marks) for marks in np.median([r["times"] for r in results], axis=0)]
    first = results[0]
    return [name, *times[::-1], f"{first['ready']:.2f}", f"{first['peak']:.0f}", f"{first['growth']:.2f}"]


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        (release := Path(scratch, "release")).mkdir()
        copy_release(release)
        flights = {ROOT: Path(scratch, "now"), release: Path(scratch, "then")}
        folders = {checkout: record_in(checkout, place) for checkout, place in flights.items()}
        results: dict[Path, list[dict[str, Any]]] = {checkout: [] for checkout in flights}
        for number, checkout in itertools.product(range(ROUNDS), flights):
            minutes = 0 if number else MINUTES
            results[checkout].append(probe(checkout, folders[checkout], _CONDENSED, flights[checkout], minutes))
        acados = probe(ROOT, build_controller(world_of("twist").plan), "{}", flights[ROOT], 0.5)
    rows = [row("`condensed`, no AVX", results[ROOT]), row(f"The same in {RELEASE}", results[release])]
    now, then = (np.median([result["times"] for result in each], axis=0)[::-1, 1] for each in results.values())
    header = ["", "After a sleep, µs", "Back to back, µs", "Ready, s", "Peak memory, MB", "Growth, MB"]
    ratios = "The p99 is {:.2f} times the release's after a sleep, and {:.2f} times back to back".format(*now / then)
    conditions = "; ".join(acados["warnings"]) or "SCHED_FIFO, pinned, memory locked"
    notes = f"Times are median / p99 / worst. {ratios}. {machine()}; {conditions}."
    publish("tick", f"{table(header, [*rows, row('`acados`, AVX2', [acados])])}\n\n{notes}")


if __name__ == "__main__":
    main()
