"""Robots as their makers ship them."""

import re
from pathlib import Path

import mujoco
import numpy as np
import pinocchio as pin
import pytest
from numpy.testing import assert_allclose

from capriole_common.errors import InputError
from robots.appearance import visual_shapes
from robots.description import builtin_robots, load_robot, robot_from_record
from tests.missing import NO_PYBULLET

EXAMPLES = "package://example-robot-data/robots"
CHEETAH = builtin_robots()["mini_cheetah"].with_suffix(".urdf").read_text()
Q = np.concatenate([[0, 0, 0, 0, 0, 0, 1], np.random.default_rng(0).uniform(-1, 1, 12)])

LEG = """
<body name="{leg}_a" pos="{x} {y} 0"><joint name="{leg}0" axis="1 0 0" range="-50 50"/><geom size=".04"/>
  <body name="{leg}_b" pos="0 {y} 0" euler="0 20 0"><joint name="{leg}1" pos="0 0 .01" ref="20" range="-90 180"/>
    <geom type="capsule" size=".02" fromto="0 0 0 0 0 -.2"/><geom type="mesh" mesh="absent" contype="0"/>
    <body name="{leg}_c" pos="0 0 -.2"><joint name="{leg}2" range="-160 -40"/>
      <geom type="capsule" size=".01" fromto="0 0 0 0 0 -.19"/><geom name="{leg}" size=".02" pos="0 0 -.2"/>
</body></body></body>"""
CORNERS = {"HL": (-0.2, 0.05), "FR": (0.2, -0.05), "FL": (0.2, 0.05), "HR": (-0.2, -0.05)}
MJCF = f"""<mujoco><default><joint axis="0 1 0" armature=".01" damping="2" frictionloss=".2"/></default>
<asset><mesh file="absent.obj"/></asset>
<worldbody><body name="trunk"><freejoint/><geom type="box" size=".2 .05 .05"/>
{"".join(LEG.format(leg=leg, x=x, y=y) for leg, (x, y) in CORNERS.items())}</body></worldbody>
<actuator>{"".join(f'<motor joint="{leg}{j}" gear="10" ctrlrange="-2 2"/>' for leg in CORNERS for j in range(3))}
</actuator></mujoco>"""


def xacro_package(folder, extra=""):
    """The Mini Cheetah's URDF as a macro in one package, used from another."""
    body = re.search(r"<robot.*?>(.*)</robot>", CHEETAH, re.DOTALL)[1].replace('"3.52"', '"${sizes.trunk * scale}"')
    head = '<robot name="r" xmlns:xacro="http://www.ros.org/wiki/xacro">'
    files = {
        "parts/package.xml": "<package/>",
        "parts/sizes.yaml": "trunk: 1.76",
        "parts/body.xacro": f"""{head}<xacro:property name="sizes" value="${{xacro.load_yaml('sizes.yaml')}}"
            lazy_eval="false"/><xacro:macro name="body" params="scale">{body}</xacro:macro></robot>""",
        "mine/urdf/robot.xacro": f"""{head}<xacro:arg name="scale" default="$(optenv SCALE 2)"/>{extra}
            <xacro:include filename="$(find parts)/body.xacro"/><xacro:body scale="$(arg scale)"/></robot>""",
        "notes.yaml": "private: 1",
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder / "mine/urdf/robot.xacro"


def test_a_xacro_is_expanded_without_ros_or_the_environment(tmp_path, cheetah, monkeypatch):
    monkeypatch.setenv("SCALE", "5")
    assert load_robot(xacro_package(tmp_path)).mass == pytest.approx(cheetah.mass)
    (tmp_path / "robot.toml").write_text('urdf = "mine/urdf/robot.xacro"\nxacro_args = { scale = 3 }')
    assert load_robot(tmp_path / "robot.toml").mass == pytest.approx(cheetah.mass + 1.76)


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ('<link name="${(lambda: [].__class__)()}"/>', "may not use .__class__"),
        ('<link name="${(x for x in [1]).gi_frame}"/>', "may not use .gi_frame"),
        ("""<link name="${''.format(1)}"/>""", "may not use .format"),
        ('<link name="$(eval pi.real)"/>', "may not use .real"),
        ("""<link name="${xacro.load_yaml('../../notes.yaml')}"/>""", "not a description in its package"),
        ('<xacro:include filename="../../notes.yaml"/>', "not a description in its package"),
        ('<link name="$(env HOME)"/>', "reads the environment's HOME"),
        ('<link name="${undefined}"/>', "'undefined' is not defined"),
    ],
)
def test_a_xacro_can_neither_run_code_nor_read_unrelated_files(tmp_path, extra, message):
    with pytest.raises(InputError, match=f"robot.xacro: xacro: .*{message}"):
        load_robot(xacro_package(tmp_path, extra))


def test_an_mjcf_moves_and_weighs_as_it_does_in_mujoco(tmp_path, caplog):
    (tmp_path / "robot.xml").write_text(MJCF)
    robot = robot_from_record(load_robot(tmp_path / "robot.xml").record())
    model = mujoco.MjModel.from_xml_string(re.sub(r'<(geom type="mesh"|mesh) .*?/>', "", MJCF))
    data = mujoco.MjData(model)
    for name, angle in zip(robot.joint_names, Q[7:], strict=True):
        data.joint(name).qpos = angle
    mujoco.mj_forward(model, data)
    assert_allclose(robot.leg_points(Q)[:, 3], [data.geom(leg).xpos for leg in ("FR", "FL", "HR", "HL")], atol=1e-7)
    assert_allclose(pin.centerOfMass(robot.model, robot.data, Q), data.subtree_com[1], atol=1e-6)
    energy = pin.computeKineticEnergy(robot.model, robot.data, Q, np.r_[np.zeros(6), np.ones(12)])
    data.qvel[6:] = 1
    mujoco.mj_forward(model, data)
    mujoco.mj_energyVel(model, data)
    assert energy + robot.model.armature.sum() / 2 == pytest.approx(data.energy[1], rel=1e-4)
    assert (robot.foot_radius, *robot.motors.clamp[:1], robot.motors.dry[0], robot.motors.viscous[0]) == (
        0.02,
        20,
        0.2,
        0,
    )
    assert "no speed limit" in caplog.text
    assert "damping of 2 " in caplog.text


def test_an_mjcf_includes_nothing_from_outside_its_folder(tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "other.xml").write_text(MJCF)
    (tmp_path / "mine/scene.xml").write_text('<mujoco><include file="../other.xml"/></mujoco>')
    with pytest.raises(InputError, match="outside"):
        load_robot(tmp_path / "mine/scene.xml")


@pytest.mark.parametrize("rpy", ["-1.5707963268 -1.5707963268 0", "3.1415926536 0 0", "0 0 1.5707963268", "0 0 -0.8"])
def test_a_turned_trunk_frame_is_set_upright(tmp_path, cheetah, rpy):
    turn = f'<link name="root"/><joint name="turn" type="fixed"><parent link="root"/><child link="trunk"/><origin rpy="{rpy}"/></joint>'  # noqa: E501
    (tmp_path / "turned.urdf").write_text(CHEETAH.replace("</robot>", f"{turn}</robot>"))
    assert_allclose(load_robot(tmp_path / "turned.urdf").leg_points(Q), cheetah.leg_points(Q), atol=1e-7)


def test_a_foot_is_found_at_the_tip_of_a_shanks_mesh():
    models = Path(pytest.importorskip("pybullet_data", reason=NO_PYBULLET).getDataPath())
    with_toes, without = (load_robot(models / f"laikago/{name}.urdf") for name in ("laikago_toes", "laikago"))
    assert_allclose(without.leg_points(Q), with_toes.leg_points(Q), atol=0.01)
    assert without.foot_radius == pytest.approx(with_toes.foot_radius, abs=0.005)


def test_a_mesh_foot_gets_its_makers_radius_and_the_meshes_are_found_again(caplog):
    robot = robot_from_record(load_robot(f"{EXAMPLES}/go2_description/urdf/go2.urdf").record())
    assert robot.foot_radius == pytest.approx(0.022, abs=0.001)
    assert {shape.joint for shape in visual_shapes(robot)} == set(range(1, 14))
    assert not caplog.text


def test_one_message_has_all_that_is_missing_and_its_keys_suffice(tmp_path):
    bare = re.sub(
        r'<inertial>.*?</inertial>|<joint name="\w+_ankle".*?</joint>|<link name="\w+_foot"/>', "", CHEETAH, flags=re.S
    )
    (tmp_path / "bare.urdf").write_text(re.sub(r' effort=".*?" velocity=".*?"', "", bare))
    with pytest.raises(InputError) as error:
        load_robot(tmp_path / "bare.urdf")
    assert all(key in str(error.value) for key in ("shank_length", "foot_radius", "[links.hip]", "clamp", "free_speed"))
    (tmp_path / "robot.toml").write_text(
        'urdf = "bare.urdf"\nshank_length = 0.2\nfoot_radius = 0.01\nmotor = { clamp = 17, free_speed = 30 }\n'
        "links = { trunk.mass = 3.5, abad.mass = 0.6, hip.mass = 0.7, knee.mass = 0.1 }"
    )
    robot = load_robot(tmp_path / "robot.toml")
    assert (robot.mass, robot.leg_length) == pytest.approx((9.1, 0.409))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (f'urdf = "{EXAMPLES}/solo_description/robots/solo12.urdf"', "1000 N·m looks like a placeholder; give `clamp"),
        (f"urdf_text = '''{CHEETAH}'''", "radius of 0.*`foot_radius`"),
        ('base = "a1"\nlinks.trunk.mass = 600', "mass of 608 kg is implausible"),
        ('base = "a1"\nmotor.clamp = 5', "motors are too weak.*N·m"),
        ('base = "a1"\nmotor.free_speed = 1.5', "motors are too weak.*1.5 rad/s"),
    ],
    ids=range(5),
)
def test_what_is_probably_wrong_is_warned_of_with_its_value_and_key(tmp_path, caplog, text, warning):
    (tmp_path / "robot.toml").write_text(text)
    load_robot(tmp_path / "robot.toml")
    assert re.search(warning, caplog.text)


@pytest.mark.parametrize("name", builtin_robots())
def test_a_built_in_robot_loads_with_no_warning(name, caplog):
    load_robot(name)
    assert not caplog.text
