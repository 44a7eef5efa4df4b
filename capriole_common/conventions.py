"""The orders and constants that all packages agree on. docs/conventions.md explains them."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]

LEGS = ("FR", "FL", "HR", "HL")
LEG_JOINTS = ("abad", "hip", "knee")
JOINTS = tuple(f"{leg}_{joint}" for leg in LEGS for joint in LEG_JOINTS)
EARTH_GRAVITY = 9.81  # m/s²: a robot is built for it, whatever the motion's gravity
