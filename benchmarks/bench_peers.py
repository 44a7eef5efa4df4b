"""One jump of the Go2, planned by aligator, by Crocoddyl and by us: the time, and our audit's verdict.

aligator needs an environment of its own, whose Python `CAPRIOLE_ALIGATOR` names.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import crocoddyl
import numpy as np
from crocoddyl.utils.quadruped import SimpleQuadrupedalGaitProblem

import capriole
from benchmarks.flights import count
from benchmarks.hard_problems import FEET, phases
from benchmarks.publish import publish, table
from codegen import standing
from offline.alternation.result import assemble
from offline.motion.motion import STEP, Motion
from offline.wholebody.fddp import one_thread
from offline.wholebody.solution import WholeBody

LENGTH, STANCE = 0.4, 40  # m; knots
HEIGHT, HALF_FLIGHT, FRICTION, ITERATIONS = 0.15, 20, 0.7, 100  # as Crocoddyl's example has them
RUNS, SEED = 30, 3500
_BY_NAME = np.argsort(np.argsort(FEET))  # it keeps its contacts in alphabetical order


def jump(stance: int) -> Motion:
    """In Crocoddyl the last knot of stance is its terminal one."""
    listed = phases((stance * STEP, FEET), (2 * HALF_FLIGHT * STEP, []), ((stance - 1) * STEP, FEET))
    return capriole.load_motion({"phase": listed, "friction": FRICTION, "goal": {"position": [LENGTH, 0]}}, "go2")


def by_crocoddyl(motion: Motion) -> capriole.Trajectory:
    """Its own example's jump. Its floor is at the feet's centres, so the robot is lowered, and raised again."""
    robot, model, stance = motion.robot, motion.robot.model.copy(), motion.phases[0].knots
    start = np.r_[0, 0, robot.stand_height - robot.foot_radius, 0, 0, 0, 1, robot.stand, np.zeros(18)]
    model.referenceConfigurations["standing"] = start[:19]
    model.effortLimit = np.r_[np.zeros(6), robot.motors.clamp]
    model.lowerPositionLimit, model.upperPositionLimit = np.r_[[-9] * 7, robot.lower], np.r_[[9] * 7, robot.upper]
    model.velocityLimit = np.r_[[99] * 6, robot.motors.free_speed]
    gaits = SimpleQuadrupedalGaitProblem(model, "FL_foot", "FR_foot", "HL_foot", "HR_foot", "rk4")
    problem = gaits.createJumpingProblem(start, HEIGHT, [LENGTH, 0, 0], STEP, stance, HALF_FLIGHT)
    solver = crocoddyl.SolverBoxFDDP(problem)
    with one_thread():
        solver.solve([start] * (problem.T + 1), problem.quasiStatic([start] * problem.T), ITERATIONS)
    problem.calc(solver.xs, solver.us)

    landing, nodes = stance + 2 * HALF_FLIGHT, list(problem.runningDatas)
    states, impulse = np.delete(solver.xs, landing, axis=0), np.zeros((motion.intervals + 1, 4, 3))
    states[:, 2] += robot.foot_radius
    impulse[landing] = nodes.pop(landing).pinocchio.impulse_c.reshape(4, 3)[_BY_NAME]
    force = np.zeros((motion.intervals, 4, 3))
    for k in np.flatnonzero(motion.contact[:, 0]):
        force[k] = nodes[k].differential[1].pinocchio.lambda_c.reshape(4, 3)[_BY_NAME]
    body = WholeBody(states[:, :19], states[:, 19:], np.array([u for u in solver.us if len(u)]), force, impulse)
    return assemble(motion, body, seen := body.centroidal(robot), seen)


def problem_for_aligator(motion: Motion) -> dict[str, Any]:
    """The same model, torque limits, friction and phases as ours, in plain arrays."""
    robot, model = motion.robot, motion.robot.model
    start = np.r_[0, 0, robot.stand_height, 0, 0, 0, 1, robot.stand, np.zeros(18)]
    return {
        "parents": list(model.parents)[1:],
        "axes": robot.axes,
        "placements": [placement.homogeneous for placement in list(model.jointPlacements)[1:]],
        "inertias": [inertia.toDynamicParameters() for inertia in list(model.inertias)[1:]],
        "feet": [model.frames[foot].placement.homogeneous for foot in robot.foot_frames],
        "armature": model.armature,
        "torque_limit": robot.motors.clamp,
        "stall": robot.motors.stall,
        "free_speed": robot.motors.free_speed,
        "start": start,
        "standing_torque": standing.rest(robot, motion.gravity, start[:19], motion.contact[0], 1).tau[0],
        "standing": motion.contact[:, 0],
        "friction": FRICTION,
        "length": LENGTH,
        "step": STEP,
    }


def by_aligator(motion: Motion, **more: Any) -> tuple[capriole.Trajectory, float]:
    with tempfile.TemporaryDirectory() as folder:
        problem, solution = Path(folder, "problem.npz"), Path(folder, "solution.npz")
        np.savez(problem, **(problem_for_aligator(motion) | more))
        script = Path(__file__).with_name("aligator_jump.py")
        subprocess.run([os.environ["CAPRIOLE_ALIGATOR"], "-P", script, problem, solution], check=True)
        found = dict(np.load(solution))
    states = found["states"]
    body = WholeBody(states[:, :19], states[:, 19:], found["torques"], found["forces"], found["impulses"])
    return assemble(motion, body, seen := body.centroidal(motion.robot), seen), float(found["seconds"])


def timed(planner: Callable[[Motion], capriole.Trajectory], motion: Motion) -> tuple[capriole.Trajectory, float]:
    started = time.process_time()
    return planner(motion), time.process_time() - started


def row(label: str, planner: Callable[[Motion], tuple[capriole.Trajectory, float]]) -> list[str]:
    plan, seconds = planner(jump(STANCE))
    failures = capriole.audit(plan).failures
    print(label, *failures, sep="\n  ", file=sys.stderr)
    verdict = "fails: " + ", ".join(check.name for check in failures) if failures else "passes"
    landed = count(capriole.sweep(plan, runs=RUNS, seed=SEED, profile="lab", solver="condensed"))
    return [label, f"{seconds:.2f}", f"{np.abs(plan.tau).max():.0f}", verdict, landed]


def main() -> None:
    if "CAPRIOLE_ALIGATOR" not in os.environ:
        raise SystemExit("set CAPRIOLE_ALIGATOR to a Python that has aligator, as docs/benchmarks/planner.md says")
    ours = partial(capriole.plan, trials=0)
    ours(jump(STANCE + 1))  # compiles what the cache lacks
    rows = [
        row("Capriole", partial(timed, ours)),
        row("aligator", by_aligator),
        row("aligator, with the voltage limit", partial(by_aligator, voltage_share=0.85)),
        row("Crocoddyl's BoxFDDP", partial(timed, by_crocoddyl)),
    ]
    publish("peers", table(["Planner", "Time, s", "Peak torque, N·m", "Our audit", "Lands in `lab`"], rows))


if __name__ == "__main__":
    main()
