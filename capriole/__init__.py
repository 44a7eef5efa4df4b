"""Capriole: plan acrobatic quadruped motions and fly them. docs/python.md describes these names.

import capriole
trajectory = capriole.plan("twist")
print(capriole.simulate(trajectory).success)
"""

import importlib

from capriole.shadowing import refuse_shadowed_packages

refuse_shadowed_packages()

TYPE_CHECKING = False  # `typing` is slow to load, and the command cannot yet take Ctrl-C quietly
if TYPE_CHECKING:
    from typing import Any

    from capriole.api import audit, load, load_motion, plan, simulate, sweep
    from capriole.calibration.fit import calibrate
    from capriole.calibration.result import Calibration
    from capriole.controller import Controller
    from capriole.exports import export
    from capriole.learning.learn import learn
    from capriole.log_files.arrays import Log, read_log
    from capriole.planning.batch import plan_all
    from capriole.planning.limit import limit
    from capriole.report.write import write_report
    from capriole.simulation.run import Run
    from capriole.simulation.statistics import Sweep
    from capriole_common.errors import InputError, ResultError
    from offline.own_terms import Cost, Limit
    from runtime.interface import Drive, Sensors, State
    from trajectories.export import export_csv
    from trajectories.file import save
    from trajectories.trajectory import Trajectory

__all__ = [
    "Calibration",
    "Controller",
    "Cost",
    "Drive",
    "InputError",
    "Limit",
    "Log",
    "ResultError",
    "Run",
    "Sensors",
    "State",
    "Sweep",
    "Trajectory",
    "audit",
    "calibrate",
    "export",
    "export_csv",
    "learn",
    "limit",
    "load",
    "load_motion",
    "plan",
    "plan_all",
    "read_log",
    "save",
    "simulate",
    "sweep",
    "write_report",
]
_HOMES = {  # of the names that are not in capriole.api
    "calibrate": "capriole.calibration.fit",
    "Calibration": "capriole.calibration.result",
    "Controller": "capriole.controller",
    "Cost": "offline.own_terms",
    "Limit": "offline.own_terms",
    "Drive": "runtime.interface",
    "Sensors": "runtime.interface",
    "State": "runtime.interface",
    "learn": "capriole.learning.learn",
    "limit": "capriole.planning.limit",
    "Log": "capriole.log_files.arrays",
    "read_log": "capriole.log_files.arrays",
    "write_report": "capriole.report.write",
    "Run": "capriole.simulation.run",
    "Sweep": "capriole.simulation.statistics",
    "InputError": "capriole_common.errors",
    "ResultError": "capriole_common.errors",
    "export": "capriole.exports",
    "plan_all": "capriole.planning.batch",
    "export_csv": "trajectories.export",
    "save": "trajectories.file",
    "Trajectory": "trajectories.trajectory",
}


def __getattr__(name: str) -> "Any":
    """Each name is imported on first use, so that `capriole --help` loads not even NumPy."""
    if name not in __all__:
        raise AttributeError(f"module 'capriole' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES.get(name, "capriole.api")), name)


def __dir__() -> list[str]:
    return __all__
