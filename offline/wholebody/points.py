"""Feet, knees and the trunk's corners at every knot, as affine arrays."""

from dataclasses import dataclass

from capriole_common import rotations
from capriole_common.conventions import Array
from offline.wholebody.affine import ANGLES, ROTATION, TRANSLATION, constant
from robots.kinematics import leg_chains
from robots.robot import Robot


@dataclass(frozen=True, eq=False)
class Points:
    feet: Array  # (N + 1) × 4 × 3, affine
    knees: Array
    corners: Array  # (N + 1) × 8 × 3, affine
    legs: Array  # plain values, as `leg_chains` gives them
    axes: Array


def points_of(robot: Robot, q: Array) -> Points:
    legs, axes = leg_chains(robot, q)
    turn = rotations.matrix(q[:, 3:7])

    def carried(points: Array, joints: int) -> Array:
        """Points that move with the trunk and, one on each leg, with that leg's first few joints."""
        affine = constant(points)
        affine[..., TRANSLATION] = turn[:, None]
        spun = rotations.cross(turn.transpose(0, 2, 1)[:, None], (points - q[:, None, :3])[:, :, None])
        affine[..., ROTATION] = spun.swapaxes(-1, -2)
        if joints:
            swung = rotations.cross(axes[:, :, :joints], points[:, :, None] - legs[:, :, :joints]).swapaxes(-1, -2)
            for leg in range(4):
                affine[:, leg, :, ANGLES.start + 3 * leg :][..., :joints] = swung[:, leg]
        return affine

    corners = q[:, None, :3] + robot.trunk_corners @ turn.transpose(0, 2, 1)
    return Points(carried(legs[:, :, 3], 3), carried(legs[:, :, 2], 2), carried(corners, 0), legs, axes)
