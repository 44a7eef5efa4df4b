"""The three jumps on both deployable robots, in `lab` scenarios, beside both rivals in the first of the same."""

import sys

from benchmarks.flights import JUMPS, RIVAL_CONVEX, RIVAL_PD, count, error, success, swept, world_of
from benchmarks.publish import publish, table
from runtime.settings import Settings

SEED, RUNS, RIVAL_RUNS = 31400, {"twist": 200, "backflip": 100, "barrel_roll": 100}, 30


def row(robot: str, name: str) -> list[str]:
    ours = swept(world_of(name, robot), Settings(solver="condensed"), RUNS[name], SEED, "lab")
    print(*(f"{name}, {robot}: {run.failures[0]}" for run in ours.failures), sep="\n", file=sys.stderr, flush=True)
    rivals = (swept(world_of(name, robot), each, RIVAL_RUNS, SEED, "lab") for each in (RIVAL_PD, RIVAL_CONVEX))
    return [f"`{name}`", f"`{robot}`", success(ours.summary()), error(ours), *map(count, rivals)]


def main() -> None:
    rows = [row(robot, name) for robot in ("mini_cheetah", "go2") for name in JUMPS]
    publish(
        "lab", table(["Motion", "Robot", "Our MPC", "Its median error at touchdown", "Joint PD", "Convex MPC"], rows)
    )


if __name__ == "__main__":
    main()
