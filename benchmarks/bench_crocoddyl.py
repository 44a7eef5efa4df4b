"""Crocoddyl's own example jump, on our Go2, beside our plan for the same phases: the time, and our audit's verdict."""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import crocoddyl
import numpy as np
from crocoddyl.utils.quadruped import SimpleQuadrupedalGaitProblem

import capriole
from benchmarks.hard_problems import FEET, phases
from benchmarks.publish import publish, table
from offline.alternation.result import assemble
from offline.motion.motion import STEP, Motion
from offline.wholebody.fddp import one_thread
from offline.wholebody.solution import WholeBody

LENGTH, STANCE = 0.4, 40  # m; knots
HEIGHT, HALF_FLIGHT, ITS_STANCE, FRICTION, ITERATIONS = 0.15, 20, 10, 0.7, 100  # as its example has them
_BY_NAME = np.argsort(np.argsort(FEET))  # it keeps its contacts in alphabetical order


def jump(stance: int) -> Motion:
    """The example's last knot of stance is its terminal one."""
    listed = phases((stance * STEP, FEET), (2 * HALF_FLIGHT * STEP, []), ((stance - 1) * STEP, FEET))
    return capriole.load_motion({"phase": listed, "friction": FRICTION, "goal": {"position": [LENGTH, 0]}}, "go2")


def example(kind: Any, integrator: str, motion: Motion) -> capriole.Trajectory:
    """Its floor is at the centres of the feet, so the robot is lowered by their radius and raised again."""
    robot, model, stance = motion.robot, motion.robot.model.copy(), motion.phases[0].knots
    start = np.r_[0, 0, robot.stand_height - robot.foot_radius, 0, 0, 0, 1, robot.stand, np.zeros(18)]
    model.referenceConfigurations["standing"] = start[:19]
    model.effortLimit = np.r_[np.zeros(6), robot.motors.clamp]
    model.lowerPositionLimit, model.upperPositionLimit = np.r_[[-9] * 7, robot.lower], np.r_[[9] * 7, robot.upper]
    model.velocityLimit = np.r_[[99] * 6, robot.motors.free_speed]
    gaits = SimpleQuadrupedalGaitProblem(model, "FL_foot", "FR_foot", "HL_foot", "HR_foot", integrator)
    problem = gaits.createJumpingProblem(start, HEIGHT, [LENGTH, 0, 0], STEP, stance, HALF_FLIGHT)
    solver = kind(problem)
    with one_thread():
        solver.solve([start] * (problem.T + 1), problem.quasiStatic([start] * problem.T), ITERATIONS)
    problem.calc(solver.xs, solver.us)

    landing, nodes = stance + 2 * HALF_FLIGHT, list(problem.runningDatas)
    states, impulse = np.delete(solver.xs, landing, axis=0), np.zeros((motion.intervals + 1, 4, 3))
    states[:, 2] += robot.foot_radius
    impulse[landing] = nodes.pop(landing).pinocchio.impulse_c.reshape(4, 3)[_BY_NAME]
    force = np.zeros((motion.intervals, 4, 3))
    for k in np.flatnonzero(motion.contact[:, 0]):
        middle = nodes[k].differential if integrator == "euler" else nodes[k].differential[1]
        force[k] = middle.pinocchio.lambda_c.reshape(4, 3)[_BY_NAME]
    body = WholeBody(states[:, :19], states[:, 19:], np.array([u for u in solver.us if len(u)]), force, impulse)
    return assemble(motion, body, seen := body.centroidal(robot), seen)


def row(label: str, stance: int, planner: Callable[[Motion], capriole.Trajectory]) -> list[str]:
    motion, started = jump(stance), time.process_time()
    plan, seconds = planner(motion), time.process_time() - started
    failures = capriole.audit(plan).failures
    print(label, *failures, sep="\n  ", file=sys.stderr)
    verdict = f"fails {len(failures)} checks" if failures else "passes"
    landed = "lands" if capriole.simulate(plan, solver="condensed").success else "fails"
    return [label, f"{stance * STEP:g}", f"{seconds:.1f}", f"{np.abs(plan.tau).max():.0f}", verdict, landed]


def main() -> None:
    capriole.plan(jump(STANCE + 1), trials=0)  # compiles what the cache lacks
    rows = [
        row("Its example: FDDP", ITS_STANCE, partial(example, crocoddyl.SolverFDDP, "euler")),
        row("BoxFDDP", STANCE, partial(example, crocoddyl.SolverBoxFDDP, "euler")),
        row("BoxFDDP, fourth-order steps", STANCE, partial(example, crocoddyl.SolverBoxFDDP, "rk4")),
        row("Capriole", STANCE, capriole.plan),
    ]
    header = ["Planner", "Stance, s", "Time, s", "Peak torque, N·m", "Our audit", "Under our MPC"]
    publish("crocoddyl", table(header, rows))


if __name__ == "__main__":
    main()
