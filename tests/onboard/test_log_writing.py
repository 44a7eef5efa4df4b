import os
import threading
from contextlib import nullcontext
from pathlib import Path

import pytest

from capriole_common.atomic import atomic_write
from capriole_common.errors import InputError
from firmware_bridge.eventlog import encode_event
from runtime.logs.format import EVENT_CHANNEL
from runtime.logs.writer import LogPipe, LogWriter

NOTE = encode_event(0, 0, EVENT_CHANNEL, b'{"event": "late"}')


def test_a_reader_that_stalls_never_blocks_the_tick_and_gets_a_log_with_no_hole():
    reader, writer = os.pipe()
    spool, chunks = LogPipe(writer), [bytes([number]) * 100_000 for number in range(250)]
    for chunk in chunks:
        spool.write(chunk)
        spool.flush()
    assert spool.cut
    finish = threading.Thread(target=lambda: (spool.drain(), os.close(writer)))
    finish.start()
    with os.fdopen(reader, "rb") as stream:
        received = stream.read()
    assert len(received) > 16_000_000 and b"".join(chunks).startswith(received)


def test_an_earlier_log_is_never_overwritten(tmp_path):
    (tmp_path / "log").write_text("precious")
    with pytest.raises(InputError, match="name another"):
        LogWriter(tmp_path / "log", print)
    assert (tmp_path / "log").read_text() == "precious"


def test_on_a_full_disk_the_operator_is_warned_once_and_still_gets_the_notes(tmp_path, monkeypatch):
    warnings, full = [], Path("/dev/full").open("wb", buffering=0)  # noqa: SIM115
    monkeypatch.setattr(Path, "open", lambda *arguments, **options: full)
    writer = LogWriter(tmp_path / "log", warnings.append)
    writer.start()
    notes = writer.take(NOTE + NOTE[:9]) + writer.take(NOTE[9:])
    writer.close()
    assert notes == [{"event": "late"}] * 2 and len(warnings) == 1 and "No space left" in warnings[0]


@pytest.mark.parametrize(
    ("channel", "data", "kept"),
    [
        ("CAPRIOLE_HEADER", b'{"source": "robot"}', True),
        ("leg_control_data", b"stock", True),
        ("CAPRIOLE_HEADER", b'{"source": "simulated"}', False),
    ],
)
def test_no_output_replaces_a_log_from_a_robot(tmp_path, channel, data, kept):
    (path := tmp_path / "flight.lcmlog").write_bytes(event := encode_event(0, 0, channel, data))
    with pytest.raises(InputError, match="a log from a robot") if kept else nullcontext(), atomic_write(path) as stream:
        stream.write(b"new")
    assert path.read_bytes() == (event if kept else b"new")
