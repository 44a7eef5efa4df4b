"""The limits that both optimisers aim for: the true ones, less the motion's margins. The audit has its own."""

from dataclasses import replace

import numpy as np

from capriole_common.conventions import EARTH_GRAVITY, Array
from offline.motion.motion import Margins, Motion
from robots.robot import Robot
from robots.terrain import HeightMap, Tile

FACETS = 8  # of a friction pyramid
FACET_NORMALS = np.array([[np.cos(angle), np.sin(angle)] for angle in np.arange(FACETS) * 2 * np.pi / FACETS]).round(15)
ANGLE_MARGIN = 0.07  # rad inside a joint's range
KNEE_CLEARANCE = 0.08  # leg lengths, from its centre
TRUNK_CLEARANCE, LEG_CLEARANCE = 0.1, 0.05  # from the surface of their solids to the ground
KNEE_ROOM, TRUNK_ROOM = 0.2, 0.36  # over the ground, wherever the motion allows
LANDING_SHANK = 0.9  # of the height of a standing knee above its foot, as a flight ends
LANDING_REACH = 0.8  # of a straight leg, likewise
EDGE_CLEARANCE = 0.055  # from a link's surface to an edge of the terrain
TAKE_OFF_ERROR = 0.11  # the speed at which a robot in flight may stray from its plan
BELOW_ABDUCTION_AXIS = 0.12  # of a standing foot: level with that axis, no joint could move it sideways
MIN_NORMAL_Z = 0.5  # no foot stands on more than 60°
_EASY_FRICTION, _EASY_TORQUE, _EASY_VOLTAGE = 0.3, 0.6, 0.75  # a coefficient, and shares of the motors' limits
_LEAST_FORCE = 0.05  # body weights on a standing foot


def facet_slope(motion: Motion, margins: Margins, feet: Array) -> Array:
    """The most sideways force along a facet's normal, for each unit of normal force. The edges lie on the cone."""
    return motion.terrain.friction(feet, motion.friction) * margins.friction * np.cos(np.pi / FACETS)


def pyramids(motion: Motion, margins: Margins, feet: Array) -> Array:
    """For each foot, rows on its force in the surface's axes, each ≤ 0: the facets, then minus the normal force."""
    rows = np.zeros((len(feet), FACETS + 1, 3))
    rows[:, :-1, :2], rows[:, :-1, 2], rows[:, -1, 2] = FACET_NORMALS, -facet_slope(motion, margins, feet)[:, None], -1
    return rows


def least_force(motion: Motion) -> float:
    """In body weights on Earth."""
    return _LEAST_FORCE * min(motion.gravity / EARTH_GRAVITY, 1.0)


def torque(robot: Robot, margins: Margins) -> Array:
    """The most at each joint that is still, in N·m, after the motor's dry friction."""
    motors = robot.motors
    most = motors.strength * np.minimum(motors.clamp, motors.peak)
    return margins.torque * np.maximum(most - motors.dry, most / 10)


def free_speed(robot: Robot) -> Array:
    """Where each joint's torque falls to nothing, with its viscous friction."""
    motors = robot.motors
    return 1 / (1 / motors.free_speed + motors.viscous / (motors.strength * motors.stall))


def comfort(motion: Motion) -> Margins:
    """What a plan uses of each limit before it begins to pay: it then takes no more than the motion needs.

    On a slope or a height map it may use more friction. With less, it would land with nearly straight legs.
    """
    given, pieces = motion.margins, motion.terrain.pieces
    grade = max((np.hypot(*piece.slope) for piece in pieces if isinstance(piece, Tile)), default=0.0)
    slopes = grade > 0 or any(isinstance(piece, HeightMap) for piece in pieces)
    easy = max(grade, _EASY_FRICTION) + _EASY_FRICTION / 2 if slopes else _EASY_FRICTION
    return replace(
        given,
        friction=min(given.friction, easy / motion.friction),
        torque=min(given.torque, _EASY_TORQUE),
        voltage=min(given.voltage, _EASY_VOLTAGE),
    )
