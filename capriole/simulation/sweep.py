"""Many seeded scenarios on all cores, and what their results say."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path

from capriole.simulation.flight import Verdict
from capriole.simulation.lockstep import simulate
from capriole.simulation.world import World, simulator_library
from codegen.build import build_controller
from firmware_bridge.sim.scenario import Scenario
from runtime.onboard.realtime import signal_on_parent_death
from runtime.settings import Settings


@dataclass(frozen=True)
class Result:
    scenario: Scenario
    verdict: Verdict

    @property
    def success(self) -> bool:
        return not self.verdict.failures


def draw_scenarios(world: World, runs: int, seed: int) -> list[Scenario]:
    return [Scenario.draw(seed, index, world.robot.motors.voltage) for index in range(runs)]


def sweep(
    world: World,
    settings: Settings,
    scenarios: Sequence[Scenario],
    jobs: int | None = None,
    progress: Callable[[Result], None] = lambda result: None,
) -> list[Result]:
    """The results are in the scenarios' order, and do not depend on `jobs`, which defaults to all cores."""
    job = (world, settings, build_controller(world.plan, horizon=settings.horizon))
    simulator_library()
    jobs = min(jobs or len(os.sched_getaffinity(0)), len(scenarios))
    if jobs <= 1:
        results = []
        for scenario in scenarios:
            results.append(_fly(*job, scenario))
            progress(results[-1])
        return results
    # Forked, so that the workers share the compiled model and need not import everything again.
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("fork"), _start_worker, job)
    try:
        futures = [pool.submit(_work, scenario) for scenario in scenarios]
        for future in as_completed(futures):
            progress(future.result())
        return [future.result() for future in futures]
    finally:
        pool.shutdown(cancel_futures=True)


def _fly(world: World, settings: Settings, folder: Path, scenario: Scenario) -> Result:
    return Result(scenario, simulate(world, settings, scenario, folder=folder).verdict)


_worker_job: tuple[World, Settings, Path]


def _start_worker(world: World, settings: Settings, folder: Path) -> None:
    global _worker_job
    _worker_job = (world, settings, folder)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal_on_parent_death(signal.SIGKILL)


def _work(scenario: Scenario) -> Result:
    return _fly(*_worker_job, scenario)
