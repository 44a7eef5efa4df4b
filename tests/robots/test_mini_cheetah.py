"""The model against values computed with mit-biomimetics/Cheetah-Software."""

import json

import numpy as np
import pinocchio as pin
import pytest
from numpy.testing import assert_allclose

from robots.description import load_robot

LINEAR_FIRST = [3, 4, 5, 0, 1, 2, *range(6, 18)]


@pytest.fixture(scope="module")
def robot():
    return load_robot("mini_cheetah")


@pytest.fixture(scope="module")
def stock(shared_file):
    return json.loads(shared_file("mini-cheetah/dynamics.json").read_text())


def feet_at(robot, joints):
    return robot.leg_points(np.concatenate([[0, 0, 0, 0, 0, 0, 1], joints]))[:, 3]


def test_mass_and_standing_height_are_the_stock_ones(robot):
    assert robot.mass == pytest.approx(8.912)
    assert robot.stand_height == pytest.approx(0.2815, abs=1e-4)


def test_joints_have_the_firmwares_signs(robot):
    straight = feet_at(robot, np.zeros(12))
    assert_allclose(straight, [[0.19 * f, 0.115 * s, -0.404] for f in (1, -1) for s in (-1, 1)], atol=1e-12)
    for joint, axis, distance in ((0, 1, 0.040), (1, 0, 0.040), (2, 0, 0.019)):
        moved = feet_at(robot, np.tile(0.1 * np.eye(3)[joint], 4)) - straight
        assert_allclose(moved[:, axis], distance, atol=1e-3)


def test_motors_have_the_stock_corner_speeds(robot):
    corner = np.tile([28.47, 28.47, 18.31], 4)
    assert_allclose(robot.motors.voltage_limits(corner)[1], np.tile([18, 18, 27.99], 4), atol=0.02)


def test_dynamics_match_the_stock_software(robot, stock):
    model, data = robot.model, robot.model.createData()
    for state in stock["states"]:
        q = np.array([*state["base_pos"], *np.roll(state["base_quat_wxyz"], -1), *state["q"]])
        v = np.array([*state["base_vel_body"], *state["base_omega_body"], *state["qd"]])
        points = robot.leg_points(q)
        assert_allclose(points[:, 3], state["foot_pos_world"], rtol=0, atol=1e-9)
        assert_allclose(points[:, 2], state["knee_pos_world"], rtol=0, atol=1e-9)
        assert_allclose(pin.centerOfMass(model, data, q), state["com_world"], rtol=0, atol=1e-9)
        gravity, bias = (np.array(state[name])[LINEAR_FIRST] for name in ("gravity", "bias"))
        assert_allclose(pin.computeGeneralizedGravity(model, data, q), gravity, rtol=0, atol=1e-9)
        assert_allclose(pin.nonLinearEffects(model, data, q, v), bias, rtol=0, atol=0.5)
        mass_matrix = np.array(state["mass_matrix"])[np.ix_(LINEAR_FIRST, LINEAR_FIRST)]
        assert_allclose(pin.crba(model, data, q), mass_matrix, rtol=0, atol=7e-4)
        momentum = pin.computeCentroidalMomentum(model, data, q, v)
        assert_allclose(momentum.angular, state["momentum_world"][:3], rtol=0, atol=0.03)
        assert_allclose(momentum.linear, state["momentum_world"][3:], rtol=0, atol=1e-9)


def test_motor_model_matches_the_stock_software(robot, stock):
    grid = stock["actuator"]
    delivered = robot.motors.deliver(np.reshape(grid["tau_des"], (-1, 1, 1)), np.reshape(grid["qd"], (1, -1, 1)))
    for joint, name in enumerate(("abad", "hip", "knee")):
        assert_allclose(delivered[..., joint], grid[name]["torque"], rtol=0, atol=1e-9)
