"""Read a rectangle of numbers from `.npy`, or from CSV as people and spreadsheets write it."""

import csv
import io
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from capriole_common.conventions import Array
from capriole_common.errors import InputError
from capriole_common.readers.text import read_bytes, read_text

_NUMBER = re.compile(r"[+-]?((\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?|nan|inf(inity)?)", re.IGNORECASE)
_DELIMITERS = ";\t| ,"  # by rank, since a comma may be a decimal point

Row = tuple[int, list[str]]  # line number, cells
Check = Callable[[list[str], Array], None]


def read_numbers(path: Path, max_side: int, max_rows: int | None = None, check: Check | None = None) -> Array:
    """A finite 2-D array. Comments, blank lines, and titles or a header of words above the numbers are skipped.

    `check` may refuse the table first, for a better reason. It gets the last heading's cells, and the first rows.
    """
    limit = (max_rows or max_side, max_side)
    check = check or (lambda heading, rows: None)
    if path.suffix.lower() == ".npy":
        numbers = _from_npy(path)
        check([], numbers[: limit[0]])
    else:
        numbers = _from_text(path, limit, check)
    _check_size(path, numbers.shape, limit)
    if not np.isfinite(numbers).all():
        row, column = np.argwhere(~np.isfinite(numbers))[0] + 1
        raise InputError(f"{path}: row {row}, column {column} is NaN or infinite; fill it in")
    return numbers


def _check_size(path: Path, shape: tuple[int, ...], limit: tuple[int, int]) -> None:
    if shape[0] > limit[0] or shape[1] > limit[1]:
        raise InputError(f"{path}: {shape[0]} × {shape[1]} is past the limit of {limit[0]} × {limit[1]}; crop it")


def _from_npy(path: Path) -> Array:
    data = read_bytes(path)
    try:
        numbers = np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
    except (ValueError, EOFError, MemoryError) as error:
        raise InputError(f"{path}: not a whole .npy array ({error}); write it with numpy.save") from None
    if numbers.ndim != 2 or numbers.dtype.kind not in "fiu":
        raise InputError(f"{path}: holds {numbers.dtype} of shape {numbers.shape}; save a 2-D array of numbers")
    return numbers.astype(float)


def _from_text(path: Path, limit: tuple[int, int], check: Check) -> Array:
    text = (
        read_text(path, wanted="save it as CSV or .npy, or a height map as a grey .png")
        .replace("\N{MINUS SIGN}", "-")
        .replace("\N{NO-BREAK SPACE}", " ")
    )
    lines = [(number, line.strip(" ")) for number, line in enumerate(text.split("\n"), 1)]
    lines = [(number, line) for number, line in lines if line.strip(' \t,;"') and not re.match(r"#(\s|$)", line)]
    delimiter = _delimiter(lines[len(lines) // 2][1] if lines else "")
    try:
        rows = [(number, _cells(line, delimiter)) for number, line in lines]
    except csv.Error as error:
        raise InputError(f"{path}: not a table of numbers ({error}); save it as CSV") from None
    heading: list[str] = []
    while rows and _is_heading(rows[0][1], len(rows[-1][1])):
        heading = rows.pop(0)[1]
    if not rows:
        raise InputError(f"{path}: no numbers found; separate them with commas, semicolons or tabs")
    width = len(rows[0][1])
    numbers = np.array([_numbers(path, row, width) for row in rows[: limit[0] * (width <= limit[1]) or 1]])
    check(heading, numbers)
    _check_size(path, (len(rows), width), limit)
    _refuse_labels(path, numbers, rows[0][0])
    return numbers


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


def _numbers(path: Path, row: Row, width: int) -> list[float]:
    line, cells = row
    for column, cell in enumerate(cells, 1):
        if not _NUMBER.fullmatch(cell):
            raise InputError(f'{path}: line {line}, column {column}: "{cell[:30]}" is not a number; fix or remove it')
    if any(re.fullmatch(r"[+-]?0\d+", cell) for cell in cells):
        raise InputError(f"{path}: line {line} seems to have decimal commas; separate its values by semicolons")
    if len(cells) != width:
        raise InputError(
            f"{path}: line {line} has {len(cells)} values where the first row has {width}; make the rows equal, "
            "and with decimal commas separate values by semicolons"
        )
    return [float(cell.replace(",", ".")) for cell in cells]


def _refuse_labels(path: Path, numbers: Array, line: int) -> None:
    """A first row or column that steps evenly, unlike the next, may be labels. Guessing would move the ground."""
    for place, table in ((f"line {line}", numbers), ("the first column", numbers.T)):
        steps = np.diff(table[:2], axis=1)
        even = [bool(row.all() and np.allclose(row, row[:1], rtol=0.01)) for row in steps]
        if steps.shape[1] > 1 and even[0] and (abs(steps[0, 0]) == 1 or (steps.shape[1] > 3 and not even[-1])):
            way = "up" if steps[0, 0] > 0 else "down"
            raise InputError(f"{path}: {place} counts {way} like an index; remove it, or save the data as .npy")
