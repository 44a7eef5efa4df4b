"""How often each built-in motion lands on the rough profile, beside joint PD in the same scenarios."""

from benchmarks.flights import ERROR_HEADER, errors, success, swept, world_of
from benchmarks.publish import publish, table
from offline.motion.library import builtin_motions
from runtime.settings import Settings

SEED, USUAL_RUNS = 9100, 40
RUNS = {"twist": 300, "backflip": 100, "barrel_roll": 100, "running_jump": 50, "running_roll": 50, "routine": 50}


def main() -> None:
    rows = []
    for name in dict.fromkeys([*RUNS, *builtin_motions()]):
        if not (world := world_of(name)).plan.gravity:
            continue  # nothing can undo a shove there
        ours, rival = (
            swept(world, settings, RUNS.get(name, USUAL_RUNS), SEED, "rough")
            for settings in (Settings(solver="condensed"), Settings(controller="pd"))
        )
        rows.append([f"`{name}`", success(ours.summary()), *errors(ours), rival.successes, errors(rival)[0]])
    publish("rough", table(["Motion", "Our MPC", *ERROR_HEADER, "Joint PD", "Its error at touchdown"], rows))


if __name__ == "__main__":
    main()
