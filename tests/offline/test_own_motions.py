"""Motions, terrain and robots that are not built in."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import capriole
from capriole_common import rotations
from offline.grid import Grid
from tests.motion_text import jump
from tests.scrambled_robot import write_scrambled_robot


def test_a_robot_with_other_names_and_signs_twists_the_other_way(motion_from, tmp_path):
    plan = capriole.plan(motion_from(jump(yaw=-120), robot=write_scrambled_robot(tmp_path)), trials=0)
    assert plan.momentum[45, 5] < 0
    assert_allclose(plan.foot[-1, :, 2], 0.015, atol=1e-3)


def test_the_go2_twists_from_a_toml_alone(motion_from, tmp_path):
    (tmp_path / "go2.toml").write_text('urdf = "package://example-robot-data/robots/go2_description/urdf/go2.urdf"')
    plan = capriole.plan(motion_from('robot = "go2.toml"\n' + jump(flight=0.4, yaw=90)), trials=0)
    assert_allclose(plan.q[-1, 3:7], rotations.from_rpy([0, 0, np.pi / 2]), atol=1e-3)


def test_a_jump_lands_on_a_height_map_that_travels_with_the_plan(motion_from, tmp_path):
    ticks = np.linspace(-1, 1, 41)
    np.savetxt(tmp_path / "map.csv", 0.04 * np.sin(4 * ticks) * np.cos(3 * ticks)[:, None], delimiter=";")
    motion = motion_from(jump(x=0.25) + '[[terrain]]\nkind = "heightmap"\nfile = "map.csv"\ncell = 0.05')
    plan = capriole.plan(motion, trials=0)
    (tmp_path / "map.csv").unlink()
    assert np.ptp(plan.foot[-1, :, 2]) > 0.01
    assert_allclose(plan.foot[-1, :, 2], motion.terrain.height(plan.foot[-1]), atol=1e-3)
    assert capriole.audit(plan).passed


def test_a_start_pose_and_a_waypoint_in_the_air_are_met(motion_from):
    extra = "[start]\nheight = 0.22\nposition = [1, 2]\n[[waypoint]]\ntime = 0.45\nposition = [0.1, 0, 0.42]"
    plan = capriole.plan(motion_from(jump(x=0.2) + extra), trials=0)
    assert_allclose(plan.q[[0, 45], :3], [[1, 2, 0.22], [1.1, 2, 0.42]], atol=1e-3)


def test_a_gait_that_would_step_into_a_wide_gap_is_refused_at_once(motion_from):
    text = '[gait]\nname = "trot"\nspeed = 1\nstrides = 8\n[[terrain]]\nkind = "gap"\nx = [0.8, 1.8]'
    with pytest.raises(capriole.InputError, match=r"mine.toml: at .* s the foot .. would land .* over a gap"):
        capriole.plan(motion_from(text), trials=0)


def test_a_trot_down_a_kerb_keeps_its_shanks_off_the_edge_in_simulation(motion_from):
    text = '[gait]\nname = "trot"\nspeed = 0.5\nstrides = 5\n[[terrain]]\nkind = "box"\nx = [-1, 0.32]\nheight = 0.1'
    plan = capriole.plan(motion_from(text), trials=0)
    assert_allclose(plan.foot[-1, :, 2], 0, atol=1e-3)
    assert capriole.simulate(plan).failures == []


def test_a_coarse_grid_keeps_every_change_of_contact_and_every_waypoint():
    motion = capriole.load_motion("parkour")
    grid = Grid.coarse(motion)
    assert grid.intervals < 0.7 * motion.intervals
    assert (grid.hold(grid.contact) == motion.contact).all()
    assert {motion.knot_of(point) for point in motion.waypoints} <= set(grid.knots)
    assert_allclose(grid.interpolate(2.0 * grid.knots), 2.0 * np.arange(motion.intervals + 1))
