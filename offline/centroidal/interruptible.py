"""Let Ctrl-C stop a solver that is written in C and calls back into Python.

An exception in a callback would be swallowed, and neither solver reliably gives up when it is fed NaN. So the solver
has a thread of its own, which after an interruption never returns from its next callback.
"""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

_Result = TypeVar("_Result")
_LONGEST_STEP = 0.5  # s between two callbacks that are worth waiting for


class Interruptible:
    def __init__(self) -> None:
        self._abandoned, self._halted = False, threading.Event()

    def checkpoint(self) -> None:
        """Call it from a callback that every iteration makes."""
        if self._abandoned:
            self._halted.set()
            threading.Event().wait()

    def run(self, solve: Callable[[], _Result]) -> _Result:
        future: Future[_Result] = Future()

        def work() -> None:
            try:
                future.set_result(solve())
            except Exception as error:
                future.set_exception(error)
            self._halted.set()

        try:
            threading.Thread(target=work, daemon=True).start()
            return future.result()
        finally:
            self._abandoned = True
            self._halted.wait(_LONGEST_STEP)
