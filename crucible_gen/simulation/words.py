"""Names and values as words that are safe on a terminal, and can be read back."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Mapping
from datetime import timedelta
from typing import Any, NoReturn

from crucible_runtime import CrucibleError, Name
from crucible_runtime.saving.codec import JsonCodec

from ..diagnostics import NOWHERE, ChartError, Diagnostic, Site, nearest, quote
from ..names import Names
from ..spelling.characters import is_printable

_PLAIN = re.compile(r"[\w(][\w.:/@$*#()-]*")
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,30}")
_UNITS = (("h", 3600 * 10**6), ("m", 60 * 10**6), ("s", 10**6), ("ms", 1000), ("us", 1))


def printable(text: str) -> str:
    """With JSON's escapes, so that a JSON string stays the same string."""
    if text.isascii() and text.isprintable():
        return text
    # A generated test holds this text, and may be run by another Python than its writer.
    return "".join(c if is_printable(c) else json.dumps(c)[1:-1] for c in text)


def as_json(value: Any) -> str:
    return printable(json.dumps(value, ensure_ascii=False, default=_plain))


def json_values(value: Any) -> Any:
    """What is not JSON, such as an infinity, becomes text."""
    return json.loads(json.dumps(value, default=_plain), parse_constant=str)


def _plain(value: Any) -> Any:
    if isinstance(value, BaseException):
        return value.args[0] if len(value.args) == 1 else str(value)
    try:
        return JsonCodec(None).encode(value)
    except (CrucibleError, TypeError, ValueError):
        return str(value)


def word(name: Name) -> str:
    """Bare if it can be. Digits that are text are quoted, since bare they are a number."""
    if isinstance(name, int):
        return str(name)
    is_plain = _PLAIN.fullmatch(name) and name.count("(") == name.count(")") < 2
    is_plain = is_plain and name.find("(") <= name.find(")") and printable(name) == name
    return name if is_plain and not _INTEGER.fullmatch(name) else as_json(name)


def name_in(text: str) -> Name:
    """The inverse of `word`, for a bare one."""
    return int(text) if _INTEGER.fullmatch(text) else text


def state_word(names: Names, state: Name) -> str:
    shown = names.state(state)
    return "(machine)" if state == "" else word(state if shown == str(state) else shown)


def event_word(names: Names, event: Name) -> str:
    shown = names.event(event)
    return word(event if shown == str(event) else shown)


def duration(span: timedelta) -> str:
    left, parts = span // timedelta(microseconds=1), []
    for unit, size in _UNITS:
        count, left = divmod(left, size)
        parts += [f"{count}{unit}"] if count else []
    return "".join(parts) or "0s"


def refuse(code: str, site: Site, message: str, help: str) -> NoReturn:
    raise ChartError([Diagnostic(code, message, site.locate(), help=help)])


def unknown(what: str, name: Name, known: Iterable[Name], site: Site) -> NoReturn:
    known = list(known)
    listing = ", ".join(map(quote, known[:8])) + ", ..." * (len(known) > 8)
    advice = f"it has {listing}" if known else "it has none"
    if (near := nearest(name, known)) is not None:
        advice = f"did you mean {quote(near)}?"
    refuse(f"unknown-{what}", site, f"the chart has no {what} {quote(name)}", advice)


class Lookup:
    """The names of one kind, by what a person may write for them."""

    def __init__(self, names: Iterable[Name], shown: Mapping[Any, str]) -> None:
        self._names = names = dict.fromkeys(names)
        self.texts: dict[Name, Name] = {
            shown.get(name) or shown.get(str(name)) or name: name for name in names
        }

    def get(self, name: Name) -> Name | None:
        if name in self.texts:
            return self.texts[name]
        forms = name, str(name), name_in(str(name))
        return next((form for form in forms if form in self._names), None)

    def state(self, name: Name, site: Site = NOWHERE) -> Name:
        """The last parts of a dotted path will do, if no other state ends so."""
        if (found := self.get(name)) is not None:
            return found
        ending = [each for each in self._names if str(each).endswith(f".{name}")]
        if len(ending) > 1:
            message = f"several states are called {quote(name)}"
            advice = f"write {' or '.join(map(quote, ending[:4]))}"
            refuse("unknown-state", site, message, advice)
        return ending[0] if ending else unknown("state", name, self.texts, site)
