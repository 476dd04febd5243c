"""Any string as a subject token or a KV key."""

from __future__ import annotations

import hashlib
import re

TOKEN_LIMIT = 200
"""The most characters that `token` returns."""

_UNSAFE = re.compile(rb"[^A-Za-z0-9_-]")
_ESCAPE = re.compile(rb"=([0-9A-F]{2})")


def token(text: str) -> str:
    """Any string as one subject token or KV key, of at most `TOKEN_LIMIT` characters.

    Letters, digits, "_" and "-" stay, and any other byte becomes "=XX". A result that
    is too long ends in "==" and the SHA-256 of the text instead, so different strings
    give different tokens unless SHA-256 collides.
    """
    raw = text.encode("utf-8", "surrogatepass")
    escaped = _UNSAFE.sub(lambda found: b"=%02X" % found[0][0], raw).decode()
    if len(escaped) <= TOKEN_LIMIT:
        return escaped or "="
    return f"{escaped[: TOKEN_LIMIT - 66]}=={hashlib.sha256(raw).hexdigest()}"


def text_of(encoded: str) -> str | None:
    """The string that `token` was given, or None if the token holds only its hash."""
    if "==" in encoded:
        return None
    if encoded == "=":
        return ""
    raw = _ESCAPE.sub(lambda found: bytes([int(found[1], 16)]), encoded.encode())
    return raw.decode("utf-8", "surrogatepass")
