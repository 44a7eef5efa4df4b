"""The public Python API. `import capriole` gives these names; docs/python.md describes them."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from capriole_common.errors import InputError, ResultError
from trajectories import file
from trajectories.export import export_csv
from trajectories.file import save
from trajectories.trajectory import Trajectory

if TYPE_CHECKING:
    from offline.audit import Audit
    from offline.motion.motion import Motion

__all__ = ["InputError", "ResultError", "Trajectory", "audit", "export_csv", "load", "load_motion", "plan", "save"]


def load_motion(
    motion: str | Path, robot: str | Path | None = None, *, mocap: str | Path | None = None, frames: str | None = None
) -> Motion:
    """Read a built-in motion by name, or a motion file.

    `robot`, a built-in name or a robot's TOML file, replaces the motion's own. With `mocap`, the contacts and the
    path come from rows `frames` ("A:B") of that clip.
    """
    from offline.motion.reader import load_motion as read
    from offline.motion.retarget import retarget

    if frames is not None and mocap is None:
        raise InputError("--frames chooses rows of a clip; add --mocap FILE")
    loaded = read(motion, robot)
    return retarget(loaded, Path(mocap), frames) if mocap else loaded


def plan(
    motion: Motion | str | Path,
    *,
    iterations: int | None = None,
    method: str = "cen-wbd",
    nlp: str = "fatrop",
    check: bool = True,
    log: Callable[[str], None] | None = None,
    status: Callable[[str], None] | None = None,
) -> Trajectory:
    """Plan a motion, and return a trajectory that has passed its audit, or raise `ResultError`.

    `iterations` fixes the number of rounds; by default they stop at consensus. With `check=False` a trajectory that
    fails its audit is returned too, with the verdict in `meta["audit"]`. `log` gets a line for each round, and
    `status` one for each iteration.
    """
    from capriole_common.cache import cached_folder
    from offline import planner
    from offline.alternation.refusal import PlanError
    from offline.options import Options

    options = Options(method, iterations, nlp, cached_folder, log or Options.log, status or Options.status)
    try:
        return planner.plan(load_motion(motion) if isinstance(motion, str | Path) else motion, options)
    except PlanError as error:
        if check or error.trajectory is None:
            raise
        return error.trajectory


def audit(trajectory: Trajectory) -> Audit:
    """Check a trajectory's physics, independently of the optimisers."""
    from offline.audit import audit as run

    return run(trajectory)


def load(path: str | Path, robot: str | Path | None = None) -> Trajectory:
    """Read a trajectory file. With `robot`, a built-in name or a TOML file, refuse one that is for another robot."""
    from robots.description import load_robot, robot_from_record
    from robots.terrain_spec import terrain_from_record

    trajectory = file.load(path)
    planned = robot_from_record(trajectory.meta["robot"], str(path))
    terrain_from_record(trajectory.meta["motion"]["terrain"], str(path))
    wanted = planned if robot is None else load_robot(robot)
    if wanted.hash != planned.hash:
        raise InputError(
            f'{path}: planned for the robot "{planned.name}" ({planned.hash}), not "{wanted.name}" ({wanted.hash}); '
            f"plan it again with --robot {robot}"
        )
    return trajectory
