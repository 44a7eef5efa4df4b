"""Say why a motion cannot be planned: which limit, where, when and by how much, and what would help."""

import json
import math
from dataclasses import replace
from typing import Any

import numpy as np

from capriole_common.conventions import JOINTS
from capriole_common.errors import InputError, ResultError
from offline.audit import Audit
from offline.centroidal.problem import CentroidalProblem, Excess
from offline.constraints import limits
from offline.grid import Grid
from offline.guess import first_guess
from offline.motion.motion import STEP, Motion, Phase
from offline.options import Options
from offline.own_terms import Limit
from robots.kinematics import foot_jacobian
from trajectories.trajectory import Trajectory

# For each limit of the centroidal problem, the excess that the whole body cannot make up.
_HOPELESS = {"leg reach": 0.2, "ground clearance": 1.0, "friction": 0.6, "motor torque": 1.0, "motor speed": 0.8}
_OVERREACH = 0.01  # leg lengths
_LONG_FLIGHT = 2.4  # natural units of time
_STRAIGHT_LEGS = 3.0  # the most by which standing taller, with no margin, can ease a knee
_TIGHTER = 0.9  # a factor on the margins
_SLIGHT = 0.05  # an excess that leaves no doubt that the whole body will manage
_MOST_PHASES, _MOST_REACH = 8, 0.97  # of a motion that is tried again with other durations, or with straighter legs

# What helps with a limit, or with the check of the audit that stands for it: in a jump, and in a gait.
_SLOWER = "lower the gait's `speed`, or shorten its `period`"
_ADVICE = {
    "leg reach": ("ask for less travel or turn, or bring the waypoints closer", _SLOWER),
    "ground clearance": (
        "move the poses away from the obstacle, or lower it",
        "lower the steps or deepen their treads",
    ),
    "friction": ("ask for less travel or turn, or raise `friction` if the floor allows", _SLOWER),
    "motor torque": ("ask for less travel, height or turn", "lower the gait's `speed`, or raise its `duty`"),
    "motor speed": ("ask for less travel, height or turn", "lower the gait's `speed` or `step_height`"),
}
_LIMIT_OF_CHECK = {
    **dict.fromkeys(
        ("penetration", "knees in the ground", "trunk in the ground", "too near an edge"), "ground clearance"
    ),
    **dict.fromkeys(("friction cone", "pulling feet"), "friction"),
    **dict.fromkeys(("joint range", "legs crossing", "leg in the trunk", "waypoint foot"), "leg reach"),
    "motor torque envelope": "motor torque",
    "motor speed": "motor speed",
}


class PlanError(ResultError):
    """A motion that was understood but could not be planned. `trajectory` is any attempt that failed its audit."""

    def __init__(self, message: str, trajectory: Trajectory | None = None, limit: str | None = None) -> None:
        super().__init__(message)
        self.trajectory, self.limit = trajectory, limit

    @property
    def details(self) -> dict[str, Any]:
        """For `--json`."""
        meta = self.trajectory.meta if self.trajectory else {}
        return {"limit": self.limit, **{key: meta[key] for key in ("residuals", "rounds", "audit") if key in meta}}


def refuse_weak(motion: Motion) -> None:
    """Raise at once if the knees could not carry the robot even on nearly straight legs."""
    if weakness := _weakness(motion, slice(2, None, 3), _STRAIGHT_LEGS):
        raise PlanError(f"{motion.source}: no feasible plan. {weakness}", limit="motor torque")


def refuse_impossible(centroidal: CentroidalProblem, options: Options) -> Excess | None:
    """Raise if the first centroidal solution is hopeless. Otherwise return the limit that it strains most, if any."""
    motion = centroidal.motion
    for insisted in (False, True):
        excesses = centroidal.excesses()
        # The legs' reach is not traded away: a nearly straight leg has no leverage to spare.
        overreach = _overreach(centroidal)
        worst = overreach or max(excesses, key=lambda excess: excess.share / _HOPELESS[excess.limit], default=None)
        severity = worst.share / _HOPELESS[worst.limit] if worst else 0.0
        if centroidal.converged and not overreach and severity <= 1:
            return worst if worst and worst.share > _SLIGHT else None
        if insisted or not centroidal.converged or severity > 2:
            break
        centroidal.insist()
    others = [excess.limit for excess in excesses if worst and excess.limit != worst.limit]
    cause = str(worst) if worst else "no forces on these contacts reach these poses"
    cause += f" (other limits bind too: {', '.join(others)})" if others else ""
    limit = worst.limit if worst else None
    eased = "ground clearance" if "ground clearance" in others and not motion.terrain.is_flat else limit
    raise PlanError(f"{motion.source}: no feasible plan: {cause}. {_advice(motion, eased, options)}", limit=limit)


def audit_failure(motion: Motion, trajectory: Trajectory, binding: Excess | None, options: Options) -> PlanError:
    """The error for a plan that failed its audit. `binding` is what `refuse_impossible` returned."""
    verdict = Audit.from_record(trajectory.meta["audit"])
    names = [check.name for check in verdict.failures]
    own = [term.name for term in motion.terms if isinstance(term, Limit)]
    if blamed := [name for name in own if name in names] or own:
        advice = f"Ease the limit {' or '.join(map(json.dumps, blamed))}, or shorten its `during`, or ask for less"
        names = blamed if blamed[0] in names else names
    elif "final balance" in names:
        advice = (
            "The robot could not hold its last pose, so the plan cannot be flown: end with a phase on four feet, "
            "or on three with the trunk over them"
        )
    else:
        limit = binding.limit if binding else next(filter(None, map(_LIMIT_OF_CHECK.get, names)), None)
        advice = (f"Cause: {binding}. " if binding else "") + _advice(motion, limit, options)
    return PlanError(f"{motion.source}: the plan {verdict.summary()}. {advice}", trajectory, names[0])


def _overreach(centroidal: CentroidalProblem) -> Excess | None:
    """The excess in the legs' reach, if that is what the motion strains most."""
    first = next(iter(centroidal.excesses()), None)
    passed = first and first.limit == "leg reach" and first.share > _OVERREACH
    return first if passed and not centroidal.motion.adrift else None


def _advice(motion: Motion, limit: str | None, options: Options) -> str:
    """A remedy that the centroidal problem has been seen to accept, or else the kind of change that eases `limit`."""
    if weakness := _weakness(motion, slice(None), 1.0):
        return weakness
    options.status("looking for a remedy")
    timed = any(point.knot is not None for point in motion.waypoints)
    if options.advise and not (motion.guide or motion.adrift or timed or len(motion.phases) > _MOST_PHASES):
        problem = _attempt(replace(motion, phases=tuple(_freed(phase, motion) for phase in motion.phases)), options)
        knots = problem.knots() if problem else None
        if knots and knots != [phase.knots for phase in motion.phases] and _fits(motion.retimed(knots), options):
            durations = ", ".join(f"{count * STEP:.2f}" for count in knots)
            return f"Try phases of {durations} s (`duration = [shortest, longest]` lets the planner choose)"
    straighter = replace(motion, margins=replace(motion.margins, reach=_MOST_REACH))
    if limit == "leg reach" and motion.margins.reach < _MOST_REACH and _fits(straighter, options):
        return f"Try `reach = {_MOST_REACH}` under [margins], which lets the legs straighten more"
    advice = _ADVICE[limit or "motor torque"][bool(motion.guided.all())]
    return advice[0].upper() + advice[1:]


def _freed(phase: Phase, motion: Motion) -> Phase:
    """The phase with a wide range for its duration. A very high jump starts lower: its first guess would hold it up."""
    longest = (
        math.inf if any(phase.contacts) else _LONG_FLIGHT * motion.robot.units.speed / max(motion.gravity, 1e-3) / STEP
    )
    knots = round(min(phase.knots, longest))
    return replace(phase, knots=knots, span=(min(knots, 15), knots + max(knots, 40)))


def _weakness(motion: Motion, joints: slice, factor: float) -> str | None:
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


def _attempt(motion: Motion, options: Options) -> CentroidalProblem | None:
    """The centroidal problem, if it solves. Durations are chosen with tighter margins, to leave room to spare."""
    tighter = {name: _TIGHTER * getattr(motion.margins, name) for name in ("friction", "torque", "voltage")}
    if any(phase.span for phase in motion.phases):
        motion = replace(motion, margins=replace(motion.margins, **tighter))
    try:
        problem = CentroidalProblem(Grid.coarse(motion), first_guess(motion), "fatrop", options.cache)
        problem.solver.patient = False
        problem.keep_durations()
        problem.solve()
    except InputError:  # no foothold
        return None
    return problem if problem.converged else None


def _fits(motion: Motion, options: Options) -> bool:
    problem = _attempt(motion, options)
    return bool(problem and not _overreach(problem) and all(excess.share < _SLIGHT for excess in problem.excesses()))
