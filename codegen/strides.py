"""The MPC's tables for walking: a stride of the trot at each of a few speeds, and then a rest.

The reference itself is drawn at every tick, by runtime/c/stride.c. These strides are drawn by the same code, and are
only the points about which the MPC's model is linearised.
"""

import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import cffi
import numpy as np
import pinocchio as pin

from capriole_common.cache import cached_folder, digest
from capriole_common.conventions import Array
from capriole_common.tolerances import Tolerances
from capriole_common.tune import P, Q
from codegen import standing
from codegen.layout import STRIDES, row_type
from codegen.library import c_digest
from codegen.reference import KNOT_SPACING, MIDDLE, Reference
from codegen.tables import tabulate
from robots.robot import Robot
from robots.terrain import Terrain

_NEWTON_STEPS = 4


def stride_folder(
    robot: Robot, library: Path, gravity: float, friction: float, steps: int, tolerances: Tolerances
) -> Path:
    """`library` is the folder of the robot's libcapriole.so."""

    def build(folder: Path) -> None:
        gait = trot(robot)
        knots = round(gait["period"] / KNOT_SPACING)
        rows, speeds = knots + steps + 1, P["spacing"] * robot.units.speed * (np.arange(STRIDES) - 1)
        moves = [(_stride(robot, library, gravity, gait, speed, rows), knots) for speed in speeds]
        q = np.array([0, 0, robot.stand_height, 0, 0, 0, 1, *robot.stand])
        moves.append((standing.rest(robot, gravity, q, np.ones(4, bool), steps + 1), 1))
        slack = replace(tolerances, **{key: k * getattr(tolerances, key) for key, k in Q["tol"].items()})
        tables = [
            tabulate(robot, Terrain(), gravity, Q["friction"] or friction, move, steps, slack, cycle)
            for move, cycle in moves
        ]
        for name in ("stages", "costs", "factors"):
            np.save(folder / f"stride_{name}.npy", np.concatenate([table[name] for table in tables]))

    options = json.dumps([gravity, friction, asdict(tolerances), robot.stand.tolist(), tkey()])
    sources = c_digest("**/*.py", "../robots/*.py", "../capriole_common/*.py")
    return cached_folder("strides", digest(library.name, sources, options), build)


def tkey() -> str:
    return json.dumps(
        [
            [Q[k] for k in ("half", "handover", "friction", "tol", "width", "height")],
            [P[k] for k in ("touch", "apex", "boxy", "step", "spacing", "x42", "x43")],
        ]
    )


def trot(robot: Robot) -> dict[str, Any]:
    """The feet stand as in the robot's standing pose, but round its centre of mass."""
    step, handover = (
        max(round(span * robot.units.time / KNOT_SPACING), 1) * KNOT_SPACING for span in (Q["half"], Q["handover"])
    )
    q = np.array([0, 0, 0, 0, 0, 0, 1, *robot.stand])
    feet = robot.leg_points(q)[:, 3]
    feet[:, 1] *= Q["width"]
    feet[:, 2] *= Q["height"]
    feet[:, :2] += (pin.centerOfMass(robot.model, robot.data, q) - feet.mean(axis=0))[:2]
    return {"period": 2 * step, "swing": step - handover, "feet": feet.tolist()}


def _stride(robot: Robot, library: Path, gravity: float, gait: dict[str, Any], speed: float, knots: int) -> Reference:
    """From the touchdown of the first leg."""
    ffi: Any = cffi.FFI()
    ffi.cdef((library / "capriole.h").read_text())
    c = ffi.dlopen(str(library / "libcapriole.so"))
    feet, period, units = np.array(gait["feet"]), gait["period"], robot.units
    values = {"mass": robot.mass, "gravity": gravity, "length": units.length, "time": units.time, "period": period}
    values |= {"swing": gait["swing"], "stepping": 1, "pace": 1, "height": -feet[:, 2].mean(), "velocity": [speed]}
    values |= {
        "home": feet[:, :2].tolist(),
        "apex": [P["step"] * units.length] * 4,
        "ground": [0] * 4,
        "tune": list(P.values()),
    }
    walk = ffi.new("walk_t *", values)
    drawn = np.zeros((knots, 3), row_type("reference_t"))
    reference = ffi.new("reference_t *", {"q": robot.stand.tolist()})
    times = KNOT_SPACING * (np.arange(knots)[:, None] + [1e-6, 0.5, 1 - 1e-6])
    since: Array = (times[..., None] + np.array([0, 0.5, 0.5, 0]) * period + gait["swing"]) % period - gait["swing"]
    for sample in np.ndindex(times.shape):
        walk.place = [speed * times[sample], 0, 0]
        for _ in range(_NEWTON_STEPS):
            c.capriole_stride(walk, since[sample].tolist(), reference)
        drawn[sample] = np.frombuffer(ffi.buffer(reference), drawn.dtype)[0]
    q, v = (
        np.concatenate([drawn[trunk], drawn[joints]], axis=-1) for trunk, joints in (("pose", "q"), ("twist", "qd"))
    )
    middle = drawn[:, MIDDLE]
    force = middle["force"].reshape(-1, 4, 3)
    return Reference(np.full(knots, KNOT_SPACING), since[:, MIDDLE] >= 0, q, v, force, middle["tau"])
