"""Load a robot from its files, or from the record that a trajectory carries. docs/robots.md lists the keys.

A robot's hash covers its URDF and its settings. One whose mechanics are a built-in robot's takes that robot's
electronics (`relay`, `[guard]`, `[imu]` and the joints' `lag_ms`) as defaults, and records only where it differs.
So what is learnt of a built-in robot's electronics reaches its stored plans, and outdates none of them.
"""

import hashlib
import json
from dataclasses import dataclass
from functools import cache
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from capriole_common.errors import InputError
from capriole_common.readers.table import Table, suggestion
from capriole_common.readers.text import read_text, read_toml
from robots.robot import Robot
from robots.settings import SETTINGS, build_robot
from robots.urdf import essential_urdf

_MODEL_KEYS = ("urdf", "urdf_text")
_ELECTRONICS = ("relay", "guard", "imu", "lag_ms")
_EXAMPLES = "package://example-robot-data/"


@dataclass(frozen=True)
class _Description:
    name: str
    urdf: str
    settings: dict[str, Any]
    source: str | None


def builtin_robots() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*/*.toml"))}


def load_robot(name: str | Path, folder: Path = Path()) -> Robot:
    """Load a built-in robot by name, or a robot's file by its path from `folder`."""
    path = _robot_path(name, folder)
    found = _read(path, ())
    own = _without(found.settings, _builtin_electronics(found.urdf, found.settings))
    record = {"name": found.name, "hash": _hash(found.urdf, own), "urdf": found.urdf, "settings": own}
    return _from_record(record | {"source": found.source}, str(path))


def robot_from_record(record: dict[str, Any], where: str = "trajectory") -> Robot:
    """Rebuild the robot that a trajectory carries in `meta["robot"]`."""
    if _hash(record["urdf"], record["settings"]) != record["hash"]:
        raise InputError(f'{where}: planned for another robot than the "{record["name"]}" it describes; plan it again')
    return _from_record(record, f"{where}: robot")


def with_payload(robot: Robot, payload: Any, where: str) -> Robot:
    """The same robot, with the same hash, carrying the value of a motion's `payload` key as well."""
    return _from_record(robot.record() | {"payload": payload}, where)


def _from_record(record: dict[str, Any], where: str) -> Robot:
    settings = Table(record["settings"], where, SETTINGS).data
    return build_robot(record, _merged(_builtin_electronics(record["urdf"], settings), settings), where)


def _robot_path(name: str | Path, folder: Path) -> Path:
    builtin = builtin_robots()
    path = builtin.get(str(name).strip().lower(), folder / name)
    if path.suffix.lower() != ".toml":
        raise InputError(f'no robot "{name}"; {suggestion(str(name), builtin)}, or the path of a robot\'s .toml')
    return path


def _read(path: Path, derived: tuple[Path, ...]) -> _Description:
    """`derived` holds the files that have this one as their `base`."""
    table = Table(read_toml(path), str(path), ("name", "base", *_MODEL_KEYS, *SETTINGS))
    name, settings = table.text("name", path.stem), {key: table.data[key] for key in table.data if key in SETTINGS}
    given = [key for key in _MODEL_KEYS if key in table]
    if len(given) > 1:
        table.fail(f"it has both {given[0]} and {given[1]}; keep one")
    if "base" in table:
        chain = (*derived, path.resolve())
        try:
            base_path = _robot_path(table.text("base"), path.parent)
            if base_path.resolve() in chain:
                raise InputError(f"{base_path} is its own base; name a built-in robot or another file")
            base = _read(base_path, chain)
        except InputError as error:
            table.fail(f"base: {error}")
        settings = _merged(base.settings, settings)
        if not given:
            return _Description(name, base.urdf, settings, base.source)
    if "urdf_text" in table:
        return _Description(name, essential_urdf(table.text("urdf_text"), f"{path}: urdf_text"), settings, None)
    named = table.text("urdf")
    file = _locate(named, path.parent)
    source = named if named.startswith(_EXAMPLES) else str(file.resolve())
    return _Description(name, essential_urdf(read_text(file), str(file)), settings, source)


def _locate(urdf: str, folder: Path) -> Path:
    if urdf.startswith(_EXAMPLES):
        share = Path(str(distribution("example-robot-data").locate_file("cmeel.prefix/share/example-robot-data")))
        return share / urdf.removeprefix(_EXAMPLES)
    return folder / Path(urdf).expanduser()


def _hash(urdf: str, settings: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps([urdf, settings], sort_keys=True, default=str).encode()).hexdigest()[:16]


def _builtin_electronics(urdf: str, settings: dict[str, Any]) -> dict[str, Any]:
    """Those of the built-in robot that has these mechanics, if there is one."""
    for builtin in _builtins():
        if builtin.urdf == urdf and _mechanics(builtin.settings) == _mechanics(settings):
            return _without(builtin.settings, _mechanics(builtin.settings))
    return {}


@cache
def _builtins() -> list[_Description]:
    return [_read(path, ()) for path in builtin_robots().values()]


def _mechanics(settings: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _mechanics(value) if isinstance(value, dict) else value
        for key, value in settings.items()
        if key not in _ELECTRONICS
    }


def _merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """`base` with `changes`, key by key within each table."""
    return base | {
        key: _merged(base[key], value) if isinstance(value, dict) and isinstance(base.get(key), dict) else value
        for key, value in changes.items()
    }


def _without(settings: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """What `_merged` must add to `defaults` to give `settings`."""
    return {
        key: _without(value, defaults[key]) if isinstance(value, dict) and key in defaults else value
        for key, value in settings.items()
        if key not in defaults or value != defaults[key]
    }
