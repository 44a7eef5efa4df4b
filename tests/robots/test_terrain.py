import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from capriole_common.errors import InputError
from robots.terrain import Terrain
from robots.terrain_spec import terrain_from_record

COURSE = [
    {"kind": "gap", "x": [1, 2]},
    {"kind": "slope", "x": [1.2, 1.8], "y": [0, 1], "along": "y", "height": [0, 0.5]},
    {"kind": "steps", "x": [3, 4], "rise": 0.1, "count": 2},
    {"kind": "box", "x": [-2, -1], "y": [-1, 1], "height": 0.3},
]
MAP = {"kind": "heightmap", "heights": [[0, 0.1, 0.3], [0.2, 0.5, 0.1]], "cell": 0.5, "origin": [0, 0]}


def test_later_pieces_lie_over_earlier_ones():
    terrain = terrain_from_record(COURSE)
    points = [[0, 0], [1.5, 0.5], [3.2, 9], [3.7, 0], [-1.5, 0], [-1.5, 2]]
    assert_allclose(terrain.height(points), [0, 0.25, 0.1, 0.2, 0.3, 0])
    assert terrain.is_gap([[1.1, 0.5], [1.5, 0.5], [1.5, -0.5]]).tolist() == [True, False, True]
    assert_allclose(terrain.normal([1.5, 0.5]), np.array([0, -0.5, 1]) / np.hypot(0.5, 1))


@given(st.floats(-3, 5), st.floats(-2, 2))
def test_tiles_make_up_the_same_ground(x, y):
    terrain, point = terrain_from_record(COURSE), [x + 1e-7 * np.pi, y + 1e-7 * np.pi]
    assert Terrain(tuple(terrain.tiles())).height(point) == pytest.approx(terrain.height(point))


def test_a_height_map_has_columns_along_x_and_rows_along_y():
    assert_allclose(terrain_from_record([MAP]).height([[1, 0], [0, 0.5], [0.25, 0.25], [2, 0]]), [0.3, 0.2, 0.25, 0])


@pytest.mark.parametrize("point", [[0.3, 0.1], [0.1, 0.3], [0.9, 0.2]])
def test_a_height_maps_normal_is_that_of_its_surface(point):
    terrain = terrain_from_record([MAP])
    grade = (terrain.height(point + 1e-6 * np.eye(2)) - terrain.height(point)) / 1e-6
    normal = terrain.normal(point)
    assert_allclose(-normal[:2] / normal[2], grade, atol=1e-6)


@pytest.mark.parametrize(
    ("pieces", "message"),
    [
        ([{"kind": "bx"}], 'terrain 1: no kind "bx"; did you mean "box"'),
        ([{"kind": "box", "x": [1, 0], "height": 1}], "smaller value to the larger"),
        ([{"kind": "gap", "x": [0, 1], "height": 1}], 'unknown key "height"'),
        ([MAP, {"kind": "gap", "x": [0, 1]}], "terrain 2: a height map overlaps"),
        ([MAP | {"heights": [[0, 150], [0, 0]]}], "in metres"),
    ],
)
def test_bad_terrain_names_the_piece(pieces, message):
    with pytest.raises(InputError, match=message):
        terrain_from_record(pieces)


def test_scattered_boxes_give_a_few_tiles_each():
    corners = np.random.default_rng(0).uniform(-5, 5, (150, 2)).tolist()
    terrain = terrain_from_record(
        [{"kind": "box", "x": [x, x + 0.3], "y": [y, y + 0.3], "height": 0.1} for x, y in corners]
    )
    tiles = terrain.tiles()
    assert len(tiles) < 5 * len(corners)
    assert sum(np.ptp(tile.x) * np.ptp(tile.y) for tile in tiles) == pytest.approx(400**2, rel=1e-12)
