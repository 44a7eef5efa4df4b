"""The one way that tests open a socket on the bus: in a network of their own, where no robot can hear."""

from functools import cache

import pytest

from capriole_common.errors import InputError
from runtime.process.child import in_private_network


@cache
def _refusal():
    try:
        return in_private_network(lambda: None)
    except InputError as error:
        return str(error)


def require_private_network():
    if reason := _refusal():
        pytest.skip(reason)


def privately(work):
    require_private_network()
    return in_private_network(work)
