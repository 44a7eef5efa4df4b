"""Hand the log's bytes to another process, so that the tick never waits for a disk or a terminal."""

import fcntl
import os
from contextlib import suppress

_PIPE_SIZE = 1 << 20
_MAX_PENDING = 16 << 20  # most of a minute of log


class Spool:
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
