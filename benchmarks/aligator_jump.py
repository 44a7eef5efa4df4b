"""The jump of `bench_peers`, posed for aligator's ProxDDP: `python aligator_jump.py PROBLEM.npz SOLUTION.npz`.

It runs in aligator's own environment, which has another Pinocchio than ours, so it imports nothing of Capriole.
"""

import sys
import time
from typing import Any

import aligator
import numpy as np
import pinocchio as pin
from aligator import constraints, dynamics, manifolds

# The weights and the solver's options are the best of about forty sets: the quickest to come nearest to our audit.
TORQUE, ATTITUDE, JOINTS, RATE, FOOT, END = 1e-3, 100.0, 1.0, 0.01, 1e5, 1e3  # weights of the costs
FORCE_SCALE, VOLTAGE_SCALE = 0.05, 10.0  # of the constraints, beside a torque in N·m
BAUMGARTE = 50.0  # 1/s
MOST_ITERATIONS = 60
ACTUATION = np.eye(18, 12, -6)
PROXIMAL = pin.ProximalSettings(1e-9, 1e-10, 1)


class Voltage(aligator.StageFunction):
    """The share of the battery's voltage that each motor needs, for its torque and against its back EMF."""

    def __init__(self, stall: np.ndarray, free_speed: np.ndarray) -> None:
        super().__init__(36, 12, 12)
        self.stall, self.free_speed = stall, free_speed
        self.by_torque, self.by_rate = np.diag(1 / stall), np.diag(1 / free_speed)

    def __deepcopy__(self, _: Any) -> "Voltage":
        return Voltage(self.stall, self.free_speed)

    def evaluate(self, state: np.ndarray, torque: np.ndarray, data: Any) -> None:
        data.value[:] = torque / self.stall + state[25:] / self.free_speed

    def computeJacobians(self, _state: np.ndarray, _torque: np.ndarray, data: Any) -> None:
        data.Jx[:, 24:], data.Ju[:] = self.by_rate, self.by_torque


class Impact(dynamics.ExplicitDynamicsModel):
    """The feet stop dead. aligator has no such stage of its own."""

    def __init__(self, model: pin.Model) -> None:
        super().__init__(manifolds.MultibodyPhaseSpace(model), 12)
        self.model, self.data, self.contacts = model, model.createData(), contacts_of(model)
        self.their_data = pin.StdVec_RigidConstraintData([contact.createData() for contact in self.contacts])
        pin.initConstraintDynamics(model, self.data, self.contacts)

    def __deepcopy__(self, _: Any) -> "Impact":
        return Impact(self.model)

    def after(self, state: np.ndarray) -> np.ndarray:
        pin.impulseDynamics(self.model, self.data, state[:19], state[19:], self.contacts, self.their_data, 0, PROXIMAL)
        return np.r_[state[:19], self.data.dq_after]

    def forward(self, state: np.ndarray, _torque: np.ndarray, data: Any) -> None:
        data.xnext[:] = self.after(state)

    def dForward(self, state: np.ndarray, _torque: np.ndarray, data: Any) -> None:
        here, step = self.after(state), 1e-7
        near = [self.after(self.space.integrate(state, step * way)) for way in np.eye(36)]
        data.Jx[:] = np.transpose([self.space.difference(here, there) for there in near]) / step


def model_of(given: Any) -> pin.Model:
    model = pin.Model()
    for j, parent in enumerate(given["parents"]):
        joint = pin.JointModelRevoluteUnaligned(given["axes"][j - 1]) if j else pin.JointModelFreeFlyer()
        added = model.addJoint(int(parent), joint, pin.SE3(given["placements"][j]), f"joint_{j}")
        model.appendBodyToJoint(added, pin.Inertia.FromDynamicParameters(given["inertias"][j]), pin.SE3.Identity())
    for leg, placement in enumerate(given["feet"]):
        model.addFrame(pin.Frame(f"foot_{leg}", 4 + 3 * leg, pin.SE3(placement), pin.OP_FRAME))
    model.armature = given["armature"]
    return model


def contacts_of(model: pin.Model) -> Any:
    contacts = pin.StdVec_RigidConstraintModel()
    for frame in list(model.frames)[-4:]:
        contact = pin.RigidConstraintModel(
            pin.ContactType.CONTACT_3D, model, frame.parentJoint, frame.placement, pin.LOCAL_WORLD_ALIGNED
        )
        contact.name, contact.corrector.Kd[:] = frame.name, BAUMGARTE
        contacts.append(contact)
    return contacts


def landing_of(given: Any) -> int:
    return int(np.flatnonzero(~given["standing"])[-1]) + 1


def sketch(given: Any) -> np.ndarray:
    """The first guess, which the costs also draw towards: the standing robot, carried along the ballistic arc."""
    standing, step = given["standing"], float(given["step"])
    flown = np.r_[0, np.cumsum(~standing)] * step
    states = np.tile(given["start"], (len(flown), 1))
    states[:, 0] += given["length"] * flown / flown[-1]
    states[:, 2] += 9.81 / 2 * flown * (flown[-1] - flown)
    states[:-1, 19:22] = np.diff(states[:, :3], axis=0) / step
    return states


def cost_of(model: pin.Model, wanted: np.ndarray, footholds: dict[int, np.ndarray]) -> Any:
    space = manifolds.MultibodyPhaseSpace(model)
    weights = np.diag(np.repeat([0, ATTITUDE, JOINTS, RATE], [3, 3, 12, 18]))
    cost = aligator.CostStack(space, 12)
    cost.addCost(aligator.QuadraticStateCost(space, 12, wanted, weights))
    cost.addCost(aligator.QuadraticControlCost(space, np.zeros(12), TORQUE * np.eye(12)))
    for foot, place in footholds.items():
        error = aligator.FrameTranslationResidual(36, 12, model, place, foot)
        cost.addCost(aligator.QuadraticResidualCost(space, error, FOOT * np.eye(3)))
    return cost


def stage_of(given: Any, model: pin.Model, cost: Any, stands: bool) -> Any:
    """One interval, within the limits of torque, friction and, if its share is given, the battery's voltage."""
    contacts = contacts_of(model) if stands else pin.StdVec_RigidConstraintModel()
    motion = dynamics.MultibodyConstraintFwdDynamics(cost.space, ACTUATION, contacts, PROXIMAL)
    stage, most = aligator.StageModel(cost, dynamics.IntegratorRK2(motion, float(given["step"]))), given["torque_limit"]
    stage.addConstraint(aligator.ControlErrorResidual(36, np.zeros(12)), constraints.BoxConstraint(-most, most))
    if "voltage_share" in given:
        voltage = Voltage(given["stall"] / VOLTAGE_SCALE, given["free_speed"] / VOLTAGE_SCALE)
        share = np.full(12, VOLTAGE_SCALE * given["voltage_share"])
        stage.addConstraint(voltage, constraints.BoxConstraint(-share, share))
    pyramid = FORCE_SCALE * np.array([[x, y, -given["friction"]] for x in (-1, 1) for y in (-1, 1)])
    for contact in contacts:
        force = aligator.ContactForceResidual(36, model, ACTUATION, contacts, PROXIMAL, np.zeros(3), contact.name)
        stage.addConstraint(aligator.linear_compose(force, pyramid, np.zeros(4)), constraints.NegativeOrthant())
    return stage


def problem_of(given: Any, model: pin.Model, guess: np.ndarray) -> Any:
    stages, data = [], model.createData()
    for k, stands in enumerate(given["standing"]):
        pin.framesForwardKinematics(model, data, guess[k, :19])
        feet = range(model.nframes - 4, model.nframes) if stands else ()
        cost = cost_of(model, guess[k], {foot: data.oMf[foot].translation for foot in feet})
        if k == landing_of(given):
            stages.append(aligator.StageModel(cost, Impact(model)))
        stages.append(stage_of(given, model, cost, stands))
    end = aligator.QuadraticStateCost(manifolds.MultibodyPhaseSpace(model), 12, guess[-1], END * np.eye(36))
    return aligator.TrajOptProblem(guess[0], stages, end)


def solver_for(given: Any, problem: Any) -> Any:
    solver = aligator.SolverProxDDP(tol=1e-2, mu_init=0.1, max_iters=MOST_ITERATIONS)
    solver.rollout_type = aligator.ROLLOUT_LINEAR
    if "voltage_share" in given:  # with that limit, bold steps diverge
        solver.sa_strategy, solver.reg_min, solver.reg_init = aligator.SA_LINESEARCH_ARMIJO, 0.01, 0.01
    solver.bcl_params.dyn_al_scale = 1e-6  # by default it trades the dynamics for the cost, and the robot floats
    solver.setDualTolerance(1.0)
    solver.setup(problem)
    return solver


def forces_of(model: pin.Model, state: np.ndarray, torque: np.ndarray) -> np.ndarray:
    data, contacts = model.createData(), contacts_of(model)
    their_data = pin.StdVec_RigidConstraintData([contact.createData() for contact in contacts])
    pin.initConstraintDynamics(model, data, contacts)
    pin.constraintDynamics(model, data, state[:19], state[19:], ACTUATION @ torque, contacts, their_data, PROXIMAL)
    return data.lambda_c.reshape(4, 3).copy()


def main(problem_file: str, solution_file: str) -> None:
    given, started = dict(np.load(problem_file)), time.process_time()
    model, guess = model_of(given), sketch(given)
    problem = problem_of(given, model, guess)
    solver = solver_for(given, problem)
    landing, first_torques = landing_of(given), np.outer(given["standing"], given["standing_torque"])
    solver.run(problem, *(list(np.insert(rows, landing, rows[landing], axis=0)) for rows in (guess, first_torques)))
    seconds, result = time.process_time() - started, solver.results
    impact = Impact(model)
    impact.after(result.xs[landing])
    impulses = np.zeros((len(guess), 4, 3))
    impulses[landing] = impact.data.impulse_c.reshape(4, 3)
    states, torques = (np.delete(np.array(rows), landing, axis=0) for rows in (result.xs, result.us))
    forces = [stands * forces_of(model, x, u) for stands, x, u in zip(given["standing"], states, torques, strict=False)]
    print(f"aligator: {result.num_iters} iterations, converged: {result.conv}", file=sys.stderr)
    np.savez(solution_file, states=states, torques=torques, forces=forces, impulses=impulses, seconds=seconds)


if __name__ == "__main__":
    main(*sys.argv[1:])
