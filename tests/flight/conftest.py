from functools import cache

import pytest

from capriole.simulation.lockstep import Lockstep
from capriole.simulation.plant.scenario import Scenario
from capriole.simulation.world import World
from runtime.settings import Settings
from trajectories.file import load


@pytest.fixture(scope="session")
def start(planned):
    """`start("twist", Settings(...), friction=0.6)` is a run that has not begun, by default on the quick solver."""
    world_of = cache(lambda name: World.of(load(planned(name))))

    def run(name="twist", settings=None, lying=False, settle=1.0, **scenario):
        settings = settings or Settings(solver="condensed")
        return Lockstep(world_of(name), settings, Scenario(**scenario), lying=lying, settle=settle)

    return run
