"""Problems in a chart: where they are, and how they are shown."""

from __future__ import annotations

import json
import unicodedata
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from difflib import get_close_matches
from typing import Any, Literal, Protocol

from crucible_runtime import CrucibleError, Name

_EXCERPT = 100  # characters of a long line, such as that of a minified file


@dataclass(frozen=True, slots=True)
class Location:
    """A stretch of one line. Lines and columns count from 1."""

    file: str
    line: int = 1
    column: int = 1
    length: int = 1
    text: str = ""
    """The whole line, if there is one to show."""


class Site(Protocol):
    """Where part of a chart was written. Working that out can wait until it is wrong."""

    def locate(self) -> Location: ...


@dataclass(frozen=True, slots=True)
class FixedSite:
    location: Location

    def locate(self) -> Location:
        return self.location


NOWHERE: Site = FixedSite(Location("<chart>"))


@dataclass(frozen=True, slots=True)
class Diagnostic:
    """One problem in a chart. Match on its `code`: the wording may change."""

    code: str
    """Stable, so that tools can match on it."""
    message: str
    location: Location
    severity: Literal["error", "warning"] = "error"
    within: str = ""
    """The part of the chart, in the chart's own words."""
    note: str = ""
    help: str = ""
    traceback: str = ""
    """The user's own calls, when a Python chart raised."""

    def __str__(self) -> str:
        at = self.location
        head = f"{at.file}:{at.line}:{at.column}: {self.severity}[{self.code}]"
        first, *rest = self.message.split("\n")
        lines = [f"{head}: {first}", *[f"    {line}" for line in rest], *_excerpt(at)]
        if self.traceback:
            lines.append("  traceback, most recent call last:")
            lines += [f"    {line}" for line in self.traceback.split("\n")]
        for label, text in (
            ("in", self.within),
            ("note:", self.note),
            ("help:", self.help),
        ):
            if text:
                lines.append(f"  {label} {text}")
        return "\n".join(map(_printable, lines))

    def to_dict(self) -> dict[str, Any]:
        facts = asdict(self)
        place: dict[str, Any] = facts.pop("location")
        del place["text"]
        return place | {key: value for key, value in facts.items() if value}


class ChartError(CrucibleError):
    """A chart cannot be used. `diagnostics` has every problem found, warnings too."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = in_order(diagnostics)
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))


def in_order(diagnostics: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
    """By place, and each once. What is both a warning and an error is an error."""
    once: dict[tuple[str, str, str, Location], Diagnostic] = {}
    for found in diagnostics:
        key = found.code, found.message, found.within, found.location
        if key not in once or found.severity == "error":
            once[key] = found

    def place(diagnostic: Diagnostic) -> tuple[str, int, int]:
        at = diagnostic.location
        return at.file, at.line, at.column

    return tuple(sorted(once.values(), key=place))


def has_errors(diagnostics: Iterable[Diagnostic]) -> bool:
    return any(diagnostic.severity == "error" for diagnostic in diagnostics)


def json_report(diagnostics: Iterable[Diagnostic]) -> str:
    """What `--format json` prints. It is an object, so that it can gain keys."""
    rows = [diagnostic.to_dict() for diagnostic in diagnostics]
    return json.dumps({"diagnostics": rows}, indent=2) + "\n"


def quote(value: object) -> str:
    """A value as a chart's author would write it, cut short if it is long."""
    text = json.dumps(value, ensure_ascii=False)
    if not unicodedata.is_normalized("NFC", text):  # it would look like another name
        text = json.dumps(value)
    return text if len(text) <= 80 else text[:77] + "..."


def nearest(name: Name, known: Iterable[Name]) -> Name | None:
    """The known name that was most likely meant."""
    by_text = {_folded(other): other for other in known}
    text = _folded(name)
    if text in by_text:
        return by_text[text]
    close = get_close_matches(text, by_text, 1, 0.7) if isinstance(name, str) else []
    if not close and isinstance(name, str):  # two letters of a short name swapped
        close = [
            t for t in by_text if len(t) == len(text) and sorted(t) == sorted(text)
        ]
    return by_text[close[0]] if close else None


def _folded(name: Name) -> str:
    return unicodedata.normalize("NFKC", str(name)[:80]).casefold()


def _excerpt(at: Location) -> list[str]:
    if not at.text.strip():
        return []
    index = at.column - 1
    start = max(0, index - _EXCERPT // 2) if len(at.text) > _EXCERPT else 0
    before = ("..." if start else "") + at.text[start:index]
    marked = at.text[index : min(index + at.length, start + _EXCERPT)]
    after = at.text[index + len(marked) : start + _EXCERPT]
    after += "..." if len(at.text) > start + _EXCERPT else ""
    carets = " " * _width(before) + "^" * max(1, _width(marked))
    gutter = f"{at.line:>5}"
    return [f"{gutter} | {before}{marked}{after}", f"{' ' * len(gutter)} | {carets}"]


def _printable(text: str) -> str:
    """Chart text must not reach a terminal as control codes."""
    text = text.replace("\t", "    ")
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _width(text: str) -> int:
    return sum(
        0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF")
        for c in _printable(text)
    )
