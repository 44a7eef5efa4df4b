"""The robot's solids, against shapes that we did not derive."""

import numpy as np
import pytest

import capriole
from benchmarks.bench_clearance import course
from benchmarks.shapes import least_clearance
from robots.appearance import visual_shapes
from robots.description import load_robot, robot_from_record

MJCF = "go2/unitree_mujoco_go2.xml"
STILL = [{"duration": 0.1, "contacts": ["FR", "FL", "HR", "HL"]}]


@pytest.mark.parametrize("name", ["go2", "a1"])
def test_they_cover_the_meshes_but_for_the_feet(name):
    robot = load_robot(name)
    for shape in visual_shapes(robot):
        link, points = shape.joint - 1, shape.vertices[::7]
        outside = np.min([solid.distance(points)[0] for solid in robot.solids if solid.link == link], axis=0)
        if link and link % 3 == 0:
            outside[np.linalg.norm(points - robot.feet_on_shanks[link // 3 - 1], axis=1) < 3 * robot.foot_radius] = 0
        assert outside.max() < 0.006, link


def test_the_go2_has_its_head_and_keeps_it_in_a_stored_plan():
    robot = robot_from_record(load_robot("go2").record())
    assert robot.keel[:, 0].max() == pytest.approx(0.34, abs=0.01)


def test_a_robot_from_an_mjcf_has_that_files_shapes(shared_file):
    assert load_robot(shared_file(MJCF)).keel[:, 0].max() == pytest.approx(0.34, abs=0.01)


def test_unitrees_shapes_clear_a_box_that_the_go2_jumps_on_to(shared_file):
    assert least_clearance(capriole.plan(course("box", 1), trials=0), shared_file(MJCF))[0] > 0.005


@pytest.mark.parametrize(
    ("keys", "payload"),
    [
        ("[[solid]]\nstart = [0, 0, 0]\nend = [0.6, 0, 0]\nradius = 0.02", 0),
        ("[[cover]]\ncentre = [0.5, 0, 0]\nradius = 0.1", 0),
        ("", {"mass": 1, "position": [0.45, 0, 0], "size": [0.3, 0.1, 0.1]}),
    ],
)
def test_what_it_carries_must_clear_the_ground_too(tmp_path, keys, payload):
    (tmp_path / "armed.toml").write_text(f'base = "go2"\n{keys}')
    by_a_wall = {"terrain": [{"kind": "box", "x": [0.5, 1], "height": 1}], "phase": STILL}
    assert capriole.plan(capriole.load_motion(by_a_wall, "go2"), trials=0).meta["audit"]["passed"]
    with pytest.raises(capriole.ResultError, match=r"the head starts .* inside the ground"):
        capriole.plan(capriole.load_motion(by_a_wall | {"payload": payload}, tmp_path / "armed.toml"))


def test_an_empty_cover_leaves_the_descriptions_shapes_out(tmp_path):
    (tmp_path / "bare.toml").write_text('base = "go2"\ncover = []')
    assert load_robot(tmp_path / "bare.toml").described_solids == ()


@pytest.mark.parametrize(("keys", "message"), [("radius = 0.1", "give `centre`"), ('link = "nose"', 'no link "nose"')])
def test_a_bad_solid_is_named(tmp_path, keys, message):
    (tmp_path / "bad.toml").write_text(f'base = "go2"\n[[solid]]\n{keys}')
    with pytest.raises(capriole.InputError, match=f"solid 1: {message}"):
        load_robot(tmp_path / "bad.toml")
