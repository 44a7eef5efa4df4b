"""`capriole list`."""

import argparse
from pathlib import Path

from capriole.commands.console import Outcome

EXAMPLES = "capriole list"


def configure(parser: argparse.ArgumentParser) -> None:
    """It has no options of its own."""


def execute(args: argparse.Namespace) -> Outcome:
    from offline.motion.library import builtin_motions
    from robots.description import builtin_robots

    kinds = {"motions": builtin_motions(), "robots": builtin_robots()}
    data = {kind: {name: _summary(path) for name, path in paths.items()} for kind, paths in kinds.items()}
    sections = [
        [f"{kind}:", *(f"  {name:14}{summary}" for name, summary in items.items())] for kind, items in data.items()
    ]
    return Outcome(data, "\n\n".join("\n".join(section) for section in sections))


def _summary(path: Path) -> str:
    """The first sentence of the file's opening comment."""
    return path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ").split(". ")[0].rstrip(".")
