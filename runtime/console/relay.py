"""Start and end the relay, for a robot whose relay ships in the bundle."""

import errno
import os
import socket
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from capriole_common.errors import InputError, ResultError, warn
from runtime.console.release import RELAY
from runtime.process import lock

_RELAY_LOCK = b"\0capriole-relay"
_FIRST_ROS_WITH_CYCLONE_11 = "lyrical"  # the distributions are named in alphabetical order
_FAILED = "the relay has ended, for the reason above"


def _command(root: Path, *words: str) -> list[str | Path]:
    loader = next((root / "lib").glob("ld-linux*"))
    return [loader, "--inhibit-cache", "--library-path", "$ORIGIN/lib", root / RELAY, *words]


def check_relay(root: Path) -> str | None:
    """What the self-test says of it. It opens no network."""
    if not (root / RELAY).exists():
        return None
    try:
        status = subprocess.run(_command(root, "--check"), check=False).returncode
    except OSError as error:
        if error.errno == errno.ENOEXEC:  # this interpreter runs, so it is being emulated
            return "not checked, since an emulated program cannot start another"
        raise ResultError(f"{root / RELAY}: cannot start it ({error.strerror}); deploy again") from None
    if status:
        raise ResultError(f"{root / RELAY}: it fails its check with status {status}; deploy again")
    return "it loads, and its known answers are right"


def _take(root: Path, interface: str | None) -> socket.socket:
    if not (root / RELAY).exists():
        raise InputError("this robot's relay is no part of the bundle, and takes no --interface; see docs/relay.md")
    if interface is None:
        names = ", ".join(name for _, name in socket.if_nameindex())
        raise InputError(f"name the interface that is on the robot's network, with --interface; there are {names}")
    if (distribution := os.environ.get("ROS_DISTRO", "")) >= _FIRST_ROS_WITH_CYCLONE_11:
        warn(
            f"ROS 2 {distribution} is set up here. Its Cyclone DDS 11 can crash the relay; "
            "run no node of it on the robot's network, or give it a ROS_DOMAIN_ID other than 0"
        )
    return lock.acquire(_RELAY_LOCK, "a relay is running on this computer; end the `run` that started it")


def release_built_in(root: Path, interface: str | None) -> None:
    """Have the robot's own controller let go of the legs. The relay refuses unless the robot is lying down."""
    with _take(root, interface):
        status = subprocess.run(_command(root, str(interface), "release"), check=False).returncode
    if status:
        raise (InputError if status == InputError.exit_status else ResultError)(_FAILED)


@contextmanager
def running_relay(root: Path, interface: str | None, optional: bool = False) -> Iterator[None]:
    """It ends, leaving the legs damped, once this process and its children have left the block or died.

    If it is `optional` and no interface is named, the sensors are expected from elsewhere.
    """
    if interface is None and (optional or not (root / RELAY).exists()):
        yield
        return
    with (
        _take(root, interface) as held,
        subprocess.Popen(
            _command(root, str(interface)),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            pass_fds=[held.fileno()],
            start_new_session=True,  # so that nothing that is sent to the terminal's processes reaches it
        ) as relay,
    ):
        if not os.read(relay.stdout.fileno(), 16):  # type: ignore[union-attr]
            raise (InputError if relay.wait() == InputError.exit_status else ResultError)(_FAILED)
        yield


def relay_is_running() -> bool:
    return lock.is_held(_RELAY_LOCK)
