"""The names that XState makes up, and the way that JavaScript reads keys."""

from __future__ import annotations

import re
from collections.abc import Iterable

from ..model import Ref, Timer

DEFAULT_ID = "(machine)"
KEPT = "xstate"
"""The key, in a part's `meta`, of what was written but has no bearing on a step."""
MILLISECOND = 1_000_000

_INDEX = re.compile(r"0|[1-9][0-9]{0,9}")
_DECIMAL = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


def done_state(id: str) -> str:
    return f"xstate.done.state.{id}"


def done_actor(id: str) -> str:
    return f"xstate.done.actor.{id}"


def error_actor(id: str) -> str:
    return f"xstate.error.actor.{id}"


def after_event(delay: str, id: str) -> str:
    return f"xstate.after.{delay}.{id}"


def milliseconds(key: str) -> float | None:
    """The number that a key of `after` spells; None for the name of a delay."""
    return float(key) if _DECIMAL.fullmatch(key.strip()) else None


def delay_text(nanoseconds: int) -> str:
    whole, rest = divmod(nanoseconds, MILLISECOND)
    return f"{whole}.{rest:06}".rstrip("0").rstrip(".")


def delay_key(timer: Timer) -> str:
    delay = timer.delay
    return delay.name if isinstance(delay, Ref) else delay_text(delay)


def in_js_order(keys: Iterable[str]) -> list[str]:
    """JavaScript lists an object's whole-number keys first, in rising order."""
    last = 2**32 - 1
    return sorted(
        keys, key=lambda k: min(int(k), last) if _INDEX.fullmatch(k) else last
    )


def split_path(text: str) -> list[str]:
    """At dots. A backslash makes the next character an ordinary one."""
    if "\\" not in text:
        return text.split(".")
    keys = [""]
    for token in re.findall(r"\\?.", text, re.DOTALL):
        if token == ".":
            keys.append("")
        else:
            keys[-1] += token[-1]
    return keys


def escape(key: str) -> str:
    return re.sub(r"[\\.]", r"\\\g<0>", key)
