"""The tables that the C library reads for one reference. runtime/c/tables.h declares their rows."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from capriole_common.conventions import Array
from capriole_common.tolerances import Tolerances
from codegen.footholds import Footholds, survey
from codegen.layout import NB, row_type
from codegen.mpc import cost, dynamics, limits, riccati
from codegen.mpc.stored import stored
from codegen.reference import END, MIDDLE, START, Reference
from codegen.symbolic import model
from robots.kinematics import centroidal_wrench
from robots.robot import Robot
from robots.terrain import Terrain

_LEAD_IN = 25  # knots before a balance, in which all the feet can still prepare for it


def tabulate(
    robot: Robot,
    terrain: Terrain,
    gravity: float,
    friction: float,
    reference: Reference,
    steps: int,
    tolerances: Tolerances,
    cycle: int = 1,
) -> dict[str, Array]:
    """`reference` must end in a rest of more than `steps` knots, or else in `cycle` knots that repeat."""
    count = len(reference)
    com, momentum, feet, _, jacobian = (
        values.reshape(count, 3, -1)
        for values in stored(model.kinematics, robot)(reference.q.reshape(-1, 19), reference.v.reshape(-1, 18))
    )
    footholds = survey(robot, terrain, reference, feet[:, MIDDLE].reshape(-1, 4, 3))

    stages = np.zeros(count, row_type("stage_t"))
    axes = limits.contact_axes(reference, footholds.normal)
    force = np.einsum("klij,klj->kli", axes, reference.force) / robot.units.force
    mu = limits.pyramid(force, np.minimum(footholds.friction, friction))
    stages["dt"], stages["stance"], stages["axes"] = reference.dt, reference.contact, axes
    motor = limits.hardest_motor(robot, reference, force, axes @ jacobian[:, MIDDLE].reshape(-1, 4, 3, 3))
    stages["force"], stages["friction"], stages["lever"] = force, mu, motor.lever
    stages["lower"], stages["upper"] = limits.bounds(robot, reference, force, mu, motor)
    a, b = dynamics.discretise(robot, reference, axes)
    dynamics.add_time_shifts(a, b, reference, momentum[:, END] / robot.mass, gravity, robot.units)
    stages["a"], stages["b"] = a[:, :NB].swapaxes(1, 2), b[:, :NB].swapaxes(1, 2)

    costs = np.zeros(count, row_type("cost_t"))
    state_cost = cost.state_cost(robot, reference, footholds, tolerances)
    stages["balancing"] = balancing = reference.balancing(cost.SHORTEST_BALANCE * robot.units.time)
    if balancing.any():
        stages["ball"] = robot.foot_radius * sliding_window_view(np.pad(balancing, (0, _LEAD_IN)), _LEAD_IN + 1).any(1)
        state_cost[balancing] = cost.state_cost(robot, reference, footholds, tolerances.scaled(cost.BALANCE_SLACK))[
            balancing
        ]
    input_cost = cost.input_cost(robot, reference, force[..., 2], tolerances)
    driving = b.copy()
    driving[:, :, :12] *= np.repeat(reference.contact, 3, axis=1)[:, None]
    solved = riccati.recurse(a, driving, state_cost, input_cost, cycle)
    costs["state"], costs["to_go"], costs["input"] = state_cost.swapaxes(1, 2), solved.to_go.swapaxes(1, 2), input_cost

    factors = np.zeros(count, row_type("factor_t", steps))
    factors["gain"], factors["response"] = solved.gain.swapaxes(1, 2), riccati.responses(a, driving, solved, steps)
    factors["push"][:-1] = (solved.to_go[1:] @ b[:-1, :, :12]).swapaxes(1, 2) @ solved.to_go[1:]
    return {
        "segments": _segments(reference, com, momentum, feet, footholds),
        "stages": stages,
        "costs": costs,
        "factors": factors,
    }


def _segments(reference: Reference, com: Array, momentum: Array, feet: Array, footholds: Footholds) -> Array:
    segments = np.zeros(len(reference), row_type("segment_t"))
    segments["start"], power = reference.times[:-1], segments["power"]
    momentum[:, MIDDLE] = (momentum[:, START] + momentum[:, END]) / 2  # forces are held over an interval
    q, v, dt = reference.q, reference.v, reference.dt[:, None]
    curves = {
        "pose": q[..., :7],
        "twist": v[..., :6],
        "momentum": momentum,
        "foot": feet,
        "q": q[..., 7:],
        "qd": v[..., 6:],
    }
    for name, samples in curves.items():
        start, middle, end = samples.swapaxes(0, 1)
        power[name] = np.stack([start, (4 * middle - 3 * start - end) / dt, 2 * (start + end - 2 * middle) / dt**2], 1)
    power["moment"][:, 0] = (momentum[:, END, 3:] - momentum[:, START, 3:]) / dt
    power["learned_wrench"][:, 0] = centroidal_wrench(q[:, MIDDLE], com[:, MIDDLE], reference.learned)
    power["learned_torque"][:, 0] = reference.learned[:, 6:]
    held = {"qdd": reference.qdd, "tau": reference.tau, "force": reference.force, "normal": footholds.normal}
    for name, values in held.items():
        power[name][:, 0] = values.reshape(-1, 12)
    return segments
