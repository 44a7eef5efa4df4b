"""What a command tells the user: progress on stderr while it works, and an outcome at the end."""

import shutil
import sys
import time
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Outcome:
    data: dict[str, Any]  # printed by --json
    text: str  # printed otherwise
    ok: bool = True  # exit status 0 or 1


def say(message: str) -> None:
    """A line of progress that stays."""
    clear = "\r\033[K" if sys.stderr.isatty() else ""
    print(clear + message, file=sys.stderr, flush=True)


class Status:
    """A line of progress that a terminal overwrites in place. A pipe gets it as a plain line every few seconds."""

    _PIPE_PERIOD = 5.0  # s

    def __init__(self) -> None:
        self._shown = time.monotonic()

    def __call__(self, message: str) -> None:
        if sys.stderr.isatty():
            print(f"\r\033[K{message[: shutil.get_terminal_size().columns - 1]}", end="", file=sys.stderr, flush=True)
        elif time.monotonic() - self._shown > self._PIPE_PERIOD:
            self._shown = time.monotonic()
            say(message)


def clear_status() -> None:
    if sys.stderr.isatty():
        print("\r\033[K", end="", file=sys.stderr, flush=True)
