import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from offline.constraints.clearance import padded_ground
from offline.constraints.footholds import find_foothold
from robots.description import load_robot
from robots.terrain_edges import edges_of
from robots.terrain_spec import terrain_from_record

ROBOT = load_robot("a1")
TERRAIN = terrain_from_record([{"kind": "gap", "x": [0, 0.2]}, {"kind": "box", "x": [0.5, 1], "height": 0.15}])


@given(st.floats(-0.3, 1.3))
def test_a_patch_is_one_solid_plane_away_from_every_edge(x):
    foothold = find_foothold(ROBOT, TERRAIN, np.array([x, 0.0]))
    span = np.linspace(foothold.lower - 0.03, foothold.upper + 0.03, 50)
    assert not TERRAIN.is_gap(span).any()
    assert TERRAIN.height(span) + ROBOT.foot_radius == pytest.approx(foothold.point[2])


def test_the_padded_ground_is_continuous_never_lower_and_has_its_own_gradient():
    points = np.column_stack([np.arange(-0.3, 1.3, 1e-4), np.zeros(16000)])
    height, grade = padded_ground(TERRAIN, points, 0.02)
    assert (height >= TERRAIN.height(points)).all()
    assert np.abs(np.diff(height)).max() < 1e-3
    assert np.isclose(np.diff(height) / 1e-4, grade[1:, 0]).mean() > 0.999


def test_a_foothold_below_a_step_leaves_room_for_the_shank():
    wish, shank = np.array([1.08, 0.0]), ROBOT.stand_points[0, 2] - ROBOT.stand_points[0, 3]
    assert find_foothold(ROBOT, TERRAIN, wish).point[0] == pytest.approx(1.08)
    foothold = find_foothold(ROBOT, TERRAIN, wish, shank)
    assert foothold.lower[0] > 1.13


def test_the_edges_are_the_rims_of_gaps_and_boxes_and_the_sharp_ridges_of_a_map():
    def across(terrain):
        edges = edges_of(terrain)
        along_y = (edges.start[:, 1] < 0.01) & (edges.end[:, 1] > 0.01) & (edges.start[:, 0] == edges.end[:, 0])
        return sorted(
            np.column_stack([edges.start[along_y, ::2], np.sign(edges.outward[along_y, 0])]).round(4).tolist()
        )

    assert across(TERRAIN) == [[0, 0, 1], [0.2, 0, -1], [0.5, 0.15, -1], [1, 0.15, 1]]
    step = {"kind": "heightmap", "heights": [[0, 0, 0.04, 0.04]] * 2, "cell": 0.05, "origin": [0, 0]}
    assert across(terrain_from_record([step])) == [[0.1, 0.04, -1], [0.15, 0.04, 1]]
