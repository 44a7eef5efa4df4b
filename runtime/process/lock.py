"""One controller a computer. The lock is a socket, so it is freed however its holder dies, and `stop` can reach it."""

import socket

from capriole_common.errors import ResultError

_NAME = b"\0capriole-controller"  # abstract: no file, and private to a network namespace, as the bus is
BUSY = "a controller is running on this computer; leave it be, or end it with `run stop`"


def _socket() -> socket.socket:
    return socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)


def acquire(name: bytes = _NAME, busy: str = BUSY) -> socket.socket:
    """The socket becomes readable when someone asks for a stop."""
    lock = _socket()
    try:
        lock.bind(name)
    except OSError:
        lock.close()
        raise ResultError(busy) from None
    return lock


def is_held(name: bytes = _NAME) -> bool:
    with _socket() as probe:
        return probe.connect_ex(name) == 0


def refuse_if_held() -> None:
    if is_held():
        raise ResultError(BUSY)


def ask_to_stop() -> bool:
    """False if no controller is running."""
    with _socket() as caller:
        try:
            caller.sendto(b"stop", _NAME)
        except ConnectionRefusedError:
            return False
        except BlockingIOError:  # it has been asked many times already
            pass
    return True
