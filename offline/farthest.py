"""How far one number of a motion can go. It is the planner's one search, with a judge that closes in from both sides.

Each value is planned afresh, as `plan` would plan it, so that the answer can be written into the motion's file. A warm
start may reach a little farther, but a user could not then plan that value.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

from capriole_common.errors import CaprioleError
from offline.motion.motion import Motion
from offline.options import Options
from offline.search import Change, Found, Judge, Knob, search
from trajectories.trajectory import Trajectory

PRECISION, BEYOND = 1.02, 1.05  # the ratio of two values that are neighbours; and of a refused one to the answer
_STRIDE = 1.5  # the ratio of two tries, until one has planned and one has been refused
_MOST_RISES = 12  # of those strides


@dataclass
class Bracket(Judge):
    """Sizes are positive. Those that it tries lie on one grid, so its answer does not depend on where it began."""

    first: float
    falls: int  # the most strides down from `first`, if that is refused
    step: float = 0.0  # of which every size must be a multiple, if any
    refused: dict[float, CaprioleError] = field(default_factory=dict)
    best: float = 0.0
    trying: float = 0.0
    log: Callable[[str], None] = Options.log

    @property
    def bound(self) -> float:
        """The least size beyond the best that was refused."""
        return min((size for size in self.refused if size > self.best), default=math.inf)

    def next_size(self) -> float | None:
        best, bound = self.best, self.bound
        if not best:
            size = self.first if math.isinf(bound) else self._on_grid(bound / _STRIDE)
            return size if len(self.refused) <= self.falls and 0 < size < bound else None
        if math.isinf(bound):
            size = max(self._on_grid(best * _STRIDE), best + self.step)
            return size if best < self.first * _STRIDE**_MOST_RISES else None
        if best < (size := self._on_grid(math.sqrt(best * bound))) < bound:
            return size
        # The planner is local, so a size may plan beyond one that does not.
        return None if self.step or (size := round(BEYOND * best, 9)) in self.refused else size

    def _on_grid(self, size: float) -> float:
        size = float(f"{PRECISION ** round(math.log(size, PRECISION)):.3g}")
        return round(round(size / self.step) * self.step, 9) if self.step else size

    def wants_more(self, best: Found, tries: int) -> bool:
        return True

    def report(self, change: Change, kept: bool) -> None:
        self.best = self.trying if kept else self.best
        self.log(f"{change.words}: {'yes' if kept else 'no'}")

    @contextmanager
    def noting(self) -> Iterator[None]:
        """Keeps the error that refuses the size which is being tried."""
        try:
            yield
        except CaprioleError as error:
            self.refused[self.trying] = error
            raise


def farthest(
    start: Motion,
    resized: Callable[[float], tuple[str, Motion]],
    plan: Callable[[Motion], Trajectory],
    bracket: Bracket,
) -> Found:
    """`resized` gives a size in words, and its motion. The last of the result's changes has the largest that plans."""

    def changes(best: Found) -> Iterator[Change]:
        while size := bracket.next_size():
            bracket.trying = size
            with suppress(CaprioleError), bracket.noting():
                yield Change(Knob.SIZE, size, *resized(size))

    def planned(motion: Motion) -> Trajectory:
        with bracket.noting():
            return plan(motion)

    return search(Found(start), changes, planned, bracket)
