"""What a whole-body problem is made of: named terms, each of which turns an iterate into rows."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

from offline.grid import Grid
from offline.wholebody.points import Points
from offline.wholebody.rows import Rows
from offline.wholebody.shooting import Shots

BACKSTOP = 5.0  # how much stiffer than a limit's barrier is the one that backs it


@dataclass(frozen=True)
class Term:
    """A `cost` adds ½ row², and a `penalty` does so where the row is above zero. The solver drives the rows of an
    `equality` to zero. A `limit` is a penalty that must hold: how far it is passed is the iterate's violation.
    """

    name: str
    kind: Literal["cost", "penalty", "equality", "limit"]
    rows: Callable[[Grid, Shots, Points], Iterable[Rows]]
    give: float | None = None  # tolerances past a limit, at which a stiffer barrier begins
