"""Read a rectangle of numbers from `.npy`, or from CSV as people and spreadsheets write it."""

import csv
import re
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from capriole_common.conventions import Array
from capriole_common.errors import InputError
from capriole_common.readers.arrays import read_array
from capriole_common.readers.text import numbered_lines, read_text

_NUMBER = re.compile(r"[+-]?((\d++[.,]?+\d*+|[.,]\d++)([eE][+-]?\d++)?|nan|inf(inity)?)", re.IGNORECASE)
_LEADING_ZERO = re.compile(r"[+-]?0\d+")
_DELIMITERS = ";\t| ,"  # by rank, since a comma may be a decimal point
_MOST_OTHER_LINES = 1000  # of titles and comments
_MOST_VALUES = 3_000_000
_LONGEST_LINE = 100_000  # characters

Row = tuple[int, list[str]]  # line number, cells
Check = Callable[[list[str], Array], None]


class TextTable(NamedTuple):
    path: Path
    heading: list[str]  # the names of its columns, if it has any
    rows: list[Row]
    whole: bool  # if not, it is past the limit, and `rows` has only its first rows

    def numbers(self) -> Array:
        return np.array([_numbers(self.path, row, len(self.rows[0][1])) for row in self.rows])

    def columns(self, indices: list[int]) -> Array:
        """These must hold finite numbers. The others may hold anything."""
        for line, cells in self.rows:
            if not max(indices) < len(cells) <= len(self.heading):
                raise InputError(
                    f"{self.path}: line {line} has {len(cells)} values under {len(self.heading)} names; make them "
                    "equal, and with decimal commas separate values by semicolons"
                )
        values = np.array([[_number(self.path, row, index) for index in indices] for row in self.rows])
        for row, column in np.argwhere(~np.isfinite(values))[:1]:
            name = self.heading[indices[column]]
            raise InputError(f"{self.path}: line {self.rows[row][0]}: {name[:40]} is NaN or infinite; fill it in")
        return values


def read_numbers(
    path: Path, max_side: int, max_rows: int | None = None, check: Check | None = None, unknown: bool = False
) -> Array:
    """A 2-D array, which is finite unless it may have `unknown` values.

    `check` may refuse the table first, for a better reason. It gets the last heading's cells, and the first rows.
    """
    limit = (max_rows or max_side, max_side)
    if path.suffix.lower() == ".npy":
        table, numbers = None, read_array(path)
        if numbers.ndim != 2 or numbers.dtype.kind not in "fiu":
            raise InputError(f"{path}: holds {numbers.dtype} of shape {numbers.shape}; save a 2-D array of numbers")
    else:
        table = parse_table(
            read_text(path, wanted="save it as CSV or .npy, or a height map as a grey .png"), path, limit
        )
        numbers = table.numbers()
    shape, numbers = numbers.shape, numbers[: limit[0], : 100 * limit[1]].astype(float)
    if check:
        check(table.heading if table else [], numbers)
    if shape[0] > limit[0] or shape[1] > limit[1] or (table and not table.whole):
        raise InputError(f"{path}: it is past the limit of {limit[0]} rows or {limit[1]} columns; crop it")
    if table:
        _refuse_labels(path, numbers, table.rows[0][0])
    if not (unknown or np.isfinite(numbers).all()):
        row, column = np.argwhere(~np.isfinite(numbers))[0] + 1
        raise InputError(f"{path}: row {row}, column {column} is NaN or infinite; fill it in")
    return numbers


def parse_table(text: str, path: Path, limit: tuple[int, int]) -> TextTable:
    """Comments, blank lines and titles are skipped. Nothing is parsed beyond `limit`, which is of rows and columns."""
    text = text.replace("\N{MINUS SIGN}", "-").replace("\N{NO-BREAK SPACE}", " ")
    lines = list(islice(numbered_lines(text, ' \t,;"'), most_lines := limit[0] + _MOST_OTHER_LINES))
    for number, line in lines:
        if len(line) > _LONGEST_LINE:
            raise InputError(f"{path}: line {number} is past the limit of {_LONGEST_LINE} characters; crop the table")
    kept = [(number, line.strip(" ")) for number, line in lines if not re.match(r" *+#(\s|$)", line)] or [(0, "")]
    try:
        delimiter = _delimiter(kept[len(kept) // 2][1][:2000])
        width, values, heading, rows = len(_cells(kept[-1][1], delimiter)), 0, list[str](), list[Row]()
        whole = len(lines) < most_lines
        for number, line in kept:
            cells = _cells(line, delimiter)
            if not rows and _is_heading(cells, width):
                heading = cells if len(set(cells)) >= len(set(heading)) else heading  # not a row of units
            else:
                rows.append((number, cells))
            values += len(cells)
            if len(rows) > limit[0] or (rows and len(cells) > limit[1]) or values > _MOST_VALUES:
                whole = False
                break
    except csv.Error as error:
        raise InputError(f"{path}: not a table of numbers ({error}); save it as CSV") from None
    if not rows:
        place = "" if whole else f" in its first {number or len(lines)} lines"
        raise InputError(f"{path}: no numbers found{place}; separate them with commas, semicolons or tabs")
    return TextTable(path, heading, rows if whole else rows[: min(limit[0], 1000)], whole)


def _is_heading(cells: list[str], width: int) -> bool:
    """All words, or a title that starts with one and is no full row. A row with one bad cell is neither."""
    numeric = [bool(_NUMBER.fullmatch(cell)) for cell in cells]
    return not any(numeric) or (not numeric[0] and len(cells) < width)


def _delimiter(line: str) -> str:
    sniffer = csv.Sniffer()
    sniffer.preferred = list(_DELIMITERS)
    # A line with one number has no delimiter, so it is given one.
    return sniffer.sniff(re.sub(r"\s*,\s*", ",", line.strip()) + ",", _DELIMITERS).delimiter


def _cells(line: str, delimiter: str) -> list[str]:
    cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _number(path: Path, row: Row, index: int) -> float:
    line, cell = row[0], row[1][index]
    if not _NUMBER.fullmatch(cell):
        fix = "fix or remove it" if cell else "fill it in; in a height map, nan is an unseen cell"
        raise InputError(f'{path}: line {line}, column {index + 1}: "{cell[:30]}" is not a number; {fix}')
    if _LEADING_ZERO.fullmatch(cell):
        raise InputError(f"{path}: line {line} seems to have decimal commas; separate its values by semicolons")
    return float(cell.replace(",", "."))


def _numbers(path: Path, row: Row, width: int) -> list[float]:
    line, cells = row
    values = [_number(path, row, index) for index in range(len(cells))]
    if len(cells) != width:
        raise InputError(
            f"{path}: line {line} has {len(cells)} values where the first row has {width}; make the rows equal, "
            "and with decimal commas separate values by semicolons"
        )
    return values


def _refuse_labels(path: Path, numbers: Array, line: int) -> None:
    """A first row or column that steps evenly, unlike the next, may be labels. Guessing would move the ground."""
    for place, table in ((f"line {line}", numbers), ("the first column", numbers.T)):
        steps = np.diff(table[:2], axis=1)
        even = [bool(row.all() and np.allclose(row, row[:1], rtol=0.01)) for row in steps]
        if steps.shape[1] > 1 and even[0] and (abs(steps[0, 0]) == 1 or (steps.shape[1] > 3 and not even[-1])):
            way = "up" if steps[0, 0] > 0 else "down"
            raise InputError(f"{path}: {place} counts {way} like an index; remove it, or save the data as .npy")
