"""The fitted robot as an ordinary robot's file."""

from pathlib import Path
from typing import Any

import numpy as np
import pinocchio as pin
import tomlkit

from capriole.calibration.unknowns import Unknowns, link_parameters, unloaded
from capriole_common.atomic import check_writable
from capriole_common.conventions import JOINTS, LEG_JOINTS, Array
from capriole_common.errors import InputError
from robots.description import builtin_robots, load_robot
from robots.robot import Robot

_TITLE = "Fitted by `capriole calibrate`."


def robot_settings(robot: Robot, unknowns: Unknowns, x: Array, imu_age: float) -> dict[str, Any]:
    """The keys of a file that needs no other beside it: a built-in `base` if one fits, or else the whole URDF."""
    own, lag = robot.settings, max(float(unknowns.lag @ x), 0.0)
    lags = np.clip(1e3 * (np.array([lag, lag + imu_age]) - min(lag + imu_age, 0.0)), 0, 50).round(2)
    strength, radius = unknowns.strength @ x, max(float(unknowns.foot_radius @ x), 0.0)
    motor = {name: getattr(unknowns, name) @ x for name in ("armature", "viscous", "dry")}
    motor["strength"] = strength * robot.motors.strength
    settings = own | {
        "links": _links(robot, unknowns.own_links @ x),
        "motor": own.get("motor", {})
        | {name: _per_joint(values.clip(0)) for name, values in motor.items()}
        | {"knee_gain": _rounded(unknowns.knee_strength @ x / strength)},
        "joints": own.get("joints", {}) | {"lag_ms": float(lags[0])},
        "imu": own.get("imu", {}) | {"lag_ms": float(lags[1])},
    }
    if (zero := (unknowns.zero @ x).round(4)).any() or robot.zero.any():
        settings["joints"]["zero"] = _per_joint(zero)
    if abs(growth := radius - robot.foot_radius) > 1e-5:
        shank = np.linalg.norm(np.diff(robot.stand_points[0, 2:], axis=0))
        settings |= {"foot_radius": _rounded(radius), "shank_length": _rounded(shank - growth)}
    for name in builtin_robots():
        base = load_robot(name)
        if base.urdf == robot.urdf and _covers(settings, base.settings):
            return {"base": name} | _changes(settings, base.settings)
    # That text has no meshes to take the robot's shape from.
    return {"urdf_text": robot.urdf} | settings | {"cover": [solid.record() for solid in robot.described_solids]}


def check_robot_path(path: Path) -> None:
    """Refuse a place where the file could not be written or used, or would replace one that somebody typed."""
    if path.suffix.lower() != ".toml":
        raise InputError(f"{path}: a robot's file ends in .toml; name it so")
    check_writable(path, toml=True)
    if path.exists() and (text := path.read_bytes()).strip() and _TITLE.encode() not in text:
        raise InputError(f"{path}: exists, and is not from an earlier calibration; name another file")


def robot_toml(settings: dict[str, Any], comment: str) -> str:
    head = "".join(f"# {line}".rstrip() + "\n" for line in [_TITLE, "", *comment.splitlines()])
    return f"{head}\n{tomlkit.dumps(settings)}"


def _links(robot: Robot, parameters: Array) -> dict[str, Any]:
    """Tables for the trunk and for FR's changed links, then for the links that are not their mirror images."""
    tables = {name: _link(row) for name, row in zip(("trunk", *JOINTS), parameters, strict=True)}
    links = {"trunk": tables["trunk"]}
    for names in (LEG_JOINTS, JOINTS):
        differs = (
            np.abs(link_parameters(unloaded(robot, links=links)) - parameters).max(axis=1) > 1e-5 * parameters[:, 0]
        )
        links |= {
            name: tables[joint] for name, joint, unlike in zip(names, JOINTS, differs[1:], strict=False) if unlike
        }
    return links


def _link(parameters: Array) -> dict[str, Any]:
    link = pin.Inertia.FromDynamicParameters(parameters)
    moments = link.inertia[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]
    return {"mass": _rounded(link.mass), "com": [*map(_rounded, link.lever)], "inertia": [*map(_rounded, moments)]}


def _rounded(value: Any) -> float:
    return float(f"{round(float(value), 9):.6g}") + 0.0


def _per_joint(values: Array) -> float | list[float]:
    """As few numbers as say the same."""
    rounded = [*map(_rounded, values)]
    return rounded[0] if len(set(rounded)) == 1 else rounded[:3] if rounded == rounded[:3] * 4 else rounded


def _covers(settings: dict[str, Any], base: dict[str, Any]) -> bool:
    """Whether `settings` has every key of `base`, so that nothing would be inherited."""
    return all(
        key in settings and (not isinstance(value, dict) or _covers(settings[key], value))
        for key, value in base.items()
    )


def _changes(settings: dict[str, Any], base: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _changes(value, base[key]) if isinstance(value, dict) and isinstance(base.get(key), dict) else value
        for key, value in settings.items()
        if base.get(key) != value
    }
