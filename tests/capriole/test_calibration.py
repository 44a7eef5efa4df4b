import tomllib

import numpy as np
import pytest

import capriole
from benchmarks import bullet
from benchmarks.bench_calibration import JUMPS, bullet_truth, calibrated_in_bullet, simulated_truth, weight_of
from capriole.calibration.least_squares import Gaussian, physical
from capriole.calibration.robot_file import robot_settings, robot_toml
from capriole.calibration.unknowns import unknowns_of
from capriole.cli import main
from capriole.simulation.plant.scenario import Scenario
from robots.description import load_robot, with_payload
from tests.command_line import capriole_json

WRONG = {"payload_kg": 1.0, "com_offset_m": 0.015, "foot_mass_kg": 0.1, "motor_strength": 0.9, "knee_gain": 1.6}
ROUGH = {"delay_ms": 6, "imu_lag_ms": 7, "encoder_lag_ms": 2, "imu_hz": 200, "belt_hz": 50, "backlash_rad": 0.005}
SCENARIO = Scenario().changed(WRONG | ROUGH | {"packet_loss": 0.01, "seed": 5})


@pytest.fixture(scope="module")
def log(planned, tmp_path_factory):
    path = tmp_path_factory.mktemp("calibration") / "wrong.lcmlog"
    run = capriole.simulate(planned("calibration"), solver="condensed", log=path, **SCENARIO.changes())
    assert run.success
    return path


def test_the_motion_is_gentle_and_keeps_three_feet_down(planned, cheetah):
    plan = capriole.load(planned("calibration"))
    assert plan.contact.sum(axis=1).min() == 3
    assert (np.abs(plan.tau) < 0.4 * cheetah.motors.clamp).all()
    assert np.abs(plan.v[:, :3]).max() < 0.5
    assert plan.force[..., 2][plan.contact.astype(bool)].min() > 0


def test_a_weighed_robots_faults_are_found_within_the_stated_uncertainty(log, cheetah, capfd, tmp_path):
    out, mass = tmp_path / "lab.toml", weight_of(cheetah, SCENARIO)
    status, found = capriole_json(capfd, "calibrate", log, "--mass", mass, "--out", out)
    assert status == 0
    for name, true in simulated_truth(cheetah, SCENARIO).items():
        assert found["values"][name]["fitted"] == pytest.approx(true, abs=3 * found["values"][name]["deviation"]), name
    for error in found["held_out_error"].values():
        assert error["after"] < 0.4 * error["before"]
    robot = load_robot(out)
    assert robot.mass == pytest.approx(mass, rel=0.005)
    assert robot.motors.strength == pytest.approx(0.9, abs=0.015)
    assert robot.motors.knee_gain == pytest.approx(1.6, abs=0.2)
    assert robot.model.inertias[4].mass == pytest.approx(0.164, abs=0.02)
    assert [robot.encoder_lag, robot.imu.lag] == pytest.approx([0.006, 0.013], abs=0.001)
    assert robot.relay == cheetah.relay
    assert np.linalg.norm(robot.model.inertias[1].lever) == pytest.approx(0.015, abs=0.004)


def test_without_the_weight_the_strength_is_kept_and_the_mass_is_in_proportion(log, cheetah):
    calibration = capriole.calibrate(log)
    assert calibration.values["strength"][2:] == (1, 1, pytest.approx(0.15), False)
    assert calibration.values["mass"].fitted == pytest.approx(weight_of(cheetah, SCENARIO) / 0.9, rel=0.02)
    assert "--mass" in str(calibration)


def test_a_robot_that_only_stands_shows_its_mass_and_keeps_the_rest(cheetah, tmp_path):
    plan = capriole.plan({"phase": [{"duration": 1.0, "contacts": ["FR", "FL", "HR", "HL"]}], "goal": {}})
    capriole.simulate(plan, solver="condensed", log=tmp_path / "still.lcmlog", payload_kg=2.0, **ROUGH)
    calibration = capriole.calibrate([tmp_path / "still.lcmlog"])
    calibration.save(tmp_path / "still.toml")
    robot, kept = load_robot(tmp_path / "still.toml"), calibration.summary()["undetermined"]
    assert robot.mass == pytest.approx(cheetah.mass + 2, abs=3 * calibration.values["mass"].deviation)
    assert "mass" not in kept
    assert {"armature_knee", "viscous_hip", "joint_lag", "imu_age", "trunk_inertia_z"} <= set(kept)
    assert robot.model.armature == pytest.approx(cheetah.model.armature, rel=1e-3)
    assert (robot.encoder_lag, robot.imu.lag) == (cheetah.encoder_lag, cheetah.imu.lag)


@pytest.mark.parametrize(
    "name", ["mini_cheetah", "go2", "package://example-robot-data/robots/a1_description/urdf/a1.urdf"]
)
def test_the_wildest_fit_is_a_possible_robot_and_its_file_stands_alone(name, tmp_path):
    robot = with_payload(load_robot(name), 1.5, "motion")
    unknowns = unknowns_of(robot)
    wish = np.eye(unknowns.size)[1:]
    wish[:, 0] = np.random.default_rng(3).normal(0, 2, unknowns.size - 1)
    x = physical(Gaussian(wish), unknowns)
    (tmp_path / "fit.toml").write_text(robot_toml(robot_settings(robot, unknowns, x, 0.004), "a\n[b]"))
    assert ("base" in tomllib.loads((tmp_path / "fit.toml").read_text())) == ("/" not in name)
    fitted = with_payload(load_robot(tmp_path / "fit.toml"), 1.5, "motion")
    for link, was, wanted in zip(
        *(list(r.model.inertias)[1:] for r in (fitted, robot)), unknowns.links @ x, strict=True
    ):
        assert link.toDynamicParameters() == pytest.approx(wanted, abs=2e-5 * link.mass)
        spare = [np.trace(i.inertia) / 2 - np.linalg.eigvalsh(i.inertia)[2] for i in (link, was)]  # triangle inequality
        assert spare[0] > min(2 * spare[1], 0) - 1e-8
    assert min(fitted.motors.dry.min(), fitted.motors.viscous.min(), fitted.foot_radius) >= 0
    assert fitted.imu.lag - fitted.encoder_lag == pytest.approx(0.004, abs=2e-5)
    assert fitted.leg_length + fitted.foot_radius == pytest.approx(robot.leg_length + robot.foot_radius, abs=1e-5)


def test_bad_input_is_refused_and_nothing_is_written(log, capfd, tmp_path):
    typed, out, cut = tmp_path / "typed.toml", tmp_path / "new.toml", tmp_path / "cut.lcmlog"
    typed.write_text('base = "mini_cheetah"\n')
    with capriole.Controller(capriole.read_log(log).trajectory, log=cut, solver="condensed"):
        pass
    for words, complaint in (
        ([log, "--out", typed], "not from an earlier calibration"),
        ([log, "--out", log], "ends in .toml"),
        ([typed, "--out", out], "typed.toml"),
        ([cut, "--out", out], "no motion was flown"),
        ([log, "--mass", 9000, "--out", out], "in kg"),
        ([log, "--mass", "nan", "--out", out], "in kg"),
    ):
        assert main(["calibrate", *map(str, words)]) == 2
        assert complaint in capfd.readouterr().err
    assert not out.exists() and typed.read_text() == 'base = "mini_cheetah"\n'


def test_pybullets_robot_as_shipped_lands_each_jump_once_it_is_calibrated(planned, tmp_path):
    failures, calibration, file = calibrated_in_bullet(capriole.load(planned("calibration")), tmp_path)
    assert failures == []
    truth = bullet_truth()
    for name in ("mass", "shank_inertia", "shank_moment", "foot_radius"):
        assert calibration.values[name].fitted == pytest.approx(truth[name], rel=0.2), name
    for motion in JUMPS:
        assert bullet.flight(capriole.plan(capriole.load_motion(motion, file)), bullet.SHIPPED_TOES)[0] == [], motion
