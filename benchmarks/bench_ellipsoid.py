"""What does inertia shaping buy? Each motion is planned with `ellipsoid = false` and with `true`."""

import contextlib
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
import pinocchio as pin

import capriole
from benchmarks.publish import publish, table
from capriole_common.cache import cached_folder
from offline import planner
from offline.options import Options
from robots.description import load_robot

_FEET = ["FR", "FL", "HR", "HL"]
_STRIDE = 45  # degrees between the turns that are tried


def _motion(rpy: list[int], *phases: tuple[Any, list[str]], x: float = 0.0) -> dict[str, Any]:
    listed = [{"duration": duration, "contacts": feet} for duration, feet in phases]
    return {"phase": listed, "goal": {"position": [x, 0], "rpy_deg": rpy}}


def twist(turn: int) -> dict[str, Any]:
    return _motion([0, 0, turn], (0.35, _FEET), (0.4, []), (0.4, _FEET))


def adrift(turn: int) -> dict[str, Any]:
    return _motion([0, 0, turn], (2.0, [])) | {"gravity": 0}


def flip(turn: int) -> dict[str, Any]:
    return _motion([0, -turn, 0], (0.45, _FEET), ([0.1, 0.3], _FEET[2:]), ([0.37, 0.9], []), (0.5, _FEET), x=-0.4)


def _plan(motion: dict[str, Any], robot: str, shaped: bool) -> capriole.Trajectory | None:
    with contextlib.suppress(capriole.ResultError):
        print(robot, motion["goal"], shaped, file=sys.stderr, flush=True)
        return planner.attempt(
            capriole.load_motion(motion | {"ellipsoid": shaped}, robot), Options(cache=cached_folder)
        )
    return None


def _figures(plan: capriole.Trajectory | None, robot: str) -> list[str]:
    """Peak torque; and in flight, the mean angular momentum and the least inertia about the axis of the turn."""
    if plan is None:
        return ["refused"] * 3
    built, flying = load_robot(robot), np.flatnonzero(~plan.contact.any(axis=1))
    axis, inertias = np.argmax(np.abs(plan.meta["motion"]["goal"]["rpy_deg"])), []
    for joints in plan.q[flying, 7:]:
        pin.ccrba(built.model, built.data, np.r_[0, 0, 0, 0, 0, 0, 1, joints], np.zeros(18))
        inertias.append(built.data.Ig.inertia[axis, axis])
    momentum = np.linalg.norm(plan.momentum[flying, 3:], axis=1).mean()
    return [f"{np.abs(plan.tau).max():.1f}", f"{momentum:.2f}", f"{min(inertias):.3f}"]


def _largest(make: Callable[[int], dict[str, Any]], robot: str, shaped: bool, turn: int) -> str:
    """The last turn that is planned, going up from `turn` until one is refused."""
    while _plan(make(turn + _STRIDE), robot, shaped):
        turn += _STRIDE
    return f"{turn}°"


def main() -> None:
    cases = [("`zero_g`", adrift(90), "a1")]
    for robot in ("mini_cheetah", "a1", "go2"):
        cases += [(f"Twist of {turn}°", twist(turn), robot) for turn in (360, 540)]
        cases += [("Backflip", flip(360), robot), ("Double backflip", flip(720), robot)]
    rows = []
    for label, motion, robot in cases:
        pairs = zip(*(_figures(_plan(motion, robot, shaped), robot) for shaped in (False, True)), strict=True)
        rows.append([label, f"`{robot}`", *map(" / ".join, pairs)])
    searches = [("Twist", twist, robot, 180) for robot in ("mini_cheetah", "a1", "go2")] + [
        ("Adrift", adrift, "a1", 90)
    ]
    largest = [
        [label, f"`{robot}`", " / ".join(_largest(make, robot, shaped, first) for shaped in (False, True))]
        for label, make, robot, first in searches
    ]
    header = ["Motion", "Robot", "Peak torque, N·m", "Angular momentum, N·m·s", "Least inertia, kg·m²"]
    publish("ellipsoid", f"{table(header, rows)}\n\n{table(['Motion', 'Robot', 'Largest turn'], largest)}")


if __name__ == "__main__":
    main()
