"""BVH and JSON clips, made from our own plan of a trot, whose contacts and path are known."""

import itertools
import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import capriole
from capriole_common.readers.bvh import parse_bvh
from robots.kinematics import leg_chains

LEG_NAMES = "cadb"  # of FR, FL, HR and HL: they say nothing


@pytest.fixture(scope="module")
def trot(planned):
    return capriole.load(planned("trot"))


@pytest.fixture(scope="module")
def amp(trot, tmp_path_factory):
    path = tmp_path_factory.mktemp("clips") / "trot.amp.json"
    capriole.export(trot, path, "amp")
    return json.loads(path.read_text())


def bvh_text(plan, robot, axes=(1, 2, 0), legs=(0, 1, 2, 3)):
    """In centimetres, with y up unless `axes` say otherwise. The front legs hang from a spine."""
    points = 100 * leg_chains(robot, plan.q)[0][:, :, 1:][..., axes]
    root, columns = points[:, 2:, 0].mean(axis=1), []

    def joint(name, offsets, inner=""):
        columns.insert(0, offsets)
        return f"JOINT {name}\n{{\nOFFSET 0 0 0\nCHANNELS 3 Xposition Yposition Zposition\n{inner}}}\n"

    def leg(index):
        hip, knee, foot = points[:, index].swapaxes(0, 1)
        name = LEG_NAMES[index]
        return joint(f"{name}1", hip - root, joint(f"{name}2", knee - hip, joint(f"{name}3", foot - knee)))

    def pair(indices):
        return "".join(reversed([leg(index) for index in indices if index in legs]))

    hind = pair((2, 3))
    tree = joint("root", root, joint("spine", 0 * root, pair((0, 1))) + hind).replace("JOINT", "ROOT", 1)
    rows = "\n".join(" ".join(f"{value:.4f}" for value in row) for row in np.hstack(columns))
    return f"HIERARCHY\n{tree}MOTION\nFrames: {len(root)}\nFrame Time: 0.01\n{rows}\n"


def read(tmp_path, text, name="clip.txt", robot=None, **options):
    (tmp_path / name).write_text(text if isinstance(text, str) else json.dumps(text))
    return capriole.load_motion("trot", robot, mocap=tmp_path / name, **options)


def assert_is_the_trot(motion, trot, agreement, scale=1.0):
    assert (motion.contact == trot.contact).mean() >= agreement
    assert motion.goal.position == pytest.approx(scale * trot.q[-1, :2], abs=0.03)


def test_our_own_export_of_a_trot_plans_as_that_trot(trot, amp, tmp_path):
    motion = read(tmp_path, amp)
    assert_is_the_trot(motion, trot, 0.99)
    assert np.abs(capriole.plan(motion, trials=0).q[:, :3] - trot.q[:, :3]).max() < 0.03


def test_bare_joint_angles_are_traced_to_their_robot_in_any_order_of_legs(trot, amp, tmp_path, caplog):
    frames = np.array(amp["Frames"])[:, [*range(7), 10, 11, 12, 7, 8, 9, *range(13, 19)]]
    clip = {"FrameDuration": 0.01, "LegOrder": ["FL", "FR", "RR", "RL"], "Frames": frames.tolist()}
    assert_is_the_trot(read(tmp_path, clip), trot, 0.99)
    motion = read(tmp_path, clip, robot="go2")
    assert "taken for a clip of mini_cheetah" in caplog.text
    assert_is_the_trot(motion, trot, 0.99, motion.robot.stand_height / trot.q[:, 2].mean())
    frames[:, 2] += 0.2
    with pytest.raises(capriole.InputError, match="--mocap-robot"):
        read(tmp_path, clip | {"Frames": frames.tolist()})


def rewritten(amp, legs, wxyz=False, feet=None, by_joint=False):
    """With no names. `feet` is the frame of the feet, or None for a clip of angles alone."""
    rows = np.array(amp["Frames"])[::2]
    if feet == "world":
        turns = Rotation.from_quat(rows[:, 3:7]).as_matrix()
        rows[:, 19:31] = (rows[:, None, :3] + rows[:, 19:31].reshape(-1, 4, 3) @ turns.swapaxes(1, 2)).reshape(-1, 12)
    for first in (7, 19):
        ordered = rows[:, first : first + 12].reshape(-1, 4, 3)[:, legs]
        rows[:, first : first + 12] = (ordered.swapaxes(1, 2) if by_joint and first == 7 else ordered).reshape(-1, 12)
    rows[:, 3:7] = np.roll(rows[:, 3:7], int(wxyz), axis=1)
    return {"FrameDuration": 0.02, "Frames": rows[:, : 61 if feet else 19].round(5).tolist()}


def assert_has_its_steps(motion, trot):
    assert (motion.contact == trot.contact[: len(motion.contact)]).mean() > 0.96
    assert motion.goal.position == pytest.approx(trot.q[-1, :2], abs=0.03)


@pytest.mark.parametrize("case", range(0, 24, 2))
def test_the_order_of_legs_and_quaternion_and_the_frame_of_the_feet_are_found(trot, amp, tmp_path, caplog, case):
    legs, feet = list(itertools.permutations(range(4)))[case + case // 12], (None, "trunk", "world")[case % 3]
    assert_has_its_steps(read(tmp_path, rewritten(amp, legs, case % 4 > 0, feet, by_joint=case % 10 == 4)), trot)
    said = [words in caplog.text for words in ("legs in the order", "as w, x, y, z", "world's frame")]
    assert said == [case > 0, case % 4 > 0, feet == "world"]


@pytest.mark.parametrize("format", ["plan", "csv", "isaaclab", "isaaclab3", "mjlab", "beyondmimic"])
def test_our_own_plans_and_exports_are_clips(trot, tmp_path, format):
    path = tmp_path / ("clip.csv" if format == "csv" else "clip.npz")
    capriole.save(trot, path) if format == "plan" else capriole.export(trot, path, format)
    assert_has_its_steps(capriole.load_motion("trot", mocap=path), trot)


@pytest.mark.parametrize(
    ("pose", "joints"),
    [
        (
            "time,base_pos_x,base_pos_y,base_pos_z,quat_x,quat_y,quat_z,quat_w",
            "{1}_hip_joint,{1}_thigh_joint,{1}_calf_joint",
        ),
        ("Time (s),X,Y,Z,qx,qy,qz,qw", "{2}_HAA,{2}_HFE,{2}_KFE"),
        ("t,com_x,com_y,height,rot_w,rot_x,rot_y,rot_z", "base{0},shoulder{0},elbow{0}"),
    ],
)
def test_a_tables_columns_are_found_by_their_names(trot, amp, tmp_path, pose, joints):
    legs = zip("1234", ("FL", "FR", "RL", "RR"), ("LF", "RF", "LH", "RH"), strict=True)
    header = ",".join([pose, *(joints.format(*leg) for leg in legs), "FL_hip_vel", "note"])
    rows = rewritten(amp, (1, 0, 3, 2), "rot_w" in pose)["Frames"]
    lines = [",".join(map(str, [7 + 0.02 * n, *row, 0, "fine"])) for n, row in enumerate(rows)]
    assert_has_its_steps(read(tmp_path, "\n".join([header, "s,m,m,m" + ",-" * 18, *lines]), "clip.csv"), trot)
    with pytest.raises(capriole.InputError, match="lacks the trunk's pose"):
        read(tmp_path, "\n".join([header.replace(pose, "a,b,c,d,e,f,g,h"), *lines]), "clip.csv")


def test_legs_that_fit_two_orders_are_asked_about(cheetah, tmp_path):
    """A step on the spot with one leg could be that of any."""
    rows = np.tile([0, 0, cheetah.stand_height, 1, 0, 0, 0, *cheetah.stand], (50, 1))
    rows[15:35, 8:10] *= 1 + 0.3 * np.hanning(20)[:, None]
    np.savez(tmp_path / "clip.npz", qpos=rows, fps=50)
    with pytest.raises(capriole.InputError, match=r"and also .* `joint_names`"):
        capriole.load_motion("trot", mocap=tmp_path / "clip.npz")
    names = [f"{leg}_{joint}" for leg in ("FL", "FR", "RL", "RR") for joint in ("hip", "thigh", "calf")]
    np.savez(tmp_path / "clip.npz", qpos=rows, fps=50, joint_names=names)
    assert capriole.load_motion("trot", mocap=tmp_path / "clip.npz").contact[50].tolist() == [True, False, True, True]


def test_a_floor_that_drifts_makes_no_flight(trot, amp, tmp_path):
    rows = np.array(amp["Frames"])[:, :19]
    rows[:, 2] += 0.008 * np.maximum(np.sin(np.arange(len(rows)) / 12), 0)
    assert_has_its_steps(read(tmp_path, amp | {"Frames": rows.tolist()}), trot)


def test_a_pickle_is_never_opened(tmp_path):
    np.savez(tmp_path / "clip.npz", qpos=np.array([{}]))
    (tmp_path / "clip.pkl").write_bytes(b"\x80\x04N.")
    for name, message in (("clip.npz", "never unpickled"), ("clip.pkl", "a Python pickle")):
        with pytest.raises(capriole.InputError, match=message):
            capriole.load_motion("trot", mocap=tmp_path / name)


@pytest.mark.parametrize("axes", [(1, 2, 0), (0, 1, 2)])
@pytest.mark.parametrize("named", [{}, {"feet": ["c3", "a3", "d3", "b3"], "hips": ["c1", "a1", "d1", "b1"]}])
def test_a_skeletons_legs_are_found_or_named(trot, cheetah, tmp_path, axes, named):
    assert_is_the_trot(read(tmp_path, bvh_text(trot, cheetah, axes), **named), trot, 0.9)


def test_rotations_follow_the_order_of_their_channels(tmp_path):
    tree = "ROOT a b { \nOFFSET 1 2 3 CHANNELS 3 Zrotation Xrotation Yrotation End Site { OFFSET 4 5 6 } }"
    animation = parse_bvh(f"HIERARCHY\n{tree}\nMOTION\nFrames: 1\nFrame Time: .02\n10 20 30", tmp_path, 9)
    turned = Rotation.from_euler("ZXY", [10, 20, 30], degrees=True).apply([4, 5, 6])
    assert (animation.names, animation.rate) == (["a b", "a b_end"], 50)
    assert animation.points[0, 1] == pytest.approx(np.add([1, 2, 3], turned))


def test_a_bad_clip_is_named_for_what_it_is(trot, amp, cheetah, planned, tmp_path):
    bvh = bvh_text(trot, cheetah)
    capriole.export(planned("backflip"), tmp_path / "flip.json", "amp")
    for text, options, message in (
        (bvh_text(trot, cheetah, legs=(2, 3)), {}, "no four legs"),
        (bvh[: len(bvh) // 2], {}, "and has"),
        (bvh[:300], {}, "lacks the lines MOTION"),
        (bvh.replace("}", "", 1), {}, "not complete"),
        (bvh.replace("Time: 0.01", "Time: 0,01"), {}, "decimal point"),
        (bvh, {"feet": ["c3", "a3", "d3", "b4"]}, 'no one joint is "b4"'),
        (amp, {"feet": ["c3", "a3", "d3", "b3"]}, "only a BVH"),
        (amp | {"Frames": [row[:44] for row in amp["Frames"]]}, {}, "12-joint robot"),
        (amp | {"Frames": [[0] * 19] * 20_001}, {}, "20000"),
        ({"Loop": "wrap", "Frames": [[0.1] * 84] * 20}, {}, "DeepMimic"),
        ({"fps": 30}, {}, "no clip of motion_imitation"),
        ((tmp_path / "flip.json").read_text(), {}, "turns over"),
        ("; FBX 7.4.0 project file", {}, "an FBX file"),
    ):
        with pytest.raises(capriole.InputError, match=message):
            read(tmp_path, text, **options)


def test_a_routines_entry_names_the_joints_as_the_flags_do(trot, cheetah, tmp_path):
    (tmp_path / "clip.bvh").write_text(bvh_text(trot, cheetah))
    entry = {"mocap": str(tmp_path / "clip.bvh"), "hips": ["c1", "a1", "d1", "b1"]}
    assert capriole.load_motion({"phase": [entry | {"feet": ["c3", "a3", "d3", "b3"]}]}).intervals > len(trot.tau)
    with pytest.raises(capriole.InputError, match="paw"):
        capriole.load_motion({"phase": [entry | {"feet": ["paw", "a3", "d3", "b3"]}]})
