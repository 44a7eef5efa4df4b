"""`make run` in a fresh checkout with empty caches, against the first release. It needs the package index."""

import os
import resource
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks.publish import machine, publish, table
from benchmarks.release import RELEASE, ROOT, copy_release


def copy_today(folder: Path) -> None:
    for name in subprocess.check_output(["git", "ls-files"], cwd=ROOT, text=True).splitlines():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, folder / name)


def processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def first_run(checkout: Path) -> list[float]:
    """Seconds on the clock and of the processor, lines printed, and megabytes in .venv."""
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("MAKE")}
    environment = inherited | {"CAPRIOLE_CACHE": str(checkout / "cache"), "PIP_NO_CACHE_DIR": "1", "UV_NO_CACHE": "1"}
    start, used = time.monotonic(), processor_seconds()
    done = subprocess.run(["make", "run"], cwd=checkout, env=environment, capture_output=True, text=True, check=False)
    seconds, used, output = time.monotonic() - start, processor_seconds() - used, done.stderr + done.stdout
    if done.returncode:
        raise SystemExit(output)
    size = subprocess.check_output(["du", "-sm", ".venv"], cwd=checkout).split()[0]
    return [seconds, used, len(output.splitlines()), int(size)]


def main() -> None:
    measured = []
    for copy in (copy_today, copy_release):  # in this order, a mirror's warm cache favours the release
        with tempfile.TemporaryDirectory() as folder:
            copy(Path(folder))
            measured.append(first_run(Path(folder)))
    names = ("Time, s", "Processor time, s", "Lines printed into a pipe", "`.venv`, MB")
    rows = [
        [name, f"{now:.0f}", f"{then:.0f}", f"{now / then:.0%}"]
        for name, now, then in zip(names, *measured, strict=True)
    ]
    publish("first_run", f"{table(['', 'Today', RELEASE, 'Ratio'], rows)}\n\n{machine()}.")


if __name__ == "__main__":
    main()
