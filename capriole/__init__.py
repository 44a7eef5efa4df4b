"""Capriole: plan acrobatic quadruped motions and fly them.

import capriole

trajectory = capriole.plan(capriole.load_motion("twist"))
capriole.save(trajectory, "twist.npz")
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from capriole.api import InputError, ResultError, Trajectory, audit, export_csv, load, load_motion, plan, save

__all__ = ["InputError", "ResultError", "Trajectory", "audit", "export_csv", "load", "load_motion", "plan", "save"]


def __getattr__(name: str) -> Any:
    """The API is imported on first use, so that `capriole --help` loads not even NumPy."""
    if name not in __all__:
        raise AttributeError(f"module 'capriole' has no attribute {name!r}")
    return getattr(importlib.import_module("capriole.api"), name)
