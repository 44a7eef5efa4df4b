"""The robot, ground and goal that a trajectory describes, ready to be simulated."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import mujoco
import numpy as np

from capriole.simulation.plant.flaws import Flaws
from capriole.simulation.plant.model import build_model
from capriole.simulation.plant.other_plant import SAME_ROBOT, OtherPlant
from capriole.simulation.plant.robot import SimulatedRobot
from capriole.simulation.plant.scenario import Scenario
from capriole_common import rotations
from capriole_common.conventions import Array
from capriole_common.errors import InputError, warn
from codegen.build import starts_at_rest
from robots.description import load_robot, robot_from_record, with_payload
from robots.robot import Robot
from robots.terrain import EXTENT, Terrain
from robots.terrain_spec import terrain_from_record
from trajectories.trajectory import Trajectory

POSE_HZ = 30.0  # of the simulated pose from outside, where one is given unasked
_STEP_CLEARANCE = 0.25  # leg lengths from the foremost foot at the start to an unseen step


def describes_robot(plant: str | Path) -> bool:
    """Whether our own model is built for it. Any other plant is an MJCF, which is flown as it is."""
    return not Path(plant).suffix or Path(plant).suffix.lower() in (".toml", ".urdf", ".xacro")


@dataclass(frozen=True, eq=False)
class World:
    """It never changes, so one serves many runs."""

    plan: Trajectory
    robot: Robot
    terrain: Terrain
    model: mujoco.MjModel
    plant: OtherPlant | None = None  # whose model it is, if not ours
    differences: tuple[str, ...] = ()  # of that from what the plan assumes
    as_learned: bool = True  # the robot is what a learned plan has found it to be, and not its model
    robot_file: str | None = None  # that describes the robot, if the plan does not

    @classmethod
    def of(cls, plan: Trajectory, where: str = "trajectory") -> "World":
        robot = robot_from_record(plan.meta["robot"], where)
        terrain = terrain_from_record(plan.meta["motion"]["terrain"], where)
        return cls(plan, robot, terrain, build_model(robot, terrain, plan.gravity))

    def on(self, file: str | Path | None, quiet: bool = False) -> "World":
        """On a built-in robot, a robot's file or an MJCF file, if one is named. It warns of how an MJCF differs."""
        if file is None:
            return self
        if not isinstance(file, str | Path):
            raise InputError(f"plant is {file!r:.60}; give a built-in robot, or the path of a robot's file or an MJCF")
        if describes_robot(file):
            return self._on_robot(file)
        from capriole.simulation.differences import differences

        plant = OtherPlant.load(Path(file), self.robot, self.terrain if self.plan.gravity else None, self.plan.q[0])
        found = tuple(differences(plant, self.plan, self.robot, self.terrain))
        for difference in () if quiet else found:
            warn(f"{file}: {difference}")
        if found and self.plan.learned is None and not quiet:
            warn(f"{file}: to fit the plan to this robot, fly it once and give the log to `capriole learn`")
        return World(self.plan, plant.driven(self.robot), self.terrain, plant.model, plant, found, as_learned=False)

    def _on_robot(self, file: str | Path) -> "World":
        """It carries what the motion has it carry. What the plan's own robot file adds to its model, it does not."""
        robot = with_payload(load_robot(file), self.plan.meta["motion"].get("payload", 0), str(file))
        away = np.linalg.norm(
            (robot.leg_points(self.plan.q[0]) - self.robot.leg_points(self.plan.q[0]))[:, 2:], axis=-1
        ).max()
        if away > SAME_ROBOT * robot.leg_length:
            raise InputError(
                f'{file}: it is not the robot "{self.robot.name}": at the same angles, a knee or a foot is '
                f"{100 * away:.0f} cm away; plan with --robot {file}"
            )
        model = build_model(robot, self.terrain, self.plan.gravity)
        return World(self.plan, robot, self.terrain, model, as_learned=False, robot_file=str(file))

    def learned_force(self, plan: Trajectory, time: float) -> Array | None:
        """What acts on the robot at this time along a plan, beyond its model. None if nothing ever does."""
        if plan.learned is None or not self.as_learned:
            return None
        interval = int(plan.t.searchsorted(plan.t[0] + time + 1e-9)) - 1
        return plan.learned[interval] if 0 <= interval < len(plan.learned) else np.zeros(18)

    @property
    def own_settings(self) -> dict[str, float]:
        """The scenario's values that leave another's contacts and joints as they are, or give a plan its pose."""
        plant = self.plant.parts.own | {"belt_hz": 0.0, "backlash_rad": 0.0} if self.plant else {}
        return plant | ({"pose_hz": POSE_HZ} if self.plan.needs_pose else {})

    @property
    def default_scenario(self) -> Scenario:
        return Scenario().changed(self.own_settings)

    @property
    def plant_record(self) -> dict[str, Any]:
        """For a log or a summary."""
        if self.plant:
            return {"plant": str(self.plant.scene.file), "plant_differences": list(self.differences)}
        return {"plant": self.robot_file} if self.robot_file else {}

    def spawn(self, scenario: Scenario, lying: bool = False) -> SimulatedRobot:
        """A limp robot, in the plan's first pose or else folded on the ground there."""
        start = self._lying_pose() if lying and self.plan.gravity and self.starts_standing else self.plan.q[0]
        if not self.terrain.is_flat and self.starts_standing and (scenario.start_error_m or scenario.start_error_deg):
            start = self._misplaced(start, Flaws.of(scenario).misplacement)
        scenario = scenario if self.plan.gravity else replace(scenario, floor_tilt_deg=0)
        model, terrain = self.model, self.terrain
        if scenario.unseen_step_m:
            terrain = self._with_step(scenario.unseen_step_m, scenario.unseen_step_at_m)
            model = self.plant.on(terrain) if self.plant else build_model(self.robot, terrain, self.plan.gravity)
        return SimulatedRobot(model, self.robot, terrain, scenario, start, self.plant.parts if self.plant else None)

    def _misplaced(self, start: Array, misplacement: Array) -> Array:
        """Nobody would stand a robot in an obstacle or over an edge, so there it is as far off the other way."""
        turn = rotations.multiply(rotations.from_rpy([0, 0, misplacement[2]]), start[3:7])
        first, other = (
            np.concatenate([start[:2] + way * misplacement[:2], start[2:3], turn, start[7:]]) for way in (1, -1)
        )

        def unevenness(q: Array) -> float:
            under = [np.vstack([self.robot.leg_points(each)[:, 3], *self._outline(each)]) for each in (q, start)]
            heights = [np.where(self.terrain.is_gap(points), -1.0, self.terrain.height(points)) for points in under]
            return round(float(np.abs(heights[0] - heights[1]).max()), 2)

        q = min((first, other), key=unevenness)
        feet = (self.robot.leg_points(each)[:, 3] for each in (q, start))
        q[2] += np.subtract(*(self.terrain.height(each) for each in feet)).max()
        return q

    def _outline(self, q: Array) -> Array:
        """Points along the trunk's underside."""
        return q[:3] + self.robot.keel @ rotations.matrix(q[3:7]).T

    def _with_step(self, rise: float, distance: float | None) -> Terrain:
        """It lies across x or y, whichever is nearer to the way that the plan goes or, on the spot, faces."""
        start, clear = self.plan.q[0], _STEP_CLEARANCE * self.robot.leg_length
        travel = max(self.plan.q[:, :2] - start[:2], key=np.linalg.norm)
        way = travel if np.linalg.norm(travel) > clear else rotations.matrix(start[3:7])[:2, 0]
        axis = int(np.abs(way).argmax())
        sign = np.sign(way[axis])
        if distance is None:
            distance = max(abs(travel[axis]) / 2, (sign * (self.plan.foot[0, :, axis] - start[axis])).max() + clear)
        low, high = sorted([start[axis] + sign * distance, sign * EXTENT])
        return self.terrain.raised(axis, (low, high), rise)

    def _lying_pose(self) -> Array:
        q = np.concatenate([self.plan.q[0, :7], self.robot.fold])
        feet = self.robot.leg_points(q)[:, 3]
        q[2] -= (feet[:, 2] - self.robot.foot_radius - self.terrain.height(feet)).min()
        return q

    @property
    def starts_standing(self) -> bool:
        """Whether a robot can start the plan by itself. If not, the simulator holds it until the motion starts."""
        return starts_at_rest(self.plan)

    @property
    def first_apex(self) -> float:
        """The middle of the first flight, from the plan's start; infinite if the robot never leaves the ground."""
        airborne = np.append(~self.plan.contact.any(axis=1), False)
        if not airborne.any() or not self.plan.gravity:
            return np.inf
        first = int(airborne.argmax())
        return float(self.plan.t[[first, first + int(airborne[first:].argmin())]].mean() - self.plan.t[0])
