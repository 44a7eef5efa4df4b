"""Load a robot from its files, or from the record that a trajectory carries. docs/robots.md lists the keys.

A robot's hash covers its URDF and its settings. One whose mechanics are a built-in robot's takes that robot's
electronics (`relay`, `[guard]`, `[imu]` and the joints' `lag_ms`) as defaults, and records only where it differs.
So what is learnt of a built-in robot's electronics reaches its stored plans, and outdates none of them.
Where its mechanics have been corrected, the values that it had are in its folder `earlier`, and still count as its own.
"""

import hashlib
import json
import xml.etree.ElementTree as ET
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from capriole_common.errors import InputError, warn
from capriole_common.readers.table import Faults, Table, as_toml, suggestion
from capriole_common.readers.text import MAX_NESTING, NAMED_NESTING, read_toml
from robots.appearance import source_of
from robots.importing.covering import covering_solids
from robots.importing.inferred import inferred_settings
from robots.importing.packages import EXAMPLES, locate
from robots.importing.repairs import repair
from robots.importing.source import SUFFIXES, WANTED, read_source
from robots.importing.tree import essential_urdf, parse_xml
from robots.plausibility import implausible, placeholders
from robots.robot import Robot
from robots.settings import SETTINGS, build_robot
from robots.solids import read_solids

_MODEL_KEYS, _READING_KEYS = ("urdf", "mjcf", "urdf_text"), ("xacro_args", "forward", "up")
_KEYS = ("name", "base", *_MODEL_KEYS, *_READING_KEYS, *SETTINGS)
_ELECTRONICS = ("relay", "guard", "imu", "lag_ms")


@dataclass(frozen=True)
class _Description:
    name: str
    keys: dict[str, Any]  # as written, over those of its base
    tree: ET.Element  # the URDF
    file: Path | None  # that it came from
    source: str | None  # the same, for the record, if it has anything to draw

    @property
    def settings(self) -> dict[str, Any]:
        return {key: value for key, value in self.keys.items() if key in SETTINGS}


def builtin_robots() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*/*.toml"))}


def load_robot(name: str | Path, folder: Path = Path()) -> Robot:
    """Load a built-in robot by name, or by its path from `folder` a robot's TOML file, or a URDF, xacro or MJCF."""
    path, faults = _robot_path(name, folder), Faults()
    found = _read(path, (), faults)
    table = Table(found.keys, str(path), _KEYS)
    faults.messages += [f"{path}: {fault}" for fault in repair(found.tree, found.file, table)]
    urdf = essential_urdf(found.tree)
    inferred, guesses = faults.read(inferred_settings, found.tree, found.file, table, instead=None) or ({}, [])
    settings = _merged(inferred, found.settings)
    own = _without(settings, _builtin_electronics(urdf, settings))
    record = {"name": found.name, "hash": _hash(urdf, own), "urdf": urdf, "settings": own, "source": found.source}
    robot = build_robot(record, _in_full(record, str(path)), str(path), faults)

    doubts = [*guesses, *placeholders(robot, found.settings), *(() if faults.messages else implausible(robot))]
    notes = [f"{path}: {doubt}" for doubt in doubts]
    if path.suffix.lower() != ".toml" and (notes or faults.messages):
        key = "mjcf" if path.suffix.lower() in (".xml", ".mjcf") else "urdf"
        notes.append(f"such keys go in a TOML file for --robot, after the line `{key} = {json.dumps(str(path))}`")
    if faults.messages:
        raise Faults([*faults.messages, *notes]).error()
    for note in notes:
        warn(note)
    return _with_solids(robot, found.tree, found.file)


def robot_from_record(record: dict[str, Any], where: str = "trajectory") -> Robot:
    """Rebuild the robot that a trajectory carries in `meta["robot"]`."""
    if _hash(record["urdf"], record["settings"]) != record["hash"]:
        raise InputError(f'{where}: planned for another robot than the "{record["name"]}" it describes; plan it again')
    robot = _from_record(record, f"{where}: robot")
    return robot if "solids" in record else _with_solids(robot, *source_of(robot))


def same_robot(planned: Robot, wanted: Robot) -> bool:
    """Whether `planned` is `wanted`, as it is or as it was before the built-in robot under it was corrected."""
    if planned.hash == wanted.hash:
        return True
    for path in builtin_robots().values():
        for earlier in [{}, *_earlier(path)] if planned.urdf == wanted.urdf == _builtin_urdf(path) else ():
            now = read_toml(path)
            inherited = {
                table: {
                    key: old
                    for key, old in values.items()
                    if wanted.settings.get(table, {}).get(key) == now[table][key]
                }
                for table, values in earlier.items()
            }
            gained = {"imu": now.get("imu", {})}  # what has since been found out about the built-in robot's sensors
            if _merged(gained, _merged(wanted.settings, inherited)) == _merged(gained, planned.settings):
                return True
    return False


def built_in_version(robot: Robot) -> Robot | None:
    """The built-in robot that a robot's file has changed, if it is such a one."""
    built_in = (load_robot(name) for name, path in builtin_robots().items() if _builtin_urdf(path) == robot.urdf)
    return next((each for each in built_in if each.hash != robot.hash), None)


def with_payload(robot: Robot, payload: Any, where: str) -> Robot:
    """The same robot, with the same hash, carrying the value of a motion's `payload` key as well."""
    return _from_record(robot.record() | {"payload": payload}, where)


def _from_record(record: dict[str, Any], where: str) -> Robot:
    faults = Faults()
    robot = build_robot(record, _in_full(record, where), where, faults)
    if faults.messages:
        raise faults.error()
    return robot


def _with_solids(robot: Robot, tree: ET.Element, file: Path | None) -> Robot:
    """With those of this description. If that came with no file and is a built-in robot's, they are the built-in's."""
    if "cover" in robot.settings:
        return robot
    for path in builtin_robots().values() if file is None else ():
        if _builtin_urdf(path) == robot.urdf:
            builtin = _read(path, (), Faults())
            tree, file = builtin.tree, builtin.file
    solids = Table({"solids": covering_solids(robot, tree, file)}, robot.name, ("solids",))
    return replace(robot, described_solids=tuple(read_solids(solids, "solids")))


def _in_full(record: dict[str, Any], where: str) -> dict[str, Any]:
    settings = Table(record["settings"], where, SETTINGS).data
    return _merged(_builtin_electronics(record["urdf"], settings), settings)


def _robot_path(name: str | Path, folder: Path) -> Path:
    builtin = builtin_robots()
    path = builtin.get(str(name).strip().lower()) or locate(str(name), folder / "robot.toml")
    if path and path.suffix.lower() in (".sdf", ".usd", ".usda", ".usdc", ".usdz"):
        raise InputError(f"{path}: robots in {path.suffix[1:4].upper()} are not read; {WANTED}")
    if path is None or path.suffix.lower() not in (".toml", *SUFFIXES):
        raise InputError(
            f'no robot "{name}"; {suggestion(str(name), builtin)}, or the path of a .toml, a URDF, a xacro or an MJCF'
        )
    return path


def _read(path: Path, derived: tuple[Path, ...], faults: Faults) -> _Description:
    """`derived` holds the files that have this one as their `base`."""
    data = as_toml(read_toml(path), str(path)) if path.suffix.lower() == ".toml" else {"urdf": str(path.absolute())}
    known = Table({key: value for key, value in data.items() if key in _KEYS}, str(path), _KEYS)
    table = faults.read(Table, data, str(path), _KEYS, instead=known)
    try:
        return _described(table, path, derived, faults)
    except InputError as error:
        raise Faults([*faults.messages, str(error)]).error() from None


def _described(table: Table, path: Path, derived: tuple[Path, ...], faults: Faults) -> _Description:
    name, keys = table.text("name", path.stem), table.data
    given = [key for key in _MODEL_KEYS if key in table]
    if len(given) > 1:
        table.fail(f"it has both {given[0]} and {given[1]}; keep one")
    if "base" in table:
        chain, base_name = (*derived, path.resolve()), table.text("base")
        if len(chain) >= MAX_NESTING:
            table.fail(f"more than {MAX_NESTING} files in a row have a base; merge some")
        try:
            base_path = _robot_path(base_name, path.parent)
            if base_path.resolve() in chain:
                raise InputError(f"{base_path} is its own base; name a built-in robot or another file")
            base = _read(base_path, chain, faults)
        except InputError as error:
            if len(chain) > NAMED_NESTING:
                raise
            table.fail(f"base: {error}")
        keys = _merged(base.keys, keys)
        if not given:
            return replace(base, name=name, keys=keys)
    if "urdf_text" in table:
        return _Description(name, keys, parse_xml(table.text("urdf_text"), f"{path}: urdf_text"), None, None)
    named = table.text(given[0] if given else "urdf")
    file = locate(named, path)
    if file is None:
        table.fail(f"no package was found for {named}; give the file's path")
    arguments = table.value("xacro_args", {})
    if not isinstance(arguments, dict):
        table.fail("xacro_args must be a table, such as `xacro_args = { lidar = false }`")
    texts = {key: item if isinstance(item, str) else json.dumps(item, default=str) for key, item in arguments.items()}
    tree = read_source(file, texts)
    source = named if named.startswith(f"package://{EXAMPLES}/") else str(file.resolve())
    return _Description(name, keys, tree, file, None if tree.find("link/visual") is None else source)


def _hash(urdf: str, settings: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps([urdf, settings], sort_keys=True, default=str).encode()).hexdigest()[:16]


def _builtin_electronics(urdf: str, settings: dict[str, Any]) -> dict[str, Any]:
    """Those of the built-in robot that has these mechanics, if there is one."""
    for path in builtin_robots().values():
        builtin = {key: value for key, value in read_toml(path).items() if key in SETTINGS}
        versions = (_mechanics(_merged(builtin, earlier)) for earlier in [{}, *_earlier(path)])
        if _mechanics(settings) in versions and _builtin_urdf(path) == urdf:
            return _without(builtin, _mechanics(builtin))
    return {}


def _earlier(path: Path) -> list[dict[str, Any]]:
    return [read_toml(file) for file in sorted(path.parent.glob("earlier/*.toml"))]


@cache
def _builtin_urdf(path: Path) -> str:
    return essential_urdf(_read(path, (), Faults()).tree)


def _mechanics(settings: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _mechanics(value) if isinstance(value, dict) else value
        for key, value in settings.items()
        if key not in _ELECTRONICS
    }


def _both_tables(first: Any, second: Any) -> bool:
    return isinstance(first, dict) and isinstance(second, dict)


def _merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """`base` with `changes`, key by key within each table."""
    return base | {
        key: _merged(base[key], value) if _both_tables(value, base.get(key)) else value
        for key, value in changes.items()
    }


def _without(settings: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """What `_merged` must add to `defaults` to give `settings`."""
    return {
        key: _without(value, defaults[key]) if _both_tables(value, defaults.get(key)) else value
        for key, value in settings.items()
        if key not in defaults or value != defaults[key]
    }
