"""The `capriole` command: parse, dispatch, print, and turn errors into exit statuses."""

import argparse
import ctypes
import importlib
import json
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NoReturn

from capriole.commands.console import Outcome, clear_status, say
from capriole.commands.interruption import Interruption
from capriole_common.errors import InputError
from capriole_common.overwriting import keeping_inputs

COMMANDS = {
    "run": "plan a motion, generate its controller, fly it in simulation and write the report",
    "list": "list the built-in motions and robots",
    "new": "start a motion file from a built-in one",
    "plan": "plan a motion and write its trajectory",
    "audit": "check a trajectory's physics, independently of the optimisers",
    "limit": "find the largest value of one key at which a motion plans and lands",
    "export": "write a plan, a run or a log for other programs",
    "codegen": "generate and build a trajectory's C controller",
    "sim": "fly a trajectory on the simulated robot",
    "sweep": "fly a trajectory in many seeded random scenarios",
    "drive": "steer the simulated robot, and fly motions on command",
    "report": "show a plan, runs or a log as a page, a video, a still or charts",
    "bundle": "build the folder that goes to the robot",
    "deploy": "ship a bundle to the robot, self-test it there and switch to it",
    "replay": "feed a log's sensors to the runtime and compare its commands",
    "calibrate": "fit a robot's masses, motors and lags to its logs",
    "learn": "correct a plan from the logs of its flights",
    "doctor": "check the compiler, the pinned versions and acados",
}

_EXAMPLES = """examples:
  capriole run twist                      the whole chain, in simulation
  capriole drive                          steer it, and press a key to flip
  capriole new my_jump --from jump        then edit my_jump.toml
  capriole plan my_jump.toml
  capriole sweep trajectories/my_jump.npz
  capriole COMMAND --help                 a command's options and examples

exit status: 0 done; 1 it ran and the result is bad; 2 bad input; 130 interrupted"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    """Only the chosen command's module is imported."""
    style = argparse.RawDescriptionHelpFormatter
    parser = _Parser(
        "capriole",
        description="Plan acrobatic quadruped motions and fly them on the MIT Mini Cheetah or the Unitree Go2.",
        epilog=_EXAMPLES,
        formatter_class=style,
    )
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, formatter_class=style)
        if name == chosen:
            module = importlib.import_module(f"capriole.commands.{name}")
            command.epilog = "examples:\n" + "\n".join(f"  {line}" for line in module.EXAMPLES.strip().splitlines())
            module.configure(command)
            command.add_argument("--json", action="store_true", help="print one JSON object on stdout")
            command.set_defaults(execute=module.execute)
    return parser


@contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """Solvers and compilers print from C; stdout is kept for the outcome."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)
        clear_status()


def _print(text: str) -> None:
    with suppress(BrokenPipeError):
        print(text, flush=True)


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv) or ["--help"]
    # Our matrices are small: BLAS threads only fight over the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    interruption = Interruption()
    try:
        with interruption, keeping_inputs():
            args = _parser(words[0]).parse_args(words)
            with _stdout_to_stderr():
                outcome: Outcome = args.execute(args)
    except (Exception, KeyboardInterrupt) as error:
        # A library that is interrupted may raise an error of its own.
        if interruption.number or isinstance(error, KeyboardInterrupt):
            status, message = 128 + (interruption.number or signal.SIGINT), "interrupted"
        elif isinstance(error, OSError) or hasattr(error, "exit_status"):
            status, message = getattr(error, "exit_status", 2), str(error)
        else:
            raise
        say(f"capriole: {message}")
        if so_far := getattr(error, "outcome", None):
            partial: Outcome = so_far()
            _print(json.dumps({"error": message, **partial.data}) if "--json" in words else partial.text)
        elif "--json" in words:
            _print(json.dumps({"error": message, **getattr(error, "details", {})}))
        return int(status)
    _print(json.dumps(outcome.data) if args.json else outcome.text)
    return 0 if outcome.ok else 1
