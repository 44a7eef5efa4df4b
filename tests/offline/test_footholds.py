import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from offline.constraints.clearance import padded_ground
from offline.constraints.footholds import find_foothold
from robots.description import load_robot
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
