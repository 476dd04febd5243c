"""Stands for a payment provider: its books are its own, and no part of our transactions."""

import sqlite3
import time
from contextlib import closing
from dataclasses import dataclass
from decimal import Decimal

LIMIT = Decimal(1000)

_TABLE = (
    "CREATE TABLE IF NOT EXISTS charges (key TEXT PRIMARY KEY, payer TEXT, amount TEXT)"
)


class Declined(Exception):
    pass


@dataclass(frozen=True)
class Provider:
    path: str
    latency: float = 0
    """Seconds between taking the money and answering."""

    def charge(self, payer: str, amount: Decimal, *, key: str) -> str:
        """Returns a reference. A key that it has seen takes no more money."""
        if amount > LIMIT:
            raise Declined(f"{amount} is over the limit")
        with closing(self._books()) as books:
            insert = "INSERT OR IGNORE INTO charges VALUES (?, ?, ?)"
            is_new = books.execute(insert, (key, payer, str(amount))).rowcount
        news = f"charged {amount}" if is_new else "already charged"
        print(f"provider: {news}, key {key}", flush=True)
        time.sleep(self.latency)
        return f"ch-{key[:8]}"

    def charges(self, payer: str) -> list[Decimal]:
        with closing(self._books()) as books:
            rows = books.execute("SELECT amount FROM charges WHERE payer = ?", (payer,))
            return [Decimal(amount) for (amount,) in rows]

    def _books(self) -> sqlite3.Connection:
        books = sqlite3.connect(self.path, isolation_level=None)
        books.execute(_TABLE)
        return books
