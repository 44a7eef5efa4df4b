"""Say why a motion cannot be planned: which limit, where, when and by how much."""

import json
from typing import Any

import numpy as np

from capriole_common.conventions import JOINTS
from capriole_common.errors import ResultError
from offline.audit import Audit
from offline.audit.report import Check
from offline.centroidal.legs import TOO_FAR
from offline.centroidal.problem import CentroidalProblem, Excess
from offline.constraints import limits
from offline.motion.motion import Leap, Motion
from offline.own_terms import Limit
from robots.kinematics import foot_jacobian
from trajectories.trajectory import Trajectory

# For each limit of the centroidal problem, the excess that the whole body cannot make up.
_HOPELESS = {"leg reach": 0.2, "ground clearance": 1.0, "friction": 0.6, "motor torque": 1.0, "motor speed": 0.8}
_SHORT = 0.5  # an excess that shows that a motor falls short
_OVERREACH = 0.01  # leg lengths
_STRAIGHT_LEGS = 3.0  # the most by which standing taller, with no margin, can ease a knee
_NEAR_MISS = 0.08  # of the strongest motor's torque
SLIGHT = 0.05  # an excess that leaves no doubt that the whole body will manage

# The limit that each check of the audit stands for.
_LIMIT_OF_CHECK = {
    **dict.fromkeys(
        ("penetration", "knees in the ground", "trunk in the ground", "too near an edge", "too near an overhang"),
        "ground clearance",
    ),
    **dict.fromkeys(("friction cone", "pulling feet"), "friction"),
    **dict.fromkeys(("joint range", "legs crossing", "leg in the trunk", "waypoint foot"), "leg reach"),
    "motor torque envelope": "motor torque",
    "motor speed": "motor speed",
    "electrical power": "motor torque",
}


class PlanError(ResultError):
    """A motion that was understood but could not be planned. `trajectory` is any attempt that failed a check."""

    def __init__(
        self, message: str, trajectory: Trajectory | None = None, limit: str | None = None, advised: bool = False
    ) -> None:
        super().__init__(message)
        self.trajectory, self.limit, self.advised = trajectory, limit, advised  # the message has its remedy already

    @property
    def kind(self) -> str | None:
        """The centroidal problem's name for the limit."""
        return _LIMIT_OF_CHECK.get(self.limit or "", self.limit)

    @property
    def details(self) -> dict[str, Any]:
        """For `--json`."""
        meta = self.trajectory.meta if self.trajectory else {}
        return {
            "limit": self.limit,
            **{key: meta[key] for key in ("residuals", "rounds", "audit", "trials") if key in meta},
        }


def refuse_weak(motion: Motion) -> None:
    """Raise at once if the knees could not carry the robot even on nearly straight legs."""
    if weak := weakness(motion, slice(2, None, 3), _STRAIGHT_LEGS):
        raise PlanError(f"{motion.source}: no feasible plan. {weak}", limit="motor torque", advised=True)


def refuse_impossible(centroidal: CentroidalProblem) -> Excess | None:
    """Raise if the first centroidal solution is hopeless. Otherwise return the limit that it strains most, if any."""
    motion = centroidal.motion
    for raised in (False, True):
        excesses = centroidal.excesses()
        # The legs' reach is not traded away: a nearly straight leg has no leverage to spare.
        too_far = overreach(centroidal)
        worst = too_far or max(excesses, key=lambda excess: excess.share / _HOPELESS[excess.limit], default=None)
        severity = worst.share / _HOPELESS[worst.limit] if worst else 0.0
        # Legs that cannot push hard enough are stretched and splayed to push for longer: the motors are the cause.
        short = [excess for excess in excesses if excess.limit.startswith("motor") and excess.share > _SHORT]
        worst = max(short, key=lambda excess: excess.share / _HOPELESS[excess.limit], default=worst)
        if centroidal.converged and not too_far and severity <= 1:
            return worst
        if raised or not centroidal.converged or severity > 2:
            break
        centroidal.raise_penalty()
    cause = str(worst) if worst else "no forces on these contacts reach these poses"
    raise PlanError(f"{motion.source}: no feasible plan: {cause}", limit=worst.limit if worst else None)


def audit_failure(motion: Motion, trajectory: Trajectory, binding: Excess | None) -> PlanError:
    """The error for a plan that failed its audit. `binding` is what `refuse_impossible` returned."""
    failures = {check.name: check for check in Audit.from_record(trajectory.meta["audit"]).failures}
    own = [term.name for term in motion.terms if isinstance(term, Limit)]
    blamed = [name for name in (*own, "final balance") if name in failures]
    name, remedy = next(iter(blamed or failures)), ""
    if name == "final balance":
        remedy = (
            ". The robot could not hold its last pose, so the plan cannot be flown: end with a phase on four feet, "
            "or on three with the trunk over them"
        )
    elif own:
        remedy = f". Ease the limit {' or '.join(map(json.dumps, blamed[:1] or own))}, or shorten its `during`"
    cause: Excess | Check = failures[name]
    if binding and not blamed and name not in _LIMIT_OF_CHECK:  # a missed goal is only the symptom of a limit
        cause, name = binding, binding.limit
    elif binding and not blamed and binding.share > SLIGHT:
        cause = binding
    return PlanError(f"{motion.source}: the plan failed the audit: {cause}{remedy}", trajectory, name, bool(remedy))


def is_near_miss(motion: Motion, trajectory: Trajectory) -> bool:
    """Whether the plan fails its audit only by asking a little too much of a motor."""
    failures = Audit.from_record(trajectory.meta["audit"]).failures
    allowed = _NEAR_MISS * motion.robot.motors.clamp.max()
    return [(check.name, check.value < allowed) for check in failures] == [("motor torque envelope", True)]


def leap_failure(motion: Motion, leap: Leap) -> str:
    """The cause for a goal that lies beyond a far leap. Whatever limit its failed plan passes most says nothing."""
    size = f"{leap.length:.2f} m long" + f" and {leap.height:.2f} m high" * (leap.height >= 0.01)
    return f"{motion.source}: no feasible plan: the straight way needs a jump {size}, which is too much for this robot"


def overreach(centroidal: CentroidalProblem) -> Excess | None:
    """The excess in the legs' reach, if that is what the motion strains most."""
    first = next(iter(centroidal.excesses()), None)
    passed = first and first.meaning is TOO_FAR and first.share > _OVERREACH
    return first if passed and not centroidal.motion.adrift else None


def weakness(motion: Motion, joints: slice, factor: float) -> str | None:
    """What to say of a robot whose motors cannot hold it up on as few feet as the motion usually has down.

    One of these `joints` must need over `factor` times its torque.
    """
    robot, down = motion.robot, motion.contact.sum(axis=1)
    feet = int(np.median(down[down > 0])) if down.any() else 4
    _, jacobian = foot_jacobian(robot, np.concatenate([[0, 0, 0, 0, 0, 0, 1], robot.stand]))
    needed = np.abs(jacobian[2::3, 6:].sum(axis=0)) * robot.mass * motion.gravity / feet
    allowed = limits.torque(robot, motion.margins)
    if (needed <= factor * allowed)[joints].all():
        return None
    joint = (needed / allowed).argmax()
    return (
        f"The motors are too weak: merely to stand on {feet} feet, this robot of {robot.mass:.3g} kg needs "
        f"{needed[joint]:.3g} N·m at {JOINTS[joint]}, where a plan may use {allowed[joint]:.3g}. Check its mass and "
        "any payload, and `clamp` under [motor] in its file" + ("; or keep more feet down" if feet < 4 else "")
    )
