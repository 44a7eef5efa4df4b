"""The exports, against PyBullet's forward kinematics and against finite differences."""

import json
import xml.etree.ElementTree as ET

import mujoco
import numpy as np
import pytest
from mcap.reader import make_reader
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import capriole
from capriole.exports import export
from capriole.planning.batch import plan_all
from tests.missing import NO_PYBULLET
from tests.motion_text import jump
from tests.scrambled_robot import write_scrambled_robot

FPS = 1000


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    """A jump with a turn by a robot with its own names, order and signs, and that robot's link poses in PyBullet."""
    pybullet = pytest.importorskip("pybullet", reason=NO_PYBULLET)
    folder = tmp_path_factory.mktemp("odd")
    (folder / "hop.toml").write_text(jump(x=0.2, yaw=60))
    plan = capriole.plan(capriole.load_motion(folder / "hop.toml", write_scrambled_robot(folder)), trials=0)
    client = pybullet.connect(pybullet.DIRECT)
    body = pybullet.loadURDF(str(folder / "odd.urdf"), physicsClientId=client)
    infos = [pybullet.getJointInfo(body, j, client) for j in range(pybullet.getNumJoints(body, client))]
    joints = {info[1].decode(): info[0] for info in infos}

    def links(position, xyzw, angles):
        pybullet.resetBasePositionAndOrientation(body, position, xyzw, client)
        for name, angle in angles:
            pybullet.resetJointState(body, joints[name], angle, physicsClientId=client)
        return {info[12].decode(): pybullet.getLinkState(body, info[0], 0, 1, client)[4:6] for info in infos}

    yield plan, links
    pybullet.disconnect(client)


def assert_slope(change, rates, tolerance):
    """Over each frame but the few that hold an impact or a knot's small step in speed."""
    errors = np.abs(change * FPS - (rates[1:] + rates[:-1]) / 2).reshape(len(change), -1).max(axis=1)
    assert np.quantile(errors, 0.88) < tolerance
    assert np.abs(rates).max() > 50 * tolerance


def test_isaaclab_has_every_link_by_its_own_name_in_world_axes(odd, tmp_path):
    plan, links = odd
    assert export(plan, tmp_path / "hop.npz", "isaaclab", FPS) == 901
    data = np.load(tmp_path / "hop.npz")
    names, positions = data["body_names"].tolist(), data["body_positions"].astype(float)
    turns = np.roll(data["body_rotations"], -1, axis=-1).astype(float)
    assert (data["fps"], names[0], len(names)) == (FPS, "trunk", 17)
    assert_allclose(np.c_[positions[::10, 0], turns[::10, 0], data["dof_positions"][::10]], plan.q, atol=1e-6)
    for frame in range(0, 901, 37):
        angles = zip(data["dof_names"], data["dof_positions"][frame], strict=True)
        for name, (position, xyzw) in links(positions[frame, 0], turns[frame, 0], angles).items():
            assert_allclose(positions[frame, names.index(name)], position, atol=1e-5)
            assert abs(turns[frame, names.index(name)] @ xyzw) == pytest.approx(1, abs=1e-6)
    urdf = ET.fromstring(plan.meta["robot"]["urdf"])
    for index in (0, 1, 2):  # links with nothing fixed to them
        lever = np.array(urdf.find(f"link[@name='{names[index]}']/inertial/origin").get("xyz").split(), dtype=float)
        centre = positions[:, index] + Rotation.from_quat(turns[:, index]).apply(lever)
        assert_slope(np.diff(centre, axis=0), data["body_linear_velocities"][:, index], 0.005)
    assert (data["contacts"][:-1:10] == plan.contact).all()
    export(plan, tmp_path / "three.npz", "isaaclab3", FPS)
    assert_allclose(np.load(tmp_path / "three.npz")["body_rotations"], turns)
    assert_slope(np.diff(data["dof_positions"], axis=0), data["dof_velocities"], 0.005)
    before, after = (Rotation.from_quat(part.reshape(-1, 4)) for part in (turns[:-1], turns[1:]))
    assert_slope((after * before.inv()).as_rotvec().reshape(900, -1, 3), data["body_angular_velocities"], 0.02)


def test_amp_has_the_feet_and_the_speeds_in_trunk_axes(odd, tmp_path):
    plan, links = odd
    export(plan, tmp_path / "hop.json", "amp", FPS)
    data = json.loads((tmp_path / "hop.json").read_text())
    columns = np.split(np.array(data["Frames"]), np.cumsum([3, 4, 12, 12, 3, 3, 12]), axis=1)
    position, xyzw, angles, feet, linear, angular, rates, foot_speeds = columns
    assert data["FrameDuration"] == 1 / FPS
    assert np.sign(feet[0].reshape(4, 3)[:, :2]).tolist() == [[1, -1], [1, 1], [-1, -1], [-1, 1]]
    for frame in range(0, 901, 37):
        poses = links([0, 0, 0], [0, 0, 0, 1], zip(data["JointNames"], angles[frame], strict=True))
        assert_allclose(feet[frame].reshape(4, 3), [poses[name][0] for name in data["FootNames"]], atol=1e-5)
    turn = Rotation.from_quat(xyzw)
    assert_slope(np.diff(position, axis=0), turn.apply(linear), 0.005)
    assert_slope((turn[:-1].inv() * turn[1:]).as_rotvec(), angular, 0.01)
    assert_slope(np.diff(angles, axis=0), rates, 0.005)
    assert_slope(np.diff(feet, axis=0), foot_speeds, 0.005)


def test_mjlab_has_the_bodies_and_joints_in_the_order_that_mujoco_gives_them(odd, tmp_path):
    export(odd[0], tmp_path / "hop.npz", "mjlab")
    clip, spec = np.load(tmp_path / "hop.npz"), mujoco.MjSpec.from_string(odd[0].meta["robot"]["urdf"])
    spec.compiler.balanceinertia = True
    spec.body("trunk").add_freejoint()
    model = spec.compile()
    data, twist = mujoco.MjData(model), np.zeros(6)
    assert (clip["fps"][0], clip["body_pos_w"].shape, model.nbody) == (50, (46, 13, 3), 14)
    for frame in range(0, 46, 5):
        position, turn = clip["body_pos_w"][frame], clip["body_quat_w"][frame]
        spin = Rotation.from_quat(turn[0], scalar_first=True).inv().apply(clip["body_ang_vel_w"][frame, 0])
        data.qpos = np.r_[position[0], turn[0], clip["joint_pos"][frame]]
        data.qvel = np.r_[clip["body_lin_vel_w"][frame, 0], spin, clip["joint_vel"][frame]]
        mujoco.mj_forward(model, data)
        assert_allclose(data.xpos[1:], position, atol=1e-5)
        mujoco.mj_objectVelocity(model, data, mujoco.mjtObj.mjOBJ_XBODY, 13, twist, 0)
        assert_allclose(twist, np.r_[clip["body_ang_vel_w"][frame, -1], clip["body_lin_vel_w"][frame, -1]], atol=1e-4)


def test_beyondmimic_has_isaac_labs_order_and_the_velocities_of_the_centres_of_mass(planned, tmp_path):
    plan = capriole.load(planned("twist", "go2"))
    export(plan, tmp_path / "twist.npz", "beyondmimic")
    clip, legs = np.load(tmp_path / "twist.npz"), ("FL", "FR", "RL", "RR")
    links = [f"{leg}_{part}" for part in ("hip", "thigh", "calf", "foot") for leg in legs]
    assert clip["body_names"].tolist() == ["base", *links]
    assert clip["joint_names"].tolist() == [f"{link}_joint" for link in links[:12]]
    assert_allclose(clip["joint_pos"][:, 8], plan.q[::2, 7 + 5], atol=1e-6)
    spec = mujoco.MjSpec.from_string(plan.meta["robot"]["urdf"])
    spec.body("base").add_freejoint()
    model = spec.compile()
    data, twist = mujoco.MjData(model), np.zeros(6)
    order = [links.index(model.joint(joint).name.removesuffix("_joint")) for joint in range(1, 13)]
    for frame, (q, v) in enumerate(zip(plan.q[::2], plan.v[::2], strict=True)):
        data.qpos = np.r_[q[:3], np.roll(q[3:7], 1), clip["joint_pos"][frame, order]]
        data.qvel = np.r_[Rotation.from_quat(q[3:7]).apply(v[:3]), v[3:6], clip["joint_vel"][frame, order]]
        mujoco.mj_forward(model, data)
        for index, name in enumerate(["base", *links[:8]]):
            mujoco.mj_objectVelocity(model, data, mujoco.mjtObj.mjOBJ_BODY, model.body(name).id, twist, 0)
            assert_allclose(clip["body_lin_vel_w"][frame, index], twist[3:], atol=1e-4)


def test_a_simulated_run_is_exported_with_its_own_contacts(planned, tmp_path):
    run = capriole.simulate(planned("twist"), solver="condensed")
    run.save(tmp_path / "run.npz")
    export(tmp_path / "run.npz", tmp_path / "clip.npz", "mjlab")
    clip = np.load(tmp_path / "clip.npz")
    assert_allclose(clip["body_pos_w"][:, 0], run.q[::10, :3], atol=1e-6)
    assert (clip["contacts"][:100] == run.truth.contact[:1000:10]).all()
    assert export(run, tmp_path / "run.csv") == len(run.t)
    assert_allclose(np.genfromtxt(tmp_path / "run.csv", delimiter=",", names=True)["tau_FR_knee"][:-1], run.tau[:, 2])


def mcap_topics(path):
    topics = {}
    with path.open("rb") as stream:
        for _, channel, message in make_reader(stream, validate_crcs=True).iter_messages():
            topics.setdefault(channel.topic, []).append((1e-9 * message.log_time, json.loads(message.data)))
    return topics


def test_mcap_holds_a_trajectory_or_a_log_by_name(planned, tmp_path):
    plan, file = capriole.load(planned("twist")), tmp_path / "twist.lcmlog"
    assert export(plan, tmp_path / "plan.mcap", "mcap") == 101
    time, knot = mcap_topics(tmp_path / "plan.mcap")["/plan"][20]
    assert (time, knot["q"]["FL_hip"], knot["force"]["HR"]["z"]) == (0.2, plan.q[20, 11], plan.force[20, 2, 2])
    capriole.simulate(plan, solver="condensed", log=file)
    log = capriole.read_log(file)
    assert export(file, tmp_path / "log.mcap", "mcap") == len(log.sensors.t)
    topics = mcap_topics(tmp_path / "log.mcap")
    assert [message["gyro"]["z"] for _, message in topics["/sensors"]] == log.sensors.gyro[:, 2].tolist()
    assert_allclose([time for time, _ in topics["/command"]], log.commands.t, atol=1e-9)
    assert topics["/status"][-1][1]["mode"] == log.status.mode[-1]
    with pytest.raises(capriole.InputError, match="--format mcap"):
        export(file, tmp_path / "log.csv")


@pytest.mark.parametrize(
    ("name", "format", "warned"),
    [("a.npz", "csv", True), ("a.isaaclab.npz", "mjlab", True), ("a.npz", "mjlab", False), ("a.txt", "amp", False)],
)
def test_an_ending_that_contradicts_the_format_gets_a_warning(odd, tmp_path, caplog, name, format, warned):
    export(odd[0], tmp_path / name, format)
    assert ("contradicts" in caplog.text) == warned


def test_a_resampled_csv_keeps_the_whole_impulse(odd, tmp_path):
    export(odd[0], tmp_path / "hop.csv", fps=30)
    table = np.genfromtxt(tmp_path / "hop.csv", delimiter=",", names=True)
    assert_allclose(table["t"], np.arange(28) / 30)
    assert table["impulse_FR_z"].sum() == pytest.approx(odd[0].impulse[:, 0, 2].sum())


@pytest.mark.parametrize(("format", "fps"), [("isaac", 60), ("amp", 0), ("amp", float("nan")), ("amp", "60")])
def test_a_bad_format_or_rate_writes_nothing(odd, tmp_path, format, fps):
    with pytest.raises(capriole.InputError, match=r'did you mean "isaaclab"|fps is'):
        export(odd[0], tmp_path / "out", format, fps)
    assert not list(tmp_path.iterdir())


def test_one_failure_in_a_list_of_motions_loses_no_other():
    lines = []
    results = plan_all(["no such motion", "jump", {"phase": [{"duration": 0}]}], jobs=2, progress=lines.append)
    assert [type(result) for result in results] == [capriole.InputError, capriole.Trajectory, capriole.InputError]
    assert lines[-1] == "3 of 3: motions[1]: planned jump"
