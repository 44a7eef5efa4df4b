"""Checks on what a program passes to the API. Each raises an `InputError` that names the argument."""

from collections.abc import Iterable
from numbers import Integral
from pathlib import Path
from typing import Any

import capriole
from capriole_common.errors import InputError
from capriole_common.readers.table import suggestion
from trajectories.file import check_times
from trajectories.trajectory import Trajectory


def checked_trajectory(trajectory: Trajectory | str | Path) -> Trajectory:
    """A trajectory, or the one in that file."""
    if isinstance(trajectory, str | Path):
        return capriole.load(trajectory)
    if not isinstance(trajectory, Trajectory):
        kind = type(trajectory).__name__
        raise InputError(f"trajectory is a {kind}; give what capriole.plan or capriole.load returns")
    check_times(trajectory.t, "trajectory")
    return trajectory


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} is {value!r:.60}; give a whole number from {low} to {high}")
    return int(value)


def refuse_keywords(unknown: Iterable[str], known: Iterable[str]) -> None:
    for key in unknown:
        raise InputError(f'no keyword "{key}"; {suggestion(key, known)}')
