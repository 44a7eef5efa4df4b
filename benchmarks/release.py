"""The first release, from this repository's history, for benchmarks to compare with."""

import subprocess
from pathlib import Path

ROOT, RELEASE = Path(__file__).parent.parent, "cd2892d"


def copy_release(folder: Path) -> None:
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True).stdout
    subprocess.run(["tar", "-x"], cwd=folder, input=archive, check=True)
