"""End a command promptly on Ctrl-C or SIGTERM, whatever it is waiting for, and leave nothing half-written."""

import os
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path
from types import FrameType
from typing import Any, Self

from capriole_common.atomic import drop_unfinished

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_GRACE = 1.0  # s in which the command may end by itself


class Interruption:
    """Within its block either signal raises `KeyboardInterrupt`, and is passed on to the programs that were started.

    A library may swallow that exception, or wait for a thread first. Then the process is ended a moment later.
    """

    def __init__(self) -> None:
        self.number = 0  # of the signal that came
        self._process, self._handlers = os.getpid(), dict[int, Any]()
        self._earlier: set[int] = set()  # the children of a program that calls `main`
        with suppress(ChildProcessError):  # if there is none, no other process need be read
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
            self._earlier.update(_children().get(self._process, ()))
        self._deadline = threading.Timer(_GRACE, self._end)
        self._deadline.daemon = True

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            heard = [number for number in _SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
            self._handlers = {number: signal.signal(number, self._interrupt) for number in heard}
        return self

    def __exit__(self, *exception: object) -> None:
        self._deadline.cancel()
        if self.number:
            self._pass_on(signal.SIGKILL)  # none may outlive the command
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    def _interrupt(self, number: int, frame: FrameType | None) -> None:
        if os.getpid() != self._process:  # a fork, whose parent will speak for it
            os._exit(128 + number)
        if not self.number:
            self.number = number
            self._deadline.start()
            self._pass_on(signal.SIGINT)
            raise KeyboardInterrupt

    def _end(self) -> None:
        self._pass_on(signal.SIGKILL)
        drop_unfinished()
        print("capriole: interrupted", file=sys.stderr, flush=True)
        os._exit(128 + self.number)

    def _pass_on(self, number: int) -> None:
        children = _children()
        family = [child for child in children.pop(self._process, ()) if child not in self._earlier]
        for process in family:
            family += children.pop(process, ())
            with suppress(OSError):
                os.kill(process, number)


def _children() -> dict[int, list[int]]:
    """Of each process."""
    children: dict[int, list[int]] = {}
    for path in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, IndexError):
            parent = int((path / "stat").read_bytes().rpartition(b")")[2].split()[1])
            children.setdefault(parent, []).append(int(path.name))
    return children
