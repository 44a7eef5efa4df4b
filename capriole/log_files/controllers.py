"""From a log alone to the plan and the controller that flew it."""

import tempfile
from pathlib import Path

import numpy as np

from capriole_common.conventions import EARTH_GRAVITY
from capriole_common.errors import InputError
from codegen.build import build_controller, controller_for
from robots.description import load_robot
from runtime.logs.format import PLAN_FILE, RunLog
from runtime.settings import Settings
from trajectories.file import load
from trajectories.trajectory import INTERVAL_ARRAYS, KNOT_ARRAYS, Trajectory


def plan_of(log: RunLog, name: str | None = None) -> Trajectory:
    """The plan that the run began with, or one that the operator named."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, PLAN_FILE)
        path.write_bytes(log.plan if name is None else log.plans_named[name])
        try:
            return load(path)
        except InputError as error:
            raise InputError(str(error).replace(str(path), f"{log.path}: its plan")) from None


def controller_of(log: RunLog, settings: Settings, name: str | None = None) -> Path:
    return controller_for(plan_of(log, name), settings, portable=log.header["portable"])


def default_settings(log: RunLog) -> Settings:
    """Today's defaults, with the log's controller and back end, and its leave to walk."""
    return Settings(controller=log.settings.controller, solver=log.settings.solver, walk=log.settings.walk)


def standing_controller() -> Path:
    """For a stock log, which has no plan: a Mini Cheetah that stands still. Only its estimator is used."""
    robot = load_robot("mini_cheetah")
    q = np.array([0, 0, robot.stand_height, 0, 0, 0, 1, *robot.stand])
    arrays = {
        name: np.zeros((2 - (name in INTERVAL_ARRAYS), *row)) for name, row in (KNOT_ARRAYS | INTERVAL_ARRAYS).items()
    }
    arrays |= {"t": np.array([0, 0.01]), "q": np.array([q, q]), "contact": np.ones((1, 4), dtype=bool)}
    arrays["foot"][:] = robot.leg_points(q)[:, 3]
    arrays["force"][..., 2] = robot.mass * EARTH_GRAVITY / 4
    goal = {"position": [0, 0], "rpy_deg": [0, 0, 0]}
    motion = {"gravity": EARTH_GRAVITY, "friction": 0.6, "terrain": [], "goal": goal}
    meta = {"robot": robot.record(), "motion": motion}
    return build_controller(Trajectory(**arrays, meta=meta), acados=False)
