"""Read `[[phase]]` tables, and times on the planner's grid."""

import math

from capriole_common.conventions import LEGS
from capriole_common.readers.table import Table
from offline.motion.motion import MAX_DURATION, STEP, Phase

PHASE_KEYS = ("duration", "contacts")
_SPELLINGS = {"RR": "HR", "RL": "HL", "BR": "HR", "BL": "HL", "RF": "FR", "LF": "FL", "RH": "HR", "LH": "HL"}


def steps(table: Table, key: str, seconds: float) -> int:
    """A positive time as a whole number of steps. It is refused, never rounded, if it falls between two."""
    if seconds <= 0:
        table.fail(f"{key} = {seconds:g} is not positive; give at least {STEP} s")
    if seconds > MAX_DURATION:
        table.fail(f"{key} = {seconds:g} s is past the limit of {MAX_DURATION:g} s; shorten or split the motion")
    count = round(seconds / STEP)
    if count == 0 or abs(seconds - count * STEP) > 1e-9:
        below = math.floor(seconds / STEP)
        nearest = " or ".join(f"{n * STEP:g}" for n in (below, below + 1) if n)
        table.fail(f"{key} = {seconds:.10g} is off the {STEP * 1000:g} ms grid; use {nearest}")
    return count


def check_length(table: Table, knots: int) -> None:
    if knots * STEP > MAX_DURATION + 1e-9:
        table.fail(f"the motion lasts {knots * STEP:g} s, past the limit of {MAX_DURATION:g} s; shorten or split it")
    if knots < 2:
        table.fail(f"the motion's duration is a single step; give at least {2 * STEP:g} s")


def read_phase(table: Table) -> Phase:
    limits = [steps(table, "duration", seconds) for seconds in table.vector("duration", (1, 2), None, -1e300, 1e300)]
    shortest, longest = limits[0], limits[-1]
    if shortest > longest:
        table.fail("duration's range runs backwards; write [shortest, longest]")
    return Phase((shortest + longest) // 2, _contacts(table), (shortest, longest) if shortest < longest else None)


def _contacts(table: Table) -> tuple[bool, ...]:
    names = table.value("contacts")
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        table.fail('contacts must be a list of feet, such as ["HR", "HL"], or [] in flight')
    feet = [_SPELLINGS.get(name.strip().upper(), name.strip().upper()) for name in names]
    for name, foot in zip(names, feet, strict=True):
        if foot not in LEGS:
            table.fail(f'no foot "{name}"; this robot has {", ".join(LEGS)}')
        if feet.count(foot) > 1:
            table.fail(f"contacts names the foot {foot} twice; name each foot once")
    return tuple(leg in feet for leg in LEGS)
