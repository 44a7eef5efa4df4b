"""The knots on which an optimiser works: all of a motion's, or fewer while it is still far from the answer."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from capriole_common.conventions import EARTH_GRAVITY, Array
from offline.motion.motion import STEP, Motion

# The most steps in a coarse interval: in flight, as feet lift or land near one, otherwise near one, in a long
# phase on three feet or four that borders on no flight, and elsewhere.
_IN_FLIGHT, _IN_PUSH, _NEAR_PUSH, _AT_LEISURE, _ELSEWHERE = 2, 1, 2, 7, 4
_LONG_PHASE = 100  # steps
_WINDOW, _OVERLAP = 300, 30  # steps
_TAPER = (1.0, 0.3, 0.1)  # in the last steps of a stance, from its end
_FIRM, _FADE = 0.17, 6  # body weights; steps
_PUSH, _NEAR = 4, 16  # steps from that change of contacts, and from a flight


@dataclass(frozen=True, eq=False)
class Grid:
    """`knots` are numbers of the motion's knots, in order. No contact changes between two."""

    motion: Motion
    knots: Array

    @classmethod
    def fine(cls, motion: Motion) -> "Grid":
        return cls(motion, np.arange(motion.intervals + 1))

    @classmethod
    def coarse(cls, motion: Motion) -> "Grid":
        """Every end of a phase and every waypoint, and the fewer knots between them the slower things change."""
        flying = motion.contact.sum(axis=1) == 0

        def around(flags: Array, width: int) -> Array:
            return np.convolve(flags, np.ones(2 * width + 1))[width:-width] > 0

        near = around(flying, _NEAR)
        push = around(np.diff(motion.contact, axis=0, prepend=motion.contact[:1]).any(axis=1) & near, _PUSH)
        lengths = np.diff(motion.phase_ends, prepend=0)
        calm = ~np.logical_or.reduceat(near | (motion.contact.sum(axis=1) < 3), motion.phase_ends - lengths)
        slow = np.repeat(calm & (lengths >= _LONG_PHASE), lengths)
        longest = np.select([flying, push, near, slow], [_IN_FLIGHT, _IN_PUSH, _NEAR_PUSH, _AT_LEISURE], _ELSEWHERE)
        work = np.concatenate([[0], np.cumsum(1 / longest)])
        kept = sorted({0, *motion.phase_ends.tolist(), *map(motion.knot_of, motion.waypoints)})
        knots = [np.array(kept)]
        for first, last in pairwise(kept):
            shares = np.linspace(work[first], work[last], max(int(np.ceil(work[last] - work[first])), 2) + 1)
            knots.append(np.interp(shares, work, np.arange(len(work))).round().astype(int))
        return cls(motion, np.flatnonzero(np.bincount(np.concatenate(knots))))

    @classmethod
    def windows(cls, motion: Motion) -> list["Grid"]:
        """All of the knots, in overlapping stretches of a few seconds. Each begins with a foot on the ground."""
        standing, firsts = np.flatnonzero(motion.contact.any(axis=1)), [0]
        while len(later := standing[(standing >= firsts[-1] + _WINDOW) & (standing < motion.intervals - 2 * _OVERLAP)]):
            firsts.append(int(later[0]))
        lasts = [*(first + _OVERLAP for first in firsts[1:]), motion.intervals]
        return [cls(motion, np.arange(first, last + 1)) for first, last in zip(firsts, lasts, strict=True)]

    @property
    def intervals(self) -> int:
        return len(self.knots) - 1

    @cached_property
    def steps(self) -> Array:
        """The length of each interval, in seconds."""
        return np.diff(self.knots) * STEP

    @cached_property
    def weights(self) -> Array:
        """How many of the motion's knots each of these stands for."""
        return np.append(np.diff(self.knots), 1)

    @cached_property
    def contact(self) -> Array:
        """N × 4: which feet stand in each interval."""
        return self.motion.contact[self.knots[:-1]]

    @cached_property
    def touchdown(self) -> Array:
        """(N + 1) × 4: which feet land at each knot."""
        return self.motion.touchdown[self.knots]

    @cached_property
    def lift_off(self) -> Array:
        """N × 4: which feet leave the ground as each interval begins."""
        return np.pad(self.contact[:-1] & ~self.contact[1:], ((1, 0), (0, 0)))

    @cached_property
    def swinging(self) -> Array:
        """(N + 1) × 4: which feet are clear of the ground at each knot."""
        return self.motion.swinging[self.knots]

    @cached_property
    def taper(self) -> Array:
        """N × 4: a weight on each foot's force, which grows from 0 to 1 over the last moments before it lifts."""
        contact = self.motion.contact
        lifts = np.pad(contact[:-1] & ~contact[1:], ((0, len(_TAPER)), (0, 0)))
        weight = np.max([share * lifts[ahead:][: len(contact)] for ahead, share in enumerate(_TAPER)], axis=0)
        return self.mean(weight) * self.contact

    @cached_property
    def absorbing(self) -> Array:
        """N: the intervals on four feet that are nearer to the flight before than to the next lift-off."""
        count, knots = self.motion.contact.sum(axis=1), np.arange(self.motion.intervals)
        landed = np.maximum.accumulate(np.where(count == 0, knots, -np.inf))
        lifts = np.minimum.accumulate(np.where(count < 4, knots, 1e9)[::-1])[::-1]
        return np.asarray((count == 4) & (knots - landed < lifts - knots))[self.knots[:-1]]

    @cached_property
    def aloft(self) -> Array:
        """N + 1: the seconds for which no foot has been down."""
        knots, standing = np.arange(self.motion.intervals + 1), np.append(True, self.motion.contact.any(axis=1))
        return np.asarray(STEP * (knots - np.maximum.accumulate(knots * standing)))[self.knots]

    @cached_property
    def firm_force(self) -> Array:
        """N × 4: the least load that each foot would like, in body weights. It fades as the foot's stance ends."""
        force = np.zeros(self.motion.contact.shape)
        for leg, first, last in self.motion.stances:
            ahead = np.arange(last - first)[::-1] if last < self.motion.intervals else np.inf
            force[first:last, leg] = _FIRM * np.minimum(ahead / _FADE, 1) * min(self.motion.gravity / EARTH_GRAVITY, 1)
        return self.mean(force)

    @cached_property
    def learned(self) -> Array:
        """N × 18: the generalised force that flights have shown the model to lack."""
        return self.mean(self.motion.learned.forces) if self.motion.learned else np.zeros((self.intervals, 18))

    def index(self, knot: int) -> int:
        """The place in `knots` of one of the motion's knots."""
        return int(np.searchsorted(self.knots, knot))

    def halfway(self, values: Array) -> Array:
        """From a value at each of the motion's knots, one at the middle of each interval."""
        twice = self.knots[:-1] + self.knots[1:]
        return (values[twice // 2] + values[(twice + 1) // 2]) / 2

    def mean(self, values: Array) -> Array:
        """From a value in each of the motion's intervals, the mean over each of these."""
        return (np.add.reduceat(values[: self.knots[-1]], self.knots[:-1]).T / np.diff(self.knots)).T

    def interpolate(self, values: Array) -> Array:
        """From a value at each of these knots, one at each of the motion's that they span, along straight lines."""
        place = np.interp(np.arange(self.knots[0], self.knots[-1] + 1), self.knots, np.arange(len(self.knots)))
        before = np.minimum(place.astype(int), self.intervals - 1)
        return values[before] + (np.diff(values, axis=0)[before].T * (place - before)).T

    def hold(self, values: Array) -> Array:
        """From a value in each of these intervals, the same in each of the motion's that it covers."""
        return np.repeat(values, np.diff(self.knots), axis=0)
