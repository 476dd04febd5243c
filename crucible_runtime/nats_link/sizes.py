"""Holding a message against a server's size limit."""

from __future__ import annotations

from collections.abc import Mapping

from ..errors import CrucibleError


class MessageTooLargeError(CrucibleError, ValueError):
    """A message is over the size limit. Nothing was sent."""

    def __init__(self, size: int, limit: int) -> None:
        super().__init__(f"a message of {size:,} bytes is over the limit of {limit:,}")
        self.size = size
        self.size_limit = limit


def message_size(payload: bytes, headers: Mapping[str, str] | None = None) -> int:
    """The size that a server holds against its limit, which counts headers."""
    if headers is None:
        return len(payload)
    lines = "".join(f"{key}: {value}\r\n" for key, value in headers.items())
    return len(payload) + len(f"NATS/1.0\r\n{lines}\r\n".encode())


def check_size(
    payload: bytes, headers: Mapping[str, str] | None = None, *, limit: int
) -> None:
    """Raise `MessageTooLargeError` over `limit`, such as `client.max_payload`.

    The client does not count headers, and the server answers by hanging up. Leave
    room for the headers that JetStream and KV calls add: 256 bytes is enough.
    """
    if (size := message_size(payload, headers)) > limit:
        raise MessageTooLargeError(size, limit)
