"""The context and the payload."""

from dataclasses import dataclass
from decimal import Decimal


@dataclass(frozen=True)
class Deposit:
    number: int
    amount: Decimal


@dataclass(frozen=True)
class Account:
    deposits: int = 0
    balance: Decimal = Decimal(0)
