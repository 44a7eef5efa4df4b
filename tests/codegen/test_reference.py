from dataclasses import replace

import numpy as np
import pytest

from codegen import standing
from codegen.footholds import survey
from codegen.reference import END, START, resample
from robots.terrain import Terrain, Tile
from trajectories.trajectory import INTERVAL_ARRAYS, KNOT_ARRAYS


def test_a_plan_on_the_grid_keeps_its_knots(twist, twist_robot):
    reference = resample(twist, twist_robot)
    assert reference.times == pytest.approx(twist.t)
    assert reference.q[:, START] == pytest.approx(twist.q[:-1], abs=1e-9)
    assert reference.v[:, START] == pytest.approx(twist.v[:-1], abs=1e-9)
    assert reference.force == pytest.approx(twist.force)


def test_the_interval_before_a_touchdown_ends_at_the_velocity_before_the_impact(twist, twist_robot):
    reference = resample(twist, twist_robot)
    jumps = np.abs(reference.v[1:, START] - reference.v[:-1, END]).max(axis=1)
    assert np.flatnonzero(jumps > 1e-6).tolist() == [69]


def test_uneven_knots_are_resampled_without_moving_a_contact_change(twist, twist_robot):
    kept = np.array([0, *range(3, 30, 3), *range(30, 70, 2), *range(70, 101)])
    arrays = {name: getattr(twist, name)[kept] for name in KNOT_ARRAYS}
    arrays |= {name: getattr(twist, name)[kept[:-1]] for name in INTERVAL_ARRAYS}
    plan = replace(twist, **arrays | {"t": 5 + 1.013 * arrays["t"]})
    reference = resample(plan, twist_robot)
    airborne = np.flatnonzero(~reference.contact.any(axis=1))
    assert reference.times[[airborne[0], airborne[-1] + 1]] == pytest.approx([0.3 * 1.013, 0.7 * 1.013])
    assert reference.dt == pytest.approx(0.01, rel=0.05)
    assert reference.q[:30, START] == pytest.approx(twist.q[:30], abs=0.02)


def test_at_rest_the_feet_carry_the_weight(twist, twist_robot):
    rest = standing.rest(twist_robot, 9.81, twist.q[0], np.ones(4, bool), 2)
    assert rest.force.sum(axis=1) == pytest.approx(np.tile([0, 0, 9.81 * twist_robot.mass], (2, 1)), abs=1e-8)


def test_a_foothold_near_an_edge_has_little_room_and_one_on_a_slope_has_its_normal(twist, twist_robot):
    rest = standing.rest(twist_robot, 9.81, twist.q[0], np.ones(4, bool), 1)
    terrain = Terrain((Tile((1, 2), (-1, 1), gap=True), Tile((4, 6), (-1, 1), slope=(0.5, 0))))
    footholds = survey(twist_robot, terrain, rest, np.array([[[0, 0, 0], [0.97, 0, 0], [5, 0, 2.5], [-1, 0, 0]]]))
    assert footholds.room[0] == pytest.approx([np.inf, 0.03, np.inf, np.inf], abs=0.011)
    assert footholds.normal[0, 2] == pytest.approx(np.array([-0.5, 0, 1]) / np.hypot(0.5, 1))
