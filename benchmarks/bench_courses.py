"""Are terrain and places enough? Thirty seeded courses, each planned with no trial flights and flown with a pose."""

import statistics
import sys
import time
from typing import NamedTuple

import capriole
from benchmarks.courses import course
from benchmarks.hard_problems import ROBOTS
from benchmarks.pose_faults import located
from benchmarks.publish import publish, table
from capriole.simulation.statistics import Result
from capriole.simulation.sweep import sweep
from capriole.simulation.world import World
from runtime.settings import Settings

SEEDS, RUNS = range(100, 130), 3
NEAR = 0.05  # m from the goal


class Planned(NamedTuple):
    duration: float
    seconds: float  # of the processor, to plan it
    runs: list[Result]


def attempt(seed: int) -> Planned | None:
    """None if the course is refused."""
    motion, started = course(seed), time.process_time()
    label = f"seed {seed}, {motion['robot']}, {motion['name']}"
    try:
        world = World.of(capriole.plan(motion, trials=0))
    except (capriole.ResultError, capriole.InputError) as refusal:
        print(f"{label}: {refusal}", file=sys.stderr, flush=True)
        return None
    seconds = time.process_time() - started
    runs = sweep(world, Settings(solver="condensed"), located(world, RUNS, seed))
    print(f"{label}: {[run.failures[0] for run in runs if run.failures]}", file=sys.stderr, flush=True)
    return Planned(world.plan.duration, seconds, runs)


def row(label: str, attempts: list[Planned | None]) -> list[object]:
    planned = [each for each in attempts if each]
    durations, seconds, runs = zip(*planned, strict=True)
    finished = [run.success and run.verdict.position_error_m <= NEAR for each in runs for run in each]
    medians = (f"{statistics.median(column):.0f}" for column in (durations, seconds))
    return [f"{label} ({len(attempts)})", len(planned), f"{sum(finished)} of {len(finished)}", *medians]


def main() -> None:
    results = {seed: attempt(seed) for seed in SEEDS}
    rows = [row(f"`{robot}`", [results[seed] for seed in SEEDS if ROBOTS[seed % 3] == robot]) for robot in ROBOTS]
    header = ["Courses", "Planned", "Runs finished", "Median duration, s", "Median time to plan, s"]
    publish("courses", table(header, [*rows, row("all", list(results.values()))]))


if __name__ == "__main__":
    main()
