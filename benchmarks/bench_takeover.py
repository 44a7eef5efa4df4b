"""What becomes of the simulated robot when it is stopped, or its runtime dies, at each moment of a jump."""

from collections import Counter
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.flights import JUMPS, world_of
from benchmarks.publish import publish, table
from capriole.simulation.lockstep import Lockstep
from capriole.simulation.sweep import draw_scenarios
from firmware_bridge.messages import GuardState
from runtime.process.child import Child
from runtime.settings import Settings

STEP = 0.02  # s
ROUGH_RUNS, SEED = 40, 4400
OUTCOMES = ("Abandons it and sinks", "Lands on its feet", "Lands with a knee or the trunk down", "Overturns")
_SINKING = 400  # ticks of damping, after which the robot lies still
_RISE = 0.1  # m above its start, that only a jump takes the trunk


def stop(run: Lockstep) -> None:
    run.logged.request("stop")


def kill(run: Lockstep) -> None:
    run.runtime_alive = False


def outcome(run: Lockstep, mishap: Callable[[Lockstep], None]) -> str:
    mishap(run)
    while run.robot.guard.state is not GuardState.DAMPING:
        run.step()
    struck = run.trial.truth().strike
    for _ in range(_SINKING):
        run.step()
    q = run.trial.truth().q
    if 2 * np.arcsin(np.linalg.norm(q[-1, 3:5]).clip(max=1)) > np.pi / 3:
        return OUTCOMES[3]
    return OUTCOMES[0 if q[:, 2].max() < q[0, 2] + _RISE else 2 if struck else 1]


def default_rows() -> list[list[object]]:
    """One run goes through each motion, and a copy of it is forked off for each mishap."""
    counts = {stop: Counter[str](), kill: Counter[str]()}
    for name in JUMPS:
        run = Lockstep(world_of(name), Settings(solver="condensed"))
        for moment in np.arange(0, run.world.plan.duration, STEP):
            run.run_until(moment)
            for mishap, count in counts.items():
                with Child(partial(outcome, run, mishap)) as child:
                    count[child.result()] += 1
    labelled = zip(("Default: `stop`", "Default: death"), counts.values(), strict=True)
    return [[label, *(count[each] for each in OUTCOMES)] for label, count in labelled]


def rough_row(name: str, robot: str) -> list[object]:
    """The runtime dies at moments spread evenly over the committed part of the push."""
    world, count = world_of(name, robot), Counter[str]()
    takeoff = world.plan.t[world.plan.contact.any(axis=1).argmin()]
    for index, scenario in enumerate(draw_scenarios(world, ROUGH_RUNS, SEED, "rough")):
        run = Lockstep(world, Settings(solver="condensed"), scenario)
        run.run_until(np.interp(index + 1, [0, ROUGH_RUNS], [run.runtime.supervisor.jumps[0].commit, takeoff]))
        count[outcome(run, kill)] += 1
    return [f"Rough: `{name}`, `{robot}`", *(count[each] for each in OUTCOMES)]


def main() -> None:
    rough = [rough_row(name, robot) for robot in ("mini_cheetah", "go2") for name in JUMPS]
    publish("takeover", table(["", *OUTCOMES], [*default_rows(), *rough]))


if __name__ == "__main__":
    main()
