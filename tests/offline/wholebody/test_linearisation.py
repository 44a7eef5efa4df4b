"""The affine arrays against finite differences, and the step against a general solver."""

import numpy as np
import pinocchio as pin
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import capriole
from offline.audit.body import segment_distance
from offline.guess.from_motion import first_guess
from offline.wholebody import weights
from offline.wholebody.affine import INPUT, STATE, VALUE, WIDTH, Rows
from offline.wholebody.crossing import separations
from offline.wholebody.points import points_of
from offline.wholebody.shooting import Shooter
from offline.wholebody.step import newton_step
from robots.kinematics import leg_chains


@pytest.fixture(scope="module")
def twist(planned):
    return capriole.load_motion("twist"), capriole.load(planned("twist"))


def test_dynamics_forces_and_impulses_are_linearised_to_a_few_percent(twist):
    motion, plan = twist
    shooter, x = Shooter(motion), np.hstack([plan.q, plan.v])
    shooter.track(first_guess(motion), weights.TRACKING)
    step = np.random.default_rng(0).normal(0, 1e-6, (101, WIDTH))
    step[:, VALUE] = 0
    before, after = (
        shooter.shoot(x, plan.tau),
        shooter.shoot(shooter.move(x, step[:, STATE]), plan.tau + step[:-1, INPUT]),
    )

    def error(old, new, rows, offset=0.0):
        change = new[..., VALUE] - old[..., VALUE] + offset
        return np.linalg.norm(np.einsum("n...i,ni->n...", old, rows) - change) / np.linalg.norm(change)

    assert error(before.following, after.following, step[:-1], step[1:, STATE]) < 0.03
    assert error(before.force[:, 1], after.force[:, 1], step[:-1]) < 0.03
    assert error(before.impulse[70][None], after.impulse[70][None], step[69:70]) < 0.05


def test_points_move_as_their_jacobians_say(twist):
    robot, q = twist[0].robot, twist[1].q[[20, 50]]
    step = np.random.default_rng(1).normal(0, 1e-7, 18)
    before, after = (
        points_of(robot, q),
        points_of(robot, np.array([pin.integrate(robot.model, pose, step) for pose in q])),
    )
    assert_allclose(before.legs[1], robot.leg_points(q[1]), atol=1e-12)
    for name in ("feet", "knees", "corners"):
        old, new = getattr(before, name), getattr(after, name)
        assert_allclose(old[..., :18] @ step, (new - old)[..., VALUE], atol=1e-12)


def test_leg_separation_is_the_audits_and_has_the_right_gradient(twist):
    robot, q = twist[0].robot, twist[1].q[[28]]
    step = np.random.default_rng(2).normal(0, 1e-7, 12)
    legs, axes = leg_chains(robot, q)
    _, distance, gradient = separations(legs, axes, 10)
    assert distance[0] == pytest.approx(segment_distance(*legs[0, 0, 1:3], *legs[0, 1, 1:3]))
    assert_allclose(
        separations(*leg_chains(robot, q + np.pad(step, (7, 0))), 10)[1] - distance, gradient @ step, atol=1e-11
    )


def test_the_step_minimises_the_barrier_problem():
    draw, n = np.random.default_rng(3), 3
    roots = draw.normal(size=(n + 1, WIDTH, WIDTH)) / 7
    hessian, following = roots @ roots.transpose(0, 2, 1) + np.eye(WIDTH), draw.normal(size=(n, 36, WIDTH)) / 7
    barriers = Rows(np.repeat(np.arange(n), 10), draw.normal(size=(10 * n, WIDTH)))

    def cost(torques):
        z = np.zeros((n + 1, WIDTH))
        z[:, VALUE], z[:-1, INPUT] = 1, torques.reshape(n, 12)
        for knot in range(n):
            z[knot + 1, STATE] = following[knot] @ z[knot]
        overshoot = np.maximum((barriers.affine * z[barriers.knot]).sum(axis=1), 0)
        return (np.einsum("ni,nij,nj", z, hessian, z) + overshoot @ overshoot) / 2

    step = newton_step(hessian, following, barriers, 0.0)
    assert cost(step[:-1, INPUT]) == pytest.approx(minimize(cost, np.zeros(12 * n)).fun, rel=1e-5)
