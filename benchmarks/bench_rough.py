"""How often each built-in motion lands on the rough profile, beside joint PD in the same scenarios."""

import sys

from benchmarks.flights import ERROR_HEADER, JUMPS, RIVAL_PD, errors, success, swept, world_of
from benchmarks.publish import publish, table
from offline.motion.library import builtin_motions
from runtime.settings import Settings

SEED, USUAL_RUNS = 9200, 40
RIVAL_RUNS, FEW_RUNS = 60, 10  # the first of the same scenarios: on the three jumps, and on the other motions
RUNS = {"twist": 300, "backflip": 100, "barrel_roll": 100, "running_jump": 50, "running_roll": 50, "routine": 50}


def main() -> None:
    rows = []
    for name in dict.fromkeys([*RUNS, *builtin_motions()]):
        if not (world := world_of(name)).plan.gravity:
            continue  # nothing can undo a shove there
        ours = swept(world, Settings(solver="condensed"), RUNS.get(name, USUAL_RUNS), SEED, "rough")
        rival = swept(world, RIVAL_PD, RIVAL_RUNS if name in JUMPS else FEW_RUNS, SEED, "rough")
        lost = [f"{name} {n}: {'; '.join(run.failures)}" for n, run in enumerate(ours.results) if run.failures]
        print(*lost, sep="\n", file=sys.stderr, flush=True)
        row = [success(ours.summary()), *errors(ours), f"{rival.successes} of {rival.runs}", errors(rival)[0]]
        rows.append([f"`{name}`", *row])
    publish("rough", table(["Motion", "Our MPC", *ERROR_HEADER, "Joint PD", "Its error at touchdown"], rows))


if __name__ == "__main__":
    main()
