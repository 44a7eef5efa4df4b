import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge.messages import Sensors
from runtime.estimation.sensor_check import SensorCheck
from runtime.estimation.sensor_stream import NEW_STREAM, SensorStream


def message(tick, session=7, spoiled=None, delay_us=4000):
    values = np.zeros(34)
    values[24] = 1
    if spoiled:
        values[spoiled[0]] = spoiled[1]
    return Sensors(2000 * tick, tick, session, 0, -1, delay_us, 0, 0, 0, values).encode()


@pytest.fixture
def inbox(any_library):
    inbox = SensorStream(SensorCheck(any_library).read)
    assert inbox.accept(message(10))
    return inbox


@pytest.mark.parametrize(
    "data",
    [
        message(10),
        message(9),
        message(11, session=8),
        message(10**9),
        message(11)[:-1],
        b"",
        message(11, spoiled=(3, np.nan)),
        message(11, spoiled=(33, np.inf)),
        message(11, spoiled=(14, 1e6)),
        message(11, spoiled=(24, 0)),
    ],
    ids=["repeated", "stale", "other session", "far future", "short", "empty", "nan", "inf", "huge", "no attitude"],
)
def test_a_bad_message_is_ignored_and_does_not_lock_out_the_next(inbox, data):
    assert inbox.accept(data) is None
    assert inbox.accept(message(11))
    assert inbox.ignored == 1


def test_lost_messages_lengthen_the_step(inbox):
    inbox.accept(message(13))
    assert inbox.dt == pytest.approx(0.006)


def test_a_restarted_robot_is_taken_up_and_flagged(inbox):
    accepted = [bool(inbox.accept(message(tick, session=8))) for tick in range(NEW_STREAM)]
    assert accepted == [False] * (NEW_STREAM - 1) + [True]
    assert inbox.restarted
    assert inbox.accept(message(NEW_STREAM, session=8))
    assert not inbox.restarted


def test_an_old_log_played_beside_the_live_robot_is_never_taken_up(inbox):
    for tick in range(11, 11 + 3 * NEW_STREAM):
        assert inbox.accept(message(tick, session=8)) is None
        assert inbox.accept(message(tick))


def test_the_delay_is_learnt_from_the_guards_echo(inbox):
    for tick in range(11, 200):
        inbox.accept(message(tick))
    assert inbox.delay == pytest.approx(0.004, rel=0.01)


@pytest.mark.filterwarnings("ignore:invalid value")  # NumPy remarks on a signalling NaN
@given(st.binary(min_size=136, max_size=136))
def test_whatever_is_accepted_is_finite(any_library, readings):
    check = SensorCheck(any_library)
    if SensorStream(check.read).accept(message(1)[:-136] + readings):
        check.take(0.002)
    assert np.isfinite(check.values).all()
