"""On seeded hard problems: does the centroidal stage pay, and does our whole-body solver against Crocoddyl's?"""

import math
import statistics
import sys
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

import capriole
from benchmarks.hard_problems import KINDS, hard_problem
from benchmarks.publish import publish, table

SEEDS = range(60)
RIVALS = {
    "methods": ("method", "cen-wbd", "wbd"),
    "wbd_solvers": ("wbd_solver", "riccati", "fddp"),
}


@dataclass(frozen=True)
class Result:
    seconds: float  # of the processor, to plan or to refuse
    peak_torque: float | None = None  # of a plan that passed its audit
    landed: bool = False


def attempt(seed: int, **options: Any) -> Result:
    motion, started = capriole.load_motion(hard_problem(seed)), time.process_time()
    try:
        plan = capriole.plan(motion, **options)
    except (capriole.ResultError, capriole.InputError):
        return Result(time.process_time() - started)
    seconds = time.process_time() - started
    return Result(seconds, float(np.abs(plan.tau).max()), capriole.simulate(plan).success)


def _row(label: str, pairs: list[list[Result]]) -> list[str]:
    """Each figure is ours, then the rival's."""
    sides = list(zip(*pairs, strict=True))
    ratios = [
        ours.peak_torque / theirs.peak_torque for ours, theirs in pairs if ours.peak_torque and theirs.peak_torque
    ]
    return [
        f"{label} ({len(pairs)})",
        " / ".join(str(sum(result.peak_torque is not None for result in side)) for side in sides),
        " / ".join(str(sum(result.landed for result in side)) for side in sides),
        f"{statistics.geometric_mean(ratios):.2f}" if ratios else "",
        " / ".join(f"{statistics.median(result.seconds for result in side):.1f}" for side in sides),
    ]


def _sign_test(pairs: list[list[Result]], ours: str, theirs: str) -> str:
    wins, losses = (sum(pair[side].landed > pair[1 - side].landed for pair in pairs) for side in (0, 1))
    chance = min(1.0, 2 * sum(math.comb(wins + losses, k) for k in range(min(wins, losses) + 1)) / 2 ** (wins + losses))
    return f"Only `{ours}` lands {wins} problems, and only `{theirs}` {losses} (two-sided sign test: p = {chance:.2g})."


def main() -> None:
    results: dict[str, list[list[Result]]] = {name: [] for name in RIVALS}
    for seed in SEEDS:
        default = attempt(seed)
        for name, (key, _, theirs) in RIVALS.items():
            results[name].append([default, attempt(seed, **{key: theirs})])
            print(f"seed {seed}, {theirs}: {results[name][-1]}", file=sys.stderr, flush=True)
    for name, (_, ours, theirs) in RIVALS.items():
        pairs = results[name]
        rows = [*(_row(kind, pairs[index :: len(KINDS)]) for index, kind in enumerate(KINDS)), _row("all", pairs)]
        header = ["Problems", "Pass the audit", "Land", f"Peak torque, {ours} ÷ {theirs}", "Median time, s"]
        publish(name, f"{table(header, rows)}\n\n{_sign_test(pairs, ours, theirs)}")


if __name__ == "__main__":
    main()
