"""The released modules import these classes from here."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal


@dataclass(frozen=True)
class Basket:
    total: Decimal = Decimal(0)
    due: date | None = None
    luck: float = 0.0
    stamped: str = ""


@dataclass(frozen=True)
class Added:
    price: Decimal
