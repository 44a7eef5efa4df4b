"""LCM's event log format.

`lcm.EventLog` needs a file that it can seek in. The runtime writes into a pipe, so it encodes its own events;
`runtime/logs/events.py` reads them.
"""

import struct
from typing import NamedTuple

HEAD = struct.Struct(">4sqqII")  # sync word, event number, time, channel length, data length
SYNC = bytes.fromhex("eda1da01")


class Event(NamedTuple):
    time_us: int
    channel: str
    data: bytes


def encode_event(number: int, time_us: int, channel: str, data: bytes) -> bytes:
    return HEAD.pack(SYNC, number, time_us, len(channel), len(data)) + channel.encode() + data


def split_event(buffer: bytes | bytearray) -> tuple[Event, int] | None:
    """The sound event at the start of `buffer` and its size, or None if it has not all come yet."""
    if len(buffer) < HEAD.size:
        return None
    _, _, time_us, channel_size, data_size = HEAD.unpack_from(buffer)
    middle = HEAD.size + channel_size
    end = middle + data_size
    if len(buffer) < end:
        return None
    return Event(time_us, buffer[HEAD.size : middle].decode(), bytes(buffer[middle:end])), end
