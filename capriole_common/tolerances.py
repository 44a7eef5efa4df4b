"""The weights of the MPC's cost. They are settings of the runtime, and are built into a controller's tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self


def _tolerance(default: float, most: float = 100) -> Any:
    return field(default=default, metadata={"range": (1e-4, most)})


@dataclass(frozen=True, kw_only=True)
class Tolerances:
    """Errors that cost the same, in the robot's units and radians. A smaller one is held more tightly."""

    mpc_com_place: float = _tolerance(0.09)
    mpc_com_height: float = _tolerance(0.045)  # above the standing feet, wherever the plan has the floor
    mpc_com_speed: float = _tolerance(0.089)
    mpc_com_climb: float = _tolerance(0.079)
    mpc_tilt: float = _tolerance(0.022)
    mpc_heading: float = _tolerance(0.075)
    mpc_spin: float = _tolerance(0.39)  # angular momentum, as the rate at which it would turn the locked robot
    mpc_swing_angle: float = _tolerance(0.18)
    mpc_stance_angle: float = _tolerance(1.0)
    mpc_joint_rate: float = _tolerance(1.1)
    mpc_stance_foot_speed: float = _tolerance(0.0037)  # the no-slip condition, as a stiff cost
    mpc_swing_foot_place: float = _tolerance(0.066)  # from the CoM
    mpc_swing_foot_height: float = _tolerance(0.033)
    mpc_landing_foot_height: float = _tolerance(0.0036)
    mpc_landing_foot_speed: float = _tolerance(0.078)
    mpc_landing_spread: float = _tolerance(0.012)  # of feet that land together, the next support, from their middle
    mpc_foothold: float = _tolerance(0.15)  # as a share of the room round it
    mpc_normal_force: float = _tolerance(0.2)
    mpc_shear_force: float = _tolerance(0.12)
    mpc_full_load: float = _tolerance(0.2)  # a foot with less load has its forces' tolerances cut in proportion,
    mpc_least_share: float = _tolerance(0.2, most=1)  # but to no less than this share
    mpc_joint_acceleration: float = _tolerance(6.1)

    def scaled(self, factors: Mapping[str, float]) -> Self:
        return replace(self, **{key: factor * getattr(self, key) for key, factor in factors.items()})
