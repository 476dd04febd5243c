"""A durable order service. `crucible instances` looks into its store."""

import argparse
import os
import signal
from collections.abc import Sequence
from decimal import Decimal, InvalidOperation

from crucible_runtime import CrucibleError
from crucible_runtime.durable import Worker, open_store
from examples.order.models import Item

from . import crash, service
from .payments import Provider


def item(text: str) -> Item:
    sku, _, price = text.partition("=")
    try:
        if sku and 0 < Decimal(price) < 10**9:
            return Item(sku, Decimal(price))
    except InvalidOperation:
        pass
    raise argparse.ArgumentTypeError(f"write an item as tea=4.50, not {text!r}")


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(prog="order_service", description=__doc__)
    url = os.environ.get("ORDER_STORE", "orders.db")
    top.add_argument("--store", default=url, help="a URL; or set ORDER_STORE")
    top.add_argument("--payments", default="payments.db", help="the provider's file")
    top.add_argument("--latency", type=float, default=0, help="its delay, in seconds")
    top.add_argument("--defer", action="store_true", help="leave the work to a worker")
    add = top.add_subparsers(dest="command", required=True).add_parser
    place = add("place", help="put items in an order's cart")
    pay = add("pay", help="submit an order, and charge for it")
    for request in (place, pay):
        request.add_argument("id")
        request.add_argument("--key", required=True, help="the same on every retry")
    place.add_argument("items", nargs="+", type=item, metavar="SKU=PRICE")
    add("status", help="show an order").add_argument("id")
    worker = add("worker", help="fire timers, take payments and dispatch effects")
    worker.add_argument("--once", action="store_true", help="stop when nothing is due")
    add("crash", help="kill -9 a process in mid-payment, and recover")
    return top


def work(orders: service.Orders) -> None:
    worker = Worker(orders)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: worker.stop())
    worker.run()


def run(given: argparse.Namespace) -> None:
    provider = Provider(given.payments, given.latency)
    defer = given.defer and given.command in ("place", "pay")
    with (
        open_store(given.store) as store,
        service.open_orders(store, provider, defer=defer) as orders,
    ):
        match given.command:
            case "place":
                print(service.place(orders, given.id, given.items, given.key))
            case "pay":
                print(service.pay(orders, given.id, given.key))
            case "status":
                print(service.status(orders, given.id))
            case "worker" if given.once:
                orders.work()
            case "worker":
                work(orders)
            case "crash":
                crash.tell(orders, given.store, provider)


def main(arguments: Sequence[str] | None = None) -> None:
    try:
        run(parser().parse_args(arguments))
    except (CrucibleError, service.Refused) as error:
        raise SystemExit(f"error: {error}") from None


if __name__ == "__main__":
    main()
