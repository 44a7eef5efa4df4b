"""How far a robot can go: the largest value of one key at which a motion plans and lands."""

import copy
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from capriole_common.errors import InputError
from capriole_common.readers.table import suggestion
from offline import planner
from offline.farthest import Bracket, farthest
from offline.motion.motion import STEP, Motion
from offline.motion.reader import motion_keys, read_motion
from offline.options import Options
from offline.refusal.causes import PlanError
from trajectories.trajectory import Trajectory

_MOST_FALLS = 8  # ever smaller values that are tried, if the motion's own is refused
_STEPS = {"count": 1, "strides": 1, "duration": STEP, "time": STEP, "period": STEP}  # of keys that have one
_FROM_ZERO, _FROM_ZERO_DEG = 0.2, 45.0  # where to begin if the motion's own value is 0


@dataclass(frozen=True, eq=False)
class Farthest:
    key: str
    value: float  # the largest that plans and lands, to 2%
    limit: str  # what refuses the next larger one, such as "motor torque"
    cause: str  # that refusal, in full
    trajectory: Trajectory  # the plan for `value`

    def __repr__(self) -> str:
        return f"<Farthest: {self.key} = {self.value:g}, limited by {self.limit}>"


def limit(
    motion: str | Path | Mapping[str, Any],
    key: str,
    *,
    robot: str | Path | None = None,
    log: Callable[[str], None] | None = None,
    status: Callable[[str], None] | None = None,
) -> Farthest:
    """The largest value of `key`, to 2%, at which the motion passes its audit and lands in the default scenario.

    `key` is a dotted path into the motion's file, such as "goal.position.0". A negative value is made more negative.
    All else stays as it is written. `log` gets a line for each value that is tried.
    """
    keys, path = motion_keys(motion)
    written = read_motion(copy.deepcopy(keys), path, robot)
    table, name = _locate(keys, key, path)
    given, words = table[name], key.split(".")
    first = abs(given) or (_FROM_ZERO_DEG if "_deg" in key else _FROM_ZERO)
    step = next((_STEPS[word] for word in words[-2:] if word in _STEPS), 0.0)
    options = Options(status=status or Options.status, advises=False)

    def resized(size: float) -> tuple[str, Motion]:
        table[name] = math.copysign(size, given)
        return f"{key} = {table[name]:g}", read_motion(copy.deepcopy(keys), path, robot)

    bracket = Bracket(first, _MOST_FALLS, step, log=log or Options.log)
    found = farthest(written, resized, lambda each: landed(*planner.plan(each, options), options), bracket)
    refusal = bracket.refused.get(bracket.bound)
    cause = str(refusal).removeprefix(f"{path}: ").rstrip(". ") if refusal else "no larger value was tried"
    if not found.plan:
        least = math.copysign(bracket.bound, given)
        raise PlanError(f"{path}: it is refused with any {key}. With {least:g}: {cause}", limit=_name(refusal))
    return Farthest(key, math.copysign(bracket.best, given), _name(refusal), cause, _rated(found.motion, found.plan))


def landed(motion: Motion, plan: Trajectory, options: Options) -> Trajectory:
    """This plan if it lands in the default scenario, or else the one that `capriole.plan` would find in its place."""
    from capriole.planning.trials import Effort, lands_by_default, refusal, try_out  # MuJoCo is slow to import

    if not motion.ends_at_rest or lands_by_default(plan):
        return plan
    replan = partial(planner.attempt, options=replace(options, log=Options.log))
    tried = try_out(motion, plan, Effort.of(None, False, plan), replan, Options.log)
    if tried.default_failures:
        raise refusal(tried)
    return tried.plan


def _rated(motion: Motion, plan: Trajectory) -> Trajectory:
    from capriole.planning.trials import Effort, measure

    if "trials" not in plan.meta:
        runs = Effort.of(None, False, plan).runs
        plan.meta["trials"] = measure(plan, runs) if motion.ends_at_rest else {"runs": 0, "landed": 0}
    return plan


def _name(refusal: Exception | None) -> str:
    if isinstance(refusal, PlanError):
        return refusal.kind or "dynamics"
    return "the motion's own terms" if refusal else "nothing"


def _locate(keys: dict[str, Any], key: str, path: Path) -> tuple[Any, Any]:
    """The table or the list that holds the number, and its name or its place there."""
    if not isinstance(key, str):
        raise InputError(f'key is {key!r:.60}; give a dotted path, such as "goal.position.0"')
    numbers = dict(_numbers(keys, ""))
    if key not in numbers:
        raise InputError(f'{path}: no number is written at "{key[:80]}"; {suggestion(key, list(numbers)[:100])}')
    return numbers[key]


def _numbers(holder: Any, prefix: str) -> list[tuple[str, tuple[Any, Any]]]:
    found: list[tuple[str, tuple[Any, Any]]] = []
    for name, value in holder.items() if isinstance(holder, dict) else enumerate(holder):
        if isinstance(value, dict | list):
            found += _numbers(value, f"{prefix}{name}.")
        elif type(value) in (int, float):
            found.append((f"{prefix}{name}", (holder, name)))
    return found
