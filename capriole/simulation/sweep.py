"""Many seeded scenarios on all cores, and what their results say."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from capriole.simulation.lockstep import simulate
from capriole.simulation.plant.native import simulator_library
from capriole.simulation.plant.scenario import SWEPT, Scenario
from capriole.simulation.run import Verdict
from capriole.simulation.world import World
from codegen.build import build_controller
from runtime.process.scheduling import signal_on_parent_death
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


_PERCENTILES = {"median": 50, "p90": 90, "p95": 95, "worst": 100}
_FALSE_ALARM = 0.05  # the chance of naming any factor when the failures go with none


def summarise(results: Sequence[Result]) -> dict[str, Any]:
    """As JSON values. The errors are over every run, failures included."""
    successes = sum(result.success for result in results)
    interval = stats.binomtest(successes, len(results)).proportion_ci(0.95, "wilson")
    errors = {
        name: [getattr(result.verdict, name) for result in results]
        for name in ("yaw_error_deg", "tilt_error_deg", "position_error_m")
    }
    return {
        "runs": len(results),
        "successes": successes,
        "success_rate": successes / len(results),
        "confidence_interval": [float(interval.low), float(interval.high)],
        **{name: {k: float(np.percentile(v, p)) for k, p in _PERCENTILES.items()} for name, v in errors.items()},
        "factors": _factors(results),
    }


def _factors(results: Sequence[Result]) -> list[dict[str, Any]]:
    """A rank test of each factor between the failures and the successes, the most telling first."""
    failed = np.array([not result.success for result in results])
    if failed.all() or not failed.any():
        return []
    columns = {key: np.array([asdict(result.scenario)[key] or 0.0 for result in results]) for key in SWEPT}
    # A floor that is off either way may be what hurts, which a test of the signed value cannot see.
    columns["|landing_height|"] = np.abs(columns["landing_height"])
    varied = {key: values for key, values in columns.items() if np.ptp(values) > 0}
    factors = []
    for key, values in varied.items():
        p_value = float(stats.mannwhitneyu(values[failed], values[~failed]).pvalue)
        factors.append(
            {
                "factor": key,
                "failed_mean": float(values[failed].mean()),
                "succeeded_mean": float(values[~failed].mean()),
                "p_value": p_value,
                "significant": p_value < _FALSE_ALARM / len(varied),
            }
        )
    return sorted(factors, key=lambda factor: factor["p_value"])  # type: ignore[arg-type, return-value]
