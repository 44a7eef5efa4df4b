"""Write a file whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from capriole_common.errors import InputError

_LCM_LOG = bytes.fromhex("eda1da01")  # begins each event, whose channel's name comes 28 bytes in


def _is_flight_log(path: Path) -> bool:
    """An LCM log whose header says that a robot flew it, or one that Capriole did not write."""
    try:
        with path.open("rb") as stream:
            head = stream.read(1 << 14)
    except OSError:
        return False
    return head.startswith(_LCM_LOG) and (not head.startswith(b"CAPRIOLE_HEADER", 28) or b'"source": "robot"' in head)


def check_writable(path: Path) -> None:
    """Refuse an output path that cannot be written, before any long work is done for it."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder; name a file")
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: is a device or a pipe, which would be replaced; name an ordinary file")
    if _is_flight_log(path):
        raise InputError(f"{path}: is a log from a robot, which cannot be made again; name another file")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"{path}: cannot write in {folder}; choose another place")


@contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """Yield a stream that replaces `path` when the block ends well, and leaves it alone otherwise."""
    check_writable(path)
    partial = path.with_name(f".{path.name[:200]}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot write it ({error.strerror}); choose another place") from None
    finally:
        if partial.exists():
            partial.unlink()
