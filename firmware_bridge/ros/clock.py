"""When a sample was measured, by this computer's clock. No two computers' clocks need agree."""

import math

from firmware_bridge.ros.node import Sample

_MEMORY = 3  # s for which the quickest sample is remembered, so that drift and a step in a clock are followed
_OLDEST = 600.0  # s: a stamp further than this behind the publisher's clock is taken to be on another clock


class _Offset:
    """This clock less another. The sample that came quickest is taken to have come at once."""

    def __init__(self) -> None:
        self._least: dict[int, float] = {}  # in each of the last seconds

    def update(self, ours: float, theirs: float) -> float:
        second = int(ours)
        self._least = {when: least for when, least in self._least.items() if 0 <= second - when <= _MEMORY}
        self._least[second] = min(self._least.get(second, math.inf), ours - theirs)
        return min(self._least.values())


class Clock:
    """Of one topic.

    DDS says when the publisher sent each sample. Where the stamp is on that same clock, their difference is the time
    that the sample took to compute, however wrong the clock is. A stamp on any other clock gives no such age.
    """

    def __init__(self) -> None:
        self._of_sender, self._of_stamps = _Offset(), _Offset()
        self.knows_age = True  # of the last sample

    def measured(self, sample: Sample) -> float:
        stamp = sample.stamp or sample.sent
        of_sender = self._of_sender.update(sample.heard, sample.sent)
        of_stamps = self._of_stamps.update(sample.heard, stamp)
        self.knows_age = 0 <= sample.sent - sample.stamp <= _OLDEST
        return stamp + (of_sender if self.knows_age else of_stamps)
