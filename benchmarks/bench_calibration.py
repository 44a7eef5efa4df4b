"""Calibration against known truths: on our simulator with random faults, and on PyBullet's Mini Cheetah as shipped."""

import tempfile
from pathlib import Path

import numpy as np
import pybullet

import capriole
from benchmarks import bullet
from benchmarks.publish import publish, table
from capriole.simulation.plant.flaws import Flaws
from capriole.simulation.plant.scenario import Scenario
from capriole_common.conventions import LEG_JOINTS
from examples.pybullet_backflip import JOINTS
from robots.description import load_robot
from robots.robot import Robot

JUMPS = ("twist", "backflip", "barrel_roll")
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


def bullet_truth() -> dict[str, float]:
    """Asked of the engine, about the robot that it has loaded."""
    body = pybullet.getBodyUniqueId(pybullet.getNumBodies() - 1)
    links = [pybullet.getDynamicsInfo(body, link) for link in range(-1, pybullet.getNumJoints(body))]
    shank, toe = links[1 + JOINTS[2]], links[2 + JOINTS[2]]
    centre = -shank[3][2]
    foot = centre - pybullet.getJointInfo(body, JOINTS[2] + 1)[14][2]
    return {
        "mass": sum(link[0] for link in links),
        "shank_mass": shank[0] + toe[0],
        "shank_moment": 1e3 * (shank[0] * centre + toe[0] * foot),
        "shank_inertia": 1e3 * (shank[2][1] + toe[2][1] + shank[0] * centre**2 + toe[0] * foot**2),
        "shoulder_com_FR": -1e3 * links[1][3][1],
        "foot_radius": 1e3 * pybullet.getCollisionShapeData(body, JOINTS[2] + 1)[0][3][0],
        "knee_gain": 1.0,
        **dict.fromkeys(("armature_knee", "dry_knee", "joint_lag", "imu_age"), 0.0),
    }


def calibrated_in_bullet(plan: capriole.Trajectory, folder: Path) -> tuple[list[str], capriole.Calibration, Path]:
    """Fly `plan` on the robot as shipped, and fit its log. Returns the flight's failures, the fit and its file."""
    failures = bullet.flight(plan, bullet.SHIPPED_TOES, folder / "bullet.lcmlog")[0]
    calibration = capriole.calibrate(folder / "bullet.lcmlog")
    calibration.save(folder / "bullet.toml")
    return failures, calibration, folder / "bullet.toml"


def on_simulator(plan: capriole.Trajectory, folder: Path) -> str:
    robot, log, landed, found = load_robot("mini_cheetah"), folder / "simulated.lcmlog", 0, []
    for index in range(ROBOTS):
        scenario = Scenario.draw(SEED, index, robot, "lab")
        landed += capriole.simulate(plan, solver="condensed", log=log, **scenario.changes()).success
        values, truth = capriole.calibrate(log, weight_of(robot, scenario)).values, simulated_truth(robot, scenario)
        found.append(
            [(v.described - true, v.fitted - true, v.deviation) for v, true in ((values[n], truth[n]) for n in truth)]
        )
    rows = []
    for name, (before, after, deviation) in zip(truth, np.transpose(found, (1, 2, 0)), strict=True):
        sizes = (f"{np.sqrt(np.mean(errors**2)):.2g}" for errors in (before, after, deviation))
        rows.append(
            [values[name].label, values[name].unit, *sizes, f"{(abs(after) < 2 * deviation).sum()} of {ROBOTS}"]
        )
    header = ["Value", "Unit", "The description's error", "The fit's error", "Its stated σ", "Within 2σ"]
    return f"{table(header, rows)}\n\nThe motion itself succeeded on {landed} of these {ROBOTS} robots."


def on_bullet(plan: capriole.Trajectory, folder: Path) -> str:
    failures, calibration, file = calibrated_in_bullet(plan, folder)
    values = []
    for name, true in bullet_truth().items():
        value = calibration.values[name]
        described, fitted, deviation = value.texts()
        values.append([value.label, value.unit, described, f"{fitted} ± {deviation}", f"{true:.4g}"])

    def outcome(motion: str, robot: Path | None) -> str:
        failed, angle, distance = bullet.flight(
            capriole.plan(capriole.load_motion(motion, robot)), bullet.SHIPPED_TOES
        )[:3]
        return f"fails: {failed[0]}" if failed else f"lands, {angle:.1f}° and {100 * distance:.1f} cm off"

    flights = [["`calibration`", "; ".join(failures) or "succeeds", ""]]
    flights += [[f"`{motion}`", outcome(motion, None), outcome(motion, file)] for motion in JUMPS]
    return "\n\n".join(
        [
            table(["Value", "Unit", "Described", "Fitted", "True"], values),
            table(["Motion", "Planned for the description", "Planned for the fitted robot"], flights),
        ]
    )


def main() -> None:
    plan = capriole.plan("calibration")
    with tempfile.TemporaryDirectory() as folder:
        publish("calibration_simulator", on_simulator(plan, Path(folder)))
        publish("calibration_bullet", on_bullet(plan, Path(folder)))


if __name__ == "__main__":
    main()
