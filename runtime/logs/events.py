"""Read an LCM event log to its end, past any damage, and note what is missing."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple

from capriole_common.errors import InputError
from capriole_common.overwriting import note_input
from firmware_bridge.eventlog import HEAD, SYNC, Event

_MAX_CHANNEL = 255
_SEARCHED = 1 << 16  # bytes at a time


@dataclass(frozen=True)
class Gap:
    index: int  # of the first event after it, among those that were read
    start: float  # s from the log's first event
    end: float
    events: int  # that are missing

    def __str__(self) -> str:
        return f"{self.events} messages are missing, from {self.start:.3f} to {self.end:.3f} s into it"


class _Found(NamedTuple):
    event: Event
    number: int
    start: int  # its place in the file
    end: int


class Events:
    """Iterating gives every sound event. Then `gaps` has the damaged stretches, and `unread` the bytes after a cut."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.gaps: list[Gap] = []
        self.unread = self._size = 0

    def __iter__(self) -> Iterator[Event]:
        note_input(self.path)
        try:
            with self.path.open("rb") as stream:
                self.gaps, self._size = [], self.path.stat().st_size
                yield from self._events(stream)
        except OSError as error:
            raise InputError(f"{self.path}: cannot read it ({error.strerror}); name an LCM log") from None

    def _events(self, stream: BinaryIO) -> Iterator[Event]:
        first = last = None
        for index, found in enumerate(self._sound(stream)):
            first = first or found
            if last and found.start > last.end:  # a skipped number alone is a log that was filtered
                start, end = (1e-6 * (edge.event.time_us - first.event.time_us) for edge in (last, found))
                self.gaps.append(Gap(index, start, end, max(found.number - last.number - 1, 1)))
            yield found.event
            last = found
        self.unread = self._size - (last.end if last else 0)

    def _sound(self, stream: BinaryIO) -> Iterator[_Found]:
        """Damage may begin inside an event, so the one before it is left out too, unless zeros begin only after it."""
        found = self._read(stream, 0)
        if found is None:
            raise InputError(f"{self.path}: not an LCM event log, or cut before its first message; name an LCM log")
        while found:
            following = self._read(stream, found.end)
            if following:
                yield found
            else:
                stream.seek(found.end)
                after = stream.read(len(SYNC))
                padded = SYNC.startswith(after.rstrip(b"\0")) and (any(after) or not found.event.data.endswith(b"\0"))
                if padded or SYNC.startswith(after):
                    yield found
                following = self._search(stream, found.start + 1)
            found = following

    def _search(self, stream: BinaryIO, offset: int) -> _Found | None:
        for start in range(offset, self._size, _SEARCHED):
            stream.seek(start)
            chunk, place = stream.read(_SEARCHED + len(SYNC) - 1), -1
            while (place := chunk.find(SYNC, place + 1)) >= 0:
                if found := self._read(stream, start + place):
                    return found
        return None

    def _read(self, stream: BinaryIO, start: int) -> _Found | None:
        stream.seek(start)
        if len(head := stream.read(HEAD.size)) < HEAD.size:
            return None
        sync, number, time_us, channel_size, data_size = HEAD.unpack(head)
        end = start + HEAD.size + channel_size + data_size
        if sync != SYNC or not 0 < channel_size <= _MAX_CHANNEL or end > self._size:
            return None
        if b"\0" in (channel := stream.read(channel_size)):
            return None
        return _Found(Event(time_us, channel.decode(errors="replace"), stream.read(data_size)), number, start, end)
