"""Run `capriole` in this process, as a user would from a shell."""

import json

from capriole.cli import main


def capriole_json(capfd, *words):
    """The exit status and the JSON object."""
    capfd.readouterr()
    status = main([*map(str, words), "--json"])
    return status, json.loads(capfd.readouterr().out)
