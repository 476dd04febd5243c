"""Kill a real process between the provider's charge and our record of it, and recover."""

import os
import secrets
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

from examples.order.models import Item

from .payments import Provider
from .service import Orders, pay, place, status

_ROOT = Path(__file__).resolve().parents[2]


def tell(orders: Orders, url: str, provider: Provider) -> None:
    id = f"order-{secrets.token_hex(3)}"
    print("1. A customer fills a cart.")
    print(place(orders, id, [Item("tea", Decimal("4.50"))], key="request-1"))

    print("\n2. Another process takes the payment. The provider is slow to answer.")
    pid = _pay_and_die(url, provider, id, key="request-2")

    print(f"\n3. kill -9 {pid}. The money is taken, and the store has no receipt.")
    print(status(orders, id))

    print("\n4. Recovery calls the provider again, with the same key.")
    orders.recover(id)  # a worker would too, once the dead process's lease ran out
    print(status(orders, id))

    print("\n5. The customer never had an answer, and sends the request again.")
    print(pay(orders, id, key="request-2"))

    charges = ", ".join(map(str, provider.charges(id)))
    print(f"\nAll that the provider has charged for {id}: {charges}")


def _pay_and_die(url: str, provider: Provider, id: str, key: str) -> int:
    command = [sys.executable, "-m", f"{__package__}.main", "--payments", provider.path]
    command += ["--latency", "60", "pay", id, "--key", key]
    path = os.pathsep.join(filter(None, [str(_ROOT), os.environ.get("PYTHONPATH")]))
    # Not as an argument, where other users could read a password.
    variables = os.environ | {"ORDER_STORE": url, "PYTHONPATH": path}
    with subprocess.Popen(
        command, env=variables, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            for line in process.stdout or ():
                print(line, end="")
                if line.startswith("provider:"):
                    return process.pid
        finally:
            process.kill()
    raise SystemExit("the other process ended before it reached the provider")
