"""Chart values as Python literals. With the namer, the only way that text gets in."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from keyword import iskeyword
from typing import Any

from .characters import escaped


def literal(value: Any, keep_order: bool = False) -> str:
    """A JSON value, or a tuple of them, written as black would write it."""
    if isinstance(value, str):
        text = escaped(repr(value))
        if text[0] == "'" and '"' not in value:
            return f'"{text[1:-1]}"'
        return text
    if isinstance(value, tuple):
        return tuple_of(map(literal, value))
    if isinstance(value, list):
        return f"[{', '.join([literal(item, keep_order) for item in value])}]"
    if isinstance(value, Mapping):
        keys = value if keep_order else sorted(value)
        members = [f"{literal(k)}: {literal(value[k], keep_order)}" for k in keys]
        return "{" + ", ".join(members) + "}"
    return repr(value).replace("e+", "e") if isinstance(value, float) else repr(value)


def tuple_of(items: Iterable[str]) -> str:
    parts = list(items)
    return f"({parts[0]},)" if len(parts) == 1 else f"({', '.join(parts)})"


def bits(value: int) -> str:
    """A bit pattern, short however high its bits are."""
    if value < 0:
        return f"-({bits(-value)})" if value <= -(1 << 16) else str(value)
    if value < 1 << 16:
        return str(value)
    shift = (value & -value).bit_length() - 1
    return f"0x{value:X}" if shift < 12 else f"({bits(value >> shift)} << {shift})"


def remark(value: Any) -> str:
    """A value for a comment. With no `#` in it, no tool can take it for a directive."""
    text = literal(value).replace("#", "\\x23")
    return text if len(text) <= 100 else text[:97] + "..."


def is_plain_name(name: str) -> bool:
    """Whether a name can stand in code as it is. Python normalises non-ASCII ones."""
    return (
        name.isascii()
        and name.isidentifier()
        and not iskeyword(name)
        and name[:2] != "__"
    )


def keywords(params: Mapping[str, Any]) -> list[str]:
    """The params of a reference, as arguments."""
    plain = [
        f"{key}={literal(params[key])}" for key in sorted(params) if is_plain_name(key)
    ]
    others = {key: params[key] for key in params if not is_plain_name(key)}
    return [*plain, f"**{literal(others)}"] if others else plain
