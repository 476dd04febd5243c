"""The order chart on a store. Every request has a key, so a client can always retry."""

from collections.abc import Iterable
from typing import TypeAlias

from crucible_runtime import Event, Step
from crucible_runtime.durable import (
    InstanceExistsError,
    Repeated,
    Runner,
    Store,
    delivery,
)
from crucible_runtime.durable.stores import Transactional
from examples.order import behaviors, order_machine
from examples.order.models import Item, Order, Receipt

from .fulfilment import fulfil
from .payments import Provider

Orders: TypeAlias = Runner[order_machine.State, order_machine.EventName, Order]


def open_orders(store: Store, provider: Provider, *, defer: bool = False) -> Orders:
    """With `defer`, a request only commits, and a worker does the rest."""

    def charge(order: Order, input: object, /) -> Receipt:
        """After a crash it is called again, and `delivery().id` is the same."""
        this = delivery()
        return Receipt(provider.charge(this.instance, order.total, key=this.id))

    return Runner(
        order_machine.quench({**vars(behaviors), "charge": charge}),
        store,
        on_effect=fulfil,
        exactly_once=isinstance(store, Transactional),
        defer=defer,
    )


def place(orders: Orders, id: str, items: Iterable[Item], key: str) -> str:
    """Open an order if it is new, and add all the items in one commit."""
    try:
        order = orders.start(id)
    except InstanceExistsError:
        order = orders.load(id)
    batch = order.fire_seq([Event("add", item) for item in items], key=key)
    return _answer(orders, id, batch.steps[-1])


def pay(orders: Orders, id: str, key: str) -> str:
    return _answer(orders, id, orders.fire(id, "submit", key=key))


def status(orders: Orders, id: str) -> str:
    order = orders.load(id).instance
    receipt = order.context.receipt
    paid = f", receipt {receipt.reference}" if receipt else ""
    declines = f", declines {order.context.declines}" if order.context.declines else ""
    return f"{id}: {order.state}, total {order.context.total}{declines}{paid}"


class Refused(Exception):
    """The order is in no state for that request."""


def _answer(orders: Orders, id: str, step: Step[order_machine.State]) -> str:
    """A step tells of one event. The payment may have moved the order on since."""
    if not step:
        raise Refused(f"{id}: {step.error}")
    note = " (a repeated request)" if isinstance(step, Repeated) else ""
    return status(orders, id) + note
