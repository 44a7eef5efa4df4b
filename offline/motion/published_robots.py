"""The legs of robots that published clips are of, and that are not built in."""

from dataclasses import dataclass

import numpy as np

from capriole_common.conventions import Array

_CORNERS = np.array([[1, -1], [1, 1], [-1, -1], [-1, 1]])


@dataclass(frozen=True)
class Legs:
    """A leg hangs straight down at zero, and turns about x, y and y."""

    hip: tuple[float, float, float, float]  # x of the front pivots and of the hind ones, y, and z
    lengths: tuple[float, float, float]  # outwards to the thigh; the thigh; the shank
    foot_radius: float
    signs: tuple[int, ...]
    zeros: tuple[float, float, float] = (0, 0, 0)
    trunk: tuple[float, ...] = (0, 0, 0, 1)  # xyzw of the clip's frame when the robot is level and faces along x

    def at(self, angles: Array) -> tuple[Array, Array]:
        """The hips and the feet, in the trunk's upright axes."""
        abad, hip, knee = np.moveaxis((angles * np.resize(self.signs, 12)).reshape(-1, 4, 3) + self.zeros, 2, 0)
        (front, hind, y, z), (out, thigh, shank) = self.hip, self.lengths
        back, down = (thigh * wave(hip) + shank * wave(hip + knee) for wave in (np.sin, np.cos))
        across = (out * _CORNERS[:, 1] - 1j * down) * np.exp(1j * abad)
        pivots = np.column_stack([[front, front, hind, hind], y * _CORNERS[:, 1], [z] * 4])
        return pivots, pivots + np.stack([-back, across.real, across.imag], axis=2)


# From PyBullet's laikago_toes.urdf, and max.urdf of Tencent-RoboticsX/lifelike-agility-and-play.
PUBLISHED = {
    "Laikago": Legs(
        (0.199, -0.238, 0.082, -0.03), (0.034, 0.252, 0.251), 0.03, (-1, 1, 1, 1, 1, 1), (0, 0.599, -0.511), (0.5,) * 4
    ),
    "MAX": Legs((0.195, -0.195, 0.06, 0.0), (0.09, 0.2115, 0.24), 0.025, (1, -1, -1)),
}
