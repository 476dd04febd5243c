"""Holds the journals against what was published."""

from collections.abc import Iterator, Mapping
from decimal import Decimal

from crucible_runtime.durable import Runner, Store, UnknownInstanceError

from .models import Account
from .worker import MACHINE

AMOUNT = Decimal("0.10")


def faults(store: Store, published: Mapping[str, int]) -> Iterator[str]:
    """`published` has each account's number of deposits. A `close` followed them."""
    with Runner(MACHINE, store) as accounts:
        for id, count in published.items():
            try:
                steps = list(accounts.history(id, first=1))
            except UnknownInstanceError:
                yield f"{id} was never started"
                continue
            found = [step.data["number"] if step.data else step.event for step in steps]
            if found != [*range(count), "close"]:
                yield f"{id} was sent {count} deposits and a close, but has {found}"
            elif accounts.load(id).instance.context != Account(count, count * AMOUNT):
                yield f"{id} has the wrong balance"
