import pytest

from crucible_runtime.durable.stores import open_store
from tests.support.postgres import Postgres

ON_DISK = ["sqlite", "files", "postgres"]


@pytest.fixture(scope="session")
def postgres():
    """Started by the first test that needs it. Each xdist worker has its own."""
    with Postgres() as server:
        yield server


@pytest.fixture
def new_store_url(request, tmp_path_factory):
    """Gives the URL of a new, empty store of a kind, as often as it is called."""

    def new(kind):
        if kind == "memory":
            return "memory:"
        if kind == "postgres":
            return request.getfixturevalue("postgres").new_schema()
        return f"{kind}:///{tmp_path_factory.mktemp(kind) / 'store'}"

    return new


@pytest.fixture(params=ON_DISK)
def store_url(request, new_store_url):
    return new_store_url(request.param)


@pytest.fixture(params=["memory", *ON_DISK])
def store(request, new_store_url):
    with open_store(new_store_url(request.param)) as store:
        yield store
