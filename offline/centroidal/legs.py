"""The legs as the centroidal problem sees them: massless, with two links behind an abduction joint.

Each foot must stay in such a leg's workspace, and its force within estimates of what the motors can give.
 The whole-body problem then enforces the exact limits. `leg` is a `leg_shape.LegShape` of symbols.
"""

from typing import Any

import casadi as ca

from capriole_common import symbolic_rotations
from offline.centroidal import weights
from offline.centroidal.body import above_zero, split
from offline.centroidal.program import Limit, Term
from offline.constraints import limits

_FOOT_SPACING = 0.25  # leg lengths between neighbouring feet
_BRAKING = 0.25  # the weight of that limit: the whole body has many ways to soften a landing that are not seen here

TOO_FAR = Limit("leg reach", "the foot {leg} would be {mm:.0f} mm beyond its leg's reach")
REACH_LIMITS = (
    TOO_FAR,
    Limit("leg reach", "the knee {leg} would fold too far, by {mm:.0f} mm at the foot"),
    Limit("leg reach", "the hip {leg} would swing past its range, by {mm:.0f} mm at the foot"),
    *[Limit("leg reach", "the foot {leg} would be {mm:.0f} mm too far to the side")] * 2,
    Limit("ground clearance", "the knee {leg} would be {mm:.0f} mm too low"),
)
MOTOR_LIMITS = (
    *(Limit("motor torque", f"{{leg}}_{joint} would need {{torque}}") for joint in ("abad", "hip", "knee")),
    Limit("motor speed", "{leg}_knee would need {percent}% more voltage than is planned for"),
    Limit("motor speed", "the landing would drive {leg}_knee {percent}% past what it can brake", _BRAKING),
)
FRICTION_LIMITS = (
    Limit("friction", "the foot {leg} would slip, pushing {newtons:.0f} N more than it grips"),
) * limits.FACETS
SPACING_LIMITS = tuple(
    Limit("leg reach", f"the feet {pair} would be {{mm:.0f}} mm too close")
    for pair in ("FL and FR", "HL and HR", "FR and HR", "FL and HL")
)


def reach(leg: Any, body: ca.SX, com_body: ca.SX, foot: ca.SX, ground: ca.SX, excess: ca.SX) -> Term:
    """The foot is inside the leg's workspace (excess 0), and the knee is above the ground (excess 1)."""
    com, _, _, orientation = split(body)
    d = _leg_vector(leg, body, com_body, foot)
    cos_bend, chord, thigh = _bend(leg, d)[0], d - ca.vertcat(0, leg.offset, 0), knee_from_hip(leg, d)
    below_axis = d[2] + limits.BELOW_ABDUCTION_AXIS * leg.length
    workspace = ca.vertcat(
        (cos_bend - leg.cos_bend[0]) / 4,
        (leg.cos_bend[1] - cos_bend) / 2,
        (leg.cos_thigh_swing - ca.dot(thigh, leg.thigh_middle) / leg.thigh) / 2,
        (chord[1] + leg.tan_splay * below_axis) / leg.length,
        (-chord[1] + leg.tan_splay * below_axis) / leg.length,
    )
    knee_body = leg.origin + ca.vertcat(0, leg.offset, 0) + thigh - com_body
    knee_height = (com[2] + symbolic_rotations.to_world(orientation, knee_body)[2] - ground) / leg.length
    below = [workspace - excess[0], limits.KNEE_CLEARANCE - knee_height - excess[1]]
    return Term(cost=above_zero(limits.KNEE_ROOM - knee_height, weights.ROOM), below=below)


def posture(body: ca.SX, com_body: ca.SX, foot: ca.SX, wished_body: ca.SX, tolerance: ca.SX) -> Term:
    """The cost of a foot's distance from where it would like to be, in the trunk's axes."""
    com, _, _, orientation = split(body)
    return Term(
        cost=ca.sumsqr((symbolic_rotations.to_body(orientation, foot - com) + com_body - wished_body) / tolerance)
    )


def motors(leg: Any, body: ca.SX, com_body: ca.SX, omega: ca.SX, foot: ca.SX, force: ca.SX, excess: ca.SX) -> Term:
    """A standing leg's torques (excess 0) and its knee's speed (excess 1) are within the motors' envelope."""
    _, velocity, _, orientation = split(body)
    d = _leg_vector(leg, body, com_body, foot)
    _, sin_bend, length_squared = _bend(leg, d)
    force_body = symbolic_rotations.to_body(orientation, force) * leg.weight
    moment = ca.cross(d, force_body)
    lever = leg.thigh * leg.shank * sin_bend
    push = -(ca.dot(d, force_body) - leg.offset * force_body[1]) * lever / length_squared
    knee = push + leg.knee_side * moment[1] / 2  # positive as it straightens the leg
    d_rate = -symbolic_rotations.to_body(orientation, velocity) - ca.cross(omega, d + leg.origin - com_body)
    knee_rate = ca.dot(d, d_rate) / lever
    voltage = knee / leg.knee_stall + knee_rate / leg.knee_free_speed  # a knee that is driven too fast must brake
    torque = ca.vertcat(moment[0], moment[1], knee + leg.knee_viscous * knee_rate) / leg.torque
    spent = ca.vertcat((torque**2 - leg.easy[0] ** 2) / 2, voltage - leg.easy[1])
    return Term(
        cost=above_zero(spent, weights.MOTOR_COMFORT),
        below=[
            (torque**2 - 1) / 2 - excess[0],
            ca.vertcat(voltage - 1, _BRAKING * (-voltage - 1)) - excess[1],
        ],
    )


def stance(
    ground: Any, foot: ca.SX, force: ca.SX, axes: ca.SX, slopes: ca.SX, taper: ca.SX, firm: ca.SX, excess: ca.SX
) -> Term:
    """The foot stays put, and its force presses on the surface inside the friction pyramid.

    `slopes` has that pyramid's, and that of the narrower one which costs nothing.
    """
    local = ca.reshape(axes, 3, 3) @ force  # the axes arrive row by row, so this is their transpose
    return Term(
        cost=ca.sumsqr(force / weights.FORCE)
        + ca.sumsqr(local[:2] / weights.SIDE_FORCE)
        + ca.sumsqr(taper * force / weights.LIFT_OFF_FORCE)
        + above_zero(ca.hypot(ca.hypot(local[0], 0.01), local[1]) - slopes[1] * local[2], weights.GRIP_COMFORT)
        + above_zero(firm - local[2], weights.FIRM_FOOTING),
        below=[limits.FACET_NORMALS @ local[:2] - slopes[0] * local[2] - excess, ground.least_force - local[2]],
        advance=foot,
    )


def swing(unit: Any, body: ca.SX, omega: ca.SX, foot: ca.SX, foot_velocity: ca.SX, h: ca.SX) -> Term:
    """The foot moves freely, at a cost on its speed relative to the trunk."""
    com, velocity, _, orientation = split(body)
    relative = foot_velocity - velocity - ca.cross(symbolic_rotations.to_world(orientation, omega), foot - com)
    return Term(
        cost=ca.sumsqr(relative / (weights.SWING_SPEED * unit.speed)), advance=foot + h[0] * h[1] * foot_velocity
    )


def spacing(unit: Any, body: ca.SX, feet: ca.SX, excess: ca.SX) -> Term:
    """Left feet stay left of right ones, and front feet ahead of hind ones."""
    forward, left = (symbolic_rotations.to_world(split(body)[3], ca.SX(axis)) for axis in ([1, 0, 0], [0, 1, 0]))
    fr, fl, hr, hl = ca.vertsplit(feet, 3)
    gaps = ca.vertcat(ca.dot(left, fl - fr), ca.dot(left, hl - hr), ca.dot(forward, fr - hr), ca.dot(forward, fl - hl))
    return Term(below=[_FOOT_SPACING - gaps / unit.length - excess])


def symmetry(unit: Any, body: ca.SX, com_body: ca.SX, omega: ca.SX, feet: ca.SX) -> Term:
    """The left feet mirror the right, and the trunk turns in pitch alone."""
    com, _, _, orientation = split(body)
    fr, fl, hr, hl = (symbolic_rotations.to_body(orientation, foot - com) + com_body for foot in ca.vertsplit(feet, 3))
    apart = ca.vertcat(fr - fl * ca.DM([1, -1, 1]), hr - hl * ca.DM([1, -1, 1])) / (weights.MIRROR_FOOT * unit.length)
    return Term(cost=ca.sumsqr(apart) + ca.sumsqr(omega[::2] / (weights.MIRROR_TURN * unit.rate)))


def shared_load(pushes: ca.SX) -> Term:
    """After a landing the feet push alike. That puts them round the place where the robot must come to rest."""
    return Term(cost=ca.sumsqr((pushes - ca.sum1(pushes) / 4) / weights.SHARED_LOAD))


def on_surface(foot: ca.SX, plane: ca.SX) -> Term:
    """A landing foot lies in the plane of its foothold: its normal, then its distance from the origin."""
    return Term(equal=[ca.dot(plane[:3], foot) - plane[3]])


def knee_from_hip(leg: Any, d: ca.SX) -> ca.SX:
    """In the trunk's axes, for a foot at `d` from the leg's origin."""
    cos_bend, sin_bend, length_squared = _bend(leg, d)
    along, across = leg.thigh + leg.shank * cos_bend, leg.knee_side * leg.shank * sin_bend
    chord = d - ca.vertcat(0, leg.offset, 0)
    return leg.thigh * (along * chord + across * ca.vertcat(-d[2], 0, d[0])) / length_squared


def room_to_slip(unit: Any, foot: ca.SX, patch: ca.SX) -> Term:
    """A foot lands well inside its `patch`: the least x and y, then the greatest. A real one lands a little off."""
    outside = ca.vertcat(patch[:2] - foot[:2], foot[:2] - patch[2:]) / unit.length
    return Term(cost=above_zero(outside, weights.EDGE_ROOM))


def _leg_vector(leg: Any, body: ca.SX, com_body: ca.SX, foot: ca.SX) -> ca.SX:
    com, _, _, orientation = split(body)
    return symbolic_rotations.to_body(orientation, foot - com) + com_body - leg.origin


def _bend(leg: Any, d: ca.SX) -> tuple[ca.SX, ca.SX, ca.SX]:
    """The cosine and sine of the knee's bend, and the squared distance from hip to foot, kept off zero."""
    length_squared = ca.sumsqr(d) - leg.offset**2
    cos_bend = (length_squared - leg.thigh**2 - leg.shank**2) / (2 * leg.thigh * leg.shank)
    return cos_bend, _smooth_sqrt(1 - cos_bend**2), ca.hypot(length_squared, 0.025 * leg.length**2)


def _smooth_sqrt(x: ca.SX) -> ca.SX:
    """√x for x well above zero, and small and smooth below, where a wild iterate may stray."""
    return ca.sqrt((x + ca.sqrt(x**2 + 1e-3)) / 2)
