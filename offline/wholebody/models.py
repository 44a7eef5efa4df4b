"""Crocoddyl's action models: contact dynamics with the tracking costs, and impulse dynamics.

There is one model for each set of standing feet, not for each knot, so memory does not grow with the motion's length.
"""

from typing import Any

import crocoddyl as croc
import numpy as np
import pinocchio as pin

from capriole_common.conventions import Array
from offline.motion.motion import Motion
from offline.wholebody import weights

_WORLD_AXES = pin.LOCAL_WORLD_ALIGNED
_SLIP_DAMPING = 20.0  # 1/s: Baumgarte's, on any velocity that an iterate gives a standing foot


def multibody(motion: Motion) -> Any:
    model = motion.robot.model.copy()
    model.gravity.linear = np.array([0, 0, -motion.gravity])
    return croc.StateMultibody(model)


class Stance:
    """The rigid-body dynamics over one interval, with the torque held and the standing feet not accelerating.

    `step` takes a fourth-order step, since a second-order one leaves a flip centimetres off its parabola.
    `middle` gives the derivatives, once, at the interval's middle. The input of both is the whole generalised force:
    the joints' torques, and whatever has been learned.
    """

    def __init__(self, motion: Motion, state: Any, standing: Array) -> None:
        self.unit, self.standing = motion.robot.units, standing
        feet, actuation = motion.robot.foot_frames, croc.ActuationModelFull(state)
        contacts = croc.ContactModelMultiple(state, 18)
        for leg in np.flatnonzero(standing):
            contact = croc.ContactModel3D(
                state, feet[leg], np.zeros(3), _WORLD_AXES, 18, np.array([0.0, _SLIP_DAMPING])
            )
            contacts.addContact(str(leg), contact)

        self.residuals = [
            croc.ResidualModelCoMPosition(state, np.zeros(3), 18),
            croc.ResidualModelCentroidalMomentum(state, np.zeros(6), 18),
            *(croc.ResidualModelFrameTranslation(state, foot, np.zeros(3), 18) for foot in feet),
            croc.ResidualModelState(state, 18),
            croc.ResidualModelControl(state, 18),
        ]
        self._activations = [croc.ActivationModelWeightedQuad(np.ones(residual.nr)) for residual in self.residuals]
        costs = croc.CostModelSum(state, 18)
        for number, (activation, residual) in enumerate(zip(self._activations, self.residuals, strict=True)):
            costs.addCost(f"tracking {number}", croc.CostModelResidual(state, activation, residual), 1.0)

        self.middle = croc.DifferentialActionModelContactFwdDynamics(state, actuation, contacts, costs, 1e-9, True)
        self.step = croc.IntegratedActionModelRK(self.middle, croc.RKType.four, 1.0)
        self.middle_data, self.step_data = self.middle.createData(), self.step.createData()
        self.stages = list(self.step_data.differential)  # at the start, twice in the middle, and at the end
        self.stage_states, self.stage_forces = self.step_data.y, [stage.pinocchio for stage in self.stages]
        self.force_rows = np.flatnonzero(np.repeat(standing, 3))

    def aim(self, references: tuple[Array, ...]) -> None:
        """Give each residual its reference: the CoM, the momentum, the four feet, the state and the input."""
        for residual, reference in zip(self.residuals, references, strict=True):
            residual.reference = reference

    def set_weights(self, tracking: weights.Tracking, adrift: bool, landing: bool) -> None:
        unit = self.unit
        speed = (weights.LANDING_JOINT_SPEED if landing else weights.JOINT_SPEED) * unit.rate
        turn = np.inf if adrift else tracking.orientation  # with no contact, a first reference cannot turn at all
        tolerances = [
            np.full(3, tracking.com * unit.length),
            np.repeat([tracking.momentum * unit.momentum, tracking.angular_momentum * unit.angular_momentum], 3),
            *(
                np.full(3, (tracking.stance_foot if down else tracking.swing_foot) * unit.length)
                for down in self.standing
            ),
            np.repeat([np.inf, turn, weights.JOINT_ANGLE, np.inf, speed], [3, 3, 12, 6, 12]),
            np.full(18, weights.TORQUE * unit.torque),
        ]
        for activation, tolerance in zip(self._activations, tolerances, strict=True):
            activation.weights = tolerance**-2.0


class Impact:
    """A touchdown without bounce: an impulse on every foot that stands afterwards brings it to rest at once."""

    def __init__(self, motion: Motion, state: Any, standing: Array) -> None:
        impulses = croc.ImpulseModelMultiple(state)
        for leg in np.flatnonzero(standing):
            impulses.addImpulse(str(leg), croc.ImpulseModel3D(state, motion.robot.foot_frames[leg], _WORLD_AXES))
        self.model = croc.ActionModelImpulseFwdDynamics(state, impulses, croc.CostModelSum(state, 0), 0.0, 1e-9, True)
        self.data = self.model.createData()
