"""Changes that both a refusal and trial flights may try: other contacts for the same task."""

from collections.abc import Iterator
from dataclasses import replace

from capriole_common.conventions import Array
from offline.motion.motion import Motion
from offline.motion.take_offs import FLIGHT, PUSHES, other_take_offs
from offline.parts import Progress
from offline.search import Change, Knob


def other_ways(motion: Motion, place: Array | None = None) -> Iterator[Change]:
    """Where the planner chooses the contacts: later ways past the obstacle by this place, or past any."""
    for way in motion.chosen.others(place) if motion.chosen else ():
        assert way.chosen
        yield Change(Knob.WAY, way.chosen.words, f"by {way.chosen.words}", replace(way, terms=motion.terms))


def ways_past_failures(motion: Motion, progress: Progress) -> Iterator[Change]:
    """Each differs from the one before at the obstacle where that one failed."""
    while change := next(other_ways(motion, progress.place), None):
        yield change
        motion = change.motion


def take_offs(motion: Motion) -> Iterator[Change]:
    """Each says how to write it in a file."""
    for feet, changed in other_take_offs(motion):
        listed = ", ".join(f'"{foot}"' for foot in feet)
        push = f", for `duration = {list(PUSHES[feet])}`" if feet in PUSHES else ""
        words = f"with `contacts = [{listed}]` last before the flight{push}, and a flight of `{list(FLIGHT)}`"
        yield Change(Knob.TAKE_OFF, feet, words, changed)
