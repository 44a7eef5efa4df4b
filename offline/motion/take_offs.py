"""The ways of leaving the ground, and a motion with another of them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from capriole_common.conventions import LEGS, Array
from offline.motion.motion import STEP, Motion, Phase

ALL, HIND, FRONT, RIGHT, LEFT = LEGS, ("HR", "HL"), ("FR", "FL"), ("FR", "HR"), ("FL", "HL")
# The seconds for which each pair may push on alone, and those of a flight.
PUSHES: dict[tuple[str, ...], tuple[float, float]] = {HIND: (0.05, 0.3), FRONT: (0.05, 0.3)}
PUSHES |= {RIGHT: (0.04, 0.15), LEFT: (0.04, 0.15)}
FLIGHT = 0.2, 0.6
_STEP_ON_THE_SPOT = ((("FR", "HL"), 0.12), (("FL", "HR"), 0.12), (ALL, 0.2))  # the feet that stand, and the seconds


def last_feet(turn: Array, rise: float) -> list[tuple[str, ...]]:
    """The feet that may push last, the likeliest first. A flip is pushed by the pair that it turns over."""
    roll, pitch, _ = np.round(turn / (2 * np.pi))
    if roll or pitch:
        return [(HIND if pitch < 0 else FRONT) if pitch else RIGHT if roll > 0 else LEFT, ALL]
    return [HIND, ALL] if rise > 0 else [ALL, HIND]


def other_take_offs(motion: Motion) -> Iterator[tuple[tuple[str, ...], Motion]]:
    """For a single jump, other feet that may push last, and the motion with those and with its flight left free."""
    counts = [sum(phase.contacts) for phase in motion.phases]
    if motion.guide or motion.waypoints or counts.count(0) != 1 or 4 not in counts[: counts.index(0)]:
        return
    flight = counts.index(0)
    stance = max(index for index in range(flight) if counts[index] == 4)
    rise = np.diff(motion.terrain.height([motion.start.position[:2], motion.goal.position]))[0]
    for feet in last_feet(motion.goal.rpy - motion.start.rpy, rise):
        contacts = tuple(leg in feet for leg in LEGS)
        if contacts != motion.phases[flight - 1].contacts:
            push = [] if feet == ALL else [_free(PUSHES[feet], contacts)]
            phases = *motion.phases[: stance + 1], *push, _free(FLIGHT, (False,) * 4), *motion.phases[flight + 1 :]
            yield feet, replace(motion, phases=phases)


def with_steps(motion: Motion) -> Motion | None:
    """The same with a step on the spot wherever it pauses between two jumps, since feet land some centimetres off.

    Its durations must be fixed, and its waypoints at the ends of phases.
    """
    counts = [sum(phase.contacts) for phase in motion.phases]
    pauses = [end for end in range(2, len(counts)) if counts[end - 2 : end + 1] == [0, 4, 4] and 0 in counts[end:]]
    if not pauses:
        return None
    phases, knots = list(motion.phases), [phase.knots for phase in motion.phases]
    for end in reversed(pauses):
        phases[end:end] = [Phase(0, tuple(leg in feet for leg in LEGS)) for feet, _ in _STEP_ON_THE_SPOT]
        knots[end:end] = [round(seconds / STEP) for _, seconds in _STEP_ON_THE_SPOT]
    ends = [number for number, phase in enumerate(phases, 1) if phase.knots]
    waypoints = tuple(replace(point, phase=ends[(point.phase or 1) - 1]) for point in motion.waypoints)
    return replace(motion, phases=tuple(phases), waypoints=waypoints).retimed(knots)


def _free(seconds: tuple[float, float], contacts: tuple[bool, ...]) -> Phase:
    shortest, longest = (round(time / STEP) for time in seconds)
    return Phase((shortest + longest) // 2, contacts, (shortest, longest))
