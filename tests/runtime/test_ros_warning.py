"""A ROS 2 whose Cyclone DDS can crash the Go2's relay is warned of before the relay starts."""

from contextlib import nullcontext

import pytest

from runtime.console import relay
from runtime.console.release import RELAY


@pytest.mark.parametrize(
    ("distribution", "warned"), [("", False), ("jazzy", False), ("lyrical", True), ("rolling", True)]
)
def test_only_a_distribution_with_cyclone_11_is_warned_of(tmp_path, monkeypatch, caplog, distribution, warned):
    (tmp_path / RELAY).parent.mkdir(exist_ok=True)
    (tmp_path / RELAY).touch()
    monkeypatch.setenv("ROS_DISTRO", distribution)
    monkeypatch.setattr(relay.lock, "acquire", lambda *_: nullcontext())
    relay._take(tmp_path, "lo")
    assert ("Cyclone DDS 11" in caplog.text) == warned
