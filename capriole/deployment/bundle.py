"""Decide whether plans may go to the robot, and put them in a bundle with the answers that it must reproduce."""

import importlib.util
import re
import shutil
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from types import ModuleType

import numpy as np

from capriole.deployment.aarch64 import replace_libraries
from capriole.deployment.folder import building, seal
from capriole.deployment.platform import add_platform, toolchain_for
from capriole.driving.session import Session
from capriole.simulation.lockstep import Lockstep
from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.world import World
from capriole_common.errors import InputError, ResultError
from codegen.build import build_controller, horizon_steps, starts_at_rest
from firmware_bridge import RELAYS
from firmware_bridge.dds.build import DEBIAN_PACKAGES, cyclone_problem
from firmware_bridge.guard.binding import guard_table
from firmware_bridge.ros.build import build_bridge
from offline.audit import audit
from robots.robot import Robot
from runtime.console.release import RELAY, WALK, controller_folder, known_answers, write_manifest
from runtime.modes import Mode
from runtime.settings import SOLVERS, Settings
from trajectories.file import load

_KNOWN_HOLD = 0.05  # s past the plan's end that the known answers cover
_KNOWN_WALK = 0.8  # s
_CROSS_BUILT = ("condensed",)
_OFF_BOARD = (
    "this is not for the robot's own computer. If the cable to the robot comes out, the guard cannot help, and the "
    "motors may keep their last command"
)
_EARTH = (9.7, 9.9)  # m/s²


def vet_plans(files: Sequence[Path]) -> dict[str, World]:
    """By the name that the operator will type: the file's stem, with awkward characters as underscores."""
    plans: dict[str, World] = {}
    for file in files:
        plan, name = load(file), re.sub(r"^[.-]|[^\w.-]", "_", file.stem[:60], flags=re.ASCII)
        if name in plans:
            raise InputError(f'{file}: another plan is already called "{name}"; rename one of the files')
        plans[name] = world = World.of(plan, str(file))
        if problem := _unfit(world, robot_of(plans)):
            raise InputError(f"{file}: {problem}")
    return plans


def robot_of(plans: dict[str, World]) -> Robot:
    """The first plan's. The others' may differ from it in calibration or payload, but have the same relay."""
    return next(iter(plans.values())).robot


def _unfit(world: World, first: Robot) -> str | None:
    plan, robot = world.plan, world.robot
    if robot.relay is None:
        return (
            f'planned for another robot ("{robot.name}") than those that have a relay; plan it with --robot '
            f"{' or '.join(RELAYS)}, or with a robot's file that has one of them as its `base`"
        )
    if robot.relay != first.relay:
        return f"planned for a {robot.relay}, and the plan before it for a {first.relay}; ship them apart"
    if not _EARTH[0] <= plan.gravity <= _EARTH[1]:
        return f"planned for a gravity of {plan.gravity:g} m/s²; it can only be simulated"
    if not starts_at_rest(plan):
        start = "in motion" if plan.contact[0].any() else "in the air"
        return f"it starts {start}, so it can only be simulated; a robot starts at rest on its feet"
    if (rate := np.abs(plan.v[:, 3:6]).max()) > robot.imu.gyro_range:
        return (
            f"it turns at {np.degrees(rate):.0f}°/s, past the gyroscope's range of "
            f"{np.degrees(robot.imu.gyro_range):.0f}°/s; give it a longer flight, or raise the IMU's range and "
            "`gyro_range_dps` in the robot's file"
        )
    record = plan.meta.get("audit")
    if not isinstance(record, dict) or record.get("passed") is not True:
        return "it has not passed the audit; plan it again with `capriole plan`"
    if not (report := audit(plan)).passed:  # the record is only the file's own word
        return f"it fails the audit; plan it again with `capriole plan`\n{report.summary()}"
    return None


def joints_of(robot: Robot) -> dict[str, list[float]]:
    """For the monitor. A sign is 1 if a rising angle swings the foot left, the thigh forward or the knee shut."""
    signs = np.sign((robot.stand_axes * np.tile([[1, 0, 0], [0, -1, 0], [0, -1, 0]], (4, 1))).sum(axis=1))
    signs[2::3] = np.sign(robot.fold - robot.stand)[2::3]
    power_up = np.resize(guard_table(robot).vector("power_up", (1, 3, 12), robot.fold), 12)
    joints = {"lower": robot.lower, "upper": robot.upper, "signs": signs, "power_up": power_up}
    return {name: values.tolist() for name, values in joints.items()}


def make_bundle(
    plans: dict[str, World], settings: Settings, out: Path, say: Callable[[str], None], arch: str = "x86_64"
) -> int:
    """Build it for a computer of that kind beside `out`, and then rename it. Returns its size in bytes."""
    robot = robot_of(plans)
    builder = _relay_builder(robot)
    lacking = cyclone_problem()
    if builder and lacking:
        raise InputError(f"the {robot.relay}'s relay cannot be built: {lacking}")
    tools = toolchain_for(arch, () if lacking else DEBIAN_PACKAGES)
    solvers = SOLVERS if tools.is_native else _CROSS_BUILT
    warnings = [_OFF_BOARD] if builder and arch != builder.ONBOARD else []
    for warning in warnings:
        say(f"Warning: {warning}")
    walker = None
    with building(out) as root:
        if builder:
            say("Building the relay")
            builder.build_relay(robot, tools, root / RELAY)
        if not lacking:
            say("Building the ROS 2 bridge")
            build_bridge(robot.joint_names, tools, root)
        for name, world in plans.items():
            say(f"{name}: building the controller, and flying it in simulation")
            folder = _add_plan(root, name, world, settings, solvers)
            walker = walker or (name if _add_walk(root, folder, world, settings, solvers) else None)
            if not tools.is_native:
                replace_libraries(controller_folder(root, name), world.robot, horizon_steps(settings.horizon), tools)
        if not walker:
            say("Warning: the robot does not walk in simulation from any of these plans, so `run drive` will refuse")
        say("Adding the interpreter and its libraries")
        add_platform(root, tools, [root / RELAY] if builder else [])
        facts = {"robot": robot.relay, "arch": arch, "solvers": solvers, "warnings": warnings, "walker": walker}
        write_manifest(root, list(plans), settings, joints_of(robot), **facts)
        return seal(root)


def _relay_builder(robot: Robot) -> ModuleType | None:
    """None for a relay that the user builds, inside the robot's own software."""
    name = f"firmware_bridge.{robot.relay}.build"
    return importlib.import_module(name) if importlib.util.find_spec(name) else None


def _add_walk(root: Path, folder: Path, world: World, settings: Settings, solvers: Sequence[str]) -> bool:
    """The known answers of a turn on the spot, which needs no room. False if the robot does not manage it."""
    logs: dict[str, list[bytes]] = {solver: [] for solver in solvers}
    for solver, log in logs.items():
        chosen = replace(settings, solver=solver, walk=True)
        session = Session(world, {WALK: folder}, chosen, Scenario(), lambda text: None, log.append)
        session.steering = 0.0, 0.0, session.runtime.steering.top_speeds.turn / 2
        for _ in chain(session.walk(), session.wait(_KNOWN_WALK)):
            session.step()
        if session.referee.failures or session.runtime.mode is not Mode.WALK:
            return False
    for solver, log in logs.items():
        known_answers(root, WALK, solver).write_bytes(b"".join(log))
    return True


def _add_plan(root: Path, name: str, world: World, settings: Settings, solvers: Sequence[str]) -> Path:
    """Returns the controller's folder in the cache."""
    folder = build_controller(world.plan, settings.horizon, True, settings.tolerances, acados="acados" in solvers)
    shutil.copytree(folder, controller_folder(root, name))
    for solver in solvers:
        log: list[bytes] = []
        run = Lockstep(world, replace(settings, solver=solver), folder=folder, sink=log.append)
        run.run_until(world.plan.duration + _KNOWN_HOLD)
        known_answers(root, name, solver).write_bytes(b"".join(log))
        flight = run.fly()
        if not flight.success:
            raise ResultError(
                f"{name}: fails in simulation with {solver} ({'; '.join(flight.verdict.failures)}), so it may not go "
                "to the robot; see `capriole sim`"
            )
    return folder
