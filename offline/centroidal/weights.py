"""The centroidal costs. A tolerance is the error, in natural units, that costs 1 at one knot."""

# What a good motion looks like.
FORCE = 0.7  # on each foot
SIDE_FORCE = 0.7  # on top of that, along the ground
LIFT_OFF_FORCE = 0.25  # and on top of both, as the foot leaves it
POSTURE = 0.35  # a foot from where it would like to be
SHAPING_POSTURE = 2.0  # the same in the air, where the legs may shape the inertia
FINAL_POSTURE = 0.03
LANDING_POSTURE = 0.12
ROOM = 0.04  # a knee or the trunk nearer the ground than it would like
GRIP_COMFORT, MOTOR_COMFORT = 0.04, 0.2  # a sideways force, and a motor's share of its limit, past what is easy
FIRM_FOOTING = 0.05  # a standing foot's load under what it would like
EDGE_ROOM = 0.008  # a foothold nearer to an edge than it would like
SHARED_LOAD = 0.3  # a foot's push from the mean of the four, after a landing
MIRROR_FOOT, MIRROR_TURN = 0.05, 0.1  # where the task is symmetric: left feet from right; the rate of roll and yaw
SWING_SPEED = 1.5  # a foot relative to the trunk
TURN_RATE = 4.0
UNGUIDED = 1.5, 0.7  # the CoM and the trunk's orientation (rad) from the first guess's
TIPPING = 0.25  # rad out of the plane of a turn, times its rate
GUIDED = 0.15, 0.15  # the same, where a gait or a clip gives the path
CARRIED_SPEED = 0.035  # lost or gained in a jump on the move
SHAPED_MOMENTUM = 0.07  # the angular momentum, where the inertia may be shaped to save some
KEPT_DURATION = 3.0  # at each knot, for doubling a phase that is changed only to make the motion possible
DURATION = 0.2  # the cost at each knot of a free phase lasting its mid-range
TIPPING_DURATION = 2.0  # the same on one foot or two, where an error grows, and the guard alone could not correct it
LONGER_PUSH = 1.08  # times the best duration of such a phase: a heavier robot falls if it is a little too short

# Agreement with the whole-body solution, from the second round on.
TRACK_COM = 0.004
TRACK_FOOT = 0.004
TRACK_MOMENTUM = 0.02
TRACK_ANGULAR_MOMENTUM = 0.003
TRACK_ORIENTATION = 0.03

# Limits are elastic, with an exact penalty, so that an impossible motion still solves and shows what binds.
# The prices are for each limit's whole size, at one knot: of reach, clearance, friction, torque and voltage. High
# prices slow the solver down, but a jump gains much by passing the knee's speed at its last knot alone.
VIOLATION = 300.0, 100.0, 100.0, 60.0, 200.0
VIOLATION_GROWTH = 3.0  # of the price, with the excess
LATER_VIOLATION = 10.0  # once the whole body has shown what the legs can really do
RAISED_PENALTY = 5.0  # a factor on the prices, to tell a limit that cannot be met from one that is only costly
