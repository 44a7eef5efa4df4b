"""Warn of what is probably wrong with a robot, with the value and the key that corrects it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from capriole_common.conventions import Array
from robots.robot import Robot

# In natural units. Real robots have torques of 0.3 to 1.5, and speeds of 2 to 10.
_MOST_TORQUE, _SPEEDS = 4.0, (1.0, 20.0)
_DENSITIES = 25.0, 1500.0  # kg/m³, of the mass over the leg's length cubed: 76 for a Solo 12, 215 for an A1


def placeholders(robot: Robot, written: dict[str, Any]) -> Iterator[str]:
    """Values that the description seems not to mean. Those that the user has `written` are believed."""
    unit, motors = robot.units, robot.motors
    motor, joints = (set(written[key] if isinstance(written.get(key), dict) else ()) for key in ("motor", "joints"))
    filler = np.isin(motors.clamp, (100, 1000)).all() and (motors.clamp == motors.free_speed).all()
    if not {"clamp", "peak"} & motor and (filler or 0 < _MOST_TORQUE * unit.torque < motors.clamp.max()):
        yield (
            f"a torque limit of {motors.clamp.max():g} N·m looks like a placeholder; "
            "give `clamp = [abad, hip, knee]` under [motor]"
        )
    if "free_speed" not in motor and (filler or motors.free_speed.max() > _SPEEDS[1] * unit.rate):
        yield (
            f"a speed limit of {motors.free_speed.max():g} rad/s looks like a placeholder; "
            "give `free_speed = [abad, hip, knee]` under [motor]"
        )
    if robot.foot_radius == 0 and "foot_radius" not in written:
        yield "the feet have a radius of 0, since no solid could be read for them; give `foot_radius`"
    if (robot.upper - robot.lower)[2::3].max() >= 4 * np.pi - 1e-9 and "lower" not in joints:
        yield "the knees have no range, so a plan may bend them either way; give `lower` and `upper` under [joints]"


def implausible(robot: Robot) -> Iterator[str]:
    """Values with which no robot could trot, whoever wrote them."""
    unit, motors = robot.units, robot.motors
    if motors.free_speed.min() < _SPEEDS[0] * unit.rate:
        yield (
            f"the motors are too weak for a trot or a jump: they reach only {motors.free_speed.min():g} rad/s, and "
            f"these legs need about {2 * unit.rate:.0f}; if they are faster, give `free_speed` under [motor]"
        )
    needed, most = 2 * _standing_torques(robot), motors.envelope(np.zeros(12))[1]
    if (needed > most).any():
        joint = (needed / np.maximum(most, 1e-9)).argmax()
        yield (
            f"the motors are too weak for a trot or a jump: standing on two feet takes {needed[joint]:.3g} N·m, and "
            f"they give {most[joint]:.3g}; if they are stronger, give `clamp` under [motor]"
        )
    if not _DENSITIES[0] < robot.mass / unit.length**3 < _DENSITIES[1]:
        yield (
            f"a mass of {robot.mass:.3g} kg is implausible with legs {unit.length:.3g} m long; check that the units "
            "are kg and m, or give `mass` under [links.trunk], [links.abad], [links.hip] and [links.knee]"
        )


def _standing_torques(robot: Robot) -> Array:
    """12: the size of each joint's torque with a quarter of the weight on its foot."""
    levers = (robot.stand_points[:, 3:] - robot.stand_points[:, :3]).reshape(12, 3)
    return np.abs((np.cross(levers, [0, 0, robot.units.force / 4]) * robot.stand_axes).sum(axis=1))
