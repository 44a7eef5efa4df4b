"""`capriole`, and `python -m capriole`."""

import gc
import signal


def launch() -> int:
    """While the command loads, and once it is done, there is nothing to tidy: Ctrl-C then just ends the process."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    gc.set_threshold(100_000)  # a command is short, so it need not search its imports for garbage
    from capriole.cli import main

    status = main()
    gc.freeze()
    return status


if __name__ == "__main__":
    raise SystemExit(launch())
