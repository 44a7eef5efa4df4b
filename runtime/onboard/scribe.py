"""Write the log to disk as it comes, and pick out the notes that the operator should see."""

import os
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from firmware_bridge.eventlog import split_event
from runtime.onboard.log import EVENT_CHANNEL, parse_note
from trajectories.errors import InputError

_SYNC_PERIOD = 0.5  # s of log that a power loss can take


class Scribe:
    """It never overwrites a log. If the disk fills, it calls `warn` and the flight goes on."""

    def __init__(self, path: Path, warn: Callable[[str], None]) -> None:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = path.open("xb", buffering=0)
        except OSError as error:
            raise InputError(f"{path}: cannot start the log ({error.strerror}); name another with --log") from None
        self.path, self._warn = path, warn
        self._unparsed = bytearray()
        self._writing = True
        self._closed = threading.Event()
        self._syncer = threading.Thread(target=self._sync, daemon=True)

    def start(self) -> None:
        """Apart from the constructor, so that the caller can fork in between."""
        self._syncer.start()

    def take(self, data: bytes) -> list[dict[str, Any]]:
        """The notes that these bytes complete."""
        try:
            left = memoryview(data)
            while self._writing and left:
                left = left[self._file.write(left) :]
        except OSError as error:
            self._writing = False
            self._warn(f"{self.path}: the log stops here ({error.strerror})")
        self._unparsed += data
        notes = []
        while found := split_event(self._unparsed):
            event, size = found
            del self._unparsed[:size]
            if event.channel == EVENT_CHANNEL:
                notes.append(parse_note(event.data))
        return notes

    def _sync(self) -> None:
        closed = False
        while not closed:
            closed = self._closed.wait(_SYNC_PERIOD)
            with suppress(OSError):
                os.fsync(self._file.fileno())

    def close(self) -> None:
        self._closed.set()
        self._syncer.join()
        self._file.close()
