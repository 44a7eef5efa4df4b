"""Scenarios with a pose from outside, the ways in which it goes wrong, and a flight with one of them."""

from collections.abc import Callable

import numpy as np

from capriole.simulation.lockstep import Lockstep
from capriole.simulation.plant.pose_sensor import Located
from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.sweep import draw_scenarios
from capriole.simulation.world import World
from capriole_common import rotations
from runtime.settings import Settings

POSE = {"pose_hz": 30, "pose_lag_ms": 60}
FARTHEST = [0.3, 20]  # m and degrees from the mark
# From the true pose, the one at which the fault began, the seconds since then, and a source of chance:
Fault = Callable[[Located, Located, float, np.random.Generator], Located | None]


def located(world: World, runs: int, seed: int) -> list[Scenario]:
    """`lab` scenarios with a pose, in which the robot is put down well off its mark."""
    errors = np.random.default_rng(seed).uniform(0, FARTHEST, (runs, 2))
    return [
        drawn.changed(POSE | {"start_error_m": metres, "start_error_deg": degrees})
        for drawn, (metres, degrees) in zip(draw_scenarios(world, runs, seed, "lab"), errors, strict=True)
    ]


def _wild(pose: Located, random: np.random.Generator) -> Located:
    return pose._replace(position=random.uniform(-3, 3, 3), quat_wxyz=rotations.exp(random.uniform(-3, 3, 3)))


FAULTS: dict[str, Fault] = {
    "One in five is wild": lambda pose, first, time, random: _wild(pose, random) if random.random() < 0.2 else pose,
    "All are wild for 0.5 s": lambda pose, first, time, random: _wild(pose, random) if time < 0.5 else pose,
    "All are wild from then on": lambda pose, first, time, random: _wild(pose, random),
    "It jumps by 1 m for 1 s": lambda pose, first, time, random: pose._replace(position=pose.position + (time < 1)),
    "It freezes": lambda pose, first, time, random: first,
    "It is silent for 0.5 s": lambda pose, first, time, random: None if time < 0.5 else pose,
    "It is lost": lambda pose, first, time, random: None,
}


def with_fault(world: World, scenario: Scenario, fault: Fault, begin: float) -> Lockstep:
    """Ready to fly. The fault begins that many seconds after the robot is switched on."""
    lockstep, random = Lockstep(world, Settings(solver="condensed"), scenario), np.random.default_rng(scenario.seed)
    robot, spoilt = lockstep.robot, list[Located]()

    def spoil(pose: Located) -> Located | None:
        if (time := 1e-6 * robot.time_us - begin) < 0:
            return pose
        spoilt.append(pose)
        return fault(pose, spoilt[0], time, random)

    assert robot.pose_sensor
    robot.pose_sensor.spoil = spoil
    return lockstep


def has_fallen(lockstep: Lockstep) -> bool:
    """After `fly`."""
    return bool(lockstep.runtime.fault or lockstep.trial.truth().strike)
