"""Calibration against known truths: on our simulator, with random faults."""

import tempfile
from pathlib import Path

import numpy as np

import capriole
from benchmarks.publish import publish, table
from capriole.simulation.plant.flaws import Flaws
from capriole.simulation.plant.scenario import Scenario
from capriole_common.conventions import LEG_JOINTS
from robots.description import load_robot
from robots.robot import Robot

ROBOTS, SEED = 12, 8900
_TICK_MS, _UNSEEN_MS = 2, 4


def simulated_truth(robot: Robot, scenario: Scenario) -> dict[str, float]:
    """The values that a calibration should find on the simulator's robot in that scenario."""
    scale, foot, shank = scenario.mass_scale, scenario.foot_mass_kg, robot.model.inertias[4]
    length = float(np.linalg.norm(robot.model.frames[robot.foot_frames[0]].placement.translation))
    flaws, friction = Flaws.of(scenario), scenario.joint_friction_scale
    unseen = scenario.delay_ms - max(scenario.delay_ms - _UNSEEN_MS, min(scenario.delay_ms, _TICK_MS)) // 2 * 2
    held = (1000 / scenario.imu_hz - _TICK_MS) / 2 + 0.5 * (1000 / scenario.imu_hz % _TICK_MS > 0)  # on average
    return {
        "trunk_mass": scale * robot.model.inertias[1].mass + scenario.payload_kg,
        "shank_mass": scale * shank.mass + foot,
        "shank_moment": 1e3 * (scale * shank.mass * float(np.linalg.norm(shank.lever)) + foot * length),
        "strength": flaws.strength.mean(),
        "knee_gain": scenario.knee_gain,
        "armature_hip": 1e3 * robot.model.armature[7] * flaws.armature[1],
        "armature_knee": 1e3 * robot.model.armature[8] * flaws.armature[2],
        "viscous_knee": robot.motors.viscous[2] * friction,
        "dry_knee": robot.motors.dry[2] * friction,
        **{f"zero_FR_{joint}": 1e3 * zero for joint, zero in zip(LEG_JOINTS, flaws.zeros, strict=False)},
        "joint_lag": scenario.encoder_lag_ms + unseen,
        "imu_age": scenario.imu_lag_ms + held - scenario.encoder_lag_ms,
    }


def weight_of(robot: Robot, scenario: Scenario) -> float:
    return scenario.mass_scale * robot.mass + scenario.payload_kg + 4 * scenario.foot_mass_kg


def on_simulator(plan: capriole.Trajectory, folder: Path) -> str:
    robot, log, landed, found = load_robot("mini_cheetah"), folder / "simulated.lcmlog", 0, []
    for index in range(ROBOTS):
        scenario = Scenario.draw(SEED, index, robot, "lab")
        landed += capriole.simulate(plan, solver="condensed", log=log, **scenario.changes()).success
        values, truth = capriole.calibrate(log, weight_of(robot, scenario)).values, simulated_truth(robot, scenario)
        found.append(
            [(v.described - true, v.fitted - true, v.deviation) for v, true in ((values[n], truth[n]) for n in truth)]
        )
    before, after, deviation = np.transpose(found, (2, 1, 0))
    rows = [
        [", ".join(filter(None, values[name][:2])), *(f"{np.sqrt(np.mean(each**2)):.2g}" for each in errors)]
        for name, *errors in zip(truth, before, after, strict=True)
    ]
    notes = (
        f"{(abs(after) < 2 * deviation).sum()} of the {after.size} values are within 2σ of the truth. "
        f"The motion itself succeeded on {landed} of the robots."
    )
    return f"{table(['Value', 'Error before', 'After'], rows)}\n\n{notes}"


def main() -> None:
    plan = capriole.plan("calibration")
    with tempfile.TemporaryDirectory() as folder:
        publish("calibration_simulator", on_simulator(plan, Path(folder)))


if __name__ == "__main__":
    main()
