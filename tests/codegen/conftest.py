import pytest

from codegen.build import build_controller
from robots.description import robot_from_record
from trajectories.file import load


@pytest.fixture(scope="session")
def twist(planned):
    return load(planned("twist"))


@pytest.fixture(scope="session")
def twist_robot(twist):
    return robot_from_record(twist.meta["robot"])


@pytest.fixture(scope="module")
def twist_folder(twist):
    """Asked for anew by each module, since the cache drops a controller that has long gone unused."""
    return build_controller(twist)
