"""Choose the moves that pass a list of places: walk where the ground allows, jump or go round where not, and flip.

Each obstacle is a fork, with several ways past it. The likeliest is taken, unless the planner asks for a later one.
Level positions are complex numbers.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice, product
from typing import Any, NamedTuple, TypeVar

import numpy as np

from capriole_common.conventions import Array
from capriole_common.errors import InputError
from offline.motion.detours import detour
from offline.motion.gaits import NEAR
from offline.motion.motion import Goal, Leap, Start
from offline.motion.obstacles import Crossing, Line, crossings
from offline.motion.route import HIGHEST_STEP, LEAST_TURN, SHIFT, Route
from offline.motion.styles import flip_style
from robots.robot import Robot
from robots.terrain import Terrain

# In leg lengths.
_LOW_STEP, _HOUSE_STEP = 0.12, 0.45  # the highest that are trotted over, if the usual choice fails
_PITCH_TRAVEL, _ROLL_TRAVEL, _FLIP_REACH = 0.95, 0.7, 1.1  # a flip's own travel, and how far from there it can be sent
_PAST = 3.0  # an obstacle is surveyed so far beyond the line's meeting with it, when it is to be met squarely
_SAME_PLACE = 1.0  # a failure is blamed on the nearest fork, and on any that is less than this farther
_EXACTLY = 0.002  # a place is passed within this

_SKEW = 0.06  # rad: an edge that is met more obliquely is turned to
_MOST_DETOURS, _MOST_MOVES = 8, 100  # between two places; in all
# In the order in which they are tried: the highest step that is trotted over, and the rank of the jumps' style.
_WAYS = *((HIGHEST_STEP, rank) for rank in range(4)), (_LOW_STEP, 0), (_HOUSE_STEP, 0)

_Way = TypeVar("_Way")


class NoOtherWay(Exception):
    """A fork has fewer ways than were asked for."""


class Fork(NamedTuple):
    place: complex
    leap: Leap  # the hardest on the way that was taken


@dataclass
class Chooser:
    """It takes one of the ways at each fork, and keeps an account of them."""

    skipped: Mapping[int, int]  # how many ways to pass over, by the number of the fork
    forks: list[Fork] = field(default_factory=list)
    words: list[str] = field(default_factory=list)
    hardest: Leap = field(default_factory=Leap)

    def note(self, words: str, leap: Leap) -> None:
        self.words.append(words)
        self.hardest = max(self.hardest, leap)

    def choose(self, ways: Iterable[tuple[_Way, Leap]], place: complex) -> _Way:
        for way, leap in islice(ways, self.skipped.get(len(self.forks), 0), None):
            self.forks.append(Fork(place, leap))
            return way
        raise NoOtherWay

    def other_ways(self, read: Callable[[Mapping[int, int]], _Way], place: Array | None, size: float) -> Iterator[_Way]:
        """What `read` gives for later ways at one fork: one by this place, or else any, the hardest first."""
        numbers = sorted(range(len(self.forks)), key=lambda number: self.forks[number].leap, reverse=True)
        if place is not None and numbers:
            away = np.abs([fork.place - complex(*place) for fork in self.forks])
            numbers = [int(number) for number in np.argsort(away) if away[number] < away.min() + _SAME_PLACE * size]
        for more, number in product(range(1, len(_WAYS) + 1), numbers):
            with suppress(NoOtherWay, InputError):  # the second, if that way takes too long or has no foothold
                yield read({**self.skipped, number: self.skipped.get(number, 0) + more})


class Place(NamedTuple):
    """To be passed on the way to the goal."""

    position: complex
    yaw: float | None
    keys: dict[str, Any]  # any others of its waypoint


class _Past(NamedTuple):
    """A way past an obstacle: either on to its far side, or through the corners of a detour."""

    route: Route
    corners: Sequence[complex] = ()


def choose_route(
    robot: Robot, terrain: Terrain, start: Start, places: Sequence[Place], goal: Goal, posed: bool, chooser: Chooser
) -> Route:
    """A goal that is `posed` is more than a place to stand. After other places, its heading is taken the short way."""
    origin, end, size = complex(*start.position[:2]), complex(*goal.position), robot.leg_length
    route = Route(robot, terrain, origin, origin, np.array([0, 0, start.rpy[2]]))
    turns = np.round((goal.rpy - start.rpy)[:2] / (2 * np.pi)).astype(int)
    flips = [np.sign(count) * np.eye(3)[axis] for axis, count in enumerate(turns) for _ in range(min(abs(count), 20))]
    travels = [size * complex(_PITCH_TRAVEL * pitch, -_ROLL_TRAVEL * roll) for roll, pitch, _ in flips]

    # Flips come last if the ground there is level, and otherwise first.
    flipped = sum(travels, 0j) * np.exp(1j * goal.rpy[2])
    last = not crossings(terrain, Line.between(end - 2 * flipped, end), robot, _LOW_STEP * size)
    if (
        flips
        and not places
        and _in_one_go(route, goal, flipped)
        and chooser.choose([(True, Leap()), (False, Leap())], end)
    ):
        travels, flipped = [(end - origin) * np.exp(-1j * start.rpy[2]) / len(flips)] * len(flips), end - origin

    route = route if last else _flipped(route, flips, travels)
    for place in places:
        route = _approach(route, place.position, chooser)
        yaw = _onward(route, place.position) if place.yaw is None else route.facing(np.exp(1j * place.yaw))
        route = route.walk(place.position, yaw, _EXACTLY * (not place.keys))
        route = route.stating(place.keys) if place.keys else route
    route = _approach(route, target := end - flipped * last, chooser)
    yaw = goal.rpy[2]
    if places:
        yaw = replace(route, rpy=np.array([0, 0, _onward(route, target)])).facing(np.exp(1j * yaw))
    route = route.walk(target, yaw, _EXACTLY if places and route.place == places[-1].position else SHIFT)
    route = _flipped(route, flips, travels) if last else route
    return route.pose(end, np.append(goal.rpy[:2], yaw)) if posed or not route.moves else route


def _in_one_go(route: Route, goal: Goal, flipped: complex) -> bool:
    """Whether flips that travel `flipped` by themselves can be sent all the way to the goal."""
    end, size = complex(*goal.position), route.robot.leg_length
    off = (end - route.place - flipped) * np.exp(-1j * np.angle(flipped)) / size  # along their own way, and across it
    clear = not crossings(route.terrain, Line.between(route.place, end), route.robot, HIGHEST_STEP * size)
    return (
        clear
        and abs(goal.rpy[2] - route.rpy[2]) < LEAST_TURN
        and abs(off.real) < _FLIP_REACH
        and abs(off.imag) < SHIFT / 2
    )


def _flipped(route: Route, flips: list[Array], travels: list[complex]) -> Route:
    for turn, travel in zip(flips, travels, strict=True):
        place = route.place + travel * np.exp(1j * route.rpy[2])
        route = route.jump(place, 2 * np.pi * turn, flip_style(2 * np.pi * turn))
    return route


def _onward(route: Route, place: complex) -> float:
    """The heading in which a trot arrives there. It does not turn for a near place."""
    far = abs(place - route.place) >= NEAR * route.robot.leg_length
    return route.facing(place - route.place) if far else float(route.rpy[2])


def _approach(route: Route, target: complex, chooser: Chooser, avoided: tuple[complex, ...] = ()) -> Route:
    """Past each obstacle on the way to `target`, so that only a trot is left. It keeps off the edges `avoided`."""
    robot, size, passed = route.robot, route.robot.leg_length, 0.0
    while len(route.moves) < _MOST_MOVES:
        line = Line.between(route.place, target)
        found = crossings(route.terrain, line, robot, _LOW_STEP * size)
        if not (obstacle := next((each for each in found if each.first > passed), None)):
            break
        past = chooser.choose(_ways_past(route, obstacle, target, avoided), line.at(obstacle.first))
        passed = obstacle.last if past.route is route and not past.corners else 0.0
        route, avoided = past.route, (*avoided, *[obstacle.edge] * bool(past.corners))
        for corner in past.corners:
            route = _approach(route, corner, chooser, avoided)
            route = route.walk(corner, _onward(route, corner))
    return route


def _ways_past(
    route: Route, obstacle: Crossing, target: complex, avoided: tuple[complex, ...]
) -> Iterator[tuple[_Past, Leap]]:
    """The likeliest first. A far leap is worth a try only if there is no other way."""
    robot, line, seen = route.robot, Line.between(route.place, target), list[Route]()
    highest = HIGHEST_STEP * robot.leg_length
    barriers = [each for each in crossings(route.terrain, line, robot, highest) if _overlap(each, obstacle)]

    def round_it() -> Iterator[tuple[_Past, Leap]]:
        if barriers and len(avoided) < _MOST_DETOURS:
            edges = *avoided, barriers[0].edge
            if corners := detour(route.terrain, robot, (route.place, target), edges, highest):
                yield _Past(route, corners), Leap()

    def over_it() -> Iterator[tuple[_Past, Leap]]:
        for step, rank in _WAYS:
            way = _jumped(route, obstacle, target, step * robot.leg_length, rank)
            leap, is_new = way.hardest(len(route.moves)), all(way.moves != other.moves for other in seen)
            seen.append(way)
            if is_new and not leap.is_far:
                yield _Past(way), leap

    none = True
    for ways in (round_it, over_it) if barriers and barriers[0].lopsided else (over_it, round_it):
        for way in ways():
            none = False
            yield way
    if none:
        yield min(((_Past(way), way.hardest(len(route.moves))) for way in seen), key=lambda way: way[1])


def _jumped(route: Route, obstacle: Crossing, target: complex, highest: float, rank: int) -> Route:
    """With a jump for each of the obstacle's steps that is over `highest`. It meets an oblique one squarely."""
    terrain, robot, line = route.terrain, route.robot, Line.between(route.place, target)
    for step in (each for each in crossings(terrain, line, robot, highest) if _overlap(each, obstacle)):
        route = route.cross(*_squarely(route, step, line, highest), target, rank)
    return route


def _squarely(route: Route, step: Crossing, line: Line, highest: float) -> tuple[Crossing, Line]:
    """The same step on a line that is square to its edge, if the whole robot still meets it there."""
    if abs(step.skew) > _SKEW:
        size, ahead = route.robot.leg_length, line.ahead * np.exp(1j * step.skew)
        lead = abs(route.robot.stand_points[0, 3, 1] * np.tan(step.skew))  # of the side that meets it first
        square = Line(line.at(step.first + lead) - SHIFT * size * ahead, ahead, step.last - step.first + _PAST * size)
        found = crossings(route.terrain, square, route.robot, highest)
        if found and not found[0].lopsided and abs(found[0].skew) < abs(step.skew) / 2:
            return found[0], square
    return step, line


def _overlap(one: Crossing, other: Crossing) -> bool:
    return one.first <= other.last and other.first <= one.last
