"""A user's own limits, from the formulas that the trajectory stores."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from capriole_common.conventions import Array
from capriole_common.errors import InputError
from offline.audit.report import Check, worst
from trajectories.formula import QUANTITIES, evaluate
from trajectories.trajectory import Trajectory

UNIT = "past its bound"


def own_limits(plan: Trajectory, where: str) -> Iterator[Check]:
    try:
        limits = [term for term in plan.meta["motion"].get("terms", ()) if term["kind"] == "limit"]
        yield from (_check(plan, limit) for limit in limits)
    except (KeyError, IndexError, TypeError, ValueError, OverflowError):
        raise InputError(f"{where}: meta's motion has no valid terms; plan it again") from None


def _check(plan: Trajectory, limit: dict[str, Any]) -> Check:
    first, last = limit["during"]
    knots = np.flatnonzero((plan.t > first - 1e-6) & (plan.t < last + 1e-6))
    numbers = [getattr(plan, name).take(knots, axis=0, mode="clip").reshape(len(knots), -1) for name in QUANTITIES]
    values = evaluate(limit["formula"], np.hstack(numbers))

    def bound(key: str, missing: float) -> Array:
        return np.array([missing if number is None else float(number) for number in limit[key]])

    excess = np.maximum(bound("lower", -np.inf) - values, values - bound("upper", np.inf))
    places = [f"value {place}" for place in range(values.shape[1])] if values.shape[1] > 1 else []
    return worst(str(limit["name"]), excess, max(float(limit["allowance"]), 1e-12), UNIT, plan.t[knots], places)
