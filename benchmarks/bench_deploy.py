"""The deployed runtime in real time over UDP: how often it lands, how its ticks keep time, and what it takes."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import capriole
from benchmarks.publish import machine, publish, table
from capriole.deployment.bundle import make_bundle, vet_plans
from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.realtime import PacedRobot, fly_launcher, local_launcher
from capriole.simulation.run import Run
from capriole.simulation.world import World
from codegen.build import build_controller
from runtime.console.release import controller_folder
from runtime.logs.events import Events
from runtime.logs.format import read_log
from runtime.logs.replay import replay
from runtime.process.child import in_private_network
from runtime.settings import SOLVERS, Settings

RUNS = 20


def fly_once(world: World, command: list[str], folder: Path, seed: int) -> tuple[Run, int, bool]:
    """The flight, its number of ticks, and whether `lcm-logplayer` reads all of its log and a replay is exact."""
    player = [str(Path(sys.executable).with_name("lcm-logplayer")), "--lcm-url=memq://", "--speed=1000", "--verbose"]
    with tempfile.TemporaryDirectory() as scratch:
        log = Path(scratch, "run.lcmlog")
        flight = fly_launcher(world, Scenario(seed=seed), command, log)
        played = subprocess.run([*player, log], capture_output=True, text=True, check=True).stdout.count(" Channel ")
        record = read_log(log)
        events, replayed = len(list(Events(log))), replay(record, folder)
    if not (sound := played == events and replayed.identical):
        print(f"seed {seed}: {played} of {events} events played. {replayed.describe()}", file=sys.stderr)
    print(f"seed {seed}: {'; '.join(flight.verdict.failures) or 'landed'}", file=sys.stderr, flush=True)
    return flight, record.notes("ended")[0]["ticks"], sound


def realtime_row(label: str, world: World, command: list[str], folder: Path) -> list[str]:
    flights, ticks, sound = zip(*(fly_once(world, command, folder, seed) for seed in range(RUNS)), strict=True)
    tick_us = np.percentile([status.tick_us for flight in flights for status in flight.statuses], [50, 99])
    return [
        f"{label}, `{flights[0].settings.solver}`",
        f"{sum(flight.success for flight in flights)} of {RUNS}",
        f"{np.median([flight.verdict.yaw_error_deg for flight in flights]):.1f}°",
        "{:.0f} / {:.0f}".format(*tick_us),
        f"{sum(flight.deadline_misses for flight in flights) / sum(ticks):.1%}",
        f"{sum(sound)} of {RUNS}",
    ]


def footprint(world: World, bundle: Path) -> tuple[float, float, float]:
    """Seconds from `run stand` to its first command; then MB resident in the loop, and in both processes together."""
    paced, log = PacedRobot(world, Scenario()), bundle.with_name(f"stand-{time.time_ns()}.lcmlog")
    words, start = [str(bundle / "run"), "stand", "--log", str(log)], time.monotonic()
    with subprocess.Popen(
        words, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as console:
        paced.run_until(lambda: paced.statuses, 10)
        ready = time.monotonic() - start
        paced.run_until(lambda: paced.mode == "READY", 10)
        loop = int(Path(f"/proc/{console.pid}/task/{console.pid}/children").read_text())
        return ready, _megabytes(loop, "Rss"), _megabytes(loop, "Pss") + _megabytes(console.pid, "Pss")


def _megabytes(process: int, kind: str) -> float:
    lines = Path(f"/proc/{process}/smaps_rollup").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(f"{kind}:")) / 1024


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        file, bundle = Path(scratch, "twist.npz"), Path(scratch, "bundle")
        capriole.save(capriole.plan(capriole.load_motion("twist")), file)
        plans = vet_plans([file])
        size, world = make_bundle(plans, Settings(), bundle, print), plans["twist"]
        selftest = subprocess.run([bundle / "run", "selftest", "--json"], stdout=subprocess.PIPE, check=True)
        result = json.loads(selftest.stdout)["plans"]["twist"]
        starts = [in_private_network(lambda: footprint(world, bundle)) for _ in range(5)]
        ready, loop, both = np.median(starts, axis=0)
        figures = [
            ["Bundle with one plan", f"{size / 2**20:.0f} MB"],
            ["From `run stand` to the first command", f"{ready:.2f} s"],
            ["Resident memory of the real-time process, all of it locked", f"{loop:.0f} MB"],
            ["Of it and the console together, shared pages counted once", f"{both:.0f} MB"],
            *([f"Self-test: p99 of a tick, `{s}`", f"{result['trials'][s]['p99_us']:.0f} µs"] for s in SOLVERS),
        ]
        publish("bundle", table(["", "Measured"], figures))
        folder = build_controller(world.plan)
        local = [*local_launcher(Path(scratch, "local"), world, Settings(), folder), "fly", "--solver", "acados"]
        rows = [
            realtime_row("Bundle", world, [str(bundle / "run"), "fly"], controller_folder(bundle, "twist")),
            realtime_row("Workstation", world, local, folder),
        ]
    header = ["Runtime", "Landed", "Median yaw error", "Tick, median / p99 (µs)", "Deadlines missed", "Logs sound"]
    publish("realtime", f"{table(header, rows)}\n\n{machine()}.")


if __name__ == "__main__":
    main()
