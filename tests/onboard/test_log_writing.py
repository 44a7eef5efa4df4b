import os
import threading
from pathlib import Path

import pytest

from firmware_bridge.eventlog import encode_event
from runtime.onboard.log import EVENT_CHANNEL
from runtime.onboard.scribe import Scribe
from runtime.onboard.spool import Spool
from trajectories.errors import InputError

NOTE = encode_event(0, 0, EVENT_CHANNEL, b'{"event": "late"}')


def test_a_reader_that_stalls_never_blocks_the_tick_and_gets_a_log_with_no_hole():
    reader, writer = os.pipe()
    spool, chunks = Spool(writer), [bytes([number]) * 100_000 for number in range(250)]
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
        Scribe(tmp_path / "log", print)
    assert (tmp_path / "log").read_text() == "precious"


def test_on_a_full_disk_the_operator_is_warned_once_and_still_gets_the_notes(tmp_path, monkeypatch):
    warnings, full = [], Path("/dev/full").open("wb", buffering=0)  # noqa: SIM115
    monkeypatch.setattr(Path, "open", lambda *arguments, **options: full)
    scribe = Scribe(tmp_path / "log", warnings.append)
    scribe.start()
    notes = scribe.take(NOTE + NOTE[:9]) + scribe.take(NOTE[9:])
    scribe.close()
    assert notes == [{"event": "late"}] * 2 and len(warnings) == 1 and "No space left" in warnings[0]
