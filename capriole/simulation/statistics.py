"""What a sweep's results say: how often, how well, and with what the failures go."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from scipy import stats

from capriole.simulation.sweep import Result
from firmware_bridge.sim.scenario import SWEPT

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
