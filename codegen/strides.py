"""The MPC's tables for walking: a stride of the trot at each of a few speeds, and then a rest.

The reference itself is drawn at every tick, by runtime/reference/stride.c. These strides are drawn by the same code,
and are only the points about which the MPC's model is linearised.
"""

import json
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import cffi
import numpy as np
import pinocchio as pin

from capriole_common.cache import cached_folder, digest
from capriole_common.conventions import Array
from capriole_common.tolerances import Tolerances
from codegen import standing
from codegen.layout import STRIDES, row_type
from codegen.library import c_digest
from codegen.reference import KNOT_SPACING, MIDDLE, Reference
from codegen.tables import tabulate
from robots.robot import Robot
from robots.terrain import Terrain

# In the robot's units:
STEP_TIME = 0.75  # of one diagonal pair
HANDOVER = 0.1  # on four feet, between steps
STEP_HEIGHT = 0.14
SPEED_GAP = 0.25  # from one stride to the next
HEIGHT = 0.91  # of the standing trunk's, which leaves the legs some reach for a drop
# Two feet cannot hold the trunk both still and level, and its place matters only as the sum of its speed's errors.
_SLACK = {"mpc_tilt": 4.1, "mpc_com_place": 1.05, "mpc_joint_acceleration": 1.4, "mpc_normal_force": 0.6}
_NEWTON_STEPS = 4


def stride_folder(
    robot: Robot, library: Path, gravity: float, friction: float, steps: int, tolerances: Tolerances
) -> Path:
    """`library` is the folder of the robot's libcapriole.so."""

    def build(folder: Path) -> None:
        gait = trot(robot)
        knots = round(gait["period"] / KNOT_SPACING)
        speeds = gait["speed_gap"] * (np.arange(STRIDES) - 1)
        q = np.array([0, 0, robot.stand_height, 0, 0, 0, 1, *robot.stand])
        tabulated = partial(tabulate, robot, Terrain(), gravity, friction, steps=steps)
        strides = _strides(robot, library, gravity, gait, speeds, knots + steps + 1)
        tables = [tabulated(stride, tolerances=tolerances.scaled(_SLACK), cycle=knots) for stride in strides]
        tables.append(tabulated(standing.rest(robot, gravity, q, np.ones(4, bool), steps + 1), tolerances=tolerances))
        for name in ("stages", "costs", "factors"):
            np.save(folder / f"stride_{name}.npy", np.concatenate([table[name] for table in tables]))

    options = json.dumps([gravity, friction, asdict(tolerances), robot.stand.tolist(), robot.hash])
    sources = c_digest("**/*.py", "../robots/*.py", "../capriole_common/*.py")
    return cached_folder("strides", digest(library.name, sources, options), build)


def trot(robot: Robot) -> dict[str, Any]:
    """Its figures, as `gait_t` names them, and its feet: those of the standing pose, but round the centre of mass."""
    units = robot.units
    step, handover = (max(round(span * units.time / KNOT_SPACING), 1) * KNOT_SPACING for span in (STEP_TIME, HANDOVER))
    q = np.array([0, 0, 0, 0, 0, 0, 1, *robot.stand])
    feet = robot.leg_points(q)[:, 3] * [1, 1, HEIGHT]
    feet[:, :2] += (pin.centerOfMass(robot.model, robot.data, q) - feet.mean(axis=0))[:2]
    sizes = {"step_height": STEP_HEIGHT * units.length, "speed_gap": SPEED_GAP * units.speed, "feet": feet.tolist()}
    return {"period": 2 * step, "swing": step - handover, **sizes}


def _strides(
    robot: Robot, library: Path, gravity: float, gait: dict[str, Any], speeds: Array, knots: int
) -> Iterator[Reference]:
    """Each begins as the first leg touches down."""
    ffi: Any = cffi.FFI()
    ffi.cdef((library / "capriole.h").read_text())
    c = ffi.dlopen(str(library / "libcapriole.so"))
    feet, period, swing = np.array(gait["feet"]), gait["period"], gait["swing"]
    units = robot.units
    body = ffi.new("robot_t *", {"mass": robot.mass, "gravity": gravity, "length": units.length, "time": units.time})
    timing = ffi.new("gait_t *", {"period": period, "swing": swing})
    stride = ffi.new("stride_t *", {"stepping": 1, "phase_rate": 1, "axes": np.eye(3).tolist()})
    stride.nominal_foothold, stride.height = feet[:, :2].tolist(), -feet[:, 2].mean()
    stride.apex = [gait["step_height"]] * 4
    times = KNOT_SPACING * (np.arange(knots)[:, None] + [1e-6, 0.5, 1 - 1e-6])
    since = (times[..., None] + np.array([0, 0.5, 0.5, 0]) * period + swing) % period - swing
    setpoint = ffi.new("setpoint_t *", {"q": robot.stand.tolist()})
    for speed in speeds:
        drawn = np.zeros(times.shape, row_type("setpoint_t"))
        for sample in np.ndindex(times.shape):
            stride.velocity[0], stride.place[0] = speed, speed * times[sample]
            for _ in range(_NEWTON_STEPS):
                c.capriole_stride(body, timing, stride, since[sample].tolist(), setpoint)
            c.capriole_torques(setpoint)
            drawn[sample] = np.frombuffer(ffi.buffer(setpoint), drawn.dtype)[0]
        q, v = np.dstack([drawn["pose"], drawn["q"]]), np.dstack([drawn["twist"], drawn["qd"]])
        force, tau = drawn["force"][:, MIDDLE].reshape(-1, 4, 3), drawn["tau"][:, MIDDLE]
        yield Reference(np.full(knots, KNOT_SPACING), since[:, MIDDLE] >= 0, q, v, force, tau, np.zeros((knots, 18)))
