"""The robot, ground and goal that a trajectory describes, ready to be simulated."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import mujoco
import numpy as np

from capriole.simulation.plant.model import build_model
from capriole.simulation.plant.other_plant import OtherPlant
from capriole.simulation.plant.robot import SimulatedRobot
from capriole.simulation.plant.scenario import Scenario
from capriole_common import rotations
from capriole_common.conventions import Array
from capriole_common.errors import InputError, warn
from codegen.build import starts_at_rest
from robots.description import robot_from_record
from robots.robot import Robot
from robots.terrain import EXTENT, Terrain
from robots.terrain_spec import terrain_from_record
from trajectories.trajectory import Trajectory

_STEP_CLEARANCE = 0.25  # leg lengths from the foremost foot at the start to an unseen step


@dataclass(frozen=True, eq=False)
class World:
    """It never changes, so one serves many runs."""

    plan: Trajectory
    robot: Robot
    terrain: Terrain
    model: mujoco.MjModel
    plant: OtherPlant | None = None  # whose model it is, if not ours
    differences: tuple[str, ...] = ()  # of that from what the plan assumes

    @classmethod
    def of(cls, plan: Trajectory, where: str = "trajectory") -> "World":
        robot = robot_from_record(plan.meta["robot"], where)
        terrain = terrain_from_record(plan.meta["motion"]["terrain"], where)
        return cls(plan, robot, terrain, build_model(robot, terrain, plan.gravity))

    def on(self, file: str | Path | None) -> "World":
        """On the model in this MJCF file, if one is named. It warns of what differs enough to matter."""
        if file is None:
            return self
        if not isinstance(file, str | Path):
            raise InputError(f"plant is {file!r:.60}; give the path of an MJCF file")
        from capriole.simulation.differences import differences

        plant = OtherPlant.load(Path(file), self.robot, self.terrain if self.plan.gravity else None, self.plan.q[0])
        found = tuple(differences(plant, self.plan, self.robot, self.terrain))
        for difference in found:
            warn(f"{file}: {difference}")
        return World(self.plan, plant.driven(self.robot), self.terrain, plant.model, plant, found)

    @property
    def own_settings(self) -> dict[str, float]:
        """The scenario's values that leave another's contacts and joints as they are."""
        return self.plant.parts.own | {"belt_hz": 0.0, "backlash_rad": 0.0} if self.plant else {}

    @property
    def plant_record(self) -> dict[str, Any]:
        """For a log or a summary."""
        return {"plant": str(self.plant.scene.file), "plant_differences": list(self.differences)} if self.plant else {}

    def spawn(self, scenario: Scenario, lying: bool = False) -> SimulatedRobot:
        """A limp robot, in the plan's first pose or else folded on the ground there."""
        start = self._lying_pose() if lying and self.plan.gravity and self.starts_standing else self.plan.q[0]
        scenario = scenario if self.plan.gravity else replace(scenario, floor_tilt_deg=0)
        model, terrain = self.model, self.terrain
        if scenario.unseen_step_m:
            terrain = self._with_step(scenario.unseen_step_m, scenario.unseen_step_at_m)
            model = self.plant.on(terrain) if self.plant else build_model(self.robot, terrain, self.plan.gravity)
        return SimulatedRobot(model, self.robot, terrain, scenario, start, self.plant.parts if self.plant else None)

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
