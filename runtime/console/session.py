"""The operator's process. It forks the real-time loop, and keeps the terminal and the disk away from it."""

import multiprocessing
import os
import select
import signal
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from runtime.console.prompts import Prompts
from runtime.logs.writer import LogWriter
from runtime.process import lock
from runtime.process.loop import ENDING_SIGNALS, Job, Loop

_STDIN = 0
_NAP = 0.02  # s between reads of the log, so as not to be woken on every tick


def say(text: str) -> None:
    with suppress(OSError):  # the connection may have dropped
        os.write(2, f"{text}\n".encode(errors="replace"))


def operate(job: Job, motion: str, log: Path, fly: bool, confirmed: bool) -> dict[str, Any]:
    """Run until the operator quits or is lost. Returns a summary, whose "troubles" is empty if all went well."""
    with lock.acquire() as held:
        writer = LogWriter(log, say)
        (words_out, words_in), (log_out, log_in) = os.pipe(), os.pipe()
        signal.pthread_sigmask(signal.SIG_BLOCK, ENDING_SIGNALS)  # until each process has its own handlers
        loop = multiprocessing.get_context("fork").Process(
            target=_run_loop, args=(job, words_out, held, log_in, (words_in, log_out))
        )
        loop.start()
        os.close(words_out)
        os.close(log_in)
        for number in ENDING_SIGNALS:
            signal.signal(number, lambda number, frame: _forward(loop, number))
        signal.pthread_sigmask(signal.SIG_UNBLOCK, ENDING_SIGNALS)
        writer.start()

        with os.fdopen(words_in, "wb", buffering=0) as words:

            def request(word: str) -> None:
                with suppress(OSError, ValueError):  # the loop is ending
                    words.write(f"{word}\n".encode())

            prompts = Prompts(job, motion, fly, confirmed, request, say, not confirmed and os.isatty(_STDIN))
            _converse(prompts, writer, log_out, words)
        loop.join()
        writer.close()
    if not prompts.ending:
        prompts.troubles.append(f"the runtime died with status {loop.exitcode}")
        say(f"The runtime died with status {loop.exitcode}. If it had the legs, the guard has taken them.")
    summary = {key: prompts.ending.get(key) for key in ("reason", "ticks", "deadline_misses", "guard")}
    return summary | {"troubles": prompts.troubles, "solver": job.settings.solver, "log": str(log)}


def _forward(loop: Any, number: int) -> None:
    if loop.is_alive():
        os.kill(loop.pid, number)


def _run_loop(job: Job, words: int, held: socket.socket, log: int, others: tuple[int, ...]) -> None:
    for descriptor in others:  # or the loop would never see the console's end of a pipe close
        os.close(descriptor)
    try:
        Loop(job, words, held, log).run()
    except Exception as error:
        if not hasattr(error, "exit_status"):
            raise
        say(str(error))
        sys.exit(error.exit_status)


def _converse(prompts: Prompts, writer: LogWriter, log: int, words: Any) -> None:
    """Until the loop has ended and its log is all here."""
    sources, typed = [log, _STDIN], b""
    while True:
        ready = select.select(sources, [], [])[0]
        if log in ready:
            if not (data := os.read(log, 1 << 20)):
                return
            for note in writer.take(data):
                prompts.on_note(note)
        if _STDIN not in ready:
            time.sleep(_NAP)
            continue
        data = b""
        with suppress(OSError):  # a terminal that has hung up
            data = os.read(_STDIN, 4096)
        *lines, typed = (typed + data).split(b"\n")
        if not data or not all(prompts.on_line(line.decode(errors="replace")) for line in lines):
            sources.remove(_STDIN)
            words.close()
