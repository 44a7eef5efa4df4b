"""Where a plan begins on its terrain: the edges round that mark, and how to put the robot there by hand."""

import numpy as np
import pinocchio as pin

from capriole_common import rotations
from capriole_common.conventions import Array
from robots.robot import Robot
from robots.terrain import Terrain

# In leg lengths:
_REACH, _CELL = 4.0, 0.05  # of the ground that is looked at round the mark
_STEP = 0.1  # the highest that the robot walks over on its way there
_HEADROOM = 0.25  # over its trunk's origin
_PLACING = "within 2 cm and 2°"  # as `lab` draws it


def edges(robot: Robot, terrain: Terrain, start: Array) -> Array:
    """n × 2: the rim of the ground that the blind trot cannot walk on, from the mark and in the axes of its heading."""
    steps = np.arange(-_REACH, _REACH, _CELL) * robot.leg_length
    local = np.stack(np.meshgrid(steps, steps, indexing="ij"), axis=-1)
    points = start[:2] + local @ _axes(start).T
    ground = terrain.height(start[:2])
    rough = terrain.is_gap(points) | (np.abs(terrain.height(points) - ground) > _STEP * robot.leg_length)
    rough |= terrain.ceiling(points) < start[2] + _HEADROOM * robot.leg_length
    wider = np.pad(rough, 1, constant_values=True)
    surrounded = wider[:-2, 1:-1] & wider[2:, 1:-1] & wider[1:-1, :-2] & wider[1:-1, 2:]
    return np.asarray(local[rough & ~surrounded])


def placing(robot: Robot, terrain: Terrain, start: Array) -> str | None:
    """A sentence for an operator who has no pose to give. None on a level floor, where any place will do."""
    if terrain.is_flat:
        return None
    heading = np.degrees(np.arctan2(*_axes(start)[::-1, 0]))
    where = f"its trunk's centre over x = {start[0]:.2f}, y = {start[1]:.2f} m, facing {heading:z.0f}° from the x axis"
    toes = robot.leg_points(start)[:2, 3, :2].mean(axis=0)
    distances = np.arange(0, _REACH * robot.leg_length, 0.005)
    ahead = toes + distances[:, None] * _axes(start)[:, 0]
    changed = terrain.is_gap(ahead) | (np.abs(np.diff(terrain.height(ahead), prepend=terrain.height(toes))) > 0.01)
    feet = f". Its front feet are then {100 * distances[changed.argmax()]:.0f} cm from the first edge" * bool(
        changed.any()
    )
    return f"with no pose from outside, stand the robot with {where}, {_PLACING}{feet}"


def _axes(q: Array) -> Array:
    """2 × 2, by columns: forward and left."""
    return np.asarray(pin.rpy.rpyToMatrix(0, 0, pin.rpy.matrixToRpy(rotations.matrix(q[3:7]))[2])[:2, :2])
