"""The context and the payloads. The generated module imports these, never the chart."""

from dataclasses import dataclass
from decimal import Decimal


@dataclass(frozen=True)
class Item:
    sku: str
    price: Decimal


@dataclass(frozen=True)
class Receipt:
    reference: str


@dataclass(frozen=True)
class Order:
    items: tuple[Item, ...] = ()
    total: Decimal = Decimal(0)
    declines: int = 0
    receipt: Receipt | None = None
