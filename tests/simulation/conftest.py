import pytest

from capriole.simulation.world import World
from trajectories.file import load


@pytest.fixture(scope="session")
def world(planned):
    return World.of(load(planned("twist")))
