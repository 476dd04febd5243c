"""One contract, for both transports."""

import sys
import uuid

import pytest

from crucible_runtime.cluster import (
    MemoryTransport,
    NatsConnectError,
    NatsTransport,
    NoListenerError,
)
from crucible_runtime.cluster.contract import TransportContract
from crucible_runtime.cluster.transport import finished
from tests.support.nats import Nats
from tests.support.nodes import LONG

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
        options = {"cluster": uuid.uuid4().hex, "timeout": LONG}
        with NatsTransport(url, **options) as one, NatsTransport(url, **options) as two:
            yield one, two

    def test_clusters_on_one_server_are_apart(self, transports, url):
        transports[0].serve("b", lambda payload: finished()).result(30)
        with NatsTransport(url, timeout=LONG) as other:
            assert isinstance(
                other.request("b", b"", timeout=LONG).exception(), NoListenerError
            )
            assert PASSWORD not in repr(other)


@pytest.mark.parametrize("servers", ["", [], [""]])
def test_no_address_is_refused(servers):
    with pytest.raises(NatsConnectError, match="no address"):
        NatsTransport(servers)


def test_credentials_that_need_another_package_say_which(url, monkeypatch):
    monkeypatch.setitem(sys.modules, "nkeys", None)
    with pytest.raises(ImportError, match=r"nats-py\[nkeys\]"):
        NatsTransport(url, user_credentials="ada.creds")
