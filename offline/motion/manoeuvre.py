"""A manoeuvre: phases of given contacts that lead from one pose to another, such as a jump, done on the move."""

from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise

import numpy as np

from capriole_common.conventions import Array
from capriole_common.interpolation import interpolated
from offline.motion.motion import STEP, Motion, Phase, Waypoint, contact_of
from offline.motion.section import LONGEST_SWEEP, Section, as_xy

_BLUR = 0.12  # s: the trunk starts to move this long before the feet leave
_PUSH_SWEEP = 0.35  # leg lengths that the trunk may travel over its feet in a take-off or a landing
_SHORTEST_PUSH = 0.6  # natural units of time
_SHORTEST_TIPPING = 10  # knots on one foot or two, before a flip on the move
_LONGER_FLIP = 1.08  # times the longest flight that a flip may have from rest


def progress(contact: Array) -> Array:
    """N + 1 values that rise from 0 to 1, mostly while feet are in the air: that is when a jump turns and travels."""
    kernel = np.bartlett(2 * round(_BLUR / STEP) + 1)
    effort = np.convolve(1 - contact.mean(axis=1), kernel / kernel.sum())[len(kernel) // 2 :][: len(contact)]
    return np.concatenate([[0], np.cumsum(effort + 0.01)]) / np.sum(effort + 0.01)


@dataclass(frozen=True, eq=False)
class Manoeuvre:
    """As it is done from rest, measured from its own start."""

    phases: tuple[Phase, ...]
    travel: complex = 0j
    turn: Array = field(default_factory=lambda: np.zeros(3))  # roll, pitch and yaw
    waypoints: tuple[Waypoint, ...] = ()  # each at the end of a phase
    written: bool = False  # out in the routine itself, so that its durations are kept as they are
    path: Section | None = None  # if it is a whole routine, which goes from rest to rest

    @classmethod
    def of(cls, motion: Motion) -> "Manoeuvre":
        start = motion.start
        ends = sorted({*motion.phase_ends.tolist(), *map(motion.knot_of, motion.waypoints)})
        phases = [motion.phases[index] for index in np.searchsorted(motion.phase_ends, ends)]
        origin, heading = complex(*start.position[:2]), np.exp(-1j * start.rpy[2])
        lift = -float(motion.terrain.height(start.position[:2]))
        manoeuvre = cls(
            tuple(
                replace(phase, knots=end - begin, ends_at_rest=phase.ends_at_rest and end in motion.phase_ends)
                for phase, (begin, end) in zip(phases, pairwise([0, *ends]), strict=True)
            ),
            (complex(*motion.goal.position) - origin) * heading,
            motion.goal.rpy - [0, 0, start.rpy[2]],
            tuple(
                moved(point, -origin * heading, np.array([0, 0, -start.rpy[2]]), lift, ends.index(at) + 1)
                for point, at in zip(motion.waypoints, map(motion.knot_of, motion.waypoints), strict=True)
            ),
        )
        if motion.guide is None:
            return manoeuvre
        guide, way = motion.guide, progress(motion.contact)
        position, rpy = (guide.position @ [1, 1j] - origin) * heading, guide.rpy - [0, 0, start.rpy[2]]
        path = Section(
            manoeuvre.phases,
            position + way * (manoeuvre.travel - position[-1]),
            rpy + way[:, None] * (manoeuvre.turn - rpy[-1]),
            None if guide.posture is None else guide.posture - motion.crouch[:, None, None] * [0, 0, 1],
            ~motion.guided,
            motion.carried @ [1, 1j] * heading,
            motion.crouch,
            (*manoeuvre.waypoints, Waypoint(None, len(ends), as_xy(manoeuvre.travel), manoeuvre.turn)),
            rest_to_rest=motion.starts_at_rest and motion.ends_at_rest,
        )
        return replace(manoeuvre, path=path)

    def top_speed(self, leg_length: float) -> float:
        """The fastest that it can be carried along. With no flight it stays on the spot."""
        if self.path or all(any(phase.contacts) for phase in self.phases):
            return 0.0
        if not self.written:
            return np.inf
        longest = max((sum(phase.knots for phase in run) for down, run in self._runs() if down), default=1)
        return LONGEST_SWEEP * leg_length / (longest * STEP)

    def flying(self, knots: int) -> "Manoeuvre":
        """With a first flight of at least so many knots, unless the routine has written its duration."""
        index, flight = next((index, phase) for index, phase in enumerate(self.phases) if not any(phase.contacts))
        if self.written or knots <= flight.knots:
            return self
        longer = replace(flight, knots=knots, span=None)
        return replace(self, phases=(*self.phases[:index], longer, *self.phases[index + 1 :]))

    def section(self, velocity: complex, leg_length: float, unit_time: float) -> Section:
        """Carried along at `velocity`, which takes the place of its own travel in that direction."""
        if self.path:
            return self.path
        speed, phases, travel = abs(velocity), self.phases, self.travel
        if speed and not self.written:
            longest = round(max(_PUSH_SWEEP * leg_length / speed, _SHORTEST_PUSH * unit_time) / STEP)
            runs = self._loosened()._runs()
            phases = tuple(phase for down, run in runs for phase in (_cut(run, longest) if down else run))
            flight = STEP * sum(phase.knots for phase in phases if not any(phase.contacts))
            along = (travel * speed / velocity).real
            travel -= np.clip(along, -speed * flight, speed * flight) * velocity / speed
        way, ends = progress(contact_of(phases)), np.cumsum([0, *(phase.knots for phase in phases)])
        position = velocity * STEP * np.arange(len(way)) + travel * way
        keys = {0: np.zeros(3)} | {ends[p.phase or 0]: p.rpy for p in self.waypoints if p.rpy is not None}
        keys[ends[-1]] = self.turn
        rpy = interpolated(way, way[list(keys)], np.array(list(keys.values())))
        drift = position - self.travel * way
        waypoints = [moved(p, drift[ends[p.phase or 0]], np.zeros(3), 0.0, p.phase or 0) for p in self.waypoints]
        if not self.written:
            waypoints.append(Waypoint(None, len(phases), np.zeros(0) if speed else as_xy(travel), self.turn))
        return Section(phases, position, rpy, loose=True, carried=velocity, waypoints=tuple(waypoints))

    def _loosened(self) -> "Manoeuvre":
        """With wider ranges, if it is a flip. On the move it has less time to push, so it must turn for longer."""

        def widened(phase: Phase) -> Phase:
            if phase.span and not any(phase.contacts):
                return replace(phase, span=(phase.span[0], round(_LONGER_FLIP * phase.span[1])))
            if not phase.span and sum(phase.contacts) in (1, 2) and phase.knots > _SHORTEST_TIPPING:
                return replace(phase, span=(_SHORTEST_TIPPING, phase.knots))
            return phase

        flips = np.abs(self.turn[:2]).max() > np.pi
        return replace(self, phases=tuple(map(widened, self.phases))) if flips else self

    def _runs(self) -> list[tuple[bool, list[Phase]]]:
        """The phases in spells on the ground and in the air."""
        return [(down, list(run)) for down, run in groupby(self.phases, lambda phase: any(phase.contacts))]


def moved(waypoint: Waypoint, origin: complex, rpy: Array, lift: float, phase: int) -> Waypoint:
    """Turned by `rpy`, then shifted to `origin` and raised by `lift`, and held at the end of this phase."""

    def place(point: Array) -> Array:
        if not point.size:
            return point
        return np.concatenate([as_xy(origin + complex(*point[:2]) * np.exp(1j * rpy[2])), point[2:] + lift])

    angles = None if waypoint.rpy is None else waypoint.rpy + rpy
    return Waypoint(None, phase, place(waypoint.position), angles, {k: place(p) for k, p in waypoint.feet.items()})


def _cut(run: list[Phase], knots: int) -> list[Phase]:
    """A spell on the ground, made to last at most `knots` by shortening its longest phases.

    A range of durations counts as its shortest, and the planner may still choose from it. It may also lengthen a push
    on one foot or two again, since that is what turns the trunk.
    """
    if sum(phase.knots for phase in run) <= knots:
        return run
    least = [phase.span[0] if phase.span else phase.knots for phase in run]
    counts = np.array(least)
    while counts.sum() > max(knots, len(run)):
        counts[counts.argmax()] -= 1

    def span(phase: Phase, count: int, shortest: int) -> tuple[int, int] | None:
        if count == shortest:
            return phase.span
        return (count, phase.span[1] if phase.span else phase.knots) if sum(phase.contacts) < 3 else None

    return [
        replace(phase, knots=count, span=span(phase, count, shortest))
        for phase, count, shortest in zip(run, counts.tolist(), least, strict=True)
    ]
