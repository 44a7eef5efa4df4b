"""Height maps and meshes as other tools write them: their units, axes, noise and unseen cells."""

import itertools
import json

import numpy as np
import pytest
from scipy.spatial import ConvexHull

from capriole_common.errors import InputError
from capriole_common.readers.table import Table
from robots.terrain_spec import read_terrain, terrain_from_record

SLABS = ((-1, 0.8), (-1, 1), (-0.1, 0)), ((1.2, 3), (-1, 1), (-0.1, 0.1))
X, Y = np.meshgrid(*[np.linspace(-1, 1, 51)] * 2)
POINTS = np.dstack([X, Y])


@pytest.fixture
def ground(tmp_path):
    def read(content, name="map.npy", **keys):
        np.save(tmp_path / name, content) if name == "map.npy" else (tmp_path / name).write_bytes(content)
        keys |= {"kind": "heightmap", "cell": 0.04} if name.startswith("map") else {"kind": "scene"}
        record = read_terrain(Table({"terrain": [keys | {"file": name}]}, "motion", ("terrain",)), tmp_path)[1]
        return terrain_from_record(json.loads(json.dumps(record, allow_nan=False)))

    return read


def test_legged_gyms_field_is_asked_about_and_then_read_as_a_step_ahead(ground):
    field = (16 * (X > 0.5)).T.astype(np.int16)
    with pytest.raises(InputError, match=r'Add `scale`.*rows = "x"'):
        ground(field)
    assert ground(field, scale=0.005, rows="x").height([[0.8, 0], [0, 0.8]]) == pytest.approx([0.08, 0])
    with pytest.raises(InputError, match="units are in doubt"):
        ground(8.3 * (X > 0.5))


def test_noise_is_smoothed_away_and_steps_rails_and_slopes_stay(ground, caplog):
    true = 0.08 * (X > 0.5) + 0.15 * (np.abs(X + 0.6) < 0.01) + 0.2 * np.maximum(Y, 0)
    noisy = true + np.random.default_rng(0).normal(0, 0.01, true.shape)
    errors = ground(noisy).height(POINTS) - true
    assert errors.std() < 0.004 and np.abs(errors).max() < 0.03 and "noise = 0" in caplog.text
    assert ground(noisy, noise=0).height(POINTS) == pytest.approx(noisy, abs=1e-5)


def test_smooth_bumps_are_no_noise(ground):
    bumps = 0.03 * np.sin(20 * X) * np.sin(20 * Y)
    assert ground(bumps).height(POINTS) == pytest.approx(bumps, abs=1e-5)


def test_unseen_cells_are_gaps_unless_they_are_filled(ground):
    heights = np.where(np.hypot(X - 0.8, Y) < 0.1, np.nan, 0.1 * (X > 0.5))
    text = "\n".join(",".join(map(str, row)) for row in heights).encode()
    for terrain in (ground(heights), ground(text, "map.csv")):
        assert terrain.is_gap([[0.8, 0], [0.8, 0.3], [0, 0]]).tolist() == [True, False, False]
    filled = ground(heights, unknown="fill")
    assert not filled.is_gap(POINTS).any() and filled.height([0.8, 0]) == pytest.approx(0.1)


def mesh_file(kind, boxes=SLABS, linear=(1, 1, 1), axes=(0, 1, 2)):
    hulls = [ConvexHull(list(itertools.product(*box))) for box in boxes]
    triangles = np.vstack([hull.points[hull.simplices] for hull in hulls])[..., axes] * linear
    inward = np.linalg.det(triangles - triangles.reshape(len(boxes), -1, 3).mean(axis=1).repeat(12, 0)[:, None]) < 0
    triangles[inward] = triangles[inward, ::-1]
    if kind == "stl":
        faces = (np.r_[0, 0, 0, corners.ravel()].astype("<f4").tobytes() + bytes(2) for corners in triangles)
        return bytes(80) + len(triangles).to_bytes(4, "little") + b"".join(faces)
    count, points = len(triangles), ["{} {} {}".format(*point) for point in triangles.reshape(-1, 3)]
    if kind == "obj":
        lines = [f"v {point}" for point in points] + [f"f {3 * n + 1} {3 * n + 2} {3 * n + 3}" for n in range(count)]
    else:
        lines = ["ply", "format ascii 1.0", f"element vertex {3 * count}", *(f"property float {x}" for x in "xyz")]
        lines += [f"element face {count}", "property list uchar int vertex_indices", "end_header", *points]
        lines += [f"3 {3 * n} {3 * n + 1} {3 * n + 2}" for n in range(count)]
    return "\n".join([*lines, ""]).encode()


def assert_is_the_slabs(terrain):
    assert terrain.is_gap([[0.7, 0], [1, 0], [1.3, 0], [0, 1.2]]).tolist() == [False, True, False, True]
    assert terrain.height([[0, 0], [2, 0]]) == pytest.approx([0, 0.1], abs=1e-4)


@pytest.mark.parametrize("kind", ["stl", "obj", "ply"])
def test_a_mesh_is_the_ground(ground, kind):
    assert_is_the_slabs(ground(mesh_file(kind), f"slabs.{kind}"))
    with pytest.raises(InputError, match="cut, damaged"):
        ground(mesh_file(kind)[:200], f"slabs.{kind}")


def test_a_mesh_in_millimetres_with_y_up_is_asked_about(ground):
    content = mesh_file("obj", linear=(1000, 1000, -1000), axes=(0, 2, 1))
    with pytest.raises(InputError, match=r"add `scale`.*add `up"):
        ground(content, "slabs.obj")
    assert_is_the_slabs(ground(content, "slabs.obj", scale=0.001, up="y"))


def test_a_mesh_may_be_a_sheet_or_stand_on_a_floor(ground):
    sheet = ground(b"v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nf 1 2 3 4\n", "sheet.obj")
    assert sheet.is_gap([[0, 0], [1.2, 0]]).tolist() == [False, True]
    box = ground(mesh_file("stl", SLABS[1:]), "box.stl", floor=True)
    assert not box.is_gap([0, 0]) and box.height([[0, 0], [2, 0]]) == pytest.approx([0, 0.1], abs=1e-4)
