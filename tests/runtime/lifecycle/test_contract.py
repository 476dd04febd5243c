from contextlib import closing

import pytest

from crucible_runtime.lifecycle.stores import open_store
from crucible_runtime.lifecycle.stores.contract import StoreContract


class TestStores(StoreContract):
    @pytest.fixture
    def store(self, url):
        with closing(open_store(url)) as store:
            yield store
