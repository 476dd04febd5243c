"""A set of tables with a format version, and how names and numbers go into their columns."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..errors import DamageError, FormatVersionError, StoreError

LARGEST = 2**63 - 1


class NoStoreError(StoreError):
    """It was opened with `create=False`, and has not been made."""


class Layout(NamedTuple):
    holds: str
    """What the tables are, for messages."""
    marker: str
    """The table whose one row is the version. If it exists, so do all the others."""
    version: int
    tables: Sequence[str]

    def schema(self) -> list[str]:
        return [
            *self.tables,
            f"CREATE TABLE {self.marker} (version INTEGER NOT NULL)",
            f"INSERT INTO {self.marker} VALUES ({self.version})",
        ]

    @property
    def version_query(self) -> str:
        return f"SELECT version FROM {self.marker}"

    def check_version(self, database: str, rows: Sequence[Any]) -> None:
        if len(rows) != 1:
            raise DamageError(database, f"{self.marker} has {len(rows)} rows")
        if rows[0][0] != self.version:
            raise FormatVersionError(database, rows[0][0], self.version)

    def absence(self, database: str) -> NoStoreError:
        return NoStoreError(f"{database}: this database holds no {self.holds}")


def as_bytes(name: str) -> bytes:
    """A column of text cannot hold every Python string."""
    return name.encode("utf-8", "surrogatepass")


def as_name(stored: bytes, position: str) -> str:
    try:
        return str(stored, "utf-8", "surrogatepass")
    except (TypeError, UnicodeError) as error:
        raise DamageError(position, "a name is unreadable") from error


def bounded(number: int) -> int:
    return max(-LARGEST, min(number, LARGEST))
