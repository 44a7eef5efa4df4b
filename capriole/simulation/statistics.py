"""What a sweep's results say: how often, how well, and with what the failures go."""

from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from capriole.simulation.plant.scenario import FACTORS, Scenario
from capriole.simulation.run import Verdict

ERRORS = {  # label, and the factor to its unit
    "yaw_error_deg": ("yaw, °", 1),
    "tilt_error_deg": ("tilt, °", 1),
    "position_error_m": ("position, cm", 100),
    "landing_attitude_error_deg": ("attitude at touchdown, °", 1),
    "landing_position_error_m": ("position at touchdown, cm", 100),
}
_PERCENTILES = {"median": 50, "p90": 90, "p95": 95, "worst": 100}
_FALSE_ALARM = 0.05  # the chance of naming any factor when the failures go with none


@dataclass(frozen=True)
class Result:
    """One run of a sweep. `capriole.simulate(trajectory, **result.keywords)` flies it again."""

    scenario: Scenario
    verdict: Verdict
    plant: dict[str, Any] = field(default_factory=dict)  # the keywords `plant` and those of the values that it decides

    @property
    def success(self) -> bool:
        return not self.verdict.failures

    @property
    def failures(self) -> list[str]:
        return self.verdict.failures

    @property
    def keywords(self) -> dict[str, Any]:
        return self.scenario.changes() | self.plant

    def __repr__(self) -> str:
        outcome = "succeeded" if self.success else f"failed ({self.failures[0]})"
        return f"<Result: {outcome} in simulation, with seed {self.scenario.seed}>"


@dataclass(frozen=True)
class Sweep:
    """The results of many runs, in their order."""

    results: list[Result]
    seed: int = 0
    profile: str | None = None
    controller: str = "mpc"
    solver: str = "acados"
    plant: dict[str, Any] = field(default_factory=dict)  # as `World.plant_record`

    @property
    def runs(self) -> int:
        return len(self.results)

    @property
    def successes(self) -> int:
        return sum(result.success for result in self.results)

    @property
    def success_rate(self) -> float:
        return self.successes / self.runs

    @property
    def failures(self) -> list[Result]:
        return [result for result in self.results if not result.success]

    @cached_property
    def confidence_interval(self) -> tuple[float, float]:
        """Wilson's, at 95%, on the success rate."""
        from scipy import stats  # it takes a second to import

        low, high = stats.binomtest(self.successes, self.runs).proportion_ci(0.95, "wilson")
        return float(low), float(high)

    def percentiles(self, error: str) -> dict[str, float]:
        """Of one of a verdict's errors, over every run that has it, failures included."""
        values = [value for result in self.results if (value := getattr(result.verdict, error)) is not None]
        return {name: float(np.percentile(values, mark)) for name, mark in _PERCENTILES.items() if values}

    @cached_property
    def factors(self) -> list[dict[str, Any]]:
        """A rank test of each factor between the failures and the successes, the most telling first."""
        from scipy import stats

        failed = np.array([not result.success for result in self.results])
        if failed.all() or not failed.any():
            return []
        columns = {key: np.array([getattr(result.scenario, key) or 0.0 for result in self.results]) for key in FACTORS}
        # A floor that is off either way may be what hurts, which a test of the signed value cannot see.
        columns["|landing_height|"] = np.abs(columns["landing_height"])
        varied = {key: values for key, values in columns.items() if np.ptp(values) > 0}
        p_values = {key: float(stats.mannwhitneyu(v[failed], v[~failed]).pvalue) for key, v in varied.items()}
        return [
            {
                "factor": key,
                "failed_mean": float(varied[key][failed].mean()),
                "succeeded_mean": float(varied[key][~failed].mean()),
                "p_value": p_values[key],
                "significant": p_values[key] < _FALSE_ALARM / len(varied),
            }
            for key in sorted(varied, key=p_values.__getitem__)
        ]

    def summary(self) -> dict[str, Any]:
        """As JSON values."""
        names = ("runs", "successes", "success_rate", "seed", "profile", "controller", "solver", "factors")
        runs = [
            {"run": index, "success": result.success, **asdict(result.verdict), "scenario": asdict(result.scenario)}
            for index, result in enumerate(self.results)
        ]
        return {
            **{name: getattr(self, name) for name in names},
            **self.plant,
            "confidence_interval": list(self.confidence_interval),
            **{error: self.percentiles(error) for error in ERRORS},
            "failures": [run for run in runs if not run["success"]],
            "results": runs,
        }

    def __repr__(self) -> str:
        return f"<Sweep: {self.successes} of {self.runs} succeeded in simulation, {self.profile or 'default'} profile>"

    def __str__(self) -> str:
        low, high = self.confidence_interval
        lines = [
            f"{self.successes} of {self.runs} succeeded in simulation: {self.success_rate:.1%} "
            f"(95% confidence: {low:.1%} to {high:.1%})",
            "",
            f"  {'error':<26}" + "".join(f"{name:>8}" for name in _PERCENTILES),
        ]
        for error, (label, scale) in ERRORS.items():
            if marks := self.percentiles(error):
                lines.append(f"  {label:<26}" + "".join(f"{scale * value:8.1f}" for value in marks.values()))
        if self.factors:
            telling = [factor for factor in self.factors if factor["significant"]]
            lines += ["", "The failures go with:" if telling else "No factor stands out from chance. The likeliest is:"]
            lines += [
                f"  {f['factor']}: mean {f['failed_mean']:.3g} in failures, {f['succeeded_mean']:.3g} in successes "
                f"(p = {f['p_value']:.2g})"
                for f in telling or self.factors[:1]
            ]
        return "\n".join(lines)
