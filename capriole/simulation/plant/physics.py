"""The machine itself: rigid bodies, ground, leg boards, motors and transmissions, as a scenario makes them."""

import copy
import math
from typing import Literal

import mujoco
import numpy as np

from capriole.simulation.plant.flaws import Flaws
from capriole.simulation.plant.ground import PRIORITY
from capriole.simulation.plant.model import NUMBERED, Parts
from capriole.simulation.plant.native import ffi
from capriole.simulation.plant.scenario import Scenario
from capriole_common import rotations
from capriole_common.conventions import Array
from firmware_bridge.messages import TICK_US
from robots.robot import Robot
from robots.terrain import Terrain

TICK = TICK_US * 1e-6
GEAR_HZ = 200.0  # at which a rotor rings against its held link, through gears alone
TRANSMISSION_DAMPING = 0.2  # of critical, when the link is free
_MIN_SUBSTEPS = 4
_GROUND_CLEARANCE = 0.003  # m that rising ground keeps from the nearest foot

Link = Literal["trunk", "hip", "thigh", "shank"]
_LEG_LINKS: tuple[Link, ...] = ("hip", "thigh", "shank")


class Plant:
    """`start` is a configuration in the terrain's frame. All else is in the world: that frame after the heading
    and the floor's tilt.
    """

    def __init__(
        self,
        model: mujoco.MjModel,
        robot: Robot,
        terrain: Terrain,
        scenario: Scenario,
        start: Array,
        random: np.random.Generator,
        parts: Parts,
    ) -> None:
        self._terrain = terrain
        self.model = model = copy.copy(model)
        self.data = mujoco.MjData(model)
        self._positions, self._velocities = model.jnt_qposadr[parts.joints], model.jnt_dofadr[parts.joints]
        self._feet, self._trunk = parts.feet, int(model.jnt_bodyid[0])
        self.flaws = flaws = Flaws.of(scenario)
        self._change_masses(scenario, random)
        model.dof_armature[self._velocities] *= flaws.armature
        for friction in (model.dof_damping, model.dof_frictionloss):  # of a model whose joints have their own
            friction[self._velocities] *= scenario.joint_friction_scale
        self._change_contact(scenario, parts.own)
        mujoco.mj_setConst(model, self.data)

        self.legs = legs = ffi().new("legs *")
        legs.position, legs.velocity = self._positions.tolist(), self._velocities.tolist()
        legs.foot_geom, legs.trunk_body, legs.struck_geom = self._feet, self._trunk, -1
        motors = robot.motors
        legs.supply, legs.sag = (scenario.battery_v or motors.voltage) / motors.voltage, scenario.battery_sag
        for j, motor in enumerate(legs.motor):
            for name in ("clamp", "peak", "stall", "free_speed"):
                setattr(motor, name, getattr(motors, name)[j])
            motor.viscous, motor.dry = (
                scenario.joint_friction_scale * loss[j] for loss in (motors.viscous, motors.dry)
            )
            motor.strength, motor.zero = flaws.strength[j] * motors.strength[j], flaws.zeros[j]
            motor.gain = scenario.knee_gain * motors.knee_gain if j % 3 == 2 else 1.0
        self.rotors = np.frombuffer(ffi().buffer(legs.rotor))  # angles, then rates
        self.torque = np.frombuffer(ffi().buffer(legs.torque))  # the mean over the last tick
        self.foot_force = np.frombuffer(ffi().buffer(legs.foot_force)).reshape(4, 3)
        self._heading = rotations.multiply(rotations.from_rpy([0, 0, math.radians(scenario.heading_deg)]), flaws.floor)
        self._world_from_terrain = rotations.matrix(self._heading)
        self.data.mocap_quat[0] = np.roll(self._heading, 1)
        self._turn_loose_objects()
        self.ground_shift = 0.0  # m, so far
        self.place(start)
        self._free_rotors(scenario)

    def _change_contact(self, scenario: Scenario, own: dict[str, float]) -> None:
        """Our ground's settings win over the feet's. In another model either may, so both are changed."""
        model = self.model
        geoms = model.body_rootid[model.geom_bodyid] != self._trunk
        links = model.body_weldid[model.geom_bodyid]
        geoms[np.isin(links, links[self._feet])] = bool(own)
        if scenario.friction != own.get("friction"):
            most = np.where(model.geom_priority == PRIORITY, model.geom_friction[:, 0], np.inf)
            model.geom_friction[geoms, 0] = np.minimum(scenario.friction, most[geoms])
            model.pair_friction[:, :2] = scenario.friction
        turning = [scenario.foot_spin_m, scenario.foot_roll_m]
        if turning != [own.get("foot_spin_m", 0), own.get("foot_roll_m", 0)]:
            model.geom_condim[geoms] = model.pair_dim[:] = 6 if scenario.foot_roll_m else 4 if any(turning) else 3
            model.geom_friction[geoms, 1:], model.pair_friction[:, 2:] = turning, [*turning, scenario.foot_roll_m]
        if scenario.floor_ms != own.get("floor_ms"):
            model.geom_solref[geoms] = model.pair_solref[:] = 1e-3 * scenario.floor_ms, 1

    def _turn_loose_objects(self) -> None:
        """Those of a scene turn and rise with its ground."""
        for place in self.model.jnt_qposadr[self.model.jnt_type == mujoco.mjtJoint.mjJNT_FREE][1:]:
            position, turn = np.split(self.data.qpos[place : place + 7], [3])
            position[:] = self._world_from_terrain @ position + self.data.mocap_pos[0]
            turn[:] = np.roll(rotations.multiply(self._heading, np.roll(turn, -1)), 1)

    def _change_masses(self, scenario: Scenario, random: np.random.Generator) -> None:
        model, trunk = self.model, self._trunk
        model.body_mass *= scenario.mass_scale
        model.body_inertia *= scenario.mass_scale
        model.body_inertia[trunk] *= 1 + scenario.payload_kg / model.body_mass[trunk]  # spread as the trunk's mass is
        model.body_mass[trunk] += scenario.payload_kg
        direction = random.standard_normal(3)
        model.body_ipos[trunk] += scenario.com_offset_m * direction / np.linalg.norm(direction)
        model.body_sameframe[:] = model.body_simple[:] = model.geom_sameframe[:] = (
            0  # shortcuts that may no longer hold
        )
        for foot in self._feet if scenario.foot_mass_kg else ():
            _add_point_mass(model, model.body_weldid[model.geom_bodyid[foot]], foot, scenario.foot_mass_kg)

    def _free_rotors(self, scenario: Scenario) -> None:
        """Take the rotors of joints that stretch or have play out of MuJoCo, and put a spring between."""
        model, data, dofs = self.model, self.data, self._velocities
        hz = np.tile([GEAR_HZ * bool(scenario.backlash_rad)] * 3, 4)
        hz[2::3] = scenario.belt_hz or hz[2]
        inertia = model.dof_armature[dofs].copy()
        stiffness = inertia * (2 * np.pi * hz) ** 2
        model.dof_armature[dofs[stiffness > 0]] = 0
        mujoco.mj_forward(model, data)
        mobility = np.empty((12, model.nv))
        mujoco.mj_solveM(model, data, mobility, np.eye(model.nv)[dofs])
        link = mobility[np.arange(12), dofs]
        self._mobility = np.where(stiffness > 0, 1 / np.maximum(inertia, 1e-12), link)  # of what the PD law drives
        self._ringing = np.sqrt(stiffness * (self._mobility + link))  # rad/s
        damping = 2 * TRANSMISSION_DAMPING * stiffness / np.maximum(self._ringing, 1e-12)
        self.legs.transmission = [
            (*row, scenario.backlash_rad) for row in zip(inertia, stiffness, damping, strict=True)
        ]

    def set_timing(self, kd_max: float, lag: float) -> None:
        """Step finely enough for the springs, and for the PD law up to `kd_max`; let drives act `lag` s late."""
        fastest_decay = kd_max * (np.array([motor.gain for motor in self.legs.motor]) * self._mobility).max()
        pace = max(fastest_decay / 1.5, self._ringing.max() / 1.2)
        substeps = self.legs.substeps = max(_MIN_SUBSTEPS, math.ceil(TICK * pace))
        self.model.opt.timestep = TICK / substeps
        self.legs.lag = round(lag / TICK * substeps)

    def place(self, q: Array, v: Array | None = None) -> None:
        """Put the robot in this state, which is in the terrain's frame and a trajectory's conventions."""
        data, v = self.data, np.zeros(18) if v is None else v
        orientation = rotations.multiply(self._heading, q[3:7])
        data.qpos[:3], data.qpos[3:7] = self._world_from_terrain @ q[:3], np.roll(orientation, 1)
        data.qvel[:3], data.qvel[3:6] = rotations.matrix(orientation) @ v[:3], v[3:6]
        data.qpos[self._positions], data.qvel[self._velocities] = self.rotors[:12], self.rotors[12:] = q[7:], v[6:]
        mujoco.mj_forward(self.model, data)

    def push(self, acceleration: Array) -> None:
        """From now on, push the trunk with the force that would give the whole robot this acceleration."""
        self.data.xfrc_applied[self._trunk, :3] = self.model.body_subtreemass[self._trunk] * acceleration

    def exert(self, force: Array) -> None:
        """From now on, add this generalised force, which is in a trajectory's conventions."""
        data = self.data
        mujoco.mju_rotVecQuat(data.qfrc_applied[:3], force[:3], data.qpos[3:7])
        data.qfrc_applied[3:6], self.legs.outside = force[3:6], force[6:].tolist()

    def shift_ground(self, target: float) -> None:
        """Move the ground towards `target`, only in flight, and never into a foot."""
        if any(self.foot_force.flat) or self.struck:
            return
        feet = self.data.geom_xpos[self._feet] @ self._world_from_terrain
        soles = feet[:, 2] - self.model.geom_size[self._feet, 0] - self.data.mocap_pos[0, 2]
        room = max((soles - self._terrain.height(feet)).min() - _GROUND_CLEARANCE, 0.0)
        shift = min(target, self.ground_shift + room)
        self.data.mocap_pos[0, 2] += shift - self.ground_shift
        self.ground_shift = shift

    def ground_over(self, planned: Terrain) -> float:
        """By how much a tilt or a step has the ground under the feet higher than `planned` does."""
        feet = self.data.geom_xpos[self._feet] @ self._world_from_terrain
        feet[:, 2] = self._terrain.height(feet)
        return float((feet @ self._world_from_terrain[2] - planned.height(feet)).mean())

    def states(self, rows: Array) -> tuple[Array, Array]:
        """q and v, in the conventions of a trajectory, from rows that begin with MuJoCo's positions and velocities."""
        qpos, qvel = rows[:, : self.model.nq], rows[:, self.model.nq :]
        q = qpos[:, [0, 1, 2, 4, 5, 6, 3, *self._positions]]
        return q, np.hstack([rotations.to_body(q[:, 3:7], qvel[:, :3]), qvel[:, 3:6], qvel[:, self._velocities]])

    @property
    def terrain_heading(self) -> float:
        """In the world, in radians."""
        return float(np.arctan2(self._world_from_terrain[1, 0], self._world_from_terrain[0, 0]))

    def pose_on_terrain(self) -> Array:
        """The trunk's position and xyzw quaternion."""
        position, attitude = self.data.qpos[:3], np.roll(self.data.qpos[3:7], -1)
        return np.append(
            position @ self._world_from_terrain, rotations.multiply(rotations.conjugate(self._heading), attitude)
        )

    def state(self) -> tuple[Array, Array]:
        """q and v now."""
        q, v = self.states(np.append(self.data.qpos, self.data.qvel)[None])
        return q[0], v[0]

    @property
    def struck(self) -> str | None:
        """A part other than a foot that pressed on the ground in the last tick."""
        return None if self.legs.struck_geom < 0 else self.part(self.legs.struck_geom)[0]

    def part(self, geom: int) -> tuple[str, Link]:
        """Its name, and the link that carries it."""
        body = self.model.body(self.model.geom_bodyid[geom])
        name = self.model.geom(geom).name.partition(NUMBERED)[0] or body.name or f"body {body.id}"
        joints = np.flatnonzero(self.model.dof_bodyid[self._velocities] == body.weldid)
        return str(name), _LEG_LINKS[joints[0] % 3] if joints.size else "trunk"


def _add_point_mass(model: mujoco.MjModel, body: int, geom: int, mass: float) -> None:
    """At the geom's centre, to the body that the geom is fixed to."""
    carrier = model.geom_bodyid[geom]
    arm = model.geom_pos[geom] + (model.body_pos[carrier] if carrier != body else 0) - model.body_ipos[body]
    axes, total = rotations.matrix(np.roll(model.body_iquat[body], -1)), model.body_mass[body] + mass
    reduced = mass * model.body_mass[body] / total
    inertia = (axes * model.body_inertia[body]) @ axes.T + reduced * (arm @ arm * np.eye(3) - np.outer(arm, arm))
    model.body_inertia[body], axes = np.linalg.eigh(inertia)
    mujoco.mju_mat2Quat(model.body_iquat[body], (axes * np.linalg.det(axes)).ravel())
    model.body_ipos[body] += mass / total * arm
    model.body_mass[body] = total
