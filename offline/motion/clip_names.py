"""Tell what a clip's columns and joints are from their names, in the spellings that the field uses."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from capriole_common.conventions import LEGS

_LEG_WORDS = {
    "FR": "fr rf front_right right_front",
    "FL": "fl lf front_left left_front",
    "HR": "hr rr br rh hind_right rear_right back_right right_hind right_rear",
    "HL": "hl rl bl lh hind_left rear_left back_left left_hind left_rear",
}
# From the trunk outwards. Unitree's hip is the first joint and MIT's the second, so only the order can tell.
_JOINT_WORDS = (
    "abad abduction abductor haa hx roll base coxa 0",
    "hip 1",
    "thigh hfe hy pitch shoulder upper 2",
    "knee calf kfe kn elbow lower shank 3",
)
_OF_ANGLES = {"q", "qpos", "pos", "position", "joint", "joints", "dof", "angle", "leg", "rad", "deg"}
_OF_TRUNK = {"q", "p", "pos", "position", "base", "root", "trunk", "body", "torso", "world", "com", "m", "rad", "deg"}
_OF_QUATERNION = {"quat", "quaternion", "rot", "rotation", "ori", "orientation"}


class JointColumns(NamedTuple):
    indices: list[int]  # leg by leg, from the trunk outwards
    legs_named: bool  # if so the legs are in our order; if not they are only numbered


def words_of(name: str) -> list[str]:
    return re.findall(r"[a-z]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name[:200]).lower())


def leg_named(word: str) -> str | None:
    """Such as "HR" for "RR"."""
    return next((leg for leg, words in _LEG_WORDS.items() if "_".join(words_of(word)) in words.split()), None)


def joint_columns(names: Sequence[str]) -> JointColumns | None:
    """Of twelve joint angles. Names that say more, such as those of speeds and torques, are passed over."""
    ranks = {word: rank for rank, words in enumerate(_JOINT_WORDS) for word in words.split()}
    legs = defaultdict[str, list[tuple[int, int]]](list)
    for index, name in enumerate(names):
        leg, words = _split_leg(words_of(name))
        parts = [word for word in words if word not in _OF_ANGLES]
        if leg and parts and all(word in ranks for word in parts):
            legs[leg].append((ranks[parts[-1]], index))
    order = list(LEGS) if set(LEGS) <= set(legs) else sorted(legs)
    if len(order) != 4 or any(len(legs[leg]) != 3 or len(dict(legs[leg])) != 3 for leg in order):
        return None
    return JointColumns([index for leg in order for _, index in sorted(legs[leg])], order == list(LEGS))


def _split_leg(words: list[str]) -> tuple[str | None, list[str]]:
    """The leg that they name, or else their first number; and the other words."""
    for size in (2, 1):
        for first in range(len(words) - size + 1):
            if leg := leg_named("_".join(words[first : first + size])):
                return leg, words[:first] + words[first + size :]
    first = next((place for place, word in enumerate(words) if word.isdigit()), len(words))
    return "".join(words[first : first + 1]), words[:first] + words[first + 1 :]


def trunk_columns(names: Sequence[str]) -> dict[str, int]:
    """Those that it has of t; x, y and z; qx, qy, qz and qw; roll, pitch and yaw; and vx and vy."""
    found: dict[str, int] = {}
    for index, name in sorted(enumerate(names), key=lambda item: "com" in words_of(item[1])):  # the origin is better
        words = set(words_of(name))
        prefix = "q" if words & _OF_QUATERNION else "v" if words & {"v", "vel", "velocity"} else ""
        rest = words - _OF_TRUNK - _OF_QUATERNION - {"v", "vel", "velocity", "lin", "linear", "s", "sec"}
        if len(rest) == 1:
            word = rest.pop()
            word = {"time": "t", "timestamp": "t", "height": "z", "px": "x", "py": "y", "pz": "z"}.get(word, word)
            found.setdefault(prefix + word if word in "xyzw" or prefix == "v" else word, index)
    return found
