"""LCM's event log format.

`lcm.EventLog` needs a file that it can seek in. The runtime writes into a pipe, and a reader must know where a log
was cut, so both directions are here.
"""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from capriole_common.errors import InputError

_HEAD = struct.Struct(">IqqII")  # sync word, event number, time, channel length, data length
_SYNC = 0xEDA1DA01
_MAX_CHANNEL, _MAX_DATA = 255, 1 << 28


class Event(NamedTuple):
    time_us: int
    channel: str
    data: bytes


def encode_event(number: int, time_us: int, channel: str, data: bytes) -> bytes:
    return _HEAD.pack(_SYNC, number, time_us, len(channel), len(data)) + channel.encode() + data


def split_event(buffer: bytes | bytearray) -> tuple[Event, int] | None:
    """The sound event at the start of `buffer` and its size, or None if it has not all come yet."""
    if len(buffer) < _HEAD.size:
        return None
    _, _, time_us, channel_size, data_size = _HEAD.unpack_from(buffer)
    middle = _HEAD.size + channel_size
    end = middle + data_size
    if len(buffer) < end:
        return None
    return Event(time_us, buffer[_HEAD.size : middle].decode(), bytes(buffer[middle:end])), end


class EventLog:
    """Iterating gives the events up to the first that is cut or damaged. `unread` is then the bytes left over."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.unread = 0

    def __iter__(self) -> Iterator[Event]:
        try:
            with self.path.open("rb") as stream:
                yield from self._events(stream, self.path.stat().st_size)
        except OSError as error:
            raise InputError(f"{self.path}: cannot read it ({error.strerror}); name an LCM log") from None

    def _events(self, stream: BinaryIO, size: int) -> Iterator[Event]:
        event = _read_event(stream)
        if event is None:
            raise InputError(f"{self.path}: not an LCM event log, or cut before its first message; name an LCM log")
        start = 0
        while event is not None:
            end = stream.tell()
            following = _read_event(stream)
            # After a power loss a file can end in zeros that were never written, and they may begin inside an event.
            if following is None and end < size and event.data.endswith(b"\0") and _is_zero(stream, end):
                break
            yield event
            event, start = following, end
        self.unread = size - start


def _read_event(stream: BinaryIO) -> Event | None:
    head = stream.read(_HEAD.size)
    if len(head) < _HEAD.size:
        return None
    sync, _, time_us, channel_size, data_size = _HEAD.unpack(head)
    if sync != _SYNC or not 0 < channel_size <= _MAX_CHANNEL or data_size > _MAX_DATA:
        return None
    channel, data = stream.read(channel_size), stream.read(data_size)
    if len(channel) + len(data) < channel_size + data_size or b"\0" in channel:
        return None
    return Event(time_us, channel.decode(errors="replace"), data)


def _is_zero(stream: BinaryIO, offset: int) -> bool:
    stream.seek(offset)
    return stream.read(1) == b"\0"
