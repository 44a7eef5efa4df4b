"""When each foot is meant to be on the ground."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple


class Span(NamedTuple):
    begin: float
    end: float


NEVER = Span(math.inf, math.inf)


@dataclass(frozen=True)
class Schedule:
    """A stance that the motion starts in begins at −∞, and one that it ends in lasts for ever."""

    begin: float
    end: float
    stances: tuple[tuple[Span, ...], ...]  # of each leg, closed by NEVER
    flights: tuple[Span, ...]  # with no foot down, closed by NEVER

    @classmethod
    def of(cls, knots: Sequence[float], contact: Sequence[Sequence[bool]]) -> "Schedule":
        stances = tuple(_spans(knots, [feet[leg] for feet in contact]) for leg in range(4))
        return cls(knots[0], knots[-1], stances, _spans(knots, [not any(feet) for feet in contact]))


def _spans(knots: Sequence[float], holds: Sequence[bool]) -> tuple[Span, ...]:
    times, padded = [-math.inf, *knots[1:-1], math.inf], [False, *holds, False]
    edges = [time for k, time in enumerate(times) if padded[k] != padded[k + 1]]
    return (*map(Span, edges[::2], edges[1::2]), NEVER)
