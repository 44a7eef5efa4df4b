"""Record what the runtime sees and solves in simulated flights, to feed to other solvers and runtimes."""

from dataclasses import dataclass, field

from benchmarks.dense_qp import Problem
from capriole.simulation.lockstep import Lockstep
from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.world import World
from runtime.modes import Mode
from runtime.settings import Settings


@dataclass
class Recording:
    sensors: list[bytes] = field(default_factory=list)  # every message that the runtime answered
    problems: list[Problem] = field(default_factory=list)  # every QP of the motion itself


def record(world: World, scenario: Scenario, settings: Settings | None = None, settle: float = 0.1) -> Recording:
    run = Lockstep(world, settings or Settings(solver="condensed"), scenario, settle=settle)
    runtime, recording, last = run.runtime, Recording(), None
    while not run.over:
        run.step()
        if runtime.stream.reading is not last and (last := runtime.stream.reading):
            recording.sensors.append(last.data)
            if runtime.mode is Mode.EXECUTE and runtime.solve_seconds:
                recording.problems.append(Problem.read(runtime.pipeline.tracker.mpc))
    return recording


def twist_scenarios() -> list[Scenario]:
    """The default one, the floor at each end of its range, and some of a sweep."""
    return [*(Scenario(landing_height=height) for height in (0, 0.03, -0.03)), *(Scenario.draw(5, i) for i in range(9))]
