import tomllib
from dataclasses import replace

import numpy as np
import pytest

import capriole
from benchmarks.bench_calibration import simulated_truth, weight_of
from benchmarks.flights import JUMPS
from capriole.calibration.least_squares import Gaussian, physical
from capriole.calibration.robot_file import robot_settings, robot_toml
from capriole.calibration.unknowns import unknowns_of
from capriole.cli import main
from capriole.simulation.plant.flaws import Flaws
from capriole.simulation.plant.scenario import Scenario
from capriole_common.conventions import JOINTS
from robots.description import load_robot, with_payload
from tests.command_line import capriole_json
from tests.missing import NO_PYBULLET
from tests.simulation.test_other_plant import plant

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
    assert not robot.zero.any()
    assert np.linalg.norm(robot.model.inertias[1].lever) == pytest.approx(0.015, abs=0.004)


def test_without_the_weight_the_strength_is_kept_and_the_mass_is_in_proportion(log, cheetah):
    calibration = capriole.calibrate(log)
    assert calibration.values["strength"][2:] == (1, 1, pytest.approx(0.15), False)
    assert calibration.values["mass"].fitted == pytest.approx(weight_of(cheetah, SCENARIO) / 0.9, rel=0.02)
    assert "--mass" in str(calibration)


def test_a_damping_far_beyond_the_descriptions_is_found(planned, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plan = planned("calibration", "go2")
    capriole.simulate(plan, solver="condensed", log="stiff.lcmlog", plant=plant(damping=2))
    calibration = capriole.calibrate("stiff.lcmlog")
    assert calibration.problem is None
    assert calibration.settings["motor"]["viscous"] == pytest.approx([2] * 3, rel=0.1)


def test_wrong_zeros_are_corrected(planned, tmp_path):
    scenario = Scenario(joint_zero_rad=0.05, seed=3)
    capriole.simulate(planned("calibration"), solver="condensed", log=tmp_path / "off.lcmlog", **scenario.changes())
    capriole.calibrate(tmp_path / "off.lcmlog").save(tmp_path / "off.toml")
    found, zeros = load_robot(tmp_path / "off.toml").zero, Flaws.of(scenario).zeros
    assert np.linalg.norm(found - zeros) < 0.35 * np.linalg.norm(zeros)


def test_a_zero_puts_every_angle_as_the_encoder_reads_it(cheetah, tmp_path):
    zero = np.linspace(-0.1, 0.1, 12).round(3)
    (tmp_path / "off.toml").write_text(f'base = "mini_cheetah"\n[joints]\nzero = {zero.tolist()}')
    robot, q = load_robot(tmp_path / "off.toml"), np.r_[0, 0, 0, 0, 0, 0, 1, cheetah.fold]
    assert robot.leg_points(q + np.pad(zero, (7, 0))) == pytest.approx(cheetah.leg_points(q))
    for name in ("lower", "upper", "stand", "fold"):
        assert getattr(robot, name) == pytest.approx(getattr(cheetah, name) + zero)


def test_a_refusal_names_what_does_not_fit(log, cheetah):
    calibration = capriole.calibrate(log)
    compared = calibration.comparison

    def problem(columns, miss, **changes):
        fitted = compared.fitted + miss * np.isin(np.arange(18), columns)
        return replace(calibration, comparison=replace(compared, fitted=fitted, **changes)).problem

    assert (calibration.problem, compared.felt) == (None, pytest.approx(1, abs=0.02))
    assert "HL_hip's torque" in problem([0, 6 + JOINTS.index("HL_hip")], 20)
    assert "others alike" in problem(range(6, 18), 2)
    assert "tether" in problem([2], 30)
    assert "reads 1.30 of gravity" in problem([], 0, felt=1.3)


def test_a_robot_that_only_stands_shows_its_mass_and_keeps_the_rest(cheetah, tmp_path):
    plan = capriole.plan({"phase": [{"duration": 1.0, "contacts": ["FR", "FL", "HR", "HL"]}], "goal": {}}, trials=0)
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
    pytest.importorskip("pybullet", reason=NO_PYBULLET)
    from benchmarks import bullet

    failures, calibration, file = bullet.calibrated_in_bullet(capriole.load(planned("calibration")), tmp_path)
    assert failures == []
    truth = bullet.bullet_truth()
    for name in ("mass", "shank_inertia", "shank_moment", "foot_radius"):
        assert calibration.values[name].fitted == pytest.approx(truth[name], rel=0.2), name
    for motion in JUMPS:
        assert (
            bullet.flight(capriole.plan(capriole.load_motion(motion, file), trials=0), bullet.SHIPPED_TOES)[0] == []
        ), motion
