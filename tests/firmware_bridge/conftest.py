import pytest

from firmware_bridge.guard.binding import guard_library


@pytest.fixture(scope="session")
def library():
    return guard_library()
