"""The contract, on every store."""

import subprocess
import sys

import pytest

from crucible_runtime.durable.stores import MemoryStore
from crucible_runtime.durable.stores.contract import (
    StoreContract,
    TransactionalContract,
)
from tests.support.charts import ROOT


class TestContract(StoreContract):
    pass


@pytest.mark.parametrize("store", ["sqlite", "postgres"], indirect=True)
class TestTransactions(TransactionalContract):
    pass


def test_a_broken_store_is_told_what_was_wanted():
    class Forgetful(MemoryStore):
        def find_key(self, ref, key):
            return None

    with pytest.raises(AssertionError) as caught:
        StoreContract().test_step_0_can_have_a_key(Forgetful())
    assert str(caught.value) == "find_key:\n   got None\n  want 0"


def test_the_contract_needs_only_the_standard_library():
    script = "import crucible_runtime.durable.stores.contract"
    assert subprocess.call([sys.executable, "-S", "-c", script], cwd=ROOT) == 0
