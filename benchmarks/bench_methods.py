"""On seeded hard problems: does the centroidal stage pay, and does our whole-body solver against Crocoddyl's?"""

import statistics
import sys
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

import capriole
from benchmarks.hard_problems import hard_problem
from benchmarks.publish import publish, table

SEEDS = range(60)
PLANNERS = {"The default": {}, "`--method wbd`": {"method": "wbd"}, "`--wbd-solver fddp`": {"wbd_solver": "fddp"}}


@dataclass(frozen=True)
class Result:
    seconds: float  # of the processor, to plan or to refuse
    peak_torque: float | None = None  # of a plan that passed its audit
    landed: bool = False


def attempt(seed: int, **options: Any) -> Result:
    motion, started = capriole.load_motion(hard_problem(seed)), time.process_time()
    try:
        plan = capriole.plan(motion, **options, trials=0)
    except (capriole.ResultError, capriole.InputError):
        return Result(time.process_time() - started)
    seconds = time.process_time() - started
    return Result(seconds, float(np.abs(plan.tau).max()), capriole.simulate(plan).success)


def _row(label: str, results: list[Result], default: list[Result]) -> list[object]:
    pairs = list(zip(results, default, strict=True))
    ratios = [mine.peak_torque / usual.peak_torque for mine, usual in pairs if mine.peak_torque and usual.peak_torque]
    wins, losses = (sum(pair[side].landed > pair[1 - side].landed for pair in pairs) for side in (0, 1))
    return [
        label,
        sum(result.peak_torque is not None for result in results),
        sum(result.landed for result in results),
        f"{wins} / {losses}",
        f"{statistics.geometric_mean(ratios):.2f}",
        f"{statistics.median(result.seconds for result in results):.1f}",
    ]


def main() -> None:
    results: dict[str, list[Result]] = {label: [] for label in PLANNERS}
    for seed in SEEDS:
        for label, options in PLANNERS.items():
            results[label].append(attempt(seed, **options))
            print(f"seed {seed}, {label}: {results[label][-1]}", file=sys.stderr, flush=True)
    header = ["Planner", "Pass the audit", "Land", "Only it lands / only the default", "Peak torque", "Median time, s"]
    publish("methods", table(header, [_row(label, each, results["The default"]) for label, each in results.items()]))


if __name__ == "__main__":
    main()
