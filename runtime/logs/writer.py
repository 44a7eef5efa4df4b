"""The two ends of a log's way to the disk, which is through another process so that the tick never waits for it."""

import fcntl
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from capriole_common.errors import InputError
from firmware_bridge.eventlog import split_event
from runtime.logs.format import EVENT_CHANNEL, parse_note

_PIPE_SIZE = 1 << 20
_MAX_PENDING = 16 << 20  # most of a minute of log


class LogPipe:
    """If the reader falls too far behind, the log is cut there: one with a hole in it would not replay."""

    def __init__(self, pipe: int) -> None:
        self._pipe = pipe
        self._pending = bytearray()
        self.cut = False
        with suppress(OSError):
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_SIZE)
        os.set_blocking(pipe, False)

    def write(self, data: bytes) -> None:
        self.cut = self.cut or len(self._pending) > _MAX_PENDING
        if not self.cut:
            self._pending += data

    def flush(self) -> None:
        """Pass on what the pipe has room for."""
        try:
            if self._pending:
                del self._pending[: os.write(self._pipe, self._pending)]
        except BlockingIOError:
            pass
        except BrokenPipeError:
            self._pending.clear()
            self.cut = True

    def drain(self) -> None:
        """Pass on everything, however long that takes."""
        os.set_blocking(self._pipe, True)
        while self._pending:
            self.flush()
        os.set_blocking(self._pipe, False)


_SYNC_PERIOD = 0.5  # s of log that a power loss can take


class LogWriter:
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
