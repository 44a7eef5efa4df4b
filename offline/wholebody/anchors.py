"""The whole body's equalities: feet on the terrain at touchdown, the waypoints, and the goal."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pinocchio as pin

from capriole_common import rotations
from capriole_common.conventions import Array
from offline.centroidal.holds import held_angles
from offline.centroidal_path import CentroidalPath
from offline.constraints.footholds import find_footholds, inner, resting_height
from offline.grid import Grid
from offline.wholebody import weights
from offline.wholebody.points import SHANK, Points
from offline.wholebody.rows import POSE, SPEEDS, TWIST, Rows, rows, scalars
from offline.wholebody.shooting import Shots


@dataclass(frozen=True, eq=False)
class Patches:
    """For each touchdown, the rectangle of ground in which the foot must land."""

    knot: Array  # of the grid
    leg: Array
    lower: Array  # x, y
    upper: Array
    roomy: Array  # n × 2 × 2: the same corners of the part in which it would like to land

    @classmethod
    def near(cls, grid: Grid, reference: CentroidalPath) -> "Patches":
        """In every round they leave room for the shanks: on a wider patch a foot would be drawn towards the step."""
        found = find_footholds(grid.motion, grid.motion.stances, reference.foot, reference.orientation)
        knot, leg = np.nonzero(grid.touchdown)
        keys = list(zip(grid.knots[knot].tolist(), leg.tolist(), strict=True))
        patches, roomy = [found[key] for key in keys], [inner(found[key], grid.motion, *key) for key in keys]
        lower, upper = np.reshape([(patch.lower, patch.upper) for patch in patches], (-1, 2, 2)).swapaxes(0, 1)
        return cls(knot, leg, lower, upper, np.reshape(roomy, (-1, 2, 2)))

    def inner(self) -> "Patches":
        return replace(self, lower=self.roomy[:, 0], upper=self.roomy[:, 1])


def footholds(patches: Patches, grid: Grid, shots: Shots, points: Points) -> Iterator[Rows]:
    """Each landing foot is on the ground."""
    robot, terrain, feet = grid.motion.robot, grid.motion.terrain, points.feet[patches.knot, patches.leg]
    # The ground is read inside the patch, so that a foot which has strayed over an edge is not led down it.
    inside = np.clip(feet[:, :2], patches.lower, patches.upper)
    ground, normal = np.column_stack([inside, resting_height(robot, terrain, inside)]), terrain.normal(inside)
    height = points.rows((normal * (feet - ground)).sum(axis=1), 2 * patches.knot, patches.leg, SHANK, feet, normal)
    yield height.scaled(1 / (weights.FOOTING * robot.leg_length))


def patch_edges(patches: Patches, tolerance: float, grid: Grid, shots: Shots, points: Points) -> Iterator[Rows]:
    """Each foothold is on its patch."""
    if grid.motion.terrain.is_flat:
        return
    feet = points.feet[patches.knot, patches.leg]
    for axis in range(2):
        for sign, bound in ((-1, patches.lower), (1, patches.upper)):
            outward = np.broadcast_to(sign * np.eye(3)[axis], feet.shape)
            outside = points.rows(
                sign * (feet[:, axis] - bound[:, axis]), 2 * patches.knot, patches.leg, SHANK, feet, outward
            )
            yield outside.scaled(1 / (tolerance * grid.motion.robot.leg_length))


def foot_waypoints(grid: Grid, shots: Shots, points: Points) -> Iterator[Rows]:
    """A swinging foot passes through each point that the motion gives it."""
    for waypoint in grid.motion.waypoints:
        for leg, place in waypoint.feet.items():
            knot = grid.index(grid.motion.knot_of(waypoint))
            foot = points.feet[knot, leg]
            miss = points.rows(
                foot - place, np.full(3, 2 * knot), np.full(3, leg), SHANK, np.tile(foot, (3, 1)), np.eye(3)
            )
            yield miss.scaled(1 / (weights.POSITION * grid.motion.robot.leg_length))


def earlier_plan(grid: Grid, shots: Shots, points: Points) -> Iterator[Rows]:
    """The joints keep near the plan along which the forces were learned. This one is a cost."""
    if learned := grid.motion.learned:
        tolerance = weights.EARLIER_ANGLE / np.sqrt(grid.weights[:, None])
        yield scalars(np.arange(len(shots.x)), shots.x[:, 7:19] - learned.angles[grid.knots], POSE[6:], tolerance)


def poses(goal_height: float, firmness: float, grid: Grid, shots: Shots, points: Points) -> Iterator[Rows]:
    """The trunk passes through the waypoints and ends at the goal, at rest if the motion does."""
    return (part.scaled(firmness) for part in _poses(goal_height, grid, shots))


def _poses(goal_height: float, grid: Grid, shots: Shots) -> Iterator[Rows]:
    motion, unit, last, x = grid.motion, grid.motion.robot.units, grid.intervals, shots.x
    goal = np.append(motion.goal.position, goal_height)[: 0 if motion.adrift else 3 if motion.ends_at_rest else 2]
    waypoints = [(grid.index(motion.knot_of(point)), point.position, point.rpy) for point in motion.waypoints]
    waypoints += [(knot, np.zeros(0), rpy) for knot, rpy in held_angles(grid)]
    for knot, position, rpy in [*waypoints, (last, goal, motion.goal.rpy)]:
        turn, count = rotations.matrix(x[knot, 3:7]), len(position)
        yield rows(knot, x[knot, :count] - position, POSE[:3], turn[:count]).scaled(
            1 / (weights.POSITION * unit.length)
        )
        if rpy is not None:
            error = rotations.matrix(rotations.from_rpy(rpy)).T @ turn
            yield rows(knot, pin.log3(error), POSE[3:6], pin.Jlog3(error)).scaled(1 / weights.ORIENTATION)
    if motion.adrift:
        # The momentum stays zero, so still joints mean a still trunk. Asking for both would be ill-conditioned.
        yield scalars(last, x[last, 25:], SPEEDS, weights.FINAL_SPEED * unit.rate)
        yield scalars(last, x[last, 7:19] - motion.robot.stand, POSE[6:], weights.FINAL_JOINT_ANGLE)
    elif motion.ends_at_rest:
        yield scalars(last, x[last, 19:25], TWIST, weights.FINAL_SPEED * np.repeat([unit.speed, unit.rate], 3))
        yield scalars(last, x[last, 25:], SPEEDS, weights.FINAL_JOINT_SPEED * unit.rate)
