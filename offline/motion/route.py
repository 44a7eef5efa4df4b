"""A way to a goal as a list of moves, which are the `[[phase]]` and `[[waypoint]]` tables of an ordinary motion.

Level positions are complex numbers.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from capriole_common.conventions import Array
from offline.motion.motion import Leap
from offline.motion.obstacles import Crossing, Line, extent, is_rough
from offline.motion.poses import can_stand
from offline.motion.section import as_xy
from offline.motion.take_offs import ALL, Style, styles
from robots.robot import Robot
from robots.terrain import Terrain

# In leg lengths.
SHIFT = 0.2  # the trunk moves so far with no step
_BEFORE, _BEYOND = 0.2, 0.35  # from the feet to an edge, at take-off and at landing
_RUN_PER_RISE = 0.35  # and this much more for each unit that they must rise or fall there
_WALL, _FROM_WALL = 0.3, 0.2  # the nose and the hind knees cannot be over a higher step, and keep so far from it
_ON_THE_MARK = 0.05  # a take-off may be so far from its place

LEAST_TURN = 0.15  # rad: a smaller one needs no step
_ROUGH_SPEED = 0.22  # natural units
_POSING = 1.5  # s


@dataclass(frozen=True)
class Move:
    words: str
    phases: list[dict[str, Any]]
    waypoint: dict[str, Any]  # at its end, but for `after_phase`
    leap: Leap | None = None


@dataclass(frozen=True, eq=False)
class Route:
    """It grows from the start. Each move gives a new route, so that several can be tried from one place."""

    robot: Robot
    terrain: Terrain
    origin: complex
    place: complex
    rpy: Array
    moves: tuple[Move, ...] = ()

    @property
    def words(self) -> str:
        return "; ".join(move.words for move in self.moves)

    def hardest(self, since: int = 0) -> Leap:
        """Of the leaps from that move on."""
        return max((move.leap for move in self.moves[since:] if move.leap), default=Leap())

    def tables(self) -> dict[str, Any]:
        """The goal takes the place of the last waypoint."""
        ends = np.cumsum([len(move.phases) for move in self.moves]).tolist()
        waypoints = [{"after_phase": end} | move.waypoint for end, move in zip(ends, self.moves[:-1], strict=False)]
        return {"phase": [phase for move in self.moves for phase in move.phases], "waypoint": waypoints}

    def walk(self, place: complex, yaw: float, within: float = SHIFT) -> "Route":
        """It takes no step to a place that is nearer than `within` leg lengths."""
        travel, turn = (place - self.place) * np.exp(-1j * self.rpy[2]), yaw - self.rpy[2]
        if abs(travel) < within * self.robot.leg_length and abs(turn) < LEAST_TURN * within / SHIFT:
            return self
        gait = {"gait": "trot", "travel": _rounded(as_xy(travel)), "turn_deg": _rounded(np.degrees(turn))}
        if is_rough(self.terrain, Line.between(self.place, place), self.robot):
            gait["speed"] = round(_ROUGH_SPEED * self.robot.units.speed, 2)
        words = f"trot {abs(travel):.2f} m" + f", turning {np.degrees(turn):.0f}°" * bool(round(np.degrees(turn)))
        return self._moved(Move(words, [gait], {}), place, np.append(self.rpy[:2], yaw))

    def jump(self, place: complex, turn: Array, style: Style) -> "Route":
        ground, length = self._ground_to(place), abs(place - self.place)
        height = float(ground.max() - ground[[0, -1]].min())
        leap = Leap((height + math.hypot(height, length)) / self.robot.leg_length, length, height)
        words = f"{'flip' if turn.any() else 'jump'} {length:.2f} m{style.words}"
        phases = [{"duration": duration, "contacts": list(feet)} for duration, feet in style.phases]
        rpy = self.rpy + turn
        return self._moved(Move(words, phases, {"rpy_deg": _rounded(np.degrees(rpy))}, leap), place, rpy)

    def cross(self, obstacle: Crossing, line: Line, target: complex, rank: int) -> "Route":
        """Walk up to it and jump along `line`, in the style of this rank, on the way to `target`."""
        size, heading = self.robot.leg_length, self.facing(line.ahead)
        before, beyond = marks(obstacle, self.robot)
        has_landed = bool(self.moves and self.moves[-1].leap) and abs(heading - self.rpy[2]) < LEAST_TURN
        if has_landed or not can_stand(self.robot, self.terrain, as_xy(line.at(before)), heading):
            before = max(before, line.locate(self.place).real)
        ready = self.walk(line.at(before), heading, SHIFT if has_landed else _ON_THE_MARK)
        end = line.locate(target)
        landing = target if end.real < beyond + SHIFT * size and abs(end.imag) < SHIFT * size else line.at(beyond)
        ground = ready._ground_to(landing)
        suited = styles(np.zeros(3), (ground[-1] - ground[0]) / size, abs(landing - ready.place) / size)
        return ready.jump(landing, np.zeros(3), suited[rank % len(suited)])

    def pose(self, place: complex, rpy: Array) -> "Route":
        return self._moved(Move("take the goal's pose", [{"duration": _POSING, "contacts": list(ALL)}], {}), place, rpy)

    def stating(self, keys: dict[str, Any]) -> "Route":
        """With these keys in the waypoint at its end."""
        return replace(self, moves=(*self.moves[:-1], replace(self.moves[-1], waypoint=self.moves[-1].waypoint | keys)))

    def facing(self, direction: complex) -> float:
        """The heading in that direction which is nearest to the present one."""
        return float(self.rpy[2] + np.angle(direction * np.exp(-1j * self.rpy[2])))

    def _ground_to(self, place: complex) -> Array:
        return self.terrain.height(as_xy(np.linspace(self.place, place, 200)))

    def _moved(self, move: Move, place: complex, rpy: Array) -> "Route":
        move = replace(move, waypoint={"position": _rounded(as_xy(place - self.origin))} | move.waypoint)
        return replace(self, place=place, rpy=rpy, moves=(*self.moves, move))


def marks(obstacle: Crossing, robot: Robot) -> tuple[float, float]:
    """Where the trunk stands before the jump and after it, along the obstacle's line."""
    size, feet = robot.leg_length, np.abs(robot.stand_points[:, 3, 0]).max()
    tail, nose = np.abs(extent(robot)[:, 0])

    def room(least: float, wall: float, body: float) -> float:
        return float(
            max(feet + least * size + _RUN_PER_RISE * wall, (body + _FROM_WALL * size) * (wall > _WALL * size))
        )

    return obstacle.first - room(_BEFORE, obstacle.rise, nose), obstacle.last + room(_BEYOND, obstacle.fall, tail)


def _rounded(values: Array) -> Any:
    return (np.round(values, 3) + 0.0).tolist()
