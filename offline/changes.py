"""Changes that both a refusal and trial flights may try: other contacts for the same task."""

from collections.abc import Iterator
from dataclasses import replace

from offline.motion.motion import Motion
from offline.motion.take_offs import FLIGHT, PUSHES, other_take_offs
from offline.search import Change, Knob


def other_ways(motion: Motion) -> Iterator[Change]:
    """To a goal whose contacts the planner chooses. They are those after this one, since any before it have failed."""
    if not motion.chosen:
        return
    seen: set[str] = set()
    for way in motion.chosen.ways(motion.terrain_record):
        assert way.chosen
        if motion.chosen.words in seen and way.chosen.words not in seen:
            yield Change(Knob.WAY, way.chosen.words, f"by {way.chosen.words}", replace(way, terms=motion.terms))
        seen.add(way.chosen.words)


def take_offs(motion: Motion) -> Iterator[Change]:
    """Each says how to write it in a file."""
    for feet, changed in other_take_offs(motion):
        listed = ", ".join(f'"{foot}"' for foot in feet)
        push = f", for `duration = {list(PUSHES[feet])}`" if feet in PUSHES else ""
        words = f"with `contacts = [{listed}]` last before the flight{push}, and a flight of `{list(FLIGHT)}`"
        yield Change(Knob.TAKE_OFF, feet, words, changed)
