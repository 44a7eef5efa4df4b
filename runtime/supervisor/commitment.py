"""When each jump of a plan is better finished than abandoned, and what the guard needs to finish it alone.

Damped legs stop a slow crouch. Once the trunk has enough speed or angular momentum, they would let it topple or
leave the ground half turned. So a jump is committed from shortly before that speed is reached until its landing is
over.
"""

import math
from typing import NamedTuple

import numpy as np

from capriole_common.conventions import Array
from firmware_bridge.messages import KNOT_TIME, KNOTS_HELD, KNOTS_SENT, pack_jump
from runtime.description import Description, Span
from runtime.loaded_plan import LoadedPlan

# In the robot's units:
HARMLESS_ENERGY = 0.03  # of rising, travelling and tipping, per unit of mass, that damped legs can take up
REACTION = 0.15  # from a decision to damp until the legs have stopped pushing
LONGEST_PUSH = 1.5  # a robot that runs into a jump is never slow, and is committed this long before take-off
LANDING = (0.35, 2.0)  # the least and the most time from touchdown until damped legs can take up the rest
WIDENING = (0.75, 0.2)  # the times before touchdown between which the guard moves the feet apart
KP, KD = 1.0, 0.35  # of the joint PD with which the guard follows the plan

SPREAD = 0.15  # rad at each abad joint, by which the guard widens the landing of a roll

_KNOT_SIZE = 36  # torques, angles and rates
_AHEAD = KNOTS_HELD - 2 * KNOTS_SENT  # knots that the guard can be sent without losing the one that it needs now


class Jump(NamedTuple):
    """Seconds on the plan's clock."""

    commit: float
    touchdown: float
    end: float


class Commitments:
    def __init__(self, loaded: LoadedPlan, commits: bool = True) -> None:
        """A controller that does not follow the plan never `commits`: the guard could not finish its jump."""
        plan, library = loaded.description, loaded.library
        self._segments = library.tables["segments"]
        times = KNOT_TIME * np.arange(math.ceil(plan.schedule.end / KNOT_TIME) + 2 + KNOTS_SENT)
        energy = _energy(plan, self._sample("momentum", times))
        self.jumps = _jumps(plan, times, energy) if plan.gravity and commits else []
        tau, qd = (self._sample(name, times + KNOT_TIME / 2) for name in ("tau", "qd"))
        torques = np.empty_like(tau)
        library.c.capriole_motor_torques(len(tau), *map(library.pointer, (tau, qd, torques)))
        spread = _spread(plan, self.jumps, times, self._sample("twist", times)[:, 3])
        angles, rates = self._sample("q", times), self._sample("qd", times)
        knots = [torques, angles + spread, rates + np.gradient(spread, KNOT_TIME, axis=0)]
        self._knots = library.pointer(np.stack(knots, axis=1))
        self._gains = plan.units.gains(KP, KD)
        self._unit, self._end, self._next_knot = plan.units.time, plan.schedule.end, 0
        self._c, self._words = library.c, library.ffi.new("unsigned[]", KNOTS_SENT * _KNOT_SIZE)
        self._packed = library.ffi.buffer(self._words)

    def _sample(self, name: str, times: Array) -> Array:
        rows = self._segments[self._segments["start"].searchsorted(times, side="right") - 1]
        power, since = rows["power"][name], (times - rows["start"])[:, None]
        return power[:, 0] + since * (power[:, 1] + since * power[:, 2])

    def upcoming(self, clock: float) -> Jump | None:
        """The jump that is under way, or else the next."""
        for jump in self.jumps:
            if clock < jump.end:
                return jump
        return None

    def committed(self, clock: float) -> Jump | None:
        jump = self.upcoming(clock)
        return jump if jump and clock >= jump.commit else None

    def balanced(self, jump: Jump) -> float:
        """When a robot that the runtime lands has its balance again, or else is committed to its next jump."""
        later = (other.commit for other in self.jumps if other.touchdown > jump.touchdown)
        return min(jump.touchdown + LANDING[1] * self._unit, self._end, *later)

    def message(self, stamp: tuple[int, ...], clock: float | None, lead: float, scale: float) -> bytes | None:
        """The next `capriole.jump_t`, if a jump lies ahead. `stamp` is its first five fields.

        `clock` is None until the motion starts, and `lead` is the delay from the guard to the torque.
        The torques are `scale` times the plan's. The knots go round and round, so a lost message is soon made good.
        """
        if not (jump := self.upcoming(clock or 0.0)):
            return None
        now = int((clock or 0.0) / KNOT_TIME)
        first, last = (
            max(now, int(jump.commit / KNOT_TIME) - 1),
            min(now + _AHEAD, int(self.jumps[-1].end / KNOT_TIME) + 1),
        )
        knot = self._next_knot if first <= self._next_knot <= last else min(first, last)
        self._next_knot = knot + KNOTS_SENT
        self._c.capriole_pack_knots(self._knots + _KNOT_SIZE * knot, KNOTS_SENT, scale, self._words)
        then = -1.0 if clock is None else clock + lead
        return pack_jump(*stamp, knot, then, *jump, *self._gains, knots=self._packed[:])


def _energy(plan: Description, momentum: Array) -> Array:
    """In the robot's units. Sinking and turning about the vertical topple nothing, so they do not count."""
    velocity = momentum[:, :3] / plan.mass
    velocity[:, 2] = np.maximum(velocity[:, 2], 0)
    tipping = (momentum[:, 3:5] ** 2 / plan.inertia.diagonal()[:2]).sum(axis=1) / plan.mass
    return ((velocity**2).sum(axis=1) + tipping) / (2 * plan.units.speed**2)


def _jumps(plan: Description, times: Array, energy: Array) -> list[Jump]:
    schedule, unit = plan.schedule, plan.units.time
    flights = [Span(max(begin, 0.0), min(end, schedule.end)) for begin, end in schedule.flights[:-1]]
    commits, earliest = [], 0.0
    for takeoff, touchdown in flights:
        calm = times[(times < takeoff) & (energy < HARMLESS_ENERGY)].max(initial=0.0)
        commits.append(float(max(calm - REACTION * unit, takeoff - LONGEST_PUSH * unit, earliest)))
        earliest = touchdown
    spans = [span for stances in schedule.stances for span in stances]
    feet_down = np.sum([(begin <= times) & (times < end) for begin, end in spans], axis=0)
    jumps = []
    for commit, (_, touchdown), latest in zip(commits, flights, [*commits[1:], schedule.end], strict=False):
        # The landing ends at the first calm moment with as many feet down as any, or else at the last such moment.
        soonest, longest = (min(touchdown + span * unit, latest) for span in LANDING)
        landing = (times >= soonest) & (times <= longest)
        landing &= feet_down == feet_down[landing].max(initial=0)
        end = times[landing & (energy < HARMLESS_ENERGY)].min(initial=times[landing].max(initial=soonest))
        jumps.append(Jump(commit, touchdown, float(end)))
    return jumps


def _spread(plan: Description, jumps: list[Jump], times: Array, roll_rate: Array) -> Array:
    """What the guard adds to the joints' angles. It cannot steer the trunk, so it may land a roll well off level."""
    unit, share = plan.units.time, np.zeros_like(times)
    for _, touchdown, end in jumps:
        begin, whole = (touchdown - span * unit for span in WIDENING)
        rolling = min(abs(np.interp(begin, times, roll_rate)) * unit, 1.0)
        share += rolling * np.interp(times, [begin, whole, end, end + unit], [0, 1, 1, 0])
    return SPREAD * np.outer(np.minimum(share, 1), plan.outwards)
