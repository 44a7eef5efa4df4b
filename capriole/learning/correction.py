"""From flights to the learned forces of the next plan.

Two steps give them. The torques that the joints lack follow from the equations of motion. The forces on the trunk are
then the least that, acting in the air, explain where and when each jump came down. They stand for all else that the
model misses, such as feet that resist turning, or a wrong inertia.

Each step is scaled by s² / (s² + σ²), where s is what was seen and σ is what noise alone would show. So a large error
is corrected at once, and one that may be noise hardly at all.
"""

from collections.abc import Sequence

import numpy as np
import pinocchio as pin
from scipy.linalg import expm
from scipy.ndimage import gaussian_filter1d

from capriole.learning.flown import Flown
from capriole.learning.jumps import Jump, jumps_of, touchdown
from capriole.learning.missing_torques import missing_torques
from capriole_common import rotations
from capriole_common.conventions import Array
from offline.motion.motion import STEP
from robots.kinematics import centroidal_wrench, foot_jacobian
from robots.robot import Robot
from trajectories.trajectory import Trajectory

_GAIN = 0.9  # on any step
_EARLIER = 0.3  # the weight of a flight of an earlier plan than the last
_MODEL_ERROR = 1.0  # of the effect that a change is predicted to have on a touchdown
# What noise alone would show in one flight:
_TORQUE_NOISE = 0.02  # in the robot's units
_TURN_NOISE = np.radians(3.0)
_PLACE_NOISE = 0.1  # leg lengths
_TIME_NOISE = 0.008  # s

_TORQUE_SPAN = 0.06  # s over which the size of a torque is judged
_FEEDBACK_TIME = 0.035  # s in which the MPC makes up for a push, while the feet are down
_SPILL_TIME = 0.05  # s after take-off, in which most of a jump's error is taken to arise
_LATER = 0.02  # how likely a push is later in the air, beside one at take-off
_SLOWEST_DESCENT = 0.3  # in the robot's units: a touchdown from less is not timed by the height


def corrected_forces(flights: Sequence[Flown]) -> Array:
    """For the plan of the last flight."""
    plan = flights[-1].plan
    learned = plan.learned_forces.copy()
    learned[:, 6:] += _step_from_dynamics(flights)
    for jump in jumps_of(plan):
        learned[jump.take_off : jump.landing, :6] += _step_from_touchdowns(flights, jump, learned)
    return learned


def _weight(flown: Flown, last: Trajectory) -> float:
    return 1.0 if np.array_equal(flown.plan.tau, last.tau) else _EARLIER


def _caution(seen: Array, noise: Array) -> Array:
    return _GAIN * seen**2 / (seen**2 + noise**2)


def _step_from_dynamics(flights: Sequence[Flown]) -> Array:
    plan, unit = flights[-1].plan, flights[-1].robot.units
    total, weight = np.zeros_like(plan.tau), np.zeros((len(plan.tau), 1))
    for flown in flights:
        estimate = missing_torques(flown)
        share = estimate.weight * _weight(flown, plan)
        total, weight = total + share * (estimate.torque - plan.learned_forces[:, 6:]), weight + share
    weight = np.maximum(weight, 1)
    size = np.sqrt(gaussian_filter1d((total / weight) ** 2, _TORQUE_SPAN / STEP, axis=0))
    return total / weight * _caution(size, _TORQUE_NOISE * unit.torque / np.sqrt(weight))


def _step_from_touchdowns(flights: Sequence[Flown], jump: Jump, learned: Array) -> Array:
    """Each touchdown counts for what is left of its error, once all that has been `learned` since is allowed for."""
    plan, robot = flights[-1].plan, flights[-1].robot
    effects, arrival = _effects(plan, robot, jump), _arrival(plan, robot, jump)
    noise = np.repeat([_PLACE_NOISE * robot.leg_length, _TIME_NOISE, _TURN_NOISE], [2, 1, 3])
    total, weight = np.zeros(6), np.full(6, 1e-9)
    for flown in flights:
        if found := touchdown(flown, jump):
            change = (learned - flown.plan.learned_forces)[: jump.landing]
            mended = arrival @ np.einsum("kij,kj->i", effects, change)
            share = _weight(flown, plan) / (1 + (_MODEL_ERROR * mended / noise) ** 2)
            total, weight = total + share * ([*found.offset[:2], found.delay, *found.turn] - mended), weight + share
    error = total / weight
    sizes = np.repeat([np.linalg.norm(error[:2]), error[2], np.linalg.norm(error[3:])], [2, 1, 3])
    wanted = np.linalg.solve(arrival, error * _caution(sizes, noise / np.sqrt(weight)))
    # The least forces that have this effect, counting those soon after take-off as the likeliest.
    effects = effects[jump.take_off :, :, :6]
    likelihood = _LATER + np.exp(-STEP * np.arange(len(effects)) / _SPILL_TIME)
    spread = likelihood[:, None, None] * effects * np.repeat([robot.units.force, robot.units.torque], 3) ** 2
    return np.asarray(
        np.einsum("kij,i->kj", spread, np.linalg.solve(np.einsum("kij,klj->il", spread, effects), wanted))
    )


def _effects(plan: Trajectory, robot: Robot, jump: Jump) -> Array:
    """For each interval before a landing, 6 × 18: how a generalised force then moves and turns the robot by its end.

    In the air the legs are taken to move as planned, and a turn θ from the plan follows θ̇ = I⁻¹ (δl + l × θ). Before
    that, a standing leg passes its torques on to the ground, and the MPC makes up for all but the latest of them.
    """
    effects, from_turn, from_momentum = np.zeros((jump.landing, 6, 18)), np.eye(3), np.zeros((6, 6))
    for knot in reversed(range(max(jump.take_off - round(5 * _FEEDBACK_TIME / STEP), 0), jump.landing)):
        q, com, wrench = plan.q[knot], plan.com[knot], np.zeros((6, 18))
        if knot >= jump.take_off:
            pin.ccrba(robot.model, robot.data, q, plan.v[knot])
            mobility = STEP * np.linalg.inv(robot.data.Ig.inertia)
            from_momentum[:3, :3] += STEP / robot.mass * np.eye(3)
            from_momentum[3:, 3:] += from_turn @ mobility
            from_turn = from_turn @ expm(mobility @ pin.skew(plan.momentum[knot, 3:]))
            wrench[:, :6] = centroidal_wrench(q, com, np.eye(6)).T
        else:
            from_momentum *= np.exp(-STEP / _FEEDBACK_TIME)
            jacobian = foot_jacobian(robot, q)[1][np.repeat(plan.contact[knot], 3)]
            wrench[:, 6:] = centroidal_wrench(q, com, -np.linalg.pinv(jacobian[:, 6:]) @ jacobian[:, :6]).T
        effects[knot] = STEP * from_momentum @ wrench
    return effects


def _arrival(plan: Trajectory, robot: Robot, jump: Jump) -> Array:
    """From the offset and the turn at the planned time to the level offset, the delay and the turn at touchdown."""
    last, matrix = jump.landing - 1, np.eye(6)
    velocity = plan.momentum[last, :3] / robot.mass
    descent = max(-velocity[2], _SLOWEST_DESCENT * robot.units.speed)
    matrix[:, 2] = np.array([*velocity[:2], 1, *rotations.matrix(plan.q[last, 3:7]) @ plan.v[last, 3:6]]) / descent
    return matrix
