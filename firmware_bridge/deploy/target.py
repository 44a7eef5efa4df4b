"""The robot's computer, reached through the user's own ssh."""

import json
import re
import secrets
import shlex
import shutil
import subprocess
import tarfile
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from capriole_common.errors import InputError, ResultError
from firmware_bridge import RELAYS

DEFAULT_FOLDER = "capriole"
_SCRIPT = Path(__file__).with_name("target.sh")
_ERROR_MARK = "capriole-error: "
_SSH_FAILED = 255


@dataclass(frozen=True)
class Survey:
    kernel: str
    free_bytes: int | None  # None if `df` cannot tell
    current: str | None
    previous: str | None
    arch: str
    robot: str | None  # whose relay the current release is for


@dataclass(frozen=True)
class Target:
    """`folder` is taken from the home folder there, unless it is absolute. `say` gets the other end's progress."""

    host: str
    folder: str = DEFAULT_FOLDER
    ssh_config: Path | None = None
    say: Callable[[str], None] = lambda line: None

    def __post_init__(self) -> None:
        if not re.fullmatch(r"\w[\w.@:%+-]*", self.host):
            raise InputError(f'--host "{self.host}" is not a host; give user@address, or a name from your ssh config')
        if not self.folder.strip() or not self.folder.isprintable():
            raise InputError(f"--dir {self.folder!r} is not a folder's name")
        if self.ssh_config and not self.ssh_config.is_file():
            raise InputError(f"{self.ssh_config}: no such file; --ssh-config takes a file like ~/.ssh/config")
        if not shutil.which("ssh"):
            raise InputError("there is no `ssh` on the PATH; install the OpenSSH client")

    def check(self) -> Survey:
        """Make sure that it can take a release now. Changes nothing."""
        found = dict(line.partition("=")[::2] for line in self._call("check").splitlines())
        if not {"kernel", "disk", "current", "previous", "arch", "robot"} <= found.keys():
            raise ResultError(f"{self.host}: it ran no commands; check that `ssh {self.host} uname` works")
        free = re.search(r"(\d+)\s+\d+%", found["disk"])
        current = found["current"] or None
        # A release that names no robot is from when there was only the first.
        robot = found["robot"].removeprefix("robot:") or RELAYS[0] if current else None
        free_bytes = 1024 * int(free[1]) if free else None
        return Survey(found["kernel"], free_bytes, current, found["previous"] or None, found["arch"], robot)

    def install(self, bundle: Path) -> tuple[str, dict[str, Any]]:
        """Copy, verify, self-test and switch. Returns the release's name and the self-test's result."""
        name = f"release-{time.strftime('%Y%m%d-%H%M%S', time.gmtime())}-{secrets.token_hex(2)}"
        with tempfile.TemporaryFile() as archive:
            with tarfile.open(fileobj=archive, mode="w", format=tarfile.GNU_FORMAT) as tar:
                tar.add(bundle, ".", filter=_anonymous)
            archive.seek(0)
            return name, self._result(self._call("install", name, stdin=archive))

    def rollback(self) -> str:
        """Switch to the release before the current one, and name it."""
        return self._call("rollback").split()[-1]

    def replay(self, log: Path) -> dict[str, Any]:
        with log.open("rb") as stream:
            return self._result(self._call("replay", stdin=stream))

    def _result(self, output: str) -> dict[str, Any]:
        """The last line, because a login script may print others."""
        try:
            result = dict(json.loads(output.splitlines()[-1]))
        except (IndexError, TypeError, ValueError):
            raise ResultError(f"{self.host}: the release gave no result; run its self-test there") from None
        if "error" in result:
            raise ResultError(f"{self.host}: {result['error']}")
        return result

    def _call(self, action: str, *arguments: str, stdin: IO[bytes] | None = None) -> str:
        folder = "." if self.folder == "~" else self.folder.removeprefix("~/")
        remote = shlex.join(["exec", "sh", "-c", _SCRIPT.read_text(), "capriole", action, folder, *arguments])
        config = ["-F", str(self.ssh_config)] if self.ssh_config else []
        patience = ["-o", "ConnectTimeout=15", "-o", "ServerAliveInterval=10"]
        reason = last = ""
        with (
            tempfile.TemporaryFile("w+", errors="replace") as output,
            subprocess.Popen(
                ["ssh", "-T", *config, *patience, "--", self.host, remote],
                stdin=stdin or subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.PIPE,
                errors="replace",
            ) as ssh,
        ):
            for line in map(str.rstrip, ssh.stderr or ()):
                if line.startswith(_ERROR_MARK):
                    reason = line.removeprefix(_ERROR_MARK).strip()
                elif line:
                    self.say(last := line)
            if ssh.wait() == 0:
                output.seek(0)
                return output.read()
        if ssh.returncode == _SSH_FAILED and not reason:
            reason = f"ssh failed ({last or 'the connection closed'}); check that `ssh {self.host} true` works"
        raise ResultError(f"{self.host}: {reason or last or f'stopped with status {ssh.returncode}'}")


def _anonymous(member: tarfile.TarInfo) -> tarfile.TarInfo:
    """With no owner, and no date that a robot whose clock is behind would warn about."""
    member.uid = member.gid = member.mtime = 0
    member.uname = member.gname = ""
    return member
