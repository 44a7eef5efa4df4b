"""`capriole new`."""

import argparse
import shlex
from pathlib import Path

from capriole.console import Outcome, say
from capriole_common.atomic import atomic_write
from capriole_common.errors import InputError

EXAMPLES = """
capriole new my_jump                    writes my_jump.toml, a copy of the twist
capriole new fast_trot --from trot
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="the new file, with or without .toml")
    parser.add_argument(
        "--from", dest="source", default="twist", metavar="MOTION", help="see `capriole list`; default: twist"
    )


def execute(args: argparse.Namespace) -> Outcome:
    from capriole_common.readers.text import read_text
    from offline.motion.library import motion_path

    path = Path(args.name if args.name.lower().endswith(".toml") else f"{args.name}.toml")
    text = read_text(motion_path(args.source))
    if path.exists():
        raise InputError(f"{path}: it already exists; choose another name")
    with atomic_write(path) as stream:
        stream.write(text.encode())
    say(f"edit it, then: capriole run {shlex.quote(str(path))}")
    return Outcome({"file": str(path)}, str(path))
