"""A simulated run in the form of a trajectory, so that it can be exported as one."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pinocchio as pin

from capriole.simulation.run import Run
from capriole_common.conventions import Array
from capriole_common.errors import InputError
from robots.description import robot_from_record
from robots.kinematics import leg_chains
from trajectories.file import checked_arrays
from trajectories.trajectory import Trajectory

_ARRAYS = ("t", "q", "v", "tau", "force", "contact")


def of_run(run: Run) -> Trajectory:
    return _completed({name: getattr(run.truth, name) for name in _ARRAYS}, run.robot, "the run")


def of_stored_run(stored: Mapping[str, Array], path: Path) -> Trajectory:
    """From the arrays of a `sim --out` file."""
    try:
        arrays, record = {name: stored[name] for name in _ARRAYS}, json.loads(str(stored["robot"]))
    except (KeyError, ValueError, RecursionError):
        raise InputError(f"{path}: this run does not say what its robot is; write it again with `sim --out`") from None
    return _completed(arrays, record, path)


def _completed(arrays: dict[str, Array], record: dict[str, Any], where: str | Path) -> Trajectory:
    """An impact is among a run's forces, so it has no impulses. Its centroidal values are the whole body's."""
    robot, arrays = robot_from_record(record), checked_arrays(arrays, where)
    com, momentum = np.empty((len(arrays["t"]), 3)), np.empty((len(arrays["t"]), 6))
    for knot, (q, v) in enumerate(zip(arrays["q"], arrays["v"], strict=True)):
        momentum[knot] = pin.computeCentroidalMomentum(robot.model, robot.data, q, v).vector
        com[knot] = robot.data.com[0]
    found = {"com": com, "momentum": momentum, "foot": leg_chains(robot, arrays["q"])[0][:, :, 3]}
    found |= {f"cen_{name}": values for name, values in found.items()}
    return Trajectory(**arrays, **found, impulse=np.zeros_like(found["foot"]), meta={"robot": record})
