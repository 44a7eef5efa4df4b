import lcm
import pytest

from capriole_common.errors import InputError
from firmware_bridge.eventlog import Event, encode_event, split_event
from runtime.logs.events import Events

EVENTS = [Event(2**50 + number, f"CHANNEL_{number}", b"data" * (number + 1)) for number in range(4)]
ENCODED = [encode_event(number, *event) for number, event in enumerate(EVENTS)]
LOG = b"".join(ENCODED)


def test_the_format_is_lcms_own(tmp_path):
    theirs = lcm.EventLog(str(tmp_path / "log"), "w")
    for event in EVENTS:
        theirs.write_event(*event)
    theirs.close()
    assert (tmp_path / "log").read_bytes() == LOG
    assert list(Events(tmp_path / "log")) == EVENTS


@pytest.mark.parametrize("padding", [b"", bytes(4096)], ids=["cut", "cut and padded with zeros"])
def test_a_log_cut_at_any_byte_gives_the_whole_events_before_the_cut(tmp_path, padding):
    for cut in range(len(ENCODED[0]), len(LOG)):
        (tmp_path / "log").write_bytes(LOG[:cut] + padding)
        log = Events(tmp_path / "log")
        whole = max(count for count in range(5) if len(b"".join(ENCODED[:count])) <= cut)
        assert list(log) == EVENTS[:whole]
        assert log.unread == cut + len(padding) - len(b"".join(ENCODED[:whole]))


@pytest.mark.parametrize("content", [b"", b"PK\3\4" * 50, LOG[:20]])
def test_a_file_that_is_no_log_is_refused_by_name(tmp_path, content):
    (tmp_path / "odd").write_bytes(content)
    with pytest.raises(InputError, match="odd: not an LCM event log"):
        list(Events(tmp_path / "odd"))


def test_a_stream_is_split_only_when_an_event_is_whole():
    assert all(split_event(LOG[:size]) is None for size in range(len(ENCODED[0])))
    assert split_event(LOG) == (EVENTS[0], len(ENCODED[0]))
