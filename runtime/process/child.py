"""Run a function in a forked process, and get its result or its exception back."""

import multiprocessing
import signal
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Generic, TypeVar

from capriole_common.errors import ResultError
from firmware_bridge.namespace import enter_private_network
from runtime.process.scheduling import signal_on_parent_death

T = TypeVar("T")


class Child(Generic[T]):
    """It starts at once, and never outlives the `with` block or its parent."""

    def __init__(self, work: Callable[[], T]) -> None:
        context = multiprocessing.get_context("fork")
        self._answers, sender = context.Pipe(duplex=False)
        self._process = context.Process(target=_serve, args=(work, sender))
        self._process.start()
        sender.close()

    def __enter__(self) -> "Child[T]":
        return self

    def __exit__(self, *exception: object) -> None:
        self._process.kill()
        self._process.join()
        self._answers.close()

    def result(self) -> T:
        try:
            value, error = self._answers.recv()
        except EOFError:
            self._process.join()
            raise ResultError(f"a child process died with status {self._process.exitcode}") from None
        if error is not None:
            raise error
        return value  # type: ignore[no-any-return]


def _serve(work: Callable[[], T], sender: Connection) -> None:
    signal_on_parent_death(signal.SIGKILL)
    signal.signal(signal.SIGINT, lambda number, frame: None)  # the parent decides; unlike SIG_IGN, exec undoes this
    try:
        sender.send((work(), None))
    except Exception as error:
        sender.send((None, error))


def in_private_network(work: Callable[[], T]) -> T:
    """Do `work` in a process whose sockets, and those of its children, reach nothing outside."""

    def enter_and_work() -> T:
        enter_private_network()
        return work()

    with Child(enter_and_work) as child:
        return child.result()
