"""`capriole`, and `python -m capriole`."""

import ctypes
import gc
import signal

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # glibc's names for them


def launch() -> int:
    """While the command loads, and once it is done, there is nothing to tidy: Ctrl-C then just ends the process."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # A command is short: it need not search its imports for garbage, nor return memory that it will soon want again.
    gc.set_threshold(100_000)
    for parameter, megabytes in ((_TRIM_THRESHOLD, 256), (_MMAP_THRESHOLD, 32)):
        ctypes.CDLL(None).mallopt(parameter, megabytes << 20)
    from capriole.cli import main

    status = main()
    gc.freeze()
    return status


if __name__ == "__main__":
    raise SystemExit(launch())
