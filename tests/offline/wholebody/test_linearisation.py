"""Every row's slopes against finite differences, and the step against a general solver."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import capriole
from offline.grid import Grid
from offline.guess import first_guess
from offline.wholebody import barriers, collisions, style, weights
from offline.wholebody.fddp import stage_costs
from offline.wholebody.linearisation import Linearisation
from offline.wholebody.own import Own
from offline.wholebody.points import points_of
from offline.wholebody.riccati import Quadratic, sweep
from offline.wholebody.rows import COLUMNS, INPUT, MIDDLE_POSE, STATE, WIDTH, Rows, join
from offline.wholebody.shooting import Shooter
from offline.wholebody.step import newton_step
from robots.kinematics import leg_chains
from robots.terrain_spec import terrain_from_record


@pytest.fixture(scope="module")
def nudged(planned):
    """The twist beside a post, before and after a small random step, and the change predicted in every column."""
    post = terrain_from_record([{"kind": "box", "x": [-0.05, 0.05], "y": [0.1, 0.2], "height": 0.2}])
    motion, plan = capriole.load_motion("twist"), capriole.load(planned("twist"))
    grid, x = Grid.fine(replace(motion, terrain=post)), np.hstack([plan.q, plan.v])
    x[40:45, [7, 10]] = 0.9, -0.9  # the front legs near each other and the trunk
    shooter = Shooter(grid)
    shooter.track(first_guess(motion), weights.TRACKING)
    step = np.random.default_rng(0).normal(0, 1e-7, (101, WIDTH))
    before = shooter.shoot(x, plan.tau)
    after = shooter.shoot(shooter.move(x, step[:, STATE]), plan.tau + step[:-1, INPUT])
    linear = Linearisation(shooter).about(before)
    outputs = np.pad((linear.outputs @ step[:-1, :, None])[..., 0], ((0, 1), (0, 0)))
    return grid, before, after, linear, np.hstack([step, outputs])


def error(predicted, found):
    return np.linalg.norm(predicted - found) / np.linalg.norm(found)


def test_the_dynamics_and_the_cost_are_linearised_to_a_few_percent(nudged):
    _, before, after, linear, step = nudged
    smooth = np.r_[:39, 45:100]
    predicted = (linear.following @ step[:-1, :WIDTH, None])[..., 0] - step[1:, STATE]
    assert error(predicted[smooth], (after.gap - before.gap)[smooth]) < 0.03
    assert error(np.vdot(linear.gradient, step[:, :WIDTH]), after.cost - before.cost) < 0.05


def gentleness(grid, shots, points):
    for cost in (style.smooth_joints, style.unloaded_lift_off, style.soft_touchdown):
        yield from cost(grid, shots, points)


def own(function):
    return lambda grid, shots, points: Own(capriole.Cost(function), grid.motion).term().rows(grid, shots, points)


@pytest.mark.parametrize(
    ("limit", "tolerance"),
    [
        (barriers.joint_range, 1e-6),
        (barriers.leverage, 1e-4),
        (barriers.motor_torque, 1e-4),  # its friction is at the speed that ends the interval too
        (barriers.motor_voltage, 0.03),
        (barriers.friction, 0.15),
        (gentleness, 0.15),
        (style.shared_load, 0.15),
        (style.firm_footing, 0.15),
        (collisions.ground_clearance, 0.01),
        (collisions.edge_clearance, 0.15),
        (collisions.leg_crossing, 0.01),
        (collisions.trunk_crossing, 0.01),
        (own(lambda knot: [knot.q**2, knot.v, knot.tau]), 1e-5),
        (own(lambda knot: knot.foot - knot.com[2]), 1e-5),
        (own(lambda knot: knot.momentum), 1e-5),
        (own(lambda knot: knot.force), 0.15),
    ],
)
def test_each_kind_of_row_changes_as_its_slopes_say(nudged, limit, tolerance):
    grid, before, after, _, step = nudged
    margins = [grid.motion.margins, 2.0] * (limit.__code__.co_argcount > 3)
    old, new = (
        join(list(limit(*margins, grid, shots, points_of(grid.motion.robot, shots.x, shots.middle))), [])[0]
        for shots in (before, after)
    )
    assert len(old.value) > 5
    assert error((old.slope * step[old.knot[:, None], old.column]).sum(axis=1), new.value - old.value) < tolerance


def test_the_legs_points_are_pinocchios(planned, cheetah):
    q = capriole.load(planned("twist")).q[[20, 50]]
    assert_allclose(leg_chains(cheetah, q)[0], [cheetah.leg_points(pose) for pose in q], atol=1e-12)


def random_problem(n):
    draw = np.random.default_rng(3)
    roots = draw.normal(size=(n + 1, WIDTH, WIDTH)) / 7
    hessian, diagonal, gradient = (
        roots @ roots.swapaxes(1, 2),
        np.full((n + 1, WIDTH), 2.0),
        draw.normal(size=(n + 1, WIDTH)),
    )
    hessian[n, INPUT], hessian[n, :, INPUT], diagonal[n, INPUT], gradient[n, INPUT] = 0, 0, 0, 0
    slopes = (draw.normal(size=(n, height, WIDTH)) / 7 for height in (36, COLUMNS - WIDTH))
    problem = Quadratic(hessian, diagonal, gradient, *slopes, draw.normal(size=(n, 36)), draw.random((n, 12)))
    columns = draw.integers(0, np.resize([WIDTH, MIDDLE_POSE[-1]], (80 * n, 1)), (80 * n, 9))
    rows = Rows(draw.integers(0, n, 80 * n), draw.normal(-3, 3, 80 * n), columns, draw.normal(size=(80 * n, 9)) / 3)
    return problem, join([rows], [])[0]


def test_a_sweep_finds_the_minimum_of_its_stages_costs():
    n = 6
    problem, rows = random_problem(n)
    weights = np.random.default_rng(4).random(len(rows.value)).round(1)
    step, _ = sweep(problem, rows, weights)
    costs, pull = stage_costs(problem, rows, weights), problem.curve(step)
    pull -= (problem.hessian @ step[..., None])[..., 0] + problem.diagonal * step  # that of the coupling alone
    slopes = np.array([form @ z + gradient for (form, gradient), z in zip(costs, step, strict=True)]) + pull
    for knot in reversed(range(n)):
        assert_allclose(step[knot + 1, STATE], problem.following[knot] @ step[knot] + problem.gap[knot], atol=1e-9)
        slopes[knot] += slopes[knot + 1, STATE] @ problem.following[knot]
    assert_allclose(slopes[:n, INPUT], 0, atol=1e-8)


def test_the_step_minimises_the_barrier_problem(monkeypatch):
    monkeypatch.setattr("offline.wholebody.step._SWEEPS", 30)
    n, squares = 3, 5
    problem, rows = random_problem(n)

    def cost(torques):
        z = np.zeros((n + 1, COLUMNS))
        z[:-1, INPUT] = torques.reshape(n, 12)
        for knot in range(n):
            z[knot + 1, STATE] = problem.following[knot] @ z[knot, :WIDTH] + problem.gap[knot]
            z[knot, WIDTH:] = problem.outputs[knot] @ z[knot, :WIDTH]
        value = rows.value + (rows.slope * z[rows.knot[:, None], rows.column]).sum(axis=1)
        value[squares:] = np.maximum(value[squares:], 0)
        return np.vdot(z[:, :WIDTH], problem.curve(z[:, :WIDTH]) / 2 + problem.gradient) + value @ value / 2

    step = newton_step(problem, rows, squares, 0.0)
    assert cost(step[:-1, INPUT]) == pytest.approx(minimize(cost, np.zeros(12 * n)).fun, rel=1e-5)
