"""Errors that the user sees as a message."""


class SetupError(ValueError):
    """A setting, file or machine is not as it must be. The message names the place and the fix."""

    exit_status = 2


class DeployError(RuntimeError):
    """A deployment ran and failed. The robot's current release is as it was."""

    exit_status = 1
