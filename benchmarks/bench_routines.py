"""Do routines plan and land with no tuning? Seeded ones on two robots, and the speed that the built-in ones keep."""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import capriole
from benchmarks.paper import clip
from benchmarks.publish import publish, table

SEEDS = range(30)
TOP_SPEEDS = {"walk": 0.3, "trot": 1.2, "pace": 0.7, "bound": 0.9, "pronk": 0.7, "canter": 1.1}  # m/s
JUMPS = ("jump", "twist", "backflip", "barrel_roll")
STRIDE, AROUND = 0.4, 0.7  # s: a trot's, and that with a take-off or a landing
STRETCHES = {
    "the paper's canter": "420:480",
    "getting up": "330:420",
    "first strides": "380:440",
    "last strides": "480:560",
}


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


def running(name: str) -> str:
    """The simulated trunk's forward speed at the take-off, and its least from a stride before to a stride after."""
    plan = capriole.plan(name)
    run = capriole.simulate(plan)
    speed = np.gradient(run.q[:, 0], run.t)
    flights = np.flatnonzero(np.diff(np.r_[0, ~plan.contact.any(axis=1), 0])).reshape(-1, 2)
    first, last = plan.t[flights[np.diff(flights).argmax()]]
    stride_before = (run.t > first - AROUND) & (run.t < first - AROUND + STRIDE)
    least = speed[(run.t > first - AROUND) & (run.t < last + AROUND)].min()
    return (
        f"{'; '.join(run.failures) or 'lands'}; {speed[stride_before].mean():.2f} m/s in the stride before, "
        f"{np.interp(first, run.t, speed):.2f} at take-off, and never under {least:.2f}"
    )


def flown_clip(path: Path, frames: str) -> str:
    plan = capriole.plan(capriole.load_motion("canter", mocap=path, frames=frames, from_rest=True))
    top = np.linalg.norm(plan.v[:, :2], axis=1).max()
    return f"{'; '.join(capriole.simulate(plan).failures) or 'flown from rest to rest'}, at up to {top:.1f} m/s"


def main() -> None:
    with ProcessPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        results = dict(zip(SEEDS, pool.map(outcome, SEEDS), strict=True))
    failed = [f"seed {seed} {result}" for seed, result in results.items() if result != "lands"]
    rows = [[f"{len(SEEDS)} seeded routines", "; ".join([f"{len(SEEDS) - len(failed)} plan and land", *failed])]]
    rows += [[f"`{name}`", running(name)] for name in ("running_jump", "running_roll")]
    if path := clip():
        rows += [
            [f"A dog's run, {gait}: rows {frames}", flown_clip(path, frames)] for gait, frames in STRETCHES.items()
        ]
    publish("routines", table(["Case", "Result"], rows))


if __name__ == "__main__":
    main()
