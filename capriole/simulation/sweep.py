"""Fly many seeded scenarios on all cores."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager

from capriole.simulation.lockstep import AnyEstimator, Lockstep
from capriole.simulation.plant.native import simulator_library
from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.statistics import Result
from capriole.simulation.world import World
from capriole_common.errors import ResultError
from codegen.build import controller_for
from runtime.interface import Policy
from runtime.process.scheduling import signal_on_parent_death
from runtime.settings import Settings


def draw_scenarios(world: World, runs: int, seed: int, profile: str | None = None) -> list[Scenario]:
    return [Scenario.draw(seed, index, world.robot, profile).changed(world.own_settings) for index in range(runs)]


def sweep(
    world: World,
    settings: Settings,
    scenarios: Sequence[Scenario],
    jobs: int | None = None,
    progress: Callable[[Result], None] | None = None,
    policy: Policy | None = None,
    estimator: AnyEstimator | None = None,
) -> list[Result]:
    """The results come in the scenarios' order, and do not depend on `jobs`, which defaults to all cores."""
    folder = controller_for(world.plan, settings)
    simulator_library()

    def fly(scenario: Scenario) -> Result:
        plant = {"plant": name} if (name := world.plant_record.get("plant")) else {}
        plant |= {key: getattr(scenario, key) for key in world.own_settings}
        lockstep = Lockstep(world, settings, scenario, folder=folder, policy=policy, estimator=estimator)
        return Result(scenario, lockstep.verdict(), plant)

    results = []
    with _flights(fly, scenarios, min(jobs or len(os.sched_getaffinity(0)), len(scenarios))) as flights:
        for result in flights:
            results.append(result)
            if progress:
                progress(result)
    return results


@contextmanager
def _flights(fly: Callable[[Scenario], Result], scenarios: Sequence[Scenario], jobs: int) -> Iterator[Iterator[Result]]:
    if jobs <= 1:
        yield map(fly, scenarios)
        return
    others = set(multiprocessing.active_children())
    # Forked, so that the workers share the compiled model, and a user's controller need not be picklable.
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("fork"), _start_worker, (fly,))
    try:
        yield (future.result() for future in [pool.submit(_work, scenario) for scenario in scenarios])
    except BrokenProcessPool:
        raise ResultError("a process of the sweep died; if memory ran out, use fewer jobs") from None
    finally:
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()
        pool.shutdown()


_worker_fly: Callable[[Scenario], Result]


def _start_worker(fly: Callable[[Scenario], Result]) -> None:
    global _worker_fly
    _worker_fly = fly
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal_on_parent_death(signal.SIGKILL)


def _work(scenario: Scenario) -> Result:
    return _worker_fly(scenario)
