"""BVH and JSON clips, made from our own plan of a trot, whose contacts and path are known."""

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
