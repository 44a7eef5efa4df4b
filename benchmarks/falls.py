"""Seeded falls, and getting up from them. Everything is judged from the simulator's own state."""

import math
from typing import NamedTuple

import numpy as np

from capriole.simulation.lockstep import Lockstep
from capriole_common import rotations
from capriole_common.conventions import Array
from firmware_bridge.messages import TICK_US
from robots.robot import Robot
from runtime.modes import Mode

SECOND = 1_000_000 // TICK_US  # ticks
LIES = ("back", "side", "belly")
HEIGHT, SPEED, TURN_RATE = (1.1, 1.6), 1.0, 4.0  # leg lengths; m/s and rad/s along each axis, at most
FALLING, PATIENCE = 1.2, 40.0  # s
UPRIGHT, TALL = 10.0, 0.9  # a robot that stands is tilted by fewer degrees, and has this share of its height


class Outcome(NamedTuple):
    lie: str  # one of LIES
    failure: str | None
    seconds: float  # from the request until it is ready
    torque: float  # the peak, as a share of that motor's limit
    rate: float  # the trunk's peak, in rad/s


def thrown(robot: Robot, random: np.random.Generator) -> tuple[Array, Array]:
    """q and v in the air: any attitude, and each joint anywhere in its range."""
    attitude = random.standard_normal(4)
    place = [0, 0, robot.leg_length * random.uniform(*HEIGHT)]
    q = np.concatenate([place, attitude / np.linalg.norm(attitude), random.uniform(robot.lower, robot.upper)])
    return q, np.concatenate([random.uniform(-1, 1, 6) * np.repeat([SPEED, TURN_RATE], 3), np.zeros(12)])


def tilt(xyzw: Array) -> float:
    return math.degrees(rotations.tilt(xyzw))


def lie(xyzw: Array) -> str:
    return LIES[(tilt(xyzw) < 135) + (tilt(xyzw) < 45)]


def wait(run: Lockstep, seconds: float) -> None:
    for _ in range(round(seconds * SECOND)):
        run.step()


def fall(run: Lockstep, random: np.random.Generator, damped: bool) -> None:
    """Throw a robot whose legs are damped, as after a fault, or else limp, as after the e-stop."""
    run.trial.begin(0)  # so that it asks for nothing by itself
    for request in ("stand", "stop", "clear") if damped else ():
        wait(run, 0.03)
        run.logged.request(request)
    wait(run, 0.03)
    plant = run.robot.plant
    while True:
        run.robot.release(*thrown(run.world.robot, random))
        if not plant.data.ncon:  # else its legs pass through each other
            break
    wait(run, FALLING)


def get_up(run: Lockstep, request: str = "recover") -> Outcome:
    """The request is repeated while it is refused, as it is while the robot still tumbles."""
    plant, runtime, robot = run.robot.plant, run.runtime, run.world.robot
    for _ in range(30):
        if not (refusal := run.logged.request(request)):
            break
        wait(run, 0.1)
    found, torques, rates = lie(plant.state()[0][3:7]), [np.zeros(12)], [np.zeros(3)]
    while not refusal and runtime.mode not in (Mode.READY, Mode.DAMP) and len(rates) < PATIENCE * SECOND:
        run.step()
        torques.append(plant.torque.copy())
        rates.append(plant.data.qvel[3:6].copy())
    q = plant.state()[0]
    height = q[2] - robot.leg_points(q)[:, 3, 2].max() + robot.foot_radius
    stands = tilt(q[3:7]) < UPRIGHT and height > TALL * run.world.plan.q[0, 2] and not plant.struck
    failure = refusal or runtime.fault or (None if runtime.mode is Mode.READY and stands else "it does not stand")
    peaks = np.abs(torques / robot.motors.clamp).max(), np.linalg.norm(rates, axis=1).max()
    return Outcome(found, failure, len(rates) / SECOND, *map(float, peaks))
