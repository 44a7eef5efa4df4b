"""Choose the contacts for a motion that has only a goal: walk where the ground allows, and jump or flip as needed.

The result is the `[[phase]]` and `[[waypoint]]` tables of an ordinary motion. Level positions are complex numbers.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from capriole_common.conventions import Array
from offline.motion.motion import Goal, Leap, Start
from offline.motion.obstacles import Crossing, crossings
from offline.motion.section import as_xy
from offline.motion.take_offs import ALL, FLIGHT, FRONT, PUSHES, last_feet
from robots.robot import Robot
from robots.terrain import Terrain

# In leg lengths.
_HIGHEST_STEPS = 0.33, 0.12, 0.45  # that are trotted over: at first, and if that fails
_SHIFT = 0.2  # the trunk moves so far with no step
_BEFORE, _BEYOND = 0.2, 0.35  # from the feet to an edge, at take-off and at landing
_RUN_PER_RISE = 0.35  # and this much more for each unit that they must rise or fall there
_PITCH_TRAVEL, _ROLL_TRAVEL, _FLIP_REACH = 0.95, 0.7, 1.1  # a flip's own travel, and how far from there it can be sent

_ROUGH_SPEED, _RUN_UP_SPEED = 0.22, 0.4  # natural units
_RUN_UP_ROOM = 0.2  # leg lengths more before and beyond an obstacle, since a running robot crosses its feet
_RUNNING_STANCES = 0.6  # a factor on the crouch and the landing
_LEAST_TURN = 0.15  # rad: a smaller one needs no step
_CROUCH, _LANDING, _POSING, _FIRST_FEET = 0.45, 0.5, 1.5, [0.02, 0.1]  # s

# In the order in which they are tried: which of `_HIGHEST_STEPS`, the way of jumping, and whether at a run.
_WAYS = (0, 0, False), (0, 1, False), (0, 1, True), (0, 0, True), (1, 0, False), (0, 2, False), (2, 0, False)


@dataclass
class Route:
    """It grows from the start, a move at a time."""

    robot: Robot
    terrain: Terrain
    origin: complex
    place: complex
    rpy: Array
    words: list[str] = field(default_factory=list)
    phases: list[dict[str, Any]] = field(default_factory=list)
    waypoints: list[dict[str, Any]] = field(default_factory=list)
    leap: Leap = field(default_factory=Leap)  # the hardest

    def tables(self) -> dict[str, Any]:
        """The goal takes the place of the last waypoint."""
        return {"phase": self.phases} | ({"waypoint": self.waypoints[:-1]} if self.waypoints[:-1] else {})

    def walk(self, place: complex, yaw: float, run_up: bool = False) -> None:
        travel, turn = (place - self.place) * np.exp(-1j * self.rpy[2]), yaw - self.rpy[2]
        if abs(travel) < _SHIFT * self.robot.leg_length and abs(turn) < _LEAST_TURN:
            return
        gait = {"gait": "trot", "travel": _rounded(as_xy(travel)), "turn_deg": _rounded(np.degrees(turn))}
        if np.ptp(self._ground_to(place)) > 0.05 * self.robot.leg_length:
            gait["speed"] = round(_ROUGH_SPEED * self.robot.units.speed, 2)
        elif run_up:
            gait["speed"] = round(_RUN_UP_SPEED * self.robot.units.speed, 2)
        self.phases.append(gait)
        self._arrive(f"trot {abs(travel):.2f} m, turning {np.degrees(turn):.0f}°", place, np.append(self.rpy[:2], yaw))

    def jump(self, place: complex, turn: Array, way: int, running: bool = False) -> None:
        """`way` counts the ways of taking off and landing, from the likeliest."""
        ground, length = self._ground_to(place), abs(place - self.place)
        height = float(ground.max() - ground[[0, -1]].min())
        self.leap = max(self.leap, Leap((height + math.hypot(height, length)) / self.robot.leg_length, length, height))
        last = last_feet(turn, float(ground[-1] - ground[0]))[way % 2]
        push = [] if last == ALL else [(list(PUSHES[last]), last)]
        first = [(_FIRST_FEET, FRONT)] if way > 1 and not turn.any() else []
        crouch, landing = (round(time * (_RUNNING_STANCES if running else 1), 2) for time in (_CROUCH, _LANDING))
        self._stand((crouch, ALL), *push, (list(FLIGHT), ()), *first, (landing, ALL))
        words = f"{'flip' if turn.any() else 'jump'} {length:.2f} m" + " at a run" * running
        words += f", {' and '.join(last)} leaving last" * bool(push) + ", FR and FL landing first" * bool(first)
        self._arrive(words, place, self.rpy + turn)
        self.waypoints[-1]["rpy_deg"] = _rounded(np.degrees(self.rpy))

    def cross(self, obstacle: Crossing, line: tuple[complex, complex], way: int, running: bool) -> None:
        """Walk up to it on the straight `line`, and jump."""
        (origin, end), size = line, self.robot.leg_length
        ahead, feet = (end - origin) / abs(end - origin), np.abs(self.robot.stand_points[:, 3, 0]).max()
        before = obstacle.first - feet - _BEFORE * size - _RUN_PER_RISE * obstacle.rise
        beyond = obstacle.last + feet + _BEYOND * size + _RUN_PER_RISE * obstacle.fall
        if running := running and bool(before - abs(self.place - origin) > (_RUN_UP_ROOM + _SHIFT) * size):
            before, beyond = before - _RUN_UP_ROOM * size, beyond + _RUN_UP_ROOM * size
        self.walk(origin + max(before, abs(self.place - origin)) * ahead, self.facing(ahead), running)
        landing = origin + beyond * ahead if beyond < abs(end - origin) - _SHIFT * size else end
        self.jump(landing, np.zeros(3), way, running)

    def pose(self, goal: Goal) -> None:
        self._stand((_POSING, ALL))
        self._arrive("take the goal's pose", complex(*goal.position), goal.rpy)

    def facing(self, direction: complex) -> float:
        """The heading in that direction which is nearest to the present one."""
        return float(self.rpy[2] + np.angle(direction * np.exp(-1j * self.rpy[2])))

    def _ground_to(self, place: complex) -> Array:
        return self.terrain.height(as_xy(np.linspace(self.place, place, 200)))

    def _stand(self, *phases: tuple[float | list[float], tuple[str, ...]]) -> None:
        self.phases += [{"duration": duration, "contacts": list(feet)} for duration, feet in phases]

    def _arrive(self, words: str, place: complex, rpy: Array) -> None:
        self.place, self.rpy = place, rpy
        self.words.append(words.removesuffix(", turning 0°").removesuffix(", turning -0°"))
        self.waypoints.append({"after_phase": len(self.phases), "position": _rounded(as_xy(place - self.origin))})


def routes(robot: Robot, terrain: Terrain, start: Start, goal: Goal, posed: bool) -> Iterator[Route]:
    """Different ways to the goal, the likeliest first. A goal that is `posed` is more than a place to stand.

    One with a far leap is worth a try only if there is no other.
    """
    seen: list[Route] = []
    for highest, way, running in _WAYS:
        route = _route(robot, terrain, start, goal, _HIGHEST_STEPS[highest] * robot.leg_length, way, running)
        if posed or not route.phases:
            route.pose(goal)
        if not route.leap.is_far and all(route.phases != other.phases for other in seen):
            yield route
        seen.append(route)
    if all(route.leap.is_far for route in seen):
        yield min(seen, key=lambda route: route.leap)


def _route(robot: Robot, terrain: Terrain, start: Start, goal: Goal, highest: float, way: int, running: bool) -> Route:
    origin, end, size = complex(*start.position[:2]), complex(*goal.position), robot.leg_length
    route = Route(robot, terrain, origin, origin, np.array([0, 0, start.rpy[2]]))
    turns = np.round((goal.rpy - start.rpy)[:2] / (2 * np.pi)).astype(int)
    flips = [np.sign(count) * np.eye(3)[axis] for axis, count in enumerate(turns) for _ in range(min(abs(count), 20))]
    travels = [size * complex(_PITCH_TRAVEL * pitch, -_ROLL_TRAVEL * roll) for roll, pitch, _ in flips]

    # Flips come last if the ground there is level, and otherwise first.
    flipped = sum(travels, 0j) * np.exp(1j * goal.rpy[2])
    last = not crossings(terrain, end - 2 * flipped, end, robot, _HIGHEST_STEPS[1] * size)
    obstacles = crossings(terrain, origin, end, robot, highest)
    at_once = not obstacles and way == 0 and abs(goal.rpy[2] - start.rpy[2]) < _LEAST_TURN
    off = (end - origin - flipped) * np.exp(-1j * np.angle(flipped)) / size  # along the flips' own way, and across it
    if flips and at_once and abs(off.real) < _FLIP_REACH and abs(off.imag) < _SHIFT / 2:
        travels, flipped = [(end - origin) * np.exp(-1j * start.rpy[2]) / len(flips)] * len(flips), end - origin

    def flip() -> None:
        for turn, travel in zip(flips, travels, strict=True):
            route.jump(route.place + travel * np.exp(1j * route.rpy[2]), 2 * np.pi * turn, 0)

    if not last:
        flip()
    line = route.place, end - flipped * last
    for obstacle in crossings(terrain, *line, robot, highest):
        route.cross(obstacle, line, way, running)
    route.walk(line[1], goal.rpy[2])
    if last:
        flip()
    return route


def _rounded(values: Array) -> Any:
    return (np.round(values, 3) + 0.0).tolist()
