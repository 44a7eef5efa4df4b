"""Do the joints and motors stay within their limits, and the body out of the ground and out of itself?"""

import itertools
from collections.abc import Iterator

import numpy as np
import pinocchio as pin

from capriole_common.conventions import JOINTS, LEGS, Array
from offline.audit.contacts import height_above
from offline.audit.replay import Replay
from offline.audit.report import Check, worst
from robots.robot import Robot
from robots.terrain import Terrain
from trajectories.trajectory import Trajectory

_ROUNDING = 1e-3  # of the check's unit: these limits have no allowance
_LINKS = ("thigh", "shank")


def joints_and_motors(plan: Trajectory, replay: Replay, robot: Robot) -> Iterator[Check]:
    angles, speeds, tau = replay.q[..., 7:], replay.v[..., 6:], plan.tau[:, None]
    outside = np.maximum(robot.lower - angles, angles - robot.upper)
    yield worst("joint range", outside, _ROUNDING, "rad", replay.t, JOINTS)
    least, most = robot.motors.envelope(speeds)
    beyond = np.maximum(np.maximum(least - tau, tau - most), np.abs(tau) - robot.motors.clamp)
    yield worst("motor torque envelope", beyond, _ROUNDING, "N·m", replay.t, JOINTS)
    yield worst("motor speed", np.abs(speeds) - robot.motors.free_speed, _ROUNDING, "rad/s", replay.t, JOINTS)


def clearance(replay: Replay, robot: Robot, terrain: Terrain) -> Iterator[Check]:
    """Points along each thigh and shank, and a grid over the trunk's box: an edge can reach between corners."""
    hip, knee, foot = (replay.legs[:, :, :, point] for point in (1, 2, 3))
    along_legs = [knee + share * (end - knee) for end in (hip, foot) for share in (0.0, 0.2, 0.4, 0.6, 0.8)]
    depth = -np.min([height_above(terrain, points) for points in along_legs], axis=0)
    yield worst("knees in the ground", 1e3 * depth, _ROUNDING, "mm", replay.t, LEGS)

    grid = np.array(list(itertools.product(np.linspace(-0.5, 0.5, 7), (-0.5, 0.0, 0.5), (-0.5, 0.5))))
    box = robot.trunk_centre + grid * robot.trunk_size
    poses = [pin.XYZQUATToSE3(q[:7]) for q in replay.q.reshape(-1, 19)]
    trunk = np.array([box @ pose.rotation.T + pose.translation for pose in poses])
    yield worst("trunk in the ground", -1e3 * height_above(terrain, trunk).min(axis=1), _ROUNDING, "mm", replay.t)


def crossing(replay: Replay, robot: Robot) -> Iterator[Check]:
    """Thighs and shanks are capsules, and no two of different legs may overlap."""
    overlaps, names = [], []
    for (a, b), i, j in itertools.product(itertools.combinations(range(4), 2), range(2), range(2)):
        ends = (replay.legs[:, :, leg, 1 + link + end] for leg, link in ((a, i), (b, j)) for end in range(2))
        overlaps.append(2 * robot.leg_radius - segment_distance(*ends))
        names.append(f"{LEGS[a]} {_LINKS[i]} and {LEGS[b]} {_LINKS[j]}")
    yield worst("legs crossing", 1e3 * np.stack(overlaps, axis=-1), _ROUNDING, "mm", replay.t, names)


def segment_distance(a0: Array, a1: Array, b0: Array, b1: Array) -> Array:
    """The least distance between the segments a0–a1 and b0–b1."""

    def dot(x: Array, y: Array) -> Array:
        return (x * y).sum(axis=-1, keepdims=True)

    u, w, gap = a1 - a0, b1 - b0, a0 - b0
    skew = dot(u, u) * dot(w, w) - dot(u, w) ** 2
    s = np.clip((dot(u, w) * dot(w, gap) - dot(w, w) * dot(u, gap)) / np.maximum(skew, 1e-18), 0, 1)
    t = np.clip(dot(w, gap + s * u) / dot(w, w), 0, 1)
    s = np.clip(dot(u, t * w - gap) / dot(u, u), 0, 1)
    return np.linalg.norm(gap + s * u - t * w, axis=-1)
