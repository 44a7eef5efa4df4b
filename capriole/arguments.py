"""Checks on what a program passes to the API. Each raises an `InputError` that names the argument."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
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


def named_trajectories(given: Trajectory | str | Path | Sequence[Trajectory | str | Path]) -> dict[str, Trajectory]:
    """One trajectory, or several for one robot, by their motions' names."""
    from robots.description import robot_from_record, same_robot

    plans: dict[str, Trajectory] = {}
    robots = []
    for plan in map(checked_trajectory, given if isinstance(given, list | tuple) else [given]):  # type: ignore[arg-type]
        if plan.name in plans:
            raise InputError(f'two motions are called "{plan.name}"; leave one out, or give it another `name`')
        robots.append(robot := robot_from_record(plan.meta["robot"]))
        if not (same_robot(first := robots[0], robot) or same_robot(robot, first)):
            raise InputError(
                f'"{plan.name}" is for the robot "{robot.name}" ({robot.hash}), and "{next(iter(plans))}" for '
                f'"{first.name}" ({first.hash}); plan them all for one robot'
            )
        plans[plan.name] = plan
    if not plans:
        raise InputError("the list of trajectories is empty; give at least one, which says what the robot is")
    return plans


def real_number(name: str, value: Any) -> float:
    """It need not be finite."""
    if not isinstance(value, bool | str | bytes):
        with suppress(TypeError, ValueError, OverflowError):
            return float(value)
    raise InputError(f"{name} is {value!r:.60}; give a number")


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} is {value!r:.60}; give a whole number from {low} to {high}")
    return int(value)


def refuse_keywords(unknown: Iterable[str], known: Iterable[str]) -> None:
    for key in unknown:
        raise InputError(f'no keyword "{key}"; {suggestion(key, known)}')
