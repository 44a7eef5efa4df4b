"""Does a passed audit mean that it can be flown? Seeded courses of kerbs and stairs, trotted with no tuning."""

import math
import sys
from typing import Any

import numpy as np

import capriole
from benchmarks.publish import publish
from robots.description import load_robot

SEEDS = range(40)
ROBOTS = ("mini_cheetah", "a1", "go2")
KINDS = ("kerb up", "kerb down", "kerb up and down", "stairs up", "stairs down")
_PERIOD = 0.4  # s: about that of the trot on these robots


def course(seed: int) -> dict[str, Any]:
    """Rises of 10 to 35% of a leg, every fourth the highest, and treads of 62 to 85%, at 0.3 to 0.5 m/s."""
    draw, robot, kind = np.random.default_rng(seed), ROBOTS[seed % 3], KINDS[seed % 5]
    leg = load_robot(robot).leg_length
    rise = leg * (0.35 if seed % 4 == 0 else draw.uniform(0.1, 0.35))
    tread, first, speed = leg * draw.uniform(0.62, 0.85), draw.uniform(0.36, 0.5), draw.uniform(0.3, 0.5)
    count = int(draw.integers(2, 5)) if "stairs" in kind else 1
    levels = [0, 1, 0] if "and" in kind else list(range(count + 1))[:: -1 if "down" in kind else 1]
    edges = first + (2 * tread if "and" in kind else tread) * np.arange(len(levels) - 1)
    ends = [-2.0, *edges.tolist(), float(edges[-1]) + 3]
    boxes = [{"kind": "box", "x": ends[i : i + 2], "height": rise * level} for i, level in enumerate(levels) if level]
    return {
        "name": f"{kind}, {100 * rise:.0f} cm",
        "robot": robot,
        "terrain": boxes,
        "gait": {"name": "trot", "speed": speed, "strides": math.ceil((edges[-1] + 0.45) / (speed * _PERIOD))},
    }


def outcome(seed: int) -> tuple[bool, str]:
    """Whether it was planned, and what went wrong in planning or in simulation, if anything."""
    motion = course(seed)
    try:
        planned, fault = True, "; ".join(capriole.simulate(capriole.plan(motion)).failures[:1])
    except (capriole.ResultError, capriole.InputError) as error:
        planned, fault = False, str(error).removeprefix("motion: ").split(";")[0].split(". ")[0]
    print(f"seed {seed}, {motion['robot']}, {motion['name']}: {fault or 'succeeds'}", file=sys.stderr, flush=True)
    return planned, fault and f"Seed {seed} ({motion['robot']}, {motion['name']}): {fault}."


def main() -> None:
    planned, faults = zip(*map(outcome, SEEDS), strict=True)
    counts = f"{sum(planned)} of {len(SEEDS)} pass the audit, and {faults.count('')} succeed."
    publish("stairs", " ".join([counts, *filter(None, faults)]))


if __name__ == "__main__":
    main()
