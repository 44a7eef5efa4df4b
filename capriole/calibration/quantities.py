"""The values that a calibration reports, and which of them the logs determine."""

from dataclasses import dataclass

import numpy as np

from capriole.calibration.least_squares import Gaussian
from capriole.calibration.unknowns import INERTIA, Unknowns
from capriole_common.conventions import JOINTS, LEG_JOINTS, LEGS, Array
from robots.robot import Robot

UNDETERMINED = 0.7  # of the prior's standard deviation: a value is kept if the logs leave more than this
_EVIDENCE = 20  # how much likelier the logs must be with wrong zeros than with none, for any to be fitted
_EXACT = 1e-5  # of the prior's standard deviation: how firmly a value is kept


@dataclass(frozen=True, eq=False)
class Quantity:
    """The ratio of two affine functions of the unknowns, in `unit`."""

    name: str
    label: str
    unit: str
    above: Array
    below: Array

    def at(self, x: Array) -> float:
        return float(self.above @ x / (self.below @ x))

    def slope(self, x: Array) -> Array:
        return (self.above - self.at(x) * self.below) / (self.below @ x)

    def held(self) -> Array:
        """The equation that keeps it at the description's value."""
        row = self.slope(np.eye(len(self.above))[0])
        return row / (_EXACT * np.linalg.norm(row))


def quantities_of(robot: Robot, unknowns: Unknowns) -> dict[str, Quantity]:
    links, one = unknowns.links, np.eye(unknowns.size)[0]
    trunk, model = links[0], robot.model
    ends = model.jointPlacements[4].translation, model.frames[robot.foot_frames[0]].placement.translation
    thigh, shank = (end / np.linalg.norm(end) for end in ends)
    hips = np.array([model.jointPlacements[3 + 3 * leg].translation for leg in range(4)])
    found = [
        Quantity("mass", "whole robot: mass", "kg", links[:, 0].sum(axis=0), one),
        Quantity("trunk_mass", "trunk: mass", "kg", trunk[0], one),
        *(
            Quantity(f"trunk_com_{a}", f"trunk: centre, {a}", "mm", 1e3 * trunk[1 + i], trunk[0])
            for i, a in enumerate("xyz")
        ),
        *(
            Quantity(f"trunk_inertia_{axis}", f"trunk: inertia, {axis}", "g·m²", 1e3 * _about(along, trunk), one)
            for axis, along in zip("xyz", np.eye(3), strict=True)
        ),
        Quantity("shoulder_mass", "shoulder: mass", "kg", links[1, 0], one),
        *(
            Quantity(f"shoulder_com_{leg}", f"shoulder: centre, {leg}", "mm", 1e3 * outward @ link[1:4], link[0])
            for leg, link, outward in zip(LEGS, links[1::3], hips / np.linalg.norm(hips, axis=1)[:, None], strict=True)
        ),
        Quantity("thigh_mass", "thigh: mass", "kg", links[2, 0], one),
        Quantity("thigh_com", "thigh: centre from the hip", "mm", 1e3 * thigh @ links[2, 1:4], links[2, 0]),
        Quantity("thigh_inertia", "thigh: inertia at the hip", "g·m²", 1e3 * _about(robot.axes[1], links[2]), one),
        Quantity("shank_mass", "shank: mass", "kg", links[3, 0], one),
        Quantity("shank_moment", "shank: mass × centre", "g·m", 1e3 * shank @ links[3, 1:4], one),
        Quantity("shank_inertia", "shank: inertia at the knee", "g·m²", 1e3 * _about(robot.axes[2], links[3]), one),
        Quantity("foot_radius", "foot: radius", "mm", 1e3 * unknowns.foot_radius, one),
        Quantity("strength", "motor strength", "", robot.motors.strength.mean() * unknowns.strength, one),
        Quantity("knee_gain", "knee-gain factor", "", unknowns.knee_strength, unknowns.strength),
        *(
            Quantity(f"{name}_{joint}", f"{joint}: {label}", unit, scale * values[part], one)
            for name, label, unit, scale, values in (
                ("armature", "armature", "g·m²", 1e3, unknowns.armature),
                ("viscous", "viscous friction", "N·m·s", 1, unknowns.viscous),
                ("dry", "dry friction", "N·m", 1, unknowns.dry),
            )
            for part, joint in enumerate(LEG_JOINTS)
        ),
        *(
            Quantity(f"zero_{joint}", f"{joint}: zero", "mrad", 1e3 * zero, one)
            for joint, zero in zip(JOINTS, unknowns.zero, strict=True)
        ),
        Quantity("joint_lag", "encoders to torque: lag", "ms", 1e3 * unknowns.lag, one),
    ]
    return {quantity.name: quantity for quantity in found}


def _about(axis: Array, link: Array) -> Array:
    """A link's moment of inertia about an axis through its joint."""
    return np.einsum("i,ijk,j->k", axis, link[INERTIA], axis)


def keep_undetermined(quantities: dict[str, Quantity], prior: Gaussian, belief: Gaussian) -> tuple[Gaussian, set[str]]:
    """Hold the description's value of each quantity that the logs neither narrow nor contradict.

    They are held one at a time, the vaguest first. Two masses may both be vague while their sum is not: once one is
    held, the other is determined, and takes up the difference.
    """
    origin, kept = np.eye(belief.rows.shape[1])[0], set()
    zeros = np.array([quantities[f"zero_{joint}"].held() for joint in JOINTS])
    if prior.log_density(zeros) - belief.log_density(zeros) < np.log(_EVIDENCE):
        prior, belief = prior.given(zeros), belief.given(zeros)
    while True:
        x, vagueness = belief.mean, {}
        for name, quantity in quantities.items():
            slope = quantity.slope(x)
            before, after = prior.deviation(slope), belief.deviation(slope)
            if before < 100 * _EXACT * np.linalg.norm(slope[1:]):  # it follows from those that are held
                kept |= {name} if np.isclose(quantity.at(x), quantity.at(origin), rtol=1e-4, atol=1e-4) else set()
            elif after > UNDETERMINED * before and abs(quantity.at(x) - quantity.at(origin)) < 2 * after:
                vagueness[name] = after / before
        if not vagueness:
            return belief, kept
        row = quantities[max(vagueness, key=vagueness.__getitem__)].held()
        prior, belief = prior.given(row), belief.given(row)
