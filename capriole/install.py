"""`python -m capriole.install LOCK [--compile]`, which the Makefile runs in a new .venv, behind one line of progress.

Nothing is installed yet, so this may import only the standard library.
"""

import subprocess
import sys
import sysconfig
from contextlib import suppress
from pathlib import Path

from capriole.commands.console import Status, clear_status, say

_PIP = (sys.executable, "-m", "pip", "install", "--no-deps", "--no-compile", "--no-input", "--progress-bar=off")
_SHOWN = 15  # lines of a failure


def install(lock: Path, log: Path, compile_all: bool = False) -> bool:
    """The packages of `lock`, then the project in the current folder, in place. pip's output goes to `log`.

    Without `compile_all`, Python compiles each module when it first meets it.
    """
    pins, status = lock.read_text().splitlines(), Status()
    say(f"installing {len(pins)} packages into {Path(sys.prefix).name}, once")
    log.write_text("")

    def run(doing: str, *command: str) -> bool:
        with log.open("ab") as stream, subprocess.Popen(command, stdout=stream, stderr=stream) as process:
            while process.returncode is None:
                status(doing)
                with suppress(subprocess.TimeoutExpired):
                    process.wait(0.1)
        return process.returncode == 0

    done = run("fetching and unpacking the packages", *_PIP, "-r", str(lock))
    done = done and run("linking Capriole", *_PIP, "--no-build-isolation", "-e", ".")
    if done and compile_all:  # a few files are for other Pythons, and fail
        run(
            "compiling",
            sys.executable,
            "-m",
            "compileall",
            "-qq",
            "-j0",
            "-x",
            "/tests/",
            sysconfig.get_path("purelib"),
        )
    clear_status()
    if not done:
        say("\n".join(log.read_text(errors="replace").splitlines()[-_SHOWN:]))
        say(f"capriole: installing failed, and all the output is in {log}; mend the cause and run make again")
    return done


if __name__ == "__main__":
    try:
        sys.exit(not install(Path(sys.argv[1]), Path(sys.prefix, "install.log"), "--compile" in sys.argv))
    except KeyboardInterrupt:
        say("capriole: interrupted; run make again to go on")
        sys.exit(130)
