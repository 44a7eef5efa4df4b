"""Checks on what a program passes to the API. Each raises an `InputError` that names the argument."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import capriole
from capriole_common.errors import InputError
from capriole_common.readers.table import suggestion
from trajectories.file import check_times
from trajectories.trajectory import Trajectory

if TYPE_CHECKING:
    from runtime.interface import Policy
    from runtime.settings import Settings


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


def real_numbers(name: str, values: Any, count: int) -> list[float]:
    """They need not be finite."""
    with suppress(TypeError):
        if len(values) == count:
            return [real_number(name, value) for value in values]
    raise InputError(f"{name} is {values!r:.60}; give {count} numbers")


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} is {value!r:.60}; give a whole number from {low} to {high}")
    return int(value)


def refuse_keywords(unknown: Iterable[str], known: Iterable[str]) -> None:
    for key in unknown:
        raise InputError(f'no keyword "{key}"; {suggestion(key, known)}')


def chosen_controller(
    controller: "str | Policy | None", solver: str | None, tune: Mapping[str, Any] | None
) -> "tuple[Settings, Policy | None]":
    """The runtime's settings, and the user's own controller if that is what was given."""
    from runtime.settings import Settings

    if not isinstance(tune, Mapping | None):
        raise InputError(f'tune is {tune!r:.60}; give a dict, such as {{"mpc_hz": 250}}')
    policy = controller if callable(controller) else None
    chosen = {"controller": "pd" if policy else controller, "solver": solver}  # "pd" needs no solver to be built
    return Settings().changed({**(tune or {}), **{k: v for k, v in chosen.items() if v is not None}}), policy


def checked_estimator(estimator: Any, *names: str) -> Any:
    """None, a callable, or one of `names`."""
    if estimator is None or callable(estimator) or (isinstance(estimator, str) and estimator in names):
        return estimator
    named = "".join(f'"{name}", or ' for name in names)
    raise InputError(f"estimator is {estimator!r:.60}; give {named}a function from capriole.Sensors to capriole.State")
