import pytest

from tests.support.nodes import Network


@pytest.fixture
def net():
    """Nodes "a", "b" and "c". A test takes from `errors` those that it expects."""
    network = Network()
    for name in "abc":
        network.start(name)
    yield network
    assert network.errors == []
