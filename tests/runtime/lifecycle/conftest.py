import secrets

import pytest

from tests.support.missions import opened
from tests.support.nats import Nats


@pytest.fixture(scope="session")
def nats_server():
    with Nats() as server:
        yield server


@pytest.fixture
def nats_url(nats_server):
    return f"{nats_server.url}/b{secrets.token_hex(6)}"


@pytest.fixture
def sqlite_url(tmp_path):
    return f"sqlite:///{tmp_path / 'missions.db'}"


@pytest.fixture(params=["sqlite", "nats"])
def url(request):
    return request.getfixturevalue(f"{request.param}_url")


@pytest.fixture
def manager(url):
    with opened(url) as manager:
        yield manager
