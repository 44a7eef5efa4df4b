"""`capriole doctor`."""

import argparse
from dataclasses import asdict

from capriole.commands.console import Outcome, Status

EXAMPLES = "capriole doctor"


def configure(parser: argparse.ArgumentParser) -> None:
    """It has no options of its own."""


def execute(args: argparse.Namespace) -> Outcome:
    from capriole.commands.health import examine

    findings = list(examine(Status()))
    marks = ["skip" if finding.skipped else "ok  " if finding.ok else "FAIL" for finding in findings]
    lines = [f"{mark}  {finding.name}: {finding.detail}" for mark, finding in zip(marks, findings, strict=True)]
    healthy = all(finding.ok for finding in findings)
    return Outcome({"ok": healthy, "checks": [asdict(finding) for finding in findings]}, "\n".join(lines), healthy)
