"""A query as SQL. One index finds the rows, and the other filters sift them."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from sqlite3 import Connection
from typing import Any, NamedTuple

from ...durable.stores.layout import as_bytes, bounded
from .base import Query
from .tables import COLUMNS

_SAMPLE = 1000  # how far an index's rows are counted, to choose the narrowest


class Sql(NamedTuple):
    text: str
    arguments: list[Any]


def _among(column: str, values: Collection[Any]) -> Sql:
    return Sql(f"{column} IN ({', '.join('?' * len(values))})", list(values))


def _by_value(alias: str, field: int, keys: Collection[str]) -> Sql:
    text, arguments = _among(f"{alias}.value", keys)
    return Sql(f"{alias}.field = ? AND {text}", [field, *arguments])


def _all(conditions: list[Sql]) -> Sql:
    text = " AND ".join(each.text for each in conditions)
    return Sql(text, [value for each in conditions for value in each.arguments])


def statement(
    connection: Connection, query: Query, indexes: Mapping[str, int]
) -> tuple[Sql, bool]:
    """And whether it is all of the query. If not, it has left the paging out too."""
    own = [Sql("e.workflow = ? AND e.body IS NOT NULL", [as_bytes(query.workflow)])]
    table = "crucible_entities e INDEXED BY crucible_entities_id"
    fields = {indexes[name]: k for name, k in query.match.items() if name in indexes}
    is_whole = len(fields) == len(query.match)
    ways: dict[int | None, tuple[str, Sql]] = {
        field: ("crucible_entity_values v", _by_value("v", field, keys))
        for field, keys in fields.items()
    }
    by_phase = "crucible_entities e INDEXED BY crucible_entities_phase"
    if query.phases is not None:
        own.append(_among("e.phase", [as_bytes(phase) for phase in query.phases]))
        ways[None] = by_phase, _all(own)

    def breadth(way: int | None) -> int:
        source, (where, arguments) = ways[way]
        rows = f"SELECT 1 FROM {source} WHERE {where} LIMIT {_SAMPLE}"
        counted = connection.execute(f"SELECT count(*) FROM ({rows})", arguments)
        return int(counted.fetchall()[0][0])

    lead = min(ways, key=breadth) if len(ways) > 1 else next(iter(ways), None)
    if lead is not None:  # CROSS JOIN is how SQLite is told which table goes first
        table = f"{ways[lead][0]} CROSS JOIN {table} ON e.id = v.id"
        own.append(ways[lead][1])
    elif ways:
        table = by_phase
    for field in fields.keys() - {lead}:
        text, arguments = _by_value("o", field, fields[field])
        other = f"SELECT 1 FROM crucible_entity_values o WHERE {text} AND o.id = e.id"
        own.append(Sql(f"EXISTS ({other})", arguments))
    where, arguments = _all(own)
    order = "e.id" if lead is None else "v.id"
    text = f"SELECT {COLUMNS} FROM {table} WHERE {where} ORDER BY {order}"
    if not is_whole:
        return Sql(text, arguments), False
    page = [-1 if query.limit is None else query.limit, query.offset]
    return Sql(f"{text} LIMIT ? OFFSET ?", [*arguments, *map(bounded, page)]), True
