"""Read and write the trajectory file: an `.npz` with no pickles."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from capriole_common.atomic import atomic_write
from capriole_common.conventions import LEGS, Array
from capriole_common.errors import InputError
from capriole_common.readers.arrays import read_archive
from trajectories.trajectory import INTERVAL_ARRAYS, KNOT_ARRAYS, Trajectory

FORMAT_VERSION = 2  # it adds `learned`. A plan without that is written as version 1, which earlier releases open
_LONGEST = 120.0  # s
_STEPS = (1e-4, 0.5)  # s between knots
_REPLAN = "plan it again with `capriole plan`"


def save(trajectory: Trajectory, path: str | Path) -> None:
    """Write the file atomically."""
    arrays = {name: getattr(trajectory, name) for name in KNOT_ARRAYS | INTERVAL_ARRAYS}
    if trajectory.learned is not None:
        arrays["learned"] = trajectory.learned
    with atomic_write(Path(path)) as stream:
        version = FORMAT_VERSION if "learned" in arrays else 1
        np.savez_compressed(stream, format_version=version, meta=json.dumps(trajectory.meta), **arrays)


def load(path: str | Path) -> Trajectory:
    """Read a trajectory, refusing a truncated, foreign or newer file by name."""
    if not Path(path).exists():
        raise InputError(f"{path}: no such file; `capriole plan MOTION` writes one")
    stored = read_archive(Path(path), f"give a Capriole trajectory, or {_REPLAN}")
    version = stored.get("format_version")
    if version is None or version.shape != () or version.dtype.kind not in "iu" or version < 1:
        raise InputError(f"{path}: not a Capriole trajectory (it has no format_version); {_REPLAN}")
    if version > FORMAT_VERSION:
        raise InputError(f"{path}: format version {version} is newer than {FORMAT_VERSION}; upgrade Capriole")
    missing = [name for name in ("meta", *KNOT_ARRAYS, *INTERVAL_ARRAYS) if name not in stored]
    if missing:
        raise InputError(f"{path}: it lacks {', '.join(missing)}; {_REPLAN}")
    return Trajectory(**checked_arrays(stored, path), meta=_checked_meta(stored["meta"], path))


def check_times(t: Array, where: str | Path) -> None:
    """Refuse knots that cannot be in seconds."""
    steps = np.diff(t)
    if not steps.size or (steps <= 0).any():
        raise InputError(f"{where}: t must rise strictly over two or more knots; {_REPLAN}")
    if t[-1] - t[0] > _LONGEST or steps.max() > _STEPS[1] or steps.mean() < _STEPS[0]:
        raise InputError(
            f"{where}: t spans {t[-1] - t[0]:g}, in steps of up to {steps.max():g}; give it in seconds, with knots "
            f"{_STEPS[0]:g} to {_STEPS[1]:g} s apart and {_LONGEST:g} s at most in all"
        )


def checked_arrays(stored: dict[str, Array], path: str | Path) -> dict[str, Any]:
    """Those of a trajectory's arrays that are among these. They must include `t` and `q`."""
    knots = stored["t"].size
    arrays = {}
    rows = {name: row for name, row in (KNOT_ARRAYS | INTERVAL_ARRAYS | {"learned": (18,)}).items() if name in stored}
    for name, row in rows.items():
        array, shape = stored[name], (knots - (name not in KNOT_ARRAYS), *row)
        if array.shape != shape:
            raise InputError(f"{path}: {name} has shape {array.shape}, not {shape}; {_REPLAN}")
        if array.dtype.kind not in "fiub" or not np.isfinite(array).all():
            raise InputError(f"{path}: {name} holds values that are not finite numbers; {_REPLAN}")
        arrays[name] = array.astype(bool if name == "contact" else float)
    check_times(arrays["t"], path)
    if np.abs(np.linalg.norm(arrays["q"][:, 3:7], axis=1) - 1).max() > 1e-4:
        raise InputError(f"{path}: q[:, 3:7] must be unit quaternions; {_REPLAN}")
    return arrays


def _checked_meta(stored: Array, path: str | Path) -> dict[str, Any]:
    required = {"motion": ("gravity", "friction", "terrain", "goal"), "robot": ("name", "hash", "urdf", "settings")}
    try:
        meta: dict[str, Any] = json.loads(str(stored))
        missing = [f"{part}.{key}" for part, keys in required.items() for key in keys if key not in meta[part]]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path}: meta is not the JSON record of a motion and a robot; {_REPLAN}") from None
    if missing:
        raise InputError(f"{path}: meta lacks {', '.join(missing)}; {_REPLAN}")
    try:
        wrong = [name for name, value, sizes in _numbers_of(meta["motion"]) if not _has_shape(value, sizes)]
    except (KeyError, TypeError, AttributeError):
        wrong = ["goal, start or waypoint"]
    if wrong:
        raise InputError(f"{path}: meta's motion has no valid {wrong[0]}; {_REPLAN}")
    return meta


def _numbers_of(motion: dict[str, Any]) -> Iterator[tuple[str, Any, tuple[int, ...]]]:
    """What the audit and the runtime compute with: a name, the value as a list, and the lengths that it may have."""
    yield from ((key, [motion[key]], (1,)) for key in ("gravity", "friction"))
    yield "goal", motion["goal"]["position"], (2,)
    yield "goal", motion["goal"]["rpy_deg"], (3,)
    if "start" in motion:
        yield "start", motion["start"]["rpy_deg"], (3,)
    for point in motion.get("waypoint", ()):
        yield "waypoint", [point["time"], *point["position"]], (1, 3, 4)
        yield "waypoint", point["rpy_deg"] or [], (0, 3)
        yield from (("waypoint", point[leg], (3,)) for leg in LEGS if leg in point)


def _has_shape(values: list[Any], sizes: tuple[int, ...]) -> bool:
    return len(values) in sizes and all(isinstance(value, int | float) and abs(value) < 1e9 for value in values)
