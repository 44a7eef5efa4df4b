import json

import numpy as np
import pinocchio as pin
import pytest
from numpy.testing import assert_allclose

from capriole_common.conventions import LEG_JOINTS
from capriole_common.errors import InputError
from robots.description import load_robot, robot_from_record, same_robot, with_payload
from tests.scrambled_robot import SIGNS, write_scrambled_robot

EXAMPLES = "package://example-robot-data/robots"
A1 = f'urdf = "{EXAMPLES}/a1_description/urdf/a1.urdf"\n'


def test_leg_order_names_and_signs_are_found_from_the_geometry(tmp_path):
    odd, ours = load_robot(write_scrambled_robot(tmp_path)), load_robot("mini_cheetah")
    q = np.concatenate([[0, 0, 0, 0, 0, 0, 1], np.random.default_rng(0).uniform(-1, 1, 12)])
    turned = q * np.concatenate([np.ones(7), SIGNS])
    assert_allclose(odd.leg_points(turned), ours.leg_points(q), atol=1e-12)
    assert_allclose(pin.centerOfMass(odd.model, odd.data, turned), pin.centerOfMass(ours.model, ours.data, q))
    assert_allclose(odd.stand * SIGNS, ours.stand, atol=0.05)


@pytest.mark.parametrize("urdf", ["go2_description/urdf/go2.urdf", "solo_description/robots/solo12.urdf"])
def test_a_urdf_alone_gives_a_level_standing_pose(tmp_path, urdf):
    (tmp_path / "robot.toml").write_text(f'urdf = "{EXAMPLES}/{urdf}"')
    robot = load_robot(tmp_path / "robot.toml")
    assert_allclose(robot.stand_points[:, 1, 2] - robot.stand_points[:, 3, 2], 0.7 * robot.leg_length, rtol=0.02)
    assert ((robot.lower < robot.stand) & (robot.stand < robot.upper)).all()


def test_the_a1s_foot_radius_comes_from_its_urdf():
    assert load_robot("A1").foot_radius == 0.02


def test_a_record_rebuilds_the_robot_and_an_edited_one_is_refused():
    record = json.loads(json.dumps(load_robot("a1").record()))
    assert robot_from_record(record).mass == pytest.approx(13.741)
    record["settings"]["foot_radius"] = 0.05
    with pytest.raises(InputError, match=r"jump\.npz: planned for another robot"):
        robot_from_record(record, "jump.npz")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("foot_radius = 0.02", "urdf is missing"),
        ('urdf = "none.urdf"', "cannot read it"),
        ('urdf = "robot.toml"', "not valid XML"),
        (f'urdf = "{EXAMPLES}/solo_description/robots/solo.urdf"', "8 moving joints"),
        (A1 + "foot_radus = 0.02", 'did you mean "foot_radius"'),
        (A1 + "[joints]\nstand = [0, 0.8, 1.6]", "puts FR_knee at 1.6"),
        (A1 + "[motor]\nclamp = [1, 2]", "1 or 3 or 12 numbers"),
        (A1 + '[feet]\nFR = "FR_fot"\nFL = "FL_foot"\nHR = "RR_foot"\nHL = "RL_foot"', 'did you mean "FR_foot"'),
        (A1 + '[feet]\nFR = "FL_foot"\nFL = "FR_foot"\nHR = "RR_foot"\nHL = "RL_foot"', "not at FR, FL, HR, HL"),
    ],
)
def test_a_bad_description_names_the_cause(tmp_path, text, message):
    (tmp_path / "robot.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_robot(tmp_path / "robot.toml")


def robot_from(folder, text):
    (folder / "robot.toml").write_text(text)
    return load_robot(folder / "robot.toml")


@pytest.mark.parametrize(
    ("name", "released", "relay"),
    [("mini_cheetah", "3e4cce52a66568ed", "mini_cheetah"), ("a1", "2a2d0c3fd8407ca6", None)],
)
def test_a_built_in_robot_keeps_the_hash_of_its_first_release_and_its_record_gets_its_relay(name, released, relay):
    record = load_robot(name).record()
    assert record["hash"] == released
    assert "relay" not in record["settings"]
    assert robot_from_record({key: record[key] for key in ("name", "hash", "urdf", "settings")}).relay == relay


def test_a_file_overrides_its_base_key_by_key(tmp_path, cheetah):
    assert robot_from(tmp_path, 'base = "mini_cheetah"').hash == cheetah.hash
    assert robot_from(tmp_path, 'base = "mini_cheetah"\nimu.lag_ms = 7').hash != cheetah.hash
    text = 'base = "mini_cheetah"\nimu.gyro_range_dps = 900\njoints.lag_ms = 3\nmotor = { strength = 0.9, dry = 0 }'
    robot = robot_from_record(json.loads(json.dumps(robot_from(tmp_path, text).record())))
    assert (robot.relay, robot.encoder_lag, robot.imu.gyro_range) == ("mini_cheetah", 0.003, np.radians(900))
    assert_allclose(robot.motors.envelope(np.zeros(12))[1], 0.9 * cheetah.motors.clamp)
    with pytest.raises(InputError, match="its own base"):
        robot_from(tmp_path, 'base = "robot.toml"')


def test_a_urdf_may_be_written_in_the_file(tmp_path, cheetah):
    assert robot_from(tmp_path, f"urdf_text = '''{cheetah.urdf}'''").mass == cheetah.mass


@pytest.mark.parametrize("part", range(3))
def test_a_link_given_once_is_mirrored_as_the_makers_mirror_it(tmp_path, part):
    a1 = load_robot("a1")
    link = a1.model.inertias[2 + part]
    inertia = [*np.diag(link.inertia), *link.inertia[[0, 0, 1], [1, 2, 2]]]
    keys = f"mass = {2 * link.mass}\ncom = {link.lever.tolist()}\ninertia = {np.array(inertia).tolist()}"
    robot = robot_from(tmp_path, f'base = "a1"\n[links.{LEG_JOINTS[part]}]\n{keys}')
    for joint in range(2 + part, 14, 3):
        ours, theirs = robot.model.inertias[joint], a1.model.inertias[joint]
        assert_allclose([ours.mass / 2, *ours.lever], [theirs.mass, *theirs.lever], atol=1e-9)
        assert_allclose(ours.inertia, theirs.inertia, atol=1e-9)


def test_a_robots_payload_and_a_motions_add_up(tmp_path, cheetah):
    robot = robot_from(tmp_path, 'base = "mini_cheetah"\npayload = 1.0')
    laden = robot_from_record(with_payload(robot, {"mass": 2.0, "position": [0.05, 0, 0.08]}, "motion").record())
    assert (laden.hash, laden.mass) == (robot.hash, pytest.approx(cheetah.mass + 3))
    trunk = laden.model.inertias[1]
    assert_allclose(trunk.mass * trunk.lever, [0.1, 0, 0.16])


def test_a_plan_for_the_go2_with_its_earlier_joints_is_still_a_go2s(tmp_path):
    def robot(text):
        (tmp_path / "r.toml").write_text('base = "go2"\n' + text)
        return load_robot(tmp_path / "r.toml")

    joints, heavy = "[motor]\narmature = 0.01\nviscous = 0.1\ndry = 0.2\n", "[links.trunk]\nmass = 8.0\n"
    earlier = robot_from_record(robot(joints).record())
    assert (earlier.relay, earlier.hash) == ("go2", "cf0168dae07f0883")  # as release 2758f0c wrote it
    assert same_robot(earlier, load_robot("go2"))
    assert same_robot(robot(joints + heavy), robot(heavy))
    assert not same_robot(robot(joints + heavy), load_robot("go2"))
    assert not same_robot(earlier, robot("[motor]\ndry = 0.5\n"))
