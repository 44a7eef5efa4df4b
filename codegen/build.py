"""From a trajectory to the folder that the runtime loads."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pinocchio as pin

from capriole_common import rotations
from capriole_common.cache import cached_folder, digest
from capriole_common.conventions import Array
from capriole_common.errors import InputError
from capriole_common.tolerances import Tolerances
from codegen import marks, standing
from codegen.acados.back_end import back_end
from codegen.footholds import room_to_brake, survey
from codegen.layout import DEFAULT_STEPS
from codegen.library import c_digest, library_folder
from codegen.recovery import recovery_poses
from codegen.reference import END, KNOT_SPACING, START, Reference, resample
from codegen.strides import stride_folder, trot
from codegen.tables import tabulate
from robots.description import robot_from_record
from robots.robot import Robot
from robots.terrain import Terrain
from robots.terrain_spec import terrain_from_record
from trajectories.file import save
from trajectories.trajectory import INTERVAL_ARRAYS, KNOT_ARRAYS, Trajectory

DEFAULT_HORIZON = DEFAULT_STEPS * KNOT_SPACING  # s
MOST_STEPS = 20
_AT_REST = 0.1  # m/s or rad/s
_STEPPING_ROOM = 0.12  # leg lengths of even ground round each foot
_LEAD_KNOTS = 4  # of rest beyond the horizon, since commands are made ahead of the clock


class Settings(Protocol):
    """What the runtime's settings say about the folder."""

    @property
    def horizon(self) -> float: ...
    @property
    def tolerances(self) -> Tolerances: ...
    @property
    def back_end(self) -> str | None: ...


def horizon_steps(horizon: float) -> int:
    steps = horizon / KNOT_SPACING
    if not 0.5 < steps < MOST_STEPS + 0.5 or abs(steps - round(steps)) > 1e-6:
        longest = MOST_STEPS * KNOT_SPACING
        raise InputError(f"horizon is {horizon:g} s; give a multiple of {KNOT_SPACING} s, up to {longest:g} s")
    return round(steps)


def build_controller(
    trajectory: Trajectory,
    horizon: float = DEFAULT_HORIZON,
    portable: bool = False,
    tolerances: Tolerances | None = None,
    acados: bool = True,
) -> Path:
    """A cached folder that can be moved. It serves every controller, `condensed`, and `acados` if that is asked for.

    If `portable`, it holds no AVX.
    """
    steps, tolerances = horizon_steps(horizon), tolerances or Tolerances()
    _check_flyable(trajectory)
    robot = _robot(json.dumps(trajectory.meta["robot"]))
    with ThreadPoolExecutor() as pool:
        solvers = [pool.submit(back_end, steps, portable)] if acados else []
        libraries = [library_folder(robot, steps), *(solver.result().folder for solver in solvers)]
    if (gravity := trajectory.gravity) > 0:
        motion = trajectory.meta["motion"]  # the trot steps on the ground where the plan ends
        friction = float(terrain_from_record(motion["terrain"]).friction(trajectory.foot[-1], motion["friction"]).min())
        libraries.append(stride_folder(robot, libraries[0], gravity, friction, steps, tolerances))

    def build(folder: Path) -> None:
        for library in libraries:
            for path in library.iterdir():
                shutil.copyfile(path, folder / path.name)
        description = _write_tables(folder, trajectory, robot, steps, tolerances)
        description |= {"tolerances": asdict(tolerances), "portable": portable}
        (folder / "controller.json").write_text(json.dumps(description))
        save(trajectory, folder / "trajectory.npz")

    arrays = (getattr(trajectory, name).tobytes() for name in (*KNOT_ARRAYS, *INTERVAL_ARRAYS, "learned_forces"))
    options = json.dumps([_untimed(trajectory.meta), steps, portable, asdict(tolerances)], sort_keys=True)
    sources = c_digest("**/*.py", "../robots/*.py", "../capriole_common/*.py")
    return cached_folder("controllers", digest(sources, options, *(path.name for path in libraries), *arrays), build)


def controller_for(trajectory: Trajectory, settings: Settings, portable: bool = False) -> Path:
    """The folder that a runtime with these settings needs."""
    return build_controller(trajectory, settings.horizon, portable, settings.tolerances, settings.back_end == "acados")


@lru_cache(maxsize=1)
def _robot(record: str) -> Robot:
    """The same object for each plan of one robot, since the tables' symbolic functions are cached by it."""
    return robot_from_record(json.loads(record))


def _untimed(record: Any) -> Any:
    """Without how long the planning took, which is all that differs between two plans of one motion."""
    if isinstance(record, dict):
        return {key: _untimed(value) for key, value in record.items() if not str(key).endswith("seconds")}
    return [_untimed(value) for value in record] if isinstance(record, list | tuple) else record


def starts_at_rest(trajectory: Trajectory) -> bool:
    """And on its feet, if there is gravity: as a real robot must."""
    return bool(np.abs(trajectory.v[0]).max() <= _AT_REST and (trajectory.contact[0].any() or not trajectory.gravity))


def _check_flyable(trajectory: Trajectory) -> None:
    """The runtime ends by balancing."""
    if trajectory.gravity > 0 and not trajectory.contact[-1].any():
        raise InputError(
            f'"{trajectory.name}" ends in the air, so it can be audited and viewed but not flown; '
            "end it with a phase on its feet"
        )


def _write_tables(
    folder: Path, trajectory: Trajectory, robot: Robot, steps: int, tolerances: Tolerances
) -> dict[str, Any]:
    """The plan, and then a rest in its last pose."""
    motion, gravity = trajectory.meta["motion"], trajectory.gravity
    terrain, plan = terrain_from_record(motion["terrain"]), resample(trajectory, robot)
    rest = standing.rest(robot, gravity, plan.q[-1, END], plan.contact[-1], steps + _LEAD_KNOTS)
    for name, table in tabulate(robot, terrain, gravity, motion["friction"], plan + rest, steps, tolerances).items():
        np.save(folder / f"{name}.npy", table)
    ends = {
        "first": _stance(robot, plan.q[0, START], starts_at_rest(trajectory) and plan.contact[0].all()),
        "last": _stance(robot, plan.q[-1, END], plan.contact[-1].all()),
        "placing": marks.placing(robot, terrain, plan.q[0, START]) if gravity else None,
        "needs_pose": trajectory.needs_pose,
        "edges": [] if terrain.is_flat else marks.edges(robot, terrain, plan.q[0, START]).round(3).tolist(),
        "room": gravity > 0 and _can_step(robot, terrain, rest),
    }
    schedule = {"knots": plan.times.tolist(), "contact": plan.contact.tolist()}
    schedule["room_to_brake"] = room_to_brake(robot, terrain, plan).tolist()
    return _description(trajectory, robot, plan, steps) | ends | schedule


def _can_step(robot: Robot, terrain: Terrain, rest: Reference) -> bool:
    feet = np.tile(robot.leg_points(rest.q[0, START])[:, 3], (len(rest), 1, 1))
    return bool(
        rest.contact.all() and (survey(robot, terrain, rest, feet).room > _STEPPING_ROOM * robot.leg_length).all()
    )


def _stance(robot: Robot, q: Array, on_four_feet: bool) -> dict[str, Any] | None:
    """The feet are from the trunk, in the axes of its heading."""
    *roll_pitch, heading = pin.rpy.matrixToRpy(rotations.matrix(q[3:7])).tolist()
    feet = (robot.leg_points(q)[:, 3] - q[:3]) @ pin.rpy.rpyToMatrix(0, 0, heading)
    stance = {"place": q[:2].tolist(), "heading": heading, "roll_pitch": roll_pitch, "feet": feet.tolist()}
    return stance if on_four_feet else None


def _description(trajectory: Trajectory, robot: Robot, plan: Reference, steps: int) -> dict[str, Any]:
    units, motors, start = robot.units, robot.motors, plan.q[0, START]
    data = robot.model.createData()
    pin.ccrba(robot.model, data, np.concatenate([[0, 0, 0, 0, 0, 0, 1], robot.stand]), np.zeros(18))
    return {
        "name": trajectory.name,
        "robot": robot.name,
        "robot_hash": robot.hash,
        "horizon": steps * KNOT_SPACING,
        "gravity": trajectory.gravity,
        "friction": trajectory.meta["motion"]["friction"],
        "mass": robot.mass,
        "inertia": data.Ig.inertia.tolist(),
        "units": asdict(units),
        "joint_limits": np.array([robot.lower, robot.upper, motors.free_speed, motors.clamp, motors.stall]).tolist(),
        "imu_ranges": [robot.imu.gyro_range, robot.imu.acc_range],
        "lags": [robot.encoder_lag, robot.imu.lag],
        "recovery": recovery_poses(robot),
        "gait": trot(robot),
        "start": start.tolist(),
        "start_torque": standing.rest(robot, trajectory.gravity, start, plan.contact[0], 1).tau[0].tolist(),
    }
