"""The generated functions against Pinocchio."""

import numpy as np
import pinocchio as pin
import pytest

from codegen.layout import ACCELERATION_UNIT
from codegen.mpc.dynamics import linearisation
from codegen.mpc.stored import stored
from codegen.symbolic import model
from robots.description import load_robot
from runtime.library import Library


def random_state(seed):
    random = np.random.default_rng(seed)
    q = random.uniform(-1.5, 1.5, 19)
    q[3:7] /= np.linalg.norm(q[3:7])
    return q, random.uniform(-8, 8, 18), random.uniform(-200, 200, 12), random.uniform(-80, 80, 12)


def foot_jacobians(robot, q):
    data = robot.model.createData()
    return np.array(
        [pin.computeFrameJacobian(robot.model, data, q, f, pin.LOCAL_WORLD_ALIGNED)[:3] for f in robot.foot_frames]
    )


def kinematics(robot, q, v):
    data, jacobians = robot.model.createData(), foot_jacobians(robot, q)
    momentum = pin.computeCentroidalMomentum(robot.model, data, q, v).vector
    legs = [jacobians[leg, :, 6 + 3 * leg : 9 + 3 * leg] for leg in range(4)]
    parts = pin.centerOfMass(robot.model, data, q), momentum, robot.leg_points(q)[:, 3], jacobians @ v, legs
    return np.concatenate([np.ravel(part) for part in parts])


def joint_accelerations(robot, q, v, tau, force):
    applied = np.append(np.zeros(6), tau) + foot_jacobians(robot, q).reshape(12, 18).T @ force
    return pin.aba(robot.model, robot.model.createData(), q, v, applied)[6:]


@pytest.mark.parametrize("seed", range(5))
def test_the_compiled_library_agrees_with_pinocchio(twist_robot, twist_folder, seed):
    library, (q, v, qdd, force), tau = Library(twist_folder), random_state(seed), np.zeros(12)
    body = library.ffi.new("kinematics_t *")
    library.c.capriole_kinematics(library.pointer(q), library.pointer(v), body)
    library.c.capriole_inverse_dynamics(*map(library.pointer, (q, v, qdd, force, tau)))
    assert np.frombuffer(library.ffi.buffer(body)) == pytest.approx(kinematics(twist_robot, q, v), abs=1e-10)
    assert joint_accelerations(twist_robot, q, v, tau, force) == pytest.approx(qdd, abs=1e-7)


def test_the_expressions_hold_for_a_robot_with_other_axes_and_signs():
    robot, (q, v, qdd, force) = load_robot("a1"), random_state(9)
    ours = np.concatenate([part.full().ravel() for part in model.kinematics(robot)(q, v)])
    tau = model.inverse_dynamics(robot)(q, v, qdd, force).full().ravel()
    assert ours == pytest.approx(kinematics(robot, q, v), abs=1e-10)
    assert joint_accelerations(robot, q, v, tau, force) == pytest.approx(qdd, abs=1e-7)


def test_the_mpcs_model_is_the_derivative_of_pinocchios_centroidal_dynamics():
    robot, (q_ref, v_ref, _, force) = load_robot("a1"), random_state(3)
    data, planned = robot.model.createData(), pin.Quaternion(q_ref[3:7]).matrix()
    h_ref = pin.computeCentroidalMomentum(robot.model, data, q_ref, v_ref).vector.copy()

    def rate(z):
        x, u = z[:36], z[36:]
        turn = pin.exp3(x[9:12]) @ planned
        q = np.concatenate([q_ref[:3] + x[6:9], pin.Quaternion(turn).coeffs(), q_ref[7:] + x[12:24]])
        cmm, qd = pin.computeCentroidalMap(robot.model, data, q).copy(), v_ref[6:] + x[24:]
        twist = np.linalg.solve(cmm[:, :6], h_ref + robot.mass * x[:6] - cmm[:, 6:] @ qd)
        forces = (force + robot.mass * 9.81 * u[:12]).reshape(4, 3)
        arms = robot.leg_points(q)[:, 3] - pin.centerOfMass(robot.model, data, q)
        wrench = np.append(forces.sum(axis=0), np.cross(arms, forces).sum(axis=0))
        turning = np.linalg.solve(pin.Jexp3(-x[9:12]), turn @ (twist[3:] - v_ref[3:6]))
        return np.concatenate([wrench / robot.mass, turn @ twist[:3], turning, x[24:], ACCELERATION_UNIT * u[12:]])

    differences = np.column_stack([(rate(step) - rate(-step)) / 2e-6 for step in 1e-6 * np.eye(60)])
    h, g = stored(linearisation, robot)(q_ref[None], v_ref[None], force[None])
    assert np.hstack([h[0], g[0]]) == pytest.approx(differences, abs=1e-5)
