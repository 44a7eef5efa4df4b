import pytest

from capriole.deployment.bundle import make_bundle, vet_plans
from capriole_common.errors import InputError
from runtime.settings import Settings


@pytest.fixture(scope="session")
def plans(planned):
    return vet_plans([planned("twist", "go2")])


@pytest.fixture(scope="session")
def bundle_for(plans, tmp_path_factory):
    def build(arch, plans=plans):
        out = tmp_path_factory.mktemp(arch) / "bundle"
        try:
            make_bundle(plans, Settings(), out, lambda line: None, arch)
        except InputError as error:  # a tool is missing
            pytest.skip(str(error))
        return out

    return build


@pytest.fixture(scope="session")
def bundle(bundle_for):
    return bundle_for("x86_64")
