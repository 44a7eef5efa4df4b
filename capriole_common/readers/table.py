"""Typed access to a TOML table, with errors that name the file, the place and the fix."""

import difflib
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from datetime import date, time
from pathlib import Path
from typing import Any, NoReturn, TypeVar

import numpy as np

from capriole_common.conventions import Array
from capriole_common.errors import InputError

_MOST_FAULTS = 20

_Value = TypeVar("_Value")


def suggestion(word: str, known: Iterable[str]) -> str:
    """The tail of an error about an unknown name: the nearest one, and the valid ones."""
    names = list(known)
    folded = {name.lower(): name for name in names}
    nearest = difflib.get_close_matches(word.strip().lower(), folded, n=1, cutoff=0.5)
    return (f'did you mean "{folded[nearest[0]]}"? ' if nearest else "") + f"Known: {', '.join(names)}"


def as_toml(value: Any, where: str, depth: int = 0) -> Any:
    """A copy of Python values in TOML's plain types: tuples and arrays are lists, and a key set to None is absent."""
    if depth > 8:
        raise InputError(f"{where}: nested too deeply; flatten it")
    if isinstance(value, Mapping):
        return {str(key): as_toml(item, where, depth + 1) for key, item in value.items() if item is not None}
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype.kind == "f":
            value = value.astype(str).astype(float)  # so that float32's 0.3 is 0.3
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [as_toml(item, where, depth + 1) for item in value]
    return str(value) if isinstance(value, Path | date | time) else value


class Faults:
    """Gathers a file's faults, so that one run reports them all."""

    def __init__(self, messages: Iterable[str] = ()) -> None:
        self.messages = list(messages)

    def read(self, getter: Callable[..., _Value], *arguments: Any, instead: _Value) -> _Value:
        """`getter(*arguments)`, or else `instead` with its error noted."""
        try:
            return getter(*arguments)
        except InputError as error:
            self.messages.append(str(error))
            return instead

    def table(self, parent: "Table", key: str, keys: Collection[str]) -> "Table":
        """As `parent.table`, but an unknown key is noted and the known ones are kept."""
        data = parent.data.get(key)
        known = {name: data[name] for name in keys if name in data} if isinstance(data, dict) else {}
        return self.read(parent.table, key, keys, instead=Table(known, f"{parent.where}: {key}", keys))

    def note(self, table: "Table", message: str) -> None:
        self.messages.append(f"{table.where}: {message}")

    def error(self) -> InputError:
        return InputError("\n".join(list(dict.fromkeys(self.messages))[:_MOST_FAULTS]))


class Table:
    """A table whose keys are all among `keys`. A getter with no default requires its key."""

    def __init__(self, data: Any, where: str, keys: Collection[str]) -> None:
        self.where = where
        if not isinstance(data, dict):
            self.fail(f"expected a table with the keys {', '.join(keys)}, not {data!r:.60}")
        self.data: dict[str, Any] = data
        if unknown := [key[:80] for key in data if key not in keys][:_MOST_FAULTS]:
            self.fail(f"\n{where}: ".join(f'unknown key "{key}"; {suggestion(key, keys)}' for key in unknown))

    def __contains__(self, key: str) -> bool:
        return key in self.data

    def fail(self, message: str) -> NoReturn:
        raise InputError(f"{self.where}: {message}")

    def value(self, key: str, default: Any = None) -> Any:
        if key not in self.data and default is None:
            self.fail(f"{key} is missing; add a line `{key} = …`")
        return self.data.get(key, default)

    def number(self, key: str, default: float | None = None, low: float = -1e3, high: float = 1e3) -> float:
        return self._checked(key, self.value(key, default), low, high)

    def integer(self, key: str, default: int | None, low: int, high: int) -> int:
        value = self.number(key, default, low, high)
        if value != round(value):
            self.fail(f"{key} = {value:g} must be a whole number")
        return round(value)

    def vector(
        self, key: str, sizes: Collection[int], default: Any = None, low: float = -1e3, high: float = 1e3
    ) -> Array:
        """A list of one of `sizes` numbers. Where 1 is among them, a bare number will do."""
        value = self.value(key, default)
        items = list(value) if isinstance(value, list | tuple | np.ndarray) else [value]
        if len(items) not in sizes:
            self.fail(f"{key} = {value!r:.60} must be a list of {' or '.join(map(str, sizes))} numbers")
        return np.array([self._checked(key, item, low, high) for item in items])

    def rows(self, key: str) -> Array:
        """A matrix, with NaN for a blank."""
        try:
            matrix = np.array(self.value(key), dtype=float)
        except (TypeError, ValueError):
            matrix = np.zeros(0)
        if matrix.ndim != 2:
            self.fail(f"{key} must be rows of numbers, all of one length")
        return matrix

    def text(self, key: str, default: str | None = None) -> str:
        value = self.value(key, default)
        if not isinstance(value, str):
            self.fail(f'{key} = {value!r:.60} must be text in "quotes"')
        return value

    def choice(self, key: str, options: Collection[str], default: str | None = None) -> str:
        value = self.text(key, default).strip().lower()
        if value not in options:
            self.fail(f'no {key} "{value}"; {suggestion(value, options)}')
        return value

    def flag(self, key: str, default: bool) -> bool:
        value = self.value(key, default)
        if not isinstance(value, bool):
            self.fail(f"{key} = {value!r:.60} must be true or false")
        return value

    def table(self, key: str, keys: Collection[str]) -> "Table":
        return Table(self.data.get(key, {}), f"{self.where}: {key}", keys)

    def tables(self, key: str, keys: Collection[str]) -> list["Table"]:
        value = self.data.get(key, [])
        items = value if isinstance(value, list) else [value]
        return [Table(item, f"{self.where}: {key} {number}", keys) for number, item in enumerate(items, 1)]

    def _checked(self, key: str, value: Any, low: float, high: float) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float | np.number):
            self.fail(f"{key} has {value!r:.60} where a number belongs; write it bare, with no quotes or unit")
        if isinstance(value, float) and not math.isfinite(value):
            self.fail(f"{key} is {value}; give a finite number")
        if not low <= value <= high:
            self.fail(f"{key} = {value!s:.30} is out of range; give a value from {low:g} to {high:g}")
        return float(value)
