"""`capriole`, and `python -m capriole`."""

import signal


def launch() -> int:
    """While the command loads, and once it is done, there is nothing to tidy: Ctrl-C then just ends the process."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    from capriole.cli import main

    return main()


if __name__ == "__main__":
    raise SystemExit(launch())
