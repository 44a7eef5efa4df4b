"""Errors that the user sees as a message. Any exception with an `exit_status` is printed without a traceback."""


class InputError(ValueError):
    """Bad input. The message names the file, the place and the fix."""

    exit_status = 2


class ResultError(RuntimeError):
    """The work ran, and its result is bad."""

    exit_status = 1
