"""Join a whole-body solution and the centroidal one that it tracked into an audited trajectory."""

from importlib.metadata import version
from typing import Any

import numpy as np

from offline.audit import Audit, audit
from offline.centroidal_path import CentroidalPath
from offline.motion.motion import STEP, Motion
from offline.wholebody.own import Own
from offline.wholebody.solution import WholeBody
from robots.robot import Robot
from trajectories.trajectory import Trajectory


def assemble(motion: Motion, body: WholeBody, seen: CentroidalPath, reference: CentroidalPath) -> Trajectory:
    """`seen` is `body` at the centroidal level."""
    trajectory = Trajectory(
        t=np.arange(motion.intervals + 1) * STEP,
        q=body.q,
        v=body.v,
        tau=body.tau,
        force=body.force,
        contact=motion.contact,
        impulse=body.impulse,
        com=seen.com,
        momentum=seen.momentum,
        foot=seen.foot,
        cen_com=reference.com,
        cen_momentum=reference.momentum,
        cen_foot=reference.foot,
        learned=motion.learned_forces,
    )
    return describe(trajectory, motion)


def describe(trajectory: Trajectory, motion: Motion) -> Trajectory:
    """Record in it what it is a plan for, and the figures that follow from its arrays."""
    trajectory.meta |= {"name": motion.name, "motion": motion.record(), "robot": motion.robot.record()}
    if motion.terms:
        trajectory.meta["motion"]["terms"] = [Own(term, motion).record() for term in motion.terms]
    trajectory.meta["residuals"] = trajectory.residuals()
    drawn = motion.robot.motors.power(trajectory.tau, np.array([trajectory.v[:-1, 6:], trajectory.v[1:, 6:]]))
    trajectory.meta["peak_power_w"] = round(float(drawn.sum(axis=-1).max()))
    return trajectory


def certify(trajectory: Trajectory, robot: Robot) -> Audit:
    """Audit the trajectory, and record the verdict and the libraries' versions in it."""
    verdict = audit(trajectory, robot=robot)
    versions: dict[str, Any] = {name: version(name) for name in ("capriole", "casadi", "crocoddyl", "pin")}
    trajectory.meta |= {"audit": verdict.record(), "versions": versions}
    return verdict
