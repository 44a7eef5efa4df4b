"""Run the C compiler."""

import os
import shlex
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

from capriole_common.errors import InputError, ResultError

# Plain x86-64, so that one library serves the workstation and the robot, and gives the same bits on both.
COMMON = ("-std=gnu11", "-fPIC", "-fno-math-errno")
WARNINGS = ("-Wall", "-Wextra", "-Wshadow", "-Werror")
# Sums may be reordered, so that they vectorise. NaN keeps its meaning.
OURS = ("-O3", "-fassociative-math", "-fno-signed-zeros", "-fno-trapping-math", *WARNINGS)
# Straight-line code gains little past -O1, and takes much longer to compile.
GENERATED = ("-O1",)


def compiler() -> list[str]:
    command = shlex.split(os.environ.get("CC") or "cc")
    if not shutil.which(command[0]):
        raise InputError(f'no C compiler "{command[0]}"; install one (`apt install build-essential`), or set CC')
    return command


def compile_c(arguments: Sequence[str | Path], folder: Path) -> None:
    run([*compiler(), *COMMON, *arguments], folder, "the C compiler")


def run(command: Sequence[str | Path], folder: Path, what: str) -> None:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        raise ResultError(
            f"{what} failed; `capriole doctor` checks the set-up. It said:\n{done.stderr.strip()[-2000:]}"
        )
