"""Fixtures that every test folder may use."""

import os
import signal
import tomllib
from pathlib import Path

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from hypothesis import settings

from capriole_common.cache import cached_folder, digest

ROOT = Path(__file__).parent.parent

# A shell starts a background job with Ctrl-C ignored, and the commands that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Files are handed to the workers in this order. The longest goes first, so that none is left running alone."""
    items.sort(key=lambda item: item.path.name != "test_built_in.py")


@pytest.fixture(scope="session")
def shared_file():
    """Other people's data, from a folder `shared` beside the checkout. The test skips without it."""

    def find(name):
        path = ROOT.parent / "shared" / name
        if not path.exists():
            pytest.skip(f"{name} is not distributed with the project")
        return path

    return find


@pytest.fixture(scope="session")
def planned():
    """`planned("twist")` is the path of that built-in motion's trajectory, planned once for this planner's source."""
    patterns = (
        "offline/**/*.py",
        "offline/**/*.c",
        "robots/**/*.py",
        "robots/*/*.toml",
        "robots/*/*.urdf",
        "trajectories/*.py",
        "capriole_common/**/*.py",
        "capriole_common/*.c",
    )
    source = digest(*(path.read_bytes() for pattern in patterns for path in sorted(ROOT.glob(pattern))))

    def path_of(name, robot=None):
        def build(folder):
            import capriole

            capriole.save(capriole.plan(capriole.load_motion(name, robot=robot), trials=0), folder / f"{name}.npz")

        motion = (ROOT / "trajectories/motions" / f"{name}.toml").read_bytes()
        whose = robot or tomllib.loads(motion.decode())["robot"]
        return cached_folder("test-plans", digest(source, motion, str(whose)), build) / f"{name}.npz"

    return path_of


@pytest.fixture(scope="session")
def any_library(planned):
    """A controller's C, for the parts of it that need no plan."""
    from codegen.build import build_controller
    from runtime.library import Library
    from trajectories.file import load

    return Library(build_controller(load(planned("twist")), acados=False))


@pytest.fixture(scope="session")
def cheetah():
    from robots.description import load_robot

    return load_robot("mini_cheetah")
