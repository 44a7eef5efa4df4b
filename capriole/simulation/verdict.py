"""Whether a run succeeded, judged from the simulator's ground truth."""

import numpy as np
import pinocchio as pin

from capriole.simulation.run import Truth, Verdict
from capriole.simulation.world import World
from capriole_common import rotations
from capriole_common.conventions import Array
from firmware_bridge.messages import GuardFault
from trajectories.trajectory import Trajectory

MAX_ATTITUDE_ERROR = 10.0  # degrees
MAX_POSITION_ERROR = 0.10  # m
BLIND_DRIFT, FREE_DISTANCE = 0.02, 5.0  # the robot is blind, so add that share of the way beyond so many metres
MAX_SAG = 0.3  # of the standing height
REST_WINDOW = 0.2  # s at the end, throughout which the robot must be still
REST_SPEED, REST_TURN_RATE = 0.05, 0.2  # m/s and rad/s of the trunk
# A pose cannot tell a full turn from none, or left from right; a robot that did the wrong one passed far from the plan.
MAX_ATTITUDE_DEPARTURE = 120.0  # degrees
_SURELY_STILL, _SURELY_NEAR = 0.8, 0.85  # shares of those limits
_REBOUND_TICKS = 15  # feet that come down again within this many have only bounced


def judge(world: World, truth: Truth, fault: str | None, rest_window: float = REST_WINDOW) -> Verdict:
    anchor = _anchor(world.plan.q[0], truth.q[0])
    if truth.terrain_heading is not None:
        anchor = pin.SE3(pin.rpy.rpyToMatrix(0.0, 0.0, truth.terrain_heading), np.zeros(3))
    goal, end = anchor * goal_of(world.plan), pin.XYZQUATToSE3(truth.q[-1, :7])
    turn = end.rotation @ goal.rotation.T
    attitude, distance = _errors(end, goal)
    sag = goal.translation[2] + truth.ground_shift + truth.ground_rise - end.translation[2]
    speed, turn_rate = _greatest_speeds(truth.v[truth.t >= truth.t[-1] - rest_window])

    failures = [f"fault: {fault}"] if fault else []
    if truth.guard_faults:
        failures.append(f"guard fault: {GuardFault(truth.guard_faults).describe()}")
    if not truth.started:
        failures.append("the motion never started")
    else:
        if truth.strike:
            failures.append(f"{truth.strike.part} touched the ground at {truth.strike.time:.3f} s")
        if attitude <= MAX_ATTITUDE_ERROR and _departure(world, truth, anchor) > MAX_ATTITUDE_DEPARTURE:
            failures.append("did not turn as planned")
        failures += _misses(world.plan, attitude, distance)
        if not sag <= MAX_SAG * world.robot.stand_height:
            failures.append(f"ended {100 * sag:.1f} cm too low")
        if not (speed <= REST_SPEED and turn_rate <= REST_TURN_RATE):
            failures.append(f"still moving at the end ({speed:.2f} m/s, {turn_rate:.2f} rad/s)")
    return Verdict(
        failures=failures,
        yaw_error_deg=abs(float(np.degrees(_yaw(turn)))),
        tilt_error_deg=float(np.degrees(np.arccos(np.clip(turn[2, 2], -1, 1)))),
        attitude_error_deg=attitude,
        position_error_m=distance,
        anchor=(float(anchor.translation[0]), float(anchor.translation[1]), _yaw(anchor.rotation)),
        struck_link=truth.strike.link if truth.strike else None,
        **_landing_errors(world, truth, anchor),
    )


def missed_goal(plan: Trajectory, start: Array, end: Array) -> list[str]:
    """In words, how a robot that flew the plan from one configuration to the other ended too far from its goal."""
    return _misses(plan, *_errors(pin.XYZQUATToSE3(end[:7]), _anchor(plan.q[0], start) * goal_of(plan)))


def _misses(plan: Trajectory, attitude: float, distance: float) -> list[str]:
    misses = [] if attitude <= MAX_ATTITUDE_ERROR else [f"ended {attitude:.1f}° from the goal"]
    if not distance <= allowed_position_error(plan):
        misses.append(f"ended {100 * distance:.1f} cm from the goal")
    return misses


def _errors(flown: pin.SE3, wanted: pin.SE3) -> tuple[float, float]:
    """In degrees, and in metres along the floor."""
    angle = np.linalg.norm(pin.log3(flown.rotation @ wanted.rotation.T))
    return float(np.degrees(angle)), float(np.linalg.norm((flown.translation - wanted.translation)[:2]))


def is_still(v: Array) -> bool:
    """Whether the trunk is well within the limits of rest, in all of these rows of speeds."""
    speed, turn_rate = _greatest_speeds(v)
    return max(speed / REST_SPEED, turn_rate / REST_TURN_RATE) < _SURELY_STILL


def has_surely_landed(world: World, verdict: Verdict) -> bool:
    """Whether a robot that `is_still` is so near its goal that watching any longer would not change the verdict."""
    position, attitude = verdict.position_error_m / allowed_position_error(world.plan), verdict.attitude_error_deg
    return not verdict.failures and max(position, attitude / MAX_ATTITUDE_ERROR) < _SURELY_NEAR


def _greatest_speeds(v: Array) -> tuple[float, float]:
    """Of the trunk: in m/s, and in rad/s."""
    return np.linalg.norm(v[:, :3], axis=1).max(), np.linalg.norm(v[:, 3:6], axis=1).max()


def goal_of(plan: Trajectory) -> pin.SE3:
    """The trunk's, in the plan's frame. A goal states no height, so that is the plan's last."""
    goal, q = plan.meta["motion"]["goal"], plan.q
    position = np.array([*(q[0, :2] + goal["position"]), q[-1, 2]])
    return pin.SE3(pin.rpy.rpyToMatrix(np.radians(goal["rpy_deg"])), position)


def allowed_position_error(plan: Trajectory) -> float:
    """The way is the planned trunk's over the floor, taken a second at a time so that its sway does not count."""
    times = np.append(np.arange(plan.t[0], plan.t[-1], 1.0), plan.t[-1])
    way = np.hypot(*(np.diff(np.interp(times, plan.t, plan.q[:, axis])) for axis in range(2))).sum()
    return MAX_POSITION_ERROR + BLIND_DRIFT * max(float(way) - FREE_DISTANCE, 0.0)


def _landing_errors(world: World, truth: Truth, anchor: pin.SE3) -> dict[str, float]:
    """The trunk when the first foot of the last landing comes down, against the plan's at that landing.

    That landing ends the last flight or, in a motion with no flight, the last swing.
    """
    plan = world.plan
    touching = plan.contact[1:] & ~plan.contact[:-1]
    after_flight = touching & ~plan.contact[:-1].any(axis=1, keepdims=True)
    landings = np.flatnonzero((after_flight if after_flight.any() else touching).any(axis=1))
    if not truth.started or not landings.size:
        return {}
    knot = landings[-1] + 1
    down = np.flatnonzero(truth.contact[:, touching[knot - 1]].any(axis=1))
    ticks = down[np.diff(down, prepend=-1) > _REBOUND_TICKS]
    if not ticks.size:
        return {}
    tick = ticks[np.abs(truth.t[ticks] - (plan.t[knot] - plan.t[0])).argmin()]
    planned, flown = anchor * pin.XYZQUATToSE3(plan.q[knot, :7]), pin.XYZQUATToSE3(truth.q[tick, :7])
    return dict(zip(("landing_attitude_error_deg", "landing_position_error_m"), _errors(flown, planned), strict=True))


def _yaw(rotation: Array) -> float:
    """Of the nearest turn about the vertical."""
    return float(np.arctan2(rotation[1, 0] - rotation[0, 1], rotation[0, 0] + rotation[1, 1]))


def _anchor(planned: Array, flown: Array) -> pin.SE3:
    """The turn and the shift along the floor that lay the plan's start on the robot's."""
    first, start = pin.XYZQUATToSE3(planned[:7]), pin.XYZQUATToSE3(flown[:7])
    rotation = pin.rpy.rpyToMatrix(0.0, 0.0, _yaw(start.rotation @ first.rotation.T))
    return pin.SE3(rotation, (start.translation - rotation @ first.translation) * [1, 1, 0])


def _departure(world: World, truth: Truth, anchor: pin.SE3) -> float:
    """The greatest angle between the flown and the planned attitude, in degrees."""
    plan, turn = world.plan, pin.Quaternion(anchor.rotation).coeffs()
    ticks = np.minimum(np.searchsorted(truth.t, plan.t - plan.t[0]), truth.t.size - 1)
    planned = rotations.multiply(turn, plan.q[:, 3:7])
    cosine = np.abs((planned * truth.q[ticks, 3:7]).sum(axis=1)).min()
    return float(np.degrees(2 * np.arccos(min(cosine, 1.0))))
