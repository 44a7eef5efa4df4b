"""Does the planner work with no tuning? Random jumps, another robot, and free timing."""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import capriole
from benchmarks.publish import publish, table
from benchmarks.random_jumps import jump, random_jump
from offline.motion.motion import Motion

SEEDS = range(1000, 1040)
GO2 = 'urdf = "package://example-robot-data/robots/go2_description/urdf/go2.urdf"\nfoot_radius = 0.022\n'


def outcome(motion: Motion) -> str:
    try:
        plan = capriole.plan(motion)
    except capriole.ResultError as error:
        return "refused: " + str(error).removeprefix(f"{motion.source}: ").split(";")[0].split(". ")[0]
    return (
        "passes, in phases of " + ", ".join(f"{phase['duration']:g}" for phase in plan.meta["motion"]["phase"]) + " s"
    )


def _random_outcome(seed: int) -> str:
    result = outcome(random_jump(seed))
    print(f"seed {seed}: {result}", file=sys.stderr, flush=True)
    return result


def main() -> None:
    with ProcessPoolExecutor() as pool:
        results = dict(zip(SEEDS, pool.map(_random_outcome, SEEDS), strict=True))
    failed = [f"seed {seed} {result}" for seed, result in results.items() if not result.startswith("passes")]
    rows = [[f"{len(SEEDS)} random jumps", "; ".join([f"{len(SEEDS) - len(failed)} pass the audit", *failed])]]
    with tempfile.TemporaryDirectory() as folder:
        go2 = Path(folder, "go2.toml")
        go2.write_text(GO2)
        rows.append(["The Go2, from a two-line TOML: a 90° twist", outcome(jump("go2", go2, 0.4, 0, 0, 90))])
    timed = jump("timed", "mini_cheetah", 0.1, 0.9, 0, 0)
    rows.append(["0.9 m forward with 0.1 s of flight", outcome(timed)])
    rows.append(["The same with `duration = [0.1, 0.5]`", outcome(jump("free", "mini_cheetah", [0.1, 0.5], 0.9, 0, 0))])
    publish("generality", table(["Case", "Result"], rows))


if __name__ == "__main__":
    main()
