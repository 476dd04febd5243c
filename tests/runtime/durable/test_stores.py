"""The contract on every store, and what the two SQL stores have in common."""

import pytest

from crucible_runtime.durable.stores.contract import (
    StoreContract,
    TransactionalContract,
)

SQL = ["sqlite", "postgres"]


class TestContract(StoreContract):
    pass


@pytest.mark.parametrize("store", SQL, indirect=True)
class TestTransactions(TransactionalContract):
    pass
