"""The whole-body costs, as tolerances in natural units."""

from dataclasses import astuple, dataclass, replace

# What a good motion looks like. An error of one tolerance costs 1/2 for each second that it lasts.
TORQUE = 0.25
TORQUE_RATE = 0.3  # torque may jump only when a foot lands
JOINT_ANGLE = 1.0  # rad from the standing pose
JOINT_SPEED = 1.6
JOINT_ACCELERATION = 12.0
LANDING_JOINT_SPEED = 0.6  # in the last moments of a flight: still legs land alike on a floor that is a little off
LANDING_TIME = 0.06  # s


@dataclass(frozen=True)
class Tracking:
    """How closely the whole body follows the centroidal solution."""

    com: float
    momentum: float
    angular_momentum: float
    orientation: float
    stance_foot: float
    swing_foot: float

    def scaled(self, factor: float) -> "Tracking":
        return Tracking(*(factor * tolerance for tolerance in astuple(self)))


# The first reference knows nothing of the legs' mass, so it is followed loosely. Later ones nearly fit as they are.
FIRST_TRACKING = Tracking(
    com=0.05, momentum=0.15, angular_momentum=0.05, orientation=0.2, stance_foot=0.05, swing_foot=0.2
)
SHAPED_TRACKING = replace(FIRST_TRACKING, swing_foot=0.05)  # the feet have been put where they shape the inertia
TRACKING = Tracking(com=0.02, momentum=0.1, angular_momentum=0.02, orientation=0.15, stance_foot=0.02, swing_foot=0.04)

LOOSENING = 4.0  # of the first round, where the legs cannot follow
TIGHTENING, TIGHTEST = 0.5, 0.15  # each further round follows this much more closely, so that the two must meet

# From here on, an error of one tolerance costs 1/2 at each knot.
NORMAL_IMPULSE, SIDE_IMPULSE = 0.15, 0.02  # on a landing foot
LIFT_OFF_FORCE = 0.25  # as a foot leaves the ground: a belt that is still stretched then would go on pushing
MIRROR_ANGLE, MIRROR_TWIST = 0.1, 0.05  # where the task is symmetric: left joints from right; sideways speed and turn
EARLIER_ANGLE = 0.1  # rad from the plan that a learned one corrects
ASKED_HEIGHT = 0.03  # of the trunk, where a gait gives one
SHARED_LOAD = 0.3  # a foot's push from the mean of the four, after a landing
FIRM_FOOTING = 0.04  # a standing foot's load under what it would like
EDGE_ROOM = 0.012  # a foothold nearer to an edge than it would like
# Shares of a barrier's stiffness, past what is easy.
COMFORT = {"motor_torque": 0.2, "motor_voltage": 0.25, "friction": 0.5}
ROOM = 0.05  # for a knee or the trunk that is nearer the ground than it would like
ROOM_ON_SLOPE = 0.015  # the same, where a foot that lands a little aside also lands higher or lower
STRAY_ROOM = 0.035  # for a link in flight that is nearer to an edge than it would like
LANDING_SHANK = 0.05  # a landing foot that is less far below its knee than it would like
LANDING_REACH = 0.02  # a landing leg that is straighter than it would like
OVERSPEED = 0.15  # of the speed at no load: a joint that the ground drives past it brakes, with little control

# Quadratic barriers, which begin at the margins. A tolerance is a small part of its margin.
ANGLE_BARRIER = 0.02  # rad
STRAY_BARRIER = 0.05  # rad
REACH_BARRIER = 0.01
TORQUE_BARRIER = 0.04  # of the limit
VOLTAGE_BARRIER = 0.025  # of the battery's
POWER_BARRIER = 0.025  # of the limit
FORCE_BARRIER = 0.015
IMPULSE_BARRIER = 0.0005
CLEARANCE_BARRIER = 0.012

# Equalities.
FOOTING = 0.0005
POSITION, ORIENTATION = 0.001, 0.001
FINAL_SPEED, FINAL_JOINT_SPEED, FINAL_JOINT_ANGLE = 0.002, 0.05, 0.05

# Levenberg–Marquardt damping: at weight 1, a step of one tolerance costs 1/2 a second.
STEP_ANGLE, STEP_SPEED, STEP_TORQUE = 0.2, 1.5, 0.3
