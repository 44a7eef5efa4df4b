"""`python -m capriole.install LOCK`, which the Makefile runs in a new .venv: pip, behind one line of progress.

Nothing is installed yet, so this may import only the standard library.
"""

import re
import subprocess
import sys
import sysconfig
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from capriole.console import Status, clear_status, say

# Most modules are never imported, and Python compiles the rest as it meets them.
_PIP = (sys.executable, "-m", "pip", "install", "--no-deps", "--no-compile", "--no-input", "--progress-bar=off")
_SHOWN = 15  # lines of a failure


def install(lock: Path, log: Path, project: Path = Path()) -> bool:
    """The packages of `lock`, then `project` in place. All that pip says goes to `log`."""
    wanted = {_folder_name(line) for line in lock.read_text().split() if "==" in line}
    site, status = Path(sysconfig.get_path("purelib")), Status()

    def show() -> None:
        fetched = len(re.findall(r"^(?:Collecting|Processing|Requirement already)", log.read_text("latin-1"), re.M))
        present = len(wanted & {_folder_name(folder.stem) for folder in site.glob("*.dist-info")})
        step, count = ("fetching", fetched) if fetched < len(wanted) else ("unpacking", present)
        status(f"{step} packages: {count} of {len(wanted)}", min(fetched + present, 2 * len(wanted)) / 2 / len(wanted))

    say(f"installing {len(wanted)} packages into {Path(sys.prefix).name}, once")
    log.write_text("")
    done = _pip(["-r", str(lock)], log, show) and _pip(["--no-build-isolation", "-e", str(project)], log, show)
    clear_status()
    if not done:
        say("\n".join(log.read_text(errors="replace").splitlines()[-_SHOWN:]))
        say(f"capriole: pip failed, and all its output is in {log}; mend the cause and run make again")
    return done


def _pip(arguments: list[str], log: Path, show: Callable[[], None]) -> bool:
    with log.open("ab") as stream, subprocess.Popen([*_PIP, *arguments], stdout=stream, stderr=stream) as pip:
        while pip.returncode is None:
            show()
            with suppress(subprocess.TimeoutExpired):
                pip.wait(0.25)
    return pip.returncode == 0


def _folder_name(package: str) -> str:
    """The same for a pin, such as `Py-Open==1.0`, and for the folder that installing it makes, `py_open-1.0`."""
    return re.sub(r"[-_.=]+", "_", package).lower()


if __name__ == "__main__":
    try:
        sys.exit(not install(Path(sys.argv[1]), Path(sys.prefix, "install.log")))
    except KeyboardInterrupt:
        say("capriole: interrupted; run make again to go on")
        sys.exit(130)
