import pytest

from capriole.simulation.world import simulator_library
from robots.description import load_robot


@pytest.fixture(scope="session")
def library():
    return simulator_library()


@pytest.fixture(scope="session")
def cheetah():
    return load_robot("mini_cheetah")
