"""Where the legs and the trunk are, and rows on points that move with them."""

from dataclasses import dataclass

import numpy as np

from capriole_common import rotations
from capriole_common.conventions import Array
from offline.wholebody.rows import MIDDLE_POSE, Rows
from robots.kinematics import body_frames, wireframe_in_body
from robots.robot import Robot

TRUNK, THIGH, SHANK = 0, 2, 3  # a link, by the number of its leg's joints that move it


@dataclass(frozen=True, eq=False)
class Points:
    """At 2N + 1 samples: the knots at the even ones, and the middles of the intervals between them."""

    position: Array  # of the trunk
    turn: Array  # its rotation matrices
    legs_body: Array  # samples × 4 × 4 × 3: abad pivot, hip pivot, knee and foot, in the trunk's axes
    axes_body: Array  # samples × 4 × 3 × 3: of the joints
    legs: Array  # in the world
    wireframe: Array  # samples × P × 3: the points of `Robot.wireframe`, in the world

    @property
    def feet(self) -> Array:
        """(N + 1) × 4 × 3, at the knots."""
        return self.legs[::2, :, 3]

    def rows(self, value: Array, sample: Array, leg: Array, link: Array | int, point: Array, gradient: Array) -> Rows:
        """One row for each of a list of points in the world, whose `value` grows by `gradient` as the point moves."""
        point_body, gradient_body = (
            np.stack([point - self.position[sample], gradient], 1) @ self.turn[sample]
        ).swapaxes(0, 1)
        joints = self.joint_slopes(sample, leg, link, point_body, gradient_body)
        slope = np.hstack([gradient_body, rotations.cross(point_body, gradient_body), joints])
        column = np.hstack([np.broadcast_to(np.arange(6), (len(leg), 6)), joint_columns(leg)])
        return sampled_rows(sample, value, column, slope)

    def joint_slopes(self, sample: Array, leg: Array, link: Array | int, point: Array, gradient: Array) -> Array:
        """The slopes of gradient · point in the three joints of its leg. Both are in the trunk's axes."""
        moments = rotations.cross(point[:, None] - self.legs_body[sample, leg, :3], gradient[:, None])
        return np.einsum("rji,rji->rj", self.axes_body[sample, leg], moments) * (
            np.arange(3) < np.reshape(link, (-1, 1))
        )


def leg_and_link(links: Array) -> tuple[Array, Array]:
    """What `Points.rows` takes, for links that are numbered as a solid's is."""
    leg, joint = np.divmod(links - 1, 3)
    return np.maximum(leg, 0), np.where(links == 0, TRUNK, joint + 1)


def joint_columns(leg: Array) -> Array:
    """Where each leg's three joints are in a step of the pose."""
    return 6 + 3 * leg[:, None] + np.arange(3)


def sampled_rows(sample: Array, value: Array, column: Array, slope: Array) -> Rows:
    """Rows whose slopes are in the pose at these samples."""
    return Rows(sample // 2, value, column + MIDDLE_POSE[0] * (sample[:, None] % 2), slope)


def points_of(robot: Robot, x: Array, middle: Array) -> Points:
    """From the states at the knots and at the middles of the intervals."""
    q = np.empty((2 * len(x) - 1, 19))
    q[::2], q[1::2] = x[:, :19], middle[:, :19]
    position, turn = q[:, :3], rotations.matrix(q[:, 3:7])
    legs_body, frames = body_frames(robot, q[:, 7:])
    legs = (legs_body.reshape(-1, 16, 3) @ turn.swapaxes(1, 2) + position[:, None]).reshape(-1, 4, 4, 3)
    wireframe = wireframe_in_body(robot, legs_body, frames) @ turn.swapaxes(1, 2) + position[:, None]
    return Points(position, turn, legs_body, frames[..., 2].copy(), legs, wireframe)
