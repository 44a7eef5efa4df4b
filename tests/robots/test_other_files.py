"""PNG height maps, MuJoCo scenes, and robots of other kinds."""

import json

import numpy as np
import pytest
from PIL import Image

from capriole_common.errors import InputError
from capriole_common.readers.table import Table
from robots.description import load_robot
from robots.terrain_spec import read_terrain, terrain_from_record

GREYS = np.array([[255, 255, 51], [0, 0, 0], [0, 0, 0]], dtype=np.uint8)
SCENE = """<mujoco><asset><hfield name="hill" size="1 0.5 0.3 0.1" file="map.png"/></asset><worldbody>
<geom type="plane" size="0 0 1" pos="0 0 -1"/>
<body pos="0 0 -1">
  <geom type="box" size="0.2 1 0.15" pos="1.3 0 0.15"/>
  <geom type="box" size="1 0.3 0.1" pos="1.2 0 0" euler="0 0 90"/>
  <geom type="box" size="0.5 0.5 0.2" pos="4 0 0" euler="0 0 45"/>
  <geom type="box" size="0.2 0.2 0.05" pos="4.8 0 0"/>
  <geom type="box" size="9 9 9" contype="0" conaffinity="0"/>
  <geom type="hfield" hfield="hill" pos="0 4 0"/>
</body>
<body><freejoint/><geom size="0.3" contype="0" conaffinity="0"/></body></worldbody></mujoco>"""


def ground(folder, **keys):
    """As a trajectory would carry it."""
    record = read_terrain(Table({"terrain": [keys]}, "motion", ("terrain",)), folder)[1]
    return terrain_from_record(json.loads(json.dumps(record)))


@pytest.mark.parametrize("pixels", [GREYS, 257 * GREYS.astype(np.uint16), np.dstack([GREYS] * 3)])
def test_a_png_is_seen_from_above_and_scaled_by_its_white(tmp_path, pixels):
    Image.fromarray(pixels).save(tmp_path / "map.png")
    terrain = ground(tmp_path, kind="heightmap", file="map.png", cell=1, height=0.5)
    assert terrain.height([[-1, 1], [1, 1], [-1, -1]]) == pytest.approx([0.5, 0.1, 0])


def test_an_image_that_gives_no_heights_is_refused(tmp_path):
    Image.fromarray(GREYS).save(tmp_path / "map.png")
    Image.fromarray(GREYS).save(tmp_path / "map.jpg")
    Image.new("RGB", (3, 3), "red").save(tmp_path / "red.png")
    Image.new("L", (1001, 3)).save(tmp_path / "wide.png")
    (tmp_path / "cut.png").write_bytes((tmp_path / "map.png").read_bytes()[:45])
    (tmp_path / "map.csv").write_text("0,0\n0,0.1\n")
    for file, height, message in (
        ("map.png", {}, "give either `height"),
        ("map.jpg", {"height": 1}, "a JPEG image"),
        ("red.png", {"height": 1}, "colours"),
        ("wide.png", {"height": 1}, "past the limit"),
        ("cut.png", {"height": 1}, "not a whole PNG"),
        ("map.csv", {"height": 1}, "a PNG's white"),
    ):
        with pytest.raises(InputError, match=message):
            ground(tmp_path, kind="heightmap", file=file, cell=1, **height)


def test_a_scene_gives_what_stands_still_and_can_be_touched(tmp_path):
    Image.fromarray(GREYS).save(tmp_path / "map.png")
    (tmp_path / "scene.xml").write_text(SCENE)
    terrain = ground(tmp_path, kind="scene", file="scene.xml")
    heights = {(0, 0): 0, (0.901, 0.9): 0.1, (1.101, 0): 0.3, (4, 0.6): 0.2, (4.5, 0.5): 0, (4.9, 0): 0.05}
    assert terrain.height(list(heights)) == pytest.approx(list(heights.values()))
    assert terrain.height([[-0.5, 4.25], [-0.5, 3.75]]) == pytest.approx([0.15, 0], abs=1e-3)


def test_a_scene_without_a_plane_has_gaps_between_its_boxes(tmp_path):
    boxes = "".join(f'<geom type="box" size="1 1 0.1" pos="{x} 0 -0.1"/>' for x in (0, 2.3))
    (tmp_path / "scene.xml").write_text(f"<mujoco><worldbody>{boxes}</worldbody></mujoco>")
    terrain = ground(tmp_path, kind="scene", file="scene.xml")
    assert terrain.is_gap([[0, 0], [1.15, 0], [2, 0]]).tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("legs", "joints", "message"), [(4, 4, "it has wheels"), (4, 2, "lack an abduction joint"), (6, 3, "6 limbs of 3")]
)
def test_another_kind_of_robot_is_named(tmp_path, legs, joints, message):
    link = '<body pos="0 0 -0.1"><joint {}/><geom size="0.02"/>'
    leg = "".join(link.format('range="-60 60"' * (joint < 3)) for joint in range(joints)) + "</body>" * joints
    trunk = f'<body><freejoint/><geom size="0.1"/>{leg * legs}</body>'
    (tmp_path / "robot.xml").write_text(f"<mujoco><worldbody>{trunk}</worldbody></mujoco>")
    with pytest.raises(InputError, match=message):
        load_robot(tmp_path / "robot.xml")
