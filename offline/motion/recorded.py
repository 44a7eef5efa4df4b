"""The motion that a stored plan was made for, so that it can be solved again with no file at hand."""

from typing import Any

import casadi as ca
import numpy as np

from capriole_common.conventions import LEGS, Array
from capriole_common.errors import InputError
from offline.motion.motion import STEP, Goal, Learned, Margins, Motion, Phase, Start, Waypoint
from offline.own_terms import Knot, Limit
from offline.wholebody.solution import WholeBody
from robots.description import robot_from_record
from robots.terrain_spec import terrain_from_record
from trajectories.formula import OPERATIONS
from trajectories.trajectory import Trajectory


def recorded_motion(plan: Trajectory, learned: Array, where: str) -> Motion:
    """Under these `learned` forces. A plan records neither a gait's path nor the user's costs: it stands for both."""
    record, robot = plan.meta["motion"], robot_from_record(plan.meta["robot"], where)
    try:
        start, goal = record["start"], record["goal"]
        motion = Motion(
            name=plan.name,
            source=where,
            robot=robot,
            phases=tuple(map(_phase, record["phase"])),
            start=Start(
                np.array(start["position"]),
                np.radians(start["rpy_deg"]),
                np.array(start["joints"]),
                np.array(start.get("velocity", [0.0, 0.0, 0.0])),
            ),
            goal=Goal(np.add(goal["position"], start["position"][:2]), np.radians(goal["rpy_deg"]), goal["height"]),
            waypoints=tuple(map(_waypoint, record["waypoint"])),
            terrain=terrain_from_record(record["terrain"], where),
            terrain_record=record["terrain"],
            gravity=record["gravity"],
            friction=record["friction"],
            ellipsoid=record["ellipsoid"],
            needs_pose=record.get("needs_pose", False),
            margins=Margins(**record["margins"]),
            terms=tuple(_limit(term) for term in record.get("terms", ()) if term["kind"] == "limit"),
            learned=Learned(learned, WholeBody.of(plan).centroidal(robot), plan.q[:, 7:]),
        )
        if not np.array_equal(motion.contact, plan.contact):
            raise ValueError
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{where}: its plan does not record a whole motion; use one from `capriole plan`") from None
    return motion


def _phase(record: dict[str, Any]) -> Phase:
    contacts = tuple(leg in record["contacts"] for leg in LEGS)
    return Phase(round(record["duration"] / STEP), contacts, step_height=record.get("step_height", 0.0))


def _waypoint(record: dict[str, Any]) -> Waypoint:
    rpy: Array | None = None if record["rpy_deg"] is None else np.radians(record["rpy_deg"])
    feet = {index: np.array(record[leg]) for index, leg in enumerate(LEGS) if leg in record}
    return Waypoint(round(record["time"] / STEP), None, np.array(record["position"]), rpy, feet)


def _limit(record: dict[str, Any]) -> Limit:
    """The user's own limit, from the steps of its formula."""

    def function(knot: Knot) -> list[ca.SX]:
        numbers = ca.vertcat(knot.q, knot.v, knot.tau, knot.com, knot.momentum, knot.foot.T[:], knot.force.T[:])
        slots, results = dict[int, ca.SX](), dict[int, ca.SX]()
        for name, slot, *operands in record["formula"]:
            if name in OPERATIONS:
                apply = ca.SX.binary if len(operands) == 2 else ca.SX.unary
                slots[slot] = apply(getattr(ca, f"OP_{name.upper()}"), *(slots[operand] for operand in operands))
            elif name == "output":
                results[slot] = slots[operands[0]]
            else:
                slots[slot] = numbers[int(operands[0])] if name == "input" else ca.SX(float(operands[0]))
        return [results[place] for place in range(len(results))]

    lower = [-np.inf if bound is None else bound for bound in record["lower"]]
    upper = [np.inf if bound is None else bound for bound in record["upper"]]
    return Limit(function, name=record["name"], during=tuple(record["during"]), lower=lower, upper=upper)
