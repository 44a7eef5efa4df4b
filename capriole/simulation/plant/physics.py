"""The machine itself: rigid bodies, ground, leg boards and motors, advanced a tick at a time."""

import copy
import math
from typing import Any

import mujoco
import numpy as np

from capriole.simulation.plant.ground import GROUND
from capriole.simulation.plant.native import ffi, simulator_library
from capriole.simulation.plant.scenario import Scenario
from capriole_common.conventions import JOINTS, LEGS, Array
from firmware_bridge.messages import TICK_US
from robots.robot import Robot
from robots.terrain import Terrain

TICK = TICK_US * 1e-6
_MIN_SUBSTEPS = 4
_GROUND_CLEARANCE = 0.003  # m that rising ground keeps from the nearest foot


class Plant:
    """`start` is a configuration in the terrain's frame. All else is in the world: that frame after the heading."""

    def __init__(self, model: mujoco.MjModel, robot: Robot, terrain: Terrain, scenario: Scenario, start: Array) -> None:
        self._library, self._terrain = simulator_library(), terrain
        self.model = model = copy.copy(model)
        self.data = mujoco.MjData(model)
        ground = model.body(GROUND).id
        model.body_mass *= scenario.mass_scale
        model.body_inertia *= scenario.mass_scale
        model.geom_friction[model.geom_bodyid == ground, 0] = scenario.friction
        mujoco.mj_setConst(model, self.data)

        self._positions = np.array([model.joint(name).qposadr[0] for name in JOINTS])
        self._velocities = np.array([model.joint(name).dofadr[0] for name in JOINTS])
        self._feet = [model.geom(f"{leg}_foot").id for leg in LEGS]
        self._place(start, math.radians(scenario.heading_deg))
        self.ground_shift = 0.0  # m, so far
        self._acc_world = -model.opt.gravity

        self._legs = legs = ffi().new("legs *")
        legs.position, legs.velocity = self._positions.tolist(), self._velocities.tolist()
        legs.foot_geom, legs.ground_body, legs.struck_geom = self._feet, ground, -1
        for j, motor in enumerate(legs.motor):
            for name in ("clamp", "peak", "stall", "free_speed", "viscous", "dry"):
                setattr(motor, name, getattr(robot.motors, name)[j])
            motor.supply = (scenario.battery_v or robot.motors.voltage) / robot.motors.voltage
            motor.gain = scenario.knee_gain if j % 3 == 2 else 1.0
        self.torque = np.frombuffer(ffi().buffer(legs.torque))  # the mean over the last tick
        self.foot_force = np.frombuffer(ffi().buffer(legs.foot_force)).reshape(4, 3)
        self._handles = [ffi().cast("void *", part._address) for part in (model, self.data)]

    def set_timing(self, kd_max: float, lag: float) -> None:
        """Step finely enough for the explicit PD law to be stable up to `kd_max`, and let drives act `lag` s late."""
        gains = np.array([motor.gain for motor in self._legs.motor])
        fastest_decay = kd_max * (gains * self.model.dof_invweight0[self._velocities]).max()
        substeps = self._legs.substeps = max(_MIN_SUBSTEPS, math.ceil(TICK * fastest_decay / 1.5))
        self.model.opt.timestep = TICK / substeps
        self._legs.lag = round(lag / TICK * substeps)

    def _place(self, start: Array, heading: float) -> None:
        data = self.data
        turn = np.array([math.cos(heading / 2), 0, 0, math.sin(heading / 2)])
        self._world_from_terrain = _matrix(turn)
        data.mocap_quat[0] = turn
        data.qpos[:3] = self._world_from_terrain @ start[:3]
        mujoco.mju_mulQuat(data.qpos[3:7], turn, np.roll(start[3:7], 1))
        data.qpos[self._positions] = start[7:]
        mujoco.mj_forward(self.model, data)

    def advance(self, drive: Any) -> None:
        before = self.data.qvel[:3].copy()
        self._library.legs_advance(self._legs, *self._handles, ffi().addressof(drive))
        self._acc_world = (self.data.qvel[:3] - before) / TICK - self.model.opt.gravity

    def shift_ground(self, target: float) -> None:
        """Move the ground towards `target`, only in flight, and never into a foot."""
        if target == self.ground_shift or self.foot_force.any() or self.struck:
            return
        feet = self.data.geom_xpos[self._feet] @ self._world_from_terrain
        soles = feet[:, 2] - self.model.geom_size[self._feet, 0] - self.data.mocap_pos[0, 2]
        room = max((soles - self._terrain.height(feet)).min() - _GROUND_CLEARANCE, 0.0)
        shift = min(target, self.ground_shift + room)
        self.data.mocap_pos[0, 2] += shift - self.ground_shift
        self.ground_shift = shift

    def sensed(self) -> tuple[Array, Array, Array, Array]:
        """The true values of what `SensorModel.measure` takes. The acceleration is the mean over the last tick."""
        qpos, qvel = self.data.qpos, self.data.qvel
        joints = np.concatenate([qpos[self._positions], qvel[self._velocities]])
        return joints, qpos[3:7], qvel[3:6], self._acc_world @ _matrix(qpos[3:7])

    def state(self) -> tuple[Array, Array]:
        """q and v, in the conventions of a trajectory."""
        qpos, qvel = self.data.qpos, self.data.qvel
        q = np.concatenate([qpos[:3], qpos[4:7], qpos[3:4], qpos[self._positions]])
        return q, np.concatenate([qvel[:3] @ _matrix(qpos[3:7]), qvel[3:6], qvel[self._velocities]])

    @property
    def struck(self) -> str | None:
        """A part other than a foot that pressed on the ground in the last tick."""
        geom = self._legs.struck_geom
        return None if geom < 0 else self.model.geom(geom).name or self.model.body(self.model.geom_bodyid[geom]).name


def _matrix(quat_wxyz: Array) -> Array:
    matrix = np.empty(9)
    mujoco.mju_quat2Mat(matrix, quat_wxyz)
    return matrix.reshape(3, 3)
