"""Single faults of a simulated robot, and what becomes of it. The benchmarks and the tests share them."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from benchmarks import falls
from benchmarks.sensor_faults import BAD_FRAMES, IMU, held, spoil
from capriole.simulation.lockstep import Lockstep
from capriole.simulation.plant.physics import TICK
from firmware_bridge.messages import GYRO, QUAT_WXYZ, GuardFault, GuardState
from runtime.modes import Mode
from runtime.reference.steering import Velocity

Fault = Callable[[Lockstep, np.random.Generator], None]

OVERTURNED = 60.0  # degrees of tilt
LIFT, LIFT_TIME = 0.35, 0.6  # m and s
_PATIENCE_US = 30_000_000  # for a mode to be reached
_WATCH, _SINKING = 6.0, 0.8  # s for the legs to be damped, and then for the robot to lie still


def wait(run: Lockstep, seconds: float, steering: Velocity | None = None) -> None:
    for _ in range(round(seconds / TICK)):
        if steering:
            run.logged.steer(*steering)
        run.step()


def reach(run: Lockstep, mode: Mode) -> None:
    """Take a run that has not begun to the first tick of this mode."""
    if mode is Mode.HOLD:
        run.run_until(0)
    elif mode is not Mode.EXECUTE:
        run.trial.begin(run.robot.time_us)  # so that the run asks for nothing by itself
        if mode is Mode.RECOVER:  # a robot that lies folded has nothing to recover from
            sprawled = run.runtime.signals.plan.description.spread
            run.robot.plant.place(np.concatenate([run.robot.plant.pose_on_terrain(), sprawled]))
        wait(run, 0.5 if mode is Mode.RECOVER else 0.02)
        first = {Mode.PASSIVE: "clear", Mode.DAMP: "stop", Mode.RECOVER: "recover"}
        run.logged.request(first.get(mode, "stand"))
    while run.runtime.mode is not mode:
        assert run.runtime.mode is not Mode.DAMP and run.robot.time_us < _PATIENCE_US, run.runtime.fault
        if mode is Mode.WALK and run.runtime.mode is Mode.READY:
            run.logged.request("walk")
        run.step()


def tilt(run: Lockstep) -> float:
    return falls.tilt(np.roll(run.robot.plant.data.qpos[3:7], -1))


def final_tilt(run: Lockstep) -> float:
    """Once the legs have been given up and the robot lies still, or after some seconds in which they are not."""
    for _ in range(round(_WATCH / TICK)):
        if run.robot.guard.state in (GuardState.DAMPING, GuardState.PASSIVE):
            break
        run.step()
    wait(run, _SINKING)
    return tilt(run)


def stop(run: Lockstep, random: object = None) -> None:
    run.logged.request("stop")


def kill_runtime(run: Lockstep, random: object = None) -> None:
    run.runtime_alive = False


def report(faults: GuardFault, run: Lockstep, random: object = None) -> None:
    """As the relay does, with what the robot says of itself."""
    run.robot.guard.fault(faults, run.robot.time_us)


def drop_states(run: Lockstep, seconds: float) -> None:
    run.robot.states_lost = True
    wait(run, seconds)
    run.robot.states_lost = False


def kill_motor(run: Lockstep, joint: int) -> None:
    run.robot.plant.legs.motor[joint].peak = 1e-9


def freeze_joint(run: Lockstep, joint: int) -> None:
    spoil(run, held(np.array([joint, 12 + joint])))


def _zero(part: slice) -> Fault:
    return lambda run, random: spoil(run, lambda values: values[part].fill(0))


def _press_estop(run: Lockstep, random: object) -> None:
    run.robot.estop = True


def _kill_relay(run: Lockstep, random: object) -> None:
    """The motors keep their last command."""
    run.runtime_alive = False
    run.robot.remove_guard()


_HEALTH = (GuardFault.FLAT_BATTERY, GuardFault.BATTERY_ALARM, GuardFault.HOT_MOTOR, GuardFault.DRIVE)
PROTECTED: dict[str, Fault] = {
    "`stop`": stop,
    "The runtime dies": kill_runtime,
    "The relay is ending": partial(report, GuardFault.SHUTDOWN),
    "The remote is lost": partial(report, GuardFault.REMOTE_LOST),
    "The battery or a motor reports a fault": lambda run, random: report(_HEALTH[random.integers(4)], run),
    "Another sender is heard": partial(report, GuardFault.OTHER_SENDER),
    "The states stop for 20 to 90 ms": lambda run, random: drop_states(run, random.uniform(0.02, 0.09)),
    "The IMU freezes": lambda run, random: spoil(run, held(IMU)),
    "The IMU gives no attitude": _zero(QUAT_WXYZ),
    "The gyroscope reads zero": _zero(GYRO),
    "One encoder freezes": lambda run, random: freeze_joint(run, int(random.integers(12))),
    "A leg board's readings fail": lambda run, random: spoil(
        run, partial(BAD_FRAMES["failed transfer"], random=random)
    ),
}
UNPROTECTED: dict[str, Fault] = {
    "The e-stop": _press_estop,
    "The relay dies": _kill_relay,
    "The states do not return": lambda run, random: drop_states(run, 3.0),
    "A motor dies in use": lambda run, random: kill_motor(run, int(random.integers(12))),
}


class Halt(NamedTuple):
    tilt: float  # degrees, at most
    distance: float  # m
    struck: bool  # something other than a foot touched the ground
    speed: float  # m/s, when the legs were damped


def halt(run: Lockstep, fault: Fault) -> Halt:
    """What a travelling robot does from this fault until its legs are damped."""
    plant, most, struck = run.robot.plant, 0.0, False
    start = plant.data.qpos[:2].copy()
    fault(run, np.random.default_rng(0))
    while run.robot.guard.state is not GuardState.DAMPING:
        run.step()
        most, struck = max(most, tilt(run)), struck or bool(plant.struck)
    return Halt(most, math.dist(start, plant.data.qpos[:2]), struck, math.hypot(*plant.data.qvel[:2]))


def lift(run: Lockstep, seconds: float = 2.0, steering: Velocity | None = None) -> float:
    """A hand raises the robot by its trunk. Returns the fastest joint's rate, from 0.3 s after the feet last touch."""
    plant = run.robot.plant
    data, trunk = plant.data, int(plant.model.jnt_bodyid[0])
    start, mass, rates = data.qpos[:3].copy(), plant.model.body_subtreemass[trunk], list[float]()
    for tick in range(round(seconds / TICK)):
        share = min(tick * TICK / LIFT_TIME, 1)
        target, axes = np.add(start, [0, 0, LIFT * share**2 * (3 - 2 * share)]), data.xmat[trunk].reshape(3, 3)
        data.xfrc_applied[trunk, :3] = mass * (
            150 * (target - data.qpos[:3]) - 20 * data.qvel[:3] + [0, 0, 9.81 * share]
        )
        data.xfrc_applied[trunk, 3:] = mass * (2 * np.cross(axes[:, 2], [0, 0, 1]) - 0.2 * axes @ data.qvel[3:6])
        wait(run, TICK, steering)
        rates = [] if plant.foot_force.any() else [*rates, float(np.abs(plant.rotors[12:]).max())]
    return max(rates[round(0.3 / TICK) :])
