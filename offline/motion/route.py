"""A way to a goal as a list of moves, which are the `[[phase]]` and `[[waypoint]]` tables of an ordinary motion.

Level positions are complex numbers.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from capriole_common.conventions import Array
from offline.motion.motion import Leap
from offline.motion.obstacles import Crossing, Line, crossings, extent, is_rough
from offline.motion.poses import can_stand
from offline.motion.section import as_xy
from offline.motion.styles import Style, styles
from offline.motion.take_offs import ALL
from robots.robot import Robot
from robots.terrain import Terrain

# In leg lengths.
SHIFT = 0.2  # the trunk moves so far with no step
HIGHEST_STEP = 0.33  # that is trotted over
_BEFORE = 0.22  # from the front feet to an edge, at take-off
_RUN_PER_RISE = 0.4  # and this much more for each unit that they must rise there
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
        leap = Leap.of(length, height, self.robot.leg_length, style.on_foot)
        words = f"{'flip' if turn.any() else 'jump'} {length:.2f} m{style.words}"
        phases = [{"duration": duration, "contacts": list(feet)} for duration, feet in style.phases]
        rpy = self.rpy + turn
        return self._moved(Move(words, phases, {"rpy_deg": _rounded(np.degrees(rpy))}, leap), place, rpy)

    def cross(self, obstacle: Crossing, line: Line, target: complex, rank: int) -> "Route":
        """Walk up to it and jump along `line`, on the way to `target`, in the style of this rank."""
        size, heading, before = self.robot.leg_length, self.facing(line.ahead), take_off_mark(obstacle, self.robot)
        has_landed = bool(self.moves and self.moves[-1].leap) and abs(heading - self.rpy[2]) < LEAST_TURN
        if has_landed or not can_stand(self.robot, self.terrain, as_xy(line.at(before)), heading):
            before = max(before, line.locate(self.place).real)
        ready = self.walk(line.at(before), heading, SHIFT if has_landed else _ON_THE_MARK)

        end, landings = line.locate(target), []
        for style in styles(obstacle, self.robot):
            beyond = landing_mark(obstacle, self.robot, style)
            arrives = end.real < beyond + style.stretch * size and abs(end.imag) < SHIFT * size
            landings.append((target if arrives else line.at(beyond), style))
        roomy = [(place, style) for place, style in landings if self._is_clear(line.at(obstacle.last), place)]
        place, style = roomy[rank % len(roomy)] if roomy else min(landings, key=lambda each: each[1].beyond)
        return ready.jump(place, np.zeros(3), style)

    def pose(self, place: complex, rpy: Array) -> "Route":
        return self._moved(Move("take the goal's pose", [{"duration": _POSING, "contacts": list(ALL)}], {}), place, rpy)

    def stating(self, keys: dict[str, Any]) -> "Route":
        """With these keys in the waypoint at its end."""
        return replace(self, moves=(*self.moves[:-1], replace(self.moves[-1], waypoint=self.moves[-1].waypoint | keys)))

    def facing(self, direction: complex) -> float:
        """The heading in that direction which is nearest to the present one."""
        return float(self.rpy[2] + np.angle(direction * np.exp(-1j * self.rpy[2])))

    def _is_clear(self, edge: complex, landing: complex) -> bool:
        """Whether the robot meets no other obstacle between that edge and standing at that place."""
        size, line = self.robot.leg_length, Line.between(edge, landing)
        line = replace(line, origin=line.at(_ON_THE_MARK * size))
        return not crossings(self.terrain, line, self.robot, HIGHEST_STEP * size)

    def _ground_to(self, place: complex) -> Array:
        return self.terrain.height(as_xy(np.linspace(self.place, place, 200)))

    def _moved(self, move: Move, place: complex, rpy: Array) -> "Route":
        move = replace(move, waypoint={"position": _rounded(as_xy(place - self.origin))} | move.waypoint)
        return replace(self, place=place, rpy=rpy, moves=(*self.moves, move))


def take_off_mark(obstacle: Crossing, robot: Robot) -> float:
    """Where the trunk stands before the jump, along the obstacle's line."""
    return obstacle.first - _room(robot, _BEFORE, _RUN_PER_RISE, obstacle.rise, extent(robot)[1, 0])


def landing_mark(obstacle: Crossing, robot: Robot, style: Style) -> float:
    """Where it stands after the jump."""
    return obstacle.last + _room(robot, style.beyond, style.per_fall, obstacle.fall, -extent(robot)[0, 0])


def _room(robot: Robot, least: float, per_wall: float, wall: float, body: float) -> float:
    """From the trunk's origin to an edge, with a wall so high on a side on which the robot reaches out by `body`."""
    size, feet = robot.leg_length, np.abs(robot.stand_points[:, 3, 0]).max()
    return float(max(feet + least * size + per_wall * wall, (body + _FROM_WALL * size) * (wall > _WALL * size)))


def _rounded(values: Array) -> Any:
    return (np.round(values, 3) + 0.0).tolist()
