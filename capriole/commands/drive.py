"""`capriole drive`: steer the simulated robot, and fly motions on command."""

from __future__ import annotations

import argparse
import select
import sys
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import capriole
from capriole.commands import options
from capriole.commands.console import Outcome, Status, say
from capriole_common.atomic import atomic_write, check_writable
from capriole_common.errors import InputError

if TYPE_CHECKING:
    from capriole.driving.session import Session
    from robots.robot import Robot
    from trajectories.trajectory import Trajectory

EXAMPLES = r"""
capriole drive                           a window, with its keys shown
capriole drive backflip my_jump.toml --robot go2 --set friction=0.6
capriole drive trajectories/box.npz      on that motion's terrain
printf 'forward 0.5\nwait 2\nfly backflip\nwait 1\n' | capriole drive backflip

Piped words: steer FORWARD LEFT TURN; forward, back, left, right or turn SPEED; halt; wait SECONDS;
fly MOTION; push SPEED; walk, stand, stop, clear, recover, quit. With DISPLAY= they run as fast as they can.
"""
_MOTIONS = ("twist", "backflip", "barrel_roll")
_OF_ONE_MOTION = {"push_m_s": "use the word `push SPEED`, or the key P", "landing_height": "try it in `capriole sim`"}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "motions",
        nargs="*",
        metavar="MOTION",
        help=f"a built-in name, a .toml or an .npz; default: {' '.join(_MOTIONS)}",
    )
    parser.add_argument("--robot", metavar="NAME|FILE", help="in place of the motions' own")
    options.add_controller(parser)
    options.add_scenario(parser, "change the simulated world")
    parser.add_argument(
        "--log", type=Path, default=Path("runs/drive.lcmlog"), metavar="FILE", help="default: %(default)s"
    )


def execute(args: argparse.Namespace) -> Outcome:
    from capriole.driving.session import Session
    from capriole.simulation.plant.scenario import parse_settings
    from capriole.simulation.plant.scene import Scene
    from capriole.simulation.world import POSE_HZ, World, describes_robot
    from codegen.build import controller_for

    settings, changes = replace(options.settings_from(args), walk=True), parse_settings(args.set)
    for key in _OF_ONE_MOTION:
        if changes.get(key):
            raise InputError(f"--set {key}: it is timed by one motion, which a drive is not; {_OF_ONE_MOTION[key]}")
    check_writable(args.log)
    if args.plant and not describes_robot(args.plant):
        Scene(args.plant)  # a bad file is refused before the planning
    plans = _plans(args.motions or _MOTIONS, args.robot)
    world = World.of(next(iter(plans.values()))).on(args.plant)
    say("generating the controllers")
    folders = {name: controller_for(plan, settings) for name, plan in plans.items()}
    scenario = world.default_scenario.changed({"pose_hz": POSE_HZ} | changes)

    ending: BaseException | None = None
    with atomic_write(args.log) as log:
        session = Session(world, folders, settings, scenario, say, log.write)
        try:
            scripted = _drive(session, world.robot)
        except (InputError, KeyboardInterrupt) as error:  # the log so far is kept
            ending = error
    if ending:
        raise ending
    data: dict[str, Any] = session.summary() | {"robot": world.robot.name, "motions": list(plans), "log": str(args.log)}
    data["success"] = not (session.referee.failures or (scripted and session.refusals))
    return Outcome(data | world.plant_record, _describe(data), data["success"])


def _plans(names: list[str] | tuple[str, ...], robot: str | None) -> dict[str, Trajectory]:
    from capriole.arguments import named_trajectories
    from codegen.build import starts_at_rest
    from trajectories.trajectory import Trajectory

    plans = []
    for motion in [(capriole.load if name.endswith(".npz") else capriole.load_motion)(name, robot) for name in names]:
        if not isinstance(motion, Trajectory):
            say(f"planning {motion.name} for {motion.robot.name}")  # type: ignore[attr-defined]
        plans.append(plan := motion if isinstance(motion, Trajectory) else capriole.plan(motion, status=Status()))
        if not (plan.gravity and starts_at_rest(plan)):
            raise InputError(f'"{plan.name}" does not start at rest on the ground, so leave it out; `sim` can fly it')
        if plan.gravity != plans[0].gravity:
            raise InputError(f'"{plan.name}" is for another gravity than "{plans[0].name}"; drive them apart')
    return named_trajectories(plans)


def _drive(session: Session, robot: Robot) -> bool:
    """Whether words drove it, and not keys."""
    from capriole.driving import script, window

    if reason := window.why_no_window():
        say(f"No window: {reason}. Reading words from the standard input instead: {script.WORDS}")
        for _ in chain(
            session.walk(), script.follow(session, _lines(), say if sys.stdin and sys.stdin.isatty() else None)
        ):
            session.step()
        return True
    lines = _lines()
    first = next(lines, None) if _is_piped() else None
    for _ in session.walk():
        session.step()
    with window.Window(session, robot) as shown:
        shown.show(script.follow(session, chain([first], lines)) if first else shown.drive(), by_keys=not first)
    return bool(first)


def _is_piped() -> bool:
    return bool(sys.stdin and not sys.stdin.isatty() and select.select([sys.stdin], [], [], 0)[0])


def _lines() -> Iterator[str]:
    while sys.stdin and (line := sys.stdin.buffer.readline()):
        yield from line.decode(errors="replace").splitlines(keepends=True)


def _describe(data: dict[str, Any]) -> str:
    outcome = "Fell" if data["fell"] else "Failed" if data["failures"] else "Stayed up"
    lines = [
        f"{outcome} in simulation, in {data['seconds']:.1f} s of driving",
        *(f"  {'fell' if failure in data['falls'] else 'failed':<11}{failure}" for failure in data["failures"]),
        *(f"  refused    {refusal}" for refusal in data["refusals"]),
        "  went       {distance_m:.1f} m, to {position[0]:+.2f}, {position[1]:+.2f} m from the start, "
        "heading {heading_deg:.0f}°".format(**data),
        f"  flew       {', '.join(data['flown']) or 'nothing'}",
        f"  log        {data['log']}",
    ]
    return "\n".join(lines)
