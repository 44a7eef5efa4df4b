"""Do routines plan and land with no tuning? Seeded ones on two robots, and stretches of a dog's run."""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import capriole
from benchmarks.paper import clip
from benchmarks.publish import publish

SEEDS = range(30)
TOP_SPEEDS = {"walk": 0.3, "trot": 1.2, "pace": 0.7, "bound": 0.9, "pronk": 0.7, "canter": 1.1}  # m/s
JUMPS = ("jump", "twist", "backflip", "barrel_roll")
STRETCHES = ("420:480", "330:420", "380:440", "480:560")  # the paper's canter, getting up, the first and last strides


def random_routine(seed: int) -> dict[str, Any]:
    """Three to five entries, two in five of them jumps; one gait in three turns. Odd seeds are the A1's."""
    draw, entries = np.random.default_rng(seed), list[dict[str, Any]]()
    for _ in range(draw.integers(3, 6)):
        if draw.random() < 0.4:
            entries.append({"motion": str(draw.choice(JUMPS))})
            continue
        gait = str(draw.choice(list(TOP_SPEEDS)))
        speed, turn = round(draw.uniform(0.3, 1) * TOP_SPEEDS[gait], 2), round(draw.uniform(-30, 30))
        strides = int(draw.integers(2, 3 if gait == "walk" else 5))
        entries.append(
            {"gait": gait, "speed": speed, "strides": strides, "turn_rate_deg": turn * (draw.random() < 1 / 3)}
        )
    return {"name": f"seed {seed}", "robot": "a1" if seed % 2 else "mini_cheetah", "phase": entries}


def outcome(seed: int) -> str:
    try:
        result = "; ".join(capriole.simulate(capriole.plan(random_routine(seed))).failures) or "lands"
    except capriole.ResultError as error:
        result = "refused: " + str(error).removeprefix("motion: ").split(";")[0]
    print(f"seed {seed}: {result}", file=sys.stderr, flush=True)
    return result


def flown_clip(path: Path, frames: str) -> str:
    plan = capriole.plan(capriole.load_motion("canter", mocap=path, frames=frames, from_rest=True))
    return "; ".join(capriole.simulate(plan).failures) or "lands"


def _tally(results: dict[str, str], what: str) -> str:
    failed = [f"{name.capitalize()}: {result}." for name, result in results.items() if result != "lands"]
    return " ".join([f"{len(results) - len(failed)} of {len(results)} {what} plan and land.", *failed])


def main() -> None:
    with ProcessPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        lines = [
            _tally({f"seed {n}": each for n, each in zip(SEEDS, pool.map(outcome, SEEDS), strict=True)}, "routines")
        ]
    if path := clip():
        lines.append(
            _tally({f"rows {rows}": flown_clip(path, rows) for rows in STRETCHES}, "stretches of the dog's run")
        )
    publish("routines", " ".join(lines))


if __name__ == "__main__":
    main()
