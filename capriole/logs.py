"""From a log alone to the plan and the controller that flew it."""

import tempfile
from pathlib import Path

from codegen.build import build_controller
from runtime.onboard.log import PLAN_FILE, RunLog
from runtime.settings import Settings
from trajectories.errors import InputError
from trajectories.file import load
from trajectories.trajectory import Trajectory


def plan_of(log: RunLog) -> Trajectory:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, PLAN_FILE)
        path.write_bytes(log.plan)
        try:
            return load(path)
        except InputError as error:
            raise InputError(str(error).replace(str(path), f"{log.path}: its plan")) from None


def controller_of(log: RunLog, settings: Settings) -> Path:
    return build_controller(plan_of(log), horizon=settings.horizon, portable=log.header["portable"])


def default_settings(log: RunLog) -> Settings:
    """Today's defaults, with the log's controller and back end."""
    return Settings(controller=log.settings.controller, solver=log.settings.solver)
