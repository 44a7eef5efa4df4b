"""Are terrain and places enough? Thirty seeded courses, each planned with no trial flights."""

import statistics
import sys
import time

import capriole
from benchmarks.courses import course
from benchmarks.hard_problems import ROBOTS
from benchmarks.publish import publish, table
from trajectories.trajectory import Trajectory

SEEDS = range(100, 130)


def attempt(seed: int) -> tuple[Trajectory | None, float]:
    """The plan, unless it is refused, and the processor's seconds."""
    motion, started = course(seed), time.process_time()
    try:
        plan = capriole.plan(motion, trials=0)
        outcome = f"lasts {plan.duration:.1f} s"
    except (capriole.ResultError, capriole.InputError) as refusal:
        plan, outcome = None, str(refusal)
    seconds = time.process_time() - started
    print(f"seed {seed}, {motion['robot']}, {motion['name']}: {seconds:.0f} s, {outcome}", file=sys.stderr, flush=True)
    return plan, seconds


def row(label: str, results: list[tuple[Trajectory | None, float]]) -> list[object]:
    planned = [(plan.duration, seconds) for plan, seconds in results if plan]
    lasts, seconds = (f"{statistics.median(column):.0f}" for column in zip(*planned, strict=True))
    return [f"{label} ({len(results)})", len(planned), lasts, seconds]


def main() -> None:
    results = {seed: attempt(seed) for seed in SEEDS}
    rows = [row(f"`{robot}`", [results[seed] for seed in SEEDS if ROBOTS[seed % 3] == robot]) for robot in ROBOTS]
    header = ["Courses", "Planned", "Median duration, s", "Median time to plan, s"]
    publish("courses", table(header, [*rows, row("all", list(results.values()))]))


if __name__ == "__main__":
    main()
