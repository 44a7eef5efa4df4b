"""Decide whether plans may go to the robot, and put them in a bundle with the answers that it must reproduce."""

import re
import shutil
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from capriole.simulation.lockstep import Lockstep
from capriole.simulation.world import World
from capriole_common.errors import InputError, ResultError
from codegen.build import build_controller
from codegen.bundle.folder import building, seal
from codegen.bundle.platform import add_platform
from offline.audit import audit
from robots.description import load_robot
from runtime.console.release import controller_folder, known_answers, write_manifest
from runtime.settings import SOLVERS, Settings
from trajectories.file import load

ROBOT = "mini_cheetah"  # the one that the relay and its guard's limits are for
_KNOWN_HOLD = 0.05  # s past the plan's end that the known answers cover
_EARTH = (9.7, 9.9)  # m/s²


def vet_plans(files: Sequence[Path]) -> dict[str, World]:
    """By the name that the operator will type: the file's stem, with awkward characters as underscores."""
    robot, plans = load_robot(ROBOT), dict[str, World]()
    for file in files:
        plan, name = load(file), re.sub(r"^[.-]|[^\w.-]", "_", file.stem[:60], flags=re.ASCII)
        if name in plans:
            raise InputError(f'{file}: another plan is already called "{name}"; rename one of the files')
        if plan.meta["robot"]["hash"] != robot.hash:
            raise InputError(
                f'{file}: planned for another robot ("{plan.meta["robot"]["name"]}") than the built-in {ROBOT}, '
                f"which is the one that the relay drives; plan it with --robot {ROBOT}"
            )
        if not _EARTH[0] <= plan.gravity <= _EARTH[1]:
            raise InputError(f"{file}: planned for a gravity of {plan.gravity:g} m/s²; it can only be simulated")
        record = plan.meta.get("audit")
        if not isinstance(record, dict) or record.get("passed") is not True:
            raise InputError(f"{file}: it has not passed the audit; plan it again with `capriole plan`")
        plans[name] = World.of(plan, str(file))
        # The record is only the file's own word.
        if not (report := audit(plan)).passed:
            raise InputError(f"{file}: it fails the audit; plan it again with `capriole plan`\n{report.summary()}")
    return plans


def make_bundle(plans: dict[str, World], settings: Settings, out: Path, say: Callable[[str], None]) -> int:
    """Build it beside `out` and then rename it. Returns its size in bytes."""
    with building(out) as root:
        for name, world in plans.items():
            say(f"{name}: building the controller, and flying it in simulation")
            _add_plan(root, name, world, settings)
        say("Adding the interpreter and its libraries")
        add_platform(root)
        robot = load_robot(ROBOT)
        write_manifest(root, list(plans), settings, {"lower": robot.lower.tolist(), "upper": robot.upper.tolist()})
        return seal(root)


def _add_plan(root: Path, name: str, world: World, settings: Settings) -> None:
    folder = build_controller(world.plan, horizon=settings.horizon, portable=True)
    shutil.copytree(folder, controller_folder(root, name))
    for solver in SOLVERS:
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
