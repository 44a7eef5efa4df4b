"""The error for a description that cannot be used."""


class DescriptionError(ValueError):
    """A robot, terrain or motion is badly described. The message names the file, the place and the fix."""

    exit_status = 2
