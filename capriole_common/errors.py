"""The errors that a user sees as a message, with no traceback."""

import logging


class CaprioleError(Exception):
    """`exit_status` is what a command exits with."""

    exit_status: int


class InputError(CaprioleError, ValueError):
    """Bad input, or a computer that is not set up. The message names the file, the place and the fix."""

    exit_status = 2


class ResultError(CaprioleError, RuntimeError):
    """The work ran, and its result is bad."""

    exit_status = 1


def warn(message: str) -> None:
    """Tell the user of input that is probably wrong: on stderr, unless their program handles the logger `capriole`."""
    logging.getLogger("capriole").warning("warning: %s", message)
