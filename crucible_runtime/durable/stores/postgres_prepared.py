"""The statements of every step, sent straight through libpq.

A cursor spends longer choosing adapters than the server spends on the insert. Here each
parameter's type follows from its name, so all of that is worked out once.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from hashlib import sha256
from typing import Any

import psycopg
from psycopg import errors, generators, pq

from .sql import Arguments

_Type = tuple[int, Callable[[Any], bytes]]  # its OID, and how to write it in binary

_BIGINT: _Type = 20, partial(int.to_bytes, length=8, signed=True)
_BYTEA: _Type = 17, bytes
_TEXT: _Type = 25, str.encode
_TYPES = {
    **dict.fromkeys(("hash", "id", "machine", "machine_hash"), _BYTEA),
    **dict.fromkeys(("key", "text", "checkpoint", "name", "new_error"), _TEXT),
    **dict.fromkeys(("entries", "put", "drop"), _TEXT),
}
_PARAMETER = re.compile(r"%\((\w+)\)s")


class Prepared:
    """A statement with parameters like `%(life)s`. One that is not listed is a bigint."""

    def __init__(self, statement: str) -> None:
        names = list(dict.fromkeys(_PARAMETER.findall(statement)))
        numbered = _PARAMETER.sub(lambda m: f"${names.index(m[1]) + 1}", statement)
        self._text = numbered.encode()
        self._name = f"crucible_{sha256(self._text).hexdigest()[:16]}".encode()
        self._oids = [_TYPES.get(name, _BIGINT)[0] for name in names]
        self._writers = [(name, _TYPES.get(name, _BIGINT)[1]) for name in names]
        self._formats = [pq.Format.BINARY] * len(names)

    def run(
        self,
        connection: psycopg.Connection[Any],
        known: set[Prepared],
        given: Arguments,
    ) -> pq.abc.PGresult:
        """Its values are text. `known` is what that session has prepared."""
        values = [
            None if (value := given[name]) is None else write(value)
            for name, write in self._writers
        ]
        send = connection.pgconn.send_query_prepared
        if self in known:
            try:
                send(self._name, values, self._formats)
                return _rows(connection)
            except errors.InvalidSqlStatementName:  # psycopg deallocates on a rollback
                known.discard(self)
        connection.pgconn.send_prepare(self._name, self._text, self._oids)
        with suppress(errors.DuplicatePreparedStatement):  # if Ctrl-C came just here
            _rows(connection)
        known.add(self)
        send(self._name, values, self._formats)
        return _rows(connection)


def _rows(connection: psycopg.Connection[Any]) -> pq.abc.PGresult:
    results: list[pq.abc.PGresult] = connection.wait(
        generators.execute(connection.pgconn)
    )
    for result in results:
        if result.status == pq.ExecStatus.FATAL_ERROR:
            raise errors.error_from_result(result)
    return results[0]
