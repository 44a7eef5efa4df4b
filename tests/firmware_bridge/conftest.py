import pytest

from firmware_bridge.guard import binding


@pytest.fixture(scope="session")
def library():
    return binding.guard_library()
