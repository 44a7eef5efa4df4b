"""Plan many motions at once."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Iterable, Mapping
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

from capriole.api import plan
from capriole.arguments import refuse_keywords, whole_number
from capriole_common.errors import CaprioleError, InputError, ResultError
from offline.motion.motion import Motion
from runtime.process.scheduling import signal_on_parent_death
from trajectories.trajectory import Trajectory

_OPTIONS = ("iterations", "method", "nlp", "wbd_solver", "terms", "trials", "robust", "check")


def _to_stderr(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def plan_all(
    motions: Iterable[Motion | str | Path | dict[str, Any]],
    *,
    jobs: int | None = None,
    progress: Callable[[str], None] | None = _to_stderr,
    **options: Any,
) -> list[Trajectory | CaprioleError]:
    """Plan each motion as `plan` does, `jobs` at a time: by default on all cores.

    The list has, in the motions' order, each one's trajectory or else the error that `plan` would have raised.
    `progress` gets a line as each one ends. `options` are `plan`'s, but for `log` and `status`.
    """
    if isinstance(motions, str | Path | Mapping) or not isinstance(motions, Iterable):
        raise InputError(f"motions is a {type(motions).__name__}; give a list of motions")
    refuse_keywords(set(options) - set(_OPTIONS), ("jobs", "progress", *_OPTIONS))
    jobs = len(os.sched_getaffinity(0)) if jobs is None else whole_number("jobs", jobs, 1, 1024)
    import offline.planner  # noqa: F401 (imported once, before the forks)

    # A process for each motion, so that not even a solver's crash or a lack of memory loses another.
    context, waiting = multiprocessing.get_context("fork"), list(enumerate(motions))
    count, results, running = len(waiting), dict[int, Trajectory | CaprioleError](), dict[Any, tuple[int, Any]]()
    try:
        while waiting or running:
            while waiting and len(running) < jobs:
                (index, motion), (reader, writer) = waiting.pop(0), context.Pipe(duplex=False)
                running[reader] = index, context.Process(target=_work, args=(motion, options, writer))
                running[reader][1].start()
                writer.close()
            for ready in wait(list(running)):
                index, process = running.pop(ready)
                results[index] = result = _result(ready, process)
                if progress:
                    outcome = f"planned {result.name}" if isinstance(result, Trajectory) else f"failed: {result}"
                    progress(f"{len(results)} of {count}: motions[{index}]: {outcome}")
    finally:
        for _, process in running.values():
            process.kill()
            process.join()
    return [results[index] for index in range(count)]


def _work(motion: Any, options: dict[str, Any], writer: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal_on_parent_death(signal.SIGKILL)
    try:
        writer.send(plan(motion, **options))
    except CaprioleError as error:
        writer.send(error)
    except Exception as error:
        writer.send(ResultError(f"the planner failed: {error!r}"))


def _result(reader: Any, process: Any) -> Trajectory | CaprioleError:
    try:
        result: Trajectory | CaprioleError = reader.recv()
    except (EOFError, OSError):
        process.join()
        result = ResultError(f"the planner ended with status {process.exitcode}; if memory ran out, use fewer jobs")
    reader.close()
    process.join()
    return result
