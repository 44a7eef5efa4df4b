"""Does the centroidal stage pay? `cen-wbd` against `wbd` on seeded hard problems."""

import math
import statistics
import sys
import time
from dataclasses import dataclass

import numpy as np

import capriole
from benchmarks.hard_problems import KINDS, hard_problem
from benchmarks.publish import publish, table

SEEDS = range(60)
METHODS = ("cen-wbd", "wbd")


@dataclass(frozen=True)
class Result:
    seconds: float  # of the processor, to plan or to refuse
    peak_torque: float | None = None  # of a plan that passed its audit
    landed: bool = False


def attempt(seed: int, method: str) -> Result:
    motion, started = capriole.load_motion(hard_problem(seed)), time.process_time()
    try:
        plan = capriole.plan(motion, method=method)
    except (capriole.ResultError, capriole.InputError):
        return Result(time.process_time() - started)
    seconds = time.process_time() - started
    return Result(seconds, float(np.abs(plan.tau).max()), capriole.simulate(plan).success)


def _row(label: str, pairs: list[list[Result]]) -> list[str]:
    """Each figure is cen-wbd's, then wbd's."""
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


def _sign_test(pairs: list[list[Result]]) -> str:
    wins, losses = (sum(pair[side].landed > pair[1 - side].landed for pair in pairs) for side in (0, 1))
    chance = min(1.0, 2 * sum(math.comb(wins + losses, k) for k in range(min(wins, losses) + 1)) / 2 ** (wins + losses))
    return (
        f"Only `cen-wbd` lands {wins} of the problems, and only `wbd` {losses} (two-sided sign test: p = {chance:.2g})."
    )


def main() -> None:
    pairs = []
    for seed in SEEDS:
        pairs.append([attempt(seed, method) for method in METHODS])
        print(f"seed {seed}: {pairs[-1]}", file=sys.stderr, flush=True)
    rows = [*(_row(kind, pairs[index :: len(KINDS)]) for index, kind in enumerate(KINDS)), _row("all", pairs)]
    header = ["Problems", "Pass the audit", "Land", "Peak torque, cen-wbd ÷ wbd", "Median time, s"]
    publish("methods", f"{table(header, rows)}\n\n{_sign_test(pairs)}")


if __name__ == "__main__":
    main()
