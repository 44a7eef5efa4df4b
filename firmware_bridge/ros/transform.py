"""The place of one frame in another."""

from typing import NamedTuple

from capriole_common import rotations
from capriole_common.conventions import Array


class Transform(NamedTuple):
    position: Array
    quat_xyzw: Array

    def __matmul__(self, inner: "Transform") -> "Transform":
        position = self.position + rotations.matrix(self.quat_xyzw) @ inner.position
        return Transform(position, rotations.multiply(self.quat_xyzw, inner.quat_xyzw))

    def inverse(self) -> "Transform":
        back = rotations.conjugate(self.quat_xyzw)
        return Transform(-rotations.matrix(back) @ self.position, back)
