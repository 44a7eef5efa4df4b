"""`capriole new`."""

import argparse
import contextlib
import shlex
from pathlib import Path

import capriole
from capriole.commands.console import Outcome, say
from capriole_common.atomic import atomic_write
from capriole_common.errors import InputError

EXAMPLES = """
capriole new my_jump                    writes my_jump.toml, a copy of the twist
capriole new fast_trot --from trot
capriole new by_hand --from goal.toml    writes out the phases that the planner chooses for a goal
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="the new file, with or without .toml")
    parser.add_argument(
        "--from", dest="source", default="twist", metavar="MOTION", help="see `capriole list`; default: twist"
    )
    parser.add_argument("--robot", metavar="NAME|FILE", help="to choose a goal's phases for, in place of its own")


def execute(args: argparse.Namespace) -> Outcome:
    from capriole_common.readers.text import read_text
    from offline.motion.library import motion_path

    path = Path(args.name if args.name.lower().endswith(".toml") else f"{args.name}.toml")
    text = read_text(motion_path(args.source))
    if path.exists():
        raise InputError(f"{path}: it already exists; choose another name")
    text = _written_out(text, args.source, args.robot)
    with atomic_write(path) as stream:
        stream.write(text.encode())
    say(f"edit it, then: capriole run {shlex.quote(str(path))}")
    return Outcome({"file": str(path)}, str(path))


def _written_out(text: str, source: str, robot: str | None) -> str:
    """A motion that has only places gains the phases and waypoints with which it plans. Any other stays as it is."""
    import tomlkit

    with contextlib.suppress(tomlkit.exceptions.TOMLKitError):  # to be named when it is planned
        document = tomlkit.parse(text)
        if robot:
            document["robot"] = robot
        if "goal" in document and "phase" not in document and "gait" not in document:
            chosen = dict(capriole.plan(capriole.load_motion(source, robot), log=say).meta["chosen"])
            for key in ("waypoint", *chosen):
                document.pop(key, None)
            return f"{document.as_string().rstrip()}\n\n# {chosen.pop('words')}\n{tomlkit.dumps(chosen)}"
        return document.as_string()
    return text
