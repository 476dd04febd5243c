"""The effect handler: each effect becomes a row of `jobs`, for the warehouse or the mailer."""

import sqlite3

from crucible_runtime.durable import delivery
from examples.order.behaviors import Reserve, SendMail

_TABLE = "CREATE TABLE IF NOT EXISTS jobs (order_id TEXT, job TEXT)"


def fulfil(effect: Reserve | SendMail) -> None:
    """The row commits together with the effect's removal, so it needs no unique key."""
    match effect:
        case Reserve(skus):
            job = f"reserve {' '.join(skus)}"
        case SendMail(template):
            job = f"mail {template}"
    this = delivery()
    # The file store has no transaction to lend. There the line below is all, and after
    # a crash it may come again, with the same id.
    if (database := this.transaction) is not None:
        marks = "?, ?" if isinstance(database, sqlite3.Connection) else "%s, %s"
        database.execute(_TABLE)
        database.execute(f"INSERT INTO jobs VALUES ({marks})", (this.instance, job))
    print(f"{this.instance}: {job}, effect {this.id}", flush=True)
