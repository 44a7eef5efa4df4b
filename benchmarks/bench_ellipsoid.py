"""What does inertia shaping buy? Each motion is planned with `ellipsoid = false` and with `true`."""

import contextlib
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

import capriole
from benchmarks.hard_problems import FEET, ROBOTS
from benchmarks.publish import publish, table
from offline import planner
from offline.options import Options

_BOTH = (False, True)  # values of `ellipsoid`
_STRIDE = 45  # degrees between the turns that are tried


def _motion(rpy: list[int], *phases: tuple[Any, list[str]], x: float = 0.0) -> dict[str, Any]:
    listed = [{"duration": duration, "contacts": feet} for duration, feet in phases]
    return {"phase": listed, "goal": {"position": [x, 0], "rpy_deg": rpy}}


def twist(turn: int) -> dict[str, Any]:
    return _motion([0, 0, turn], (0.35, FEET), (0.4, []), (0.4, FEET))


def adrift(turn: int) -> dict[str, Any]:
    return _motion([0, 0, turn], (2.0, [])) | {"gravity": 0}


def flip(turn: int) -> dict[str, Any]:
    return _motion([0, -turn, 0], (0.45, FEET), ([0.1, 0.3], FEET[2:]), ([0.37, 0.9], []), (0.5, FEET), x=-0.4)


def _plan(motion: dict[str, Any], robot: str, shaped: bool) -> capriole.Trajectory | None:
    with contextlib.suppress(capriole.ResultError):
        print(robot, motion["goal"], shaped, file=sys.stderr, flush=True)
        return planner.attempt(capriole.load_motion(motion | {"ellipsoid": shaped}, robot), Options())
    return None


def _figures(plan: capriole.Trajectory | None) -> list[str]:
    """Peak torque, and the mean angular momentum in flight."""
    if plan is None:
        return ["refused"] * 2
    momentum = np.linalg.norm(plan.momentum[np.flatnonzero(~plan.contact.any(axis=1)), 3:], axis=1).mean()
    return [f"{np.abs(plan.tau).max():.1f}", f"{momentum:.2f}"]


def _largest(make: Callable[[int], dict[str, Any]], robot: str, shaped: bool, turn: int) -> str:
    """The last turn that is planned, going up from `turn` until one is refused."""
    first = turn
    while _plan(make(turn), robot, shaped):
        turn += _STRIDE
    return f"{turn - _STRIDE}°" if turn > first else f"under {first}°"


def main() -> None:
    rows = []
    for robot in ROBOTS:
        flips = [_plan(flip(360), robot, shaped) for shaped in _BOTH]
        cells = [
            *zip(*map(_figures, flips), strict=True),
            ["planned" if _plan(flip(720), robot, shaped) else "refused" for shaped in _BOTH],
            [_largest(twist, robot, shaped, 270) for shaped in _BOTH],
        ]
        rows.append([f"`{robot}`", *map(" / ".join, cells)])
    header = ["Robot", "Backflip: peak torque, N·m", "Its momentum, N·m·s", "Double backflip", "Largest twist"]
    floating = " / ".join(_largest(adrift, "a1", shaped, 135) for shaped in _BOTH)
    publish("ellipsoid", f"{table(header, rows)}\n\nWithout gravity, the A1 turns up to {floating} in 2 s.")


if __name__ == "__main__":
    main()
