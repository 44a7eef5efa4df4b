"""How often each built-in motion lands on the rough profile, beside joint PD in the same scenarios."""

import sys

from benchmarks.flights import BASELINE_PD, JUMPS, count, swept, world_of
from benchmarks.publish import publish, table
from capriole.simulation.statistics import Sweep
from offline.motion.library import builtin_motions
from runtime.settings import Settings

SEED, USUAL_RUNS = 9200, 40
BASELINE_RUNS, FEW_RUNS = 60, 10  # the first of the same scenarios: on the three jumps, and on the other motions
RUNS = {"twist": 300, "backflip": 100, "barrel_roll": 100, "running_jump": 50, "running_roll": 50, "routine": 50}


def _angle(results: Sweep) -> float:
    return results.percentiles("landing_attitude_error_deg").get("median", 180.0)


def main() -> None:
    sweeps = {}
    for name in dict.fromkeys([*RUNS, *builtin_motions()]):
        if not (world := world_of(name)).plan.gravity:
            continue  # nothing can undo a shove there
        ours = swept(world, Settings(solver="condensed"), RUNS.get(name, USUAL_RUNS), SEED, "rough")
        baseline = swept(world, BASELINE_PD, BASELINE_RUNS if name in JUMPS else FEW_RUNS, SEED, "rough")
        lost = [f"{name} {n}: {'; '.join(run.failures)}" for n, run in enumerate(ours.results) if run.failures]
        print(*lost, sep="\n", file=sys.stderr, flush=True)
        sweeps[name] = ours, baseline
    rows = [[f"`{name}`", *map(count, sweeps[name])] for name in RUNS]
    others = {name: pair for name, pair in sweeps.items() if name not in RUNS}
    pooled = (Sweep([run for each in side for run in each.results]) for side in zip(*others.values(), strict=True))
    rows.append([f"The other {len(others)}", *map(count, pooled)])
    weakest = min(others, key=lambda name: others[name][0].successes)
    closer = [f"`{name}`" for name, (ours, baseline) in sweeps.items() if _angle(baseline) < _angle(ours)]
    notes = (
        f"None of those lands less often than `{weakest}`, with {count(others[weakest][0])}. "
        f"Joint PD touches down at a smaller median angle than ours on {', '.join(closer) or 'no motion'}."
    )
    publish("rough", f"{table(['Motion', 'Our MPC', 'Joint PD'], rows)}\n\n{notes}")


if __name__ == "__main__":
    main()
