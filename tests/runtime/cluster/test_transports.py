"""One contract, for both transports."""

import uuid

import pytest

from crucible_runtime.cluster import MemoryTransport, NatsTransport, NoListenerError
from crucible_runtime.cluster.contract import TransportContract
from crucible_runtime.cluster.transport import finished
from tests.support.nats import Nats

PASSWORD = "hunter2-s3cret"


@pytest.fixture(scope="module")
def url():
    with Nats("ada", PASSWORD) as server:
        yield server.url.replace("//", f"//ada:{PASSWORD}@")


class TestMemory(TransportContract):
    @pytest.fixture
    def transports(self):
        return (MemoryTransport(),) * 2


class TestNats(TransportContract):
    @pytest.fixture
    def transports(self, url):
        options = {"cluster": uuid.uuid4().hex, "timeout": 60}
        with NatsTransport(url, **options) as one, NatsTransport(url, **options) as two:
            yield one, two

    def test_clusters_on_one_server_are_apart(self, transports, url):
        transports[0].serve("b", lambda payload: finished()).result(30)
        with NatsTransport(url, timeout=60) as other:
            assert isinstance(other.request("b", b"", 30).exception(), NoListenerError)
            assert PASSWORD not in repr(other)
