"""The three jumps on both deployable robots, in `lab` scenarios, beside both baselines in the first of the same."""

import sys

from benchmarks.flights import BASELINE_CONVEX, BASELINE_PD, JUMPS, count, error, success, swept, world_of
from benchmarks.publish import publish, table
from runtime.settings import Settings

SEED, RUNS, BASELINE_RUNS = 31400, {"twist": 200, "backflip": 100, "barrel_roll": 100}, 30


def row(robot: str, name: str) -> list[str]:
    ours = swept(world_of(name, robot), Settings(solver="condensed"), RUNS[name], SEED, "lab")
    print(*(f"{name}, {robot}: {run.failures[0]}" for run in ours.failures), sep="\n", file=sys.stderr, flush=True)
    baselines = (
        swept(world_of(name, robot), each, BASELINE_RUNS, SEED, "lab") for each in (BASELINE_PD, BASELINE_CONVEX)
    )
    return [f"`{name}`", f"`{robot}`", success(ours.summary()), error(ours), *map(count, baselines)]


def main() -> None:
    rows = [row(robot, name) for robot in ("mini_cheetah", "go2") for name in JUMPS]
    publish(
        "lab", table(["Motion", "Robot", "Our MPC", "Its median error at touchdown", "Joint PD", "Convex MPC"], rows)
    )


if __name__ == "__main__":
    main()
