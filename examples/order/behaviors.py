"""Actions return effects as data; only the service touches the outside world."""

from dataclasses import dataclass, replace

from crucible_runtime import Event

from .models import Item, Order, Receipt


@dataclass(frozen=True)
class Reserve:
    skus: tuple[str, ...]


@dataclass(frozen=True)
class SendMail:
    template: str


def add_item(order: Order, event: Event[Item], /) -> Order:
    item = event.data
    return replace(order, items=(*order.items, item), total=order.total + item.price)


def reserve(order: Order, event: Event, /) -> Reserve:
    return Reserve(tuple(item.sku for item in order.items))


def charge(order: Order, input: object, /) -> Receipt:
    """Stands for a call to a payment provider."""
    return Receipt(f"paid-{order.total}")


def store_receipt(order: Order, event: Event[Receipt], /) -> Order:
    return replace(order, receipt=event.data)


def count_decline(order: Order, event: Event, /) -> Order:
    return replace(order, declines=order.declines + 1)


def notify(order: Order, event: Event, /, *, template: str) -> SendMail:
    return SendMail(template)
