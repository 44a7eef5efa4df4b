import pytest

from capriole.simulation.lockstep import simulate
from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.world import World
from runtime.settings import Settings
from trajectories.file import load


@pytest.fixture(scope="session")
def world(planned):
    return World.of(load(planned("twist")))


@pytest.fixture(scope="session")
def flown(world, tmp_path_factory):
    """A simulated twist, and the path of its log."""
    log = tmp_path_factory.mktemp("flown") / "twist.lcmlog"
    return simulate(world, Settings(solver="condensed"), Scenario(heading_deg=40), log=log), log
