"""What is kept back of an instance whose chart has sensitive paths."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from crucible_runtime.observing.redaction import REDACTED, redacted


class Veil(NamedTuple):
    paths: tuple[str, ...] = ()
    hides: bool = False
    """Whether any chart of the tree has paths. Those of a child are not known here."""

    def context(self, context: Any) -> Any:
        return redacted(context, [_widened(path, context) for path in self.paths])

    def data(self, data: Any) -> Any:
        """Any part of it may be on its way into the context, or have come from there."""
        return REDACTED if self.hides and data is not None else data

    def error(self, text: str | None) -> str | None:
        """The name of a class is safe, and is all that a runner keeps for such a chart."""
        return text if text and text.isidentifier() else self.data(text or None)


def _widened(path: str, context: Any) -> str:
    """A codec may have renamed a field. So where a key is missing, any may be meant."""
    keys = path.split(".")
    reach = _reach(context, keys)
    return path if reach == len(keys) else ".".join([*keys[:reach], "*"])


def _reach(value: Any, keys: Sequence[str]) -> int:
    """How many of the keys come before the first that an object lacks."""
    if not keys or not isinstance(value, (dict, list)):
        return len(keys)
    key, rest = keys[0], keys[1:]
    if isinstance(value, list) and key != "*" and not key.isdecimal():
        return min((_reach(item, keys) for item in value), default=len(keys))
    if isinstance(value, dict) and key != "*":
        return 1 + _reach(value[key], rest) if key in value else 0
    items = value.values() if isinstance(value, dict) else value
    return 1 + min((_reach(item, rest) for item in items), default=len(rest))
