"""JSON that can say where each of its values was written.

The standard parser reads the values. Positions are found by a second scan, which runs
only if there is something to report.
"""

from __future__ import annotations

import json
import math
import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ..diagnostics import ChartError, Diagnostic, Location, quote
from .lines import Lines

_STRING = r'"(?:[^"\\\n]|\\.)*+"'
_TOKEN = re.compile(rf'{_STRING}|[][{{}}]|[^][{{}},:"\s]+')
# A string's closing quote is optional here, so that an open one is scanned only once.
_HABITS = re.compile(
    rf"{_STRING}?|(?P<comment>(?://|#).*|/\*(?s:.*?)(?:\*/|\Z))"
    r"|(?P<comma>,)(?=(?:\s|(?://|#).*+|/\*(?s:.*?)\*/)*+[]}])"
)
_LONGEST_NUMBER = 400


@dataclass(slots=True)
class _Span:
    start: int
    end: int
    key: _Span | None = None
    members: dict[str | int, _Span] = field(default_factory=dict)


class JsonSource(Lines):
    def __init__(self, text: str, file: str) -> None:
        super().__init__(text, file)
        self.value: Any = None
        self.problems: list[Diagnostic] = []
        self.shadowed: list[Any] = []
        """The values that were lost because their key came again."""
        self._repeated: list[tuple[str, _Span, _Span]] = []

    @property
    def root(self) -> JsonSite:
        return JsonSite(self, None, "")

    @cached_property
    def spans(self) -> _Span:
        """The position of every key and value. The text is known to be valid JSON."""
        top = _Span(0, 0)
        open_spans, key = [top], None
        for token in _TOKEN.finditer(self.text):
            first, parent = token[0][0], open_spans[-1]
            if first in "]}":
                open_spans.pop()
                continue
            span = _Span(*token.span())
            if key is None and parent is not top and self.text[parent.start] == "{":
                key = span
                continue
            if key is None:
                parent.members[len(parent.members)] = span
            else:
                name = json.loads(self.text[key.start : key.end])
                if (earlier := parent.members.get(name)) and earlier.key:
                    self._repeated.append((name, earlier.key, key))
                parent.members[name], span.key, key = span, key, None
            if first in "[{":
                open_spans.append(span)
        return top.members[0]

    def repeated_keys(self) -> list[Diagnostic]:
        self.spans  # noqa: B018 - the scan is what finds them
        return [
            Diagnostic(
                "duplicate-key",
                f"the key {quote(name)} appears twice in one object",
                self.location(second.start, second.end),
                note=f"the first is on line {self.location(first.start, first.end).line}",
                help="merge the two, or remove one",
            )
            for name, first, second in self._repeated
        ]

    def bad_numbers(self) -> list[Diagnostic]:
        return [
            Diagnostic(
                "bad-number",
                f"{token[0][:20]} is not a number that JSON can hold",
                self.location(*token.span()),
                help="write a finite number of ordinary size, or a string",
            )
            for token in _TOKEN.finditer(self.text)
            if token[0][0] in "-0123456789IN" and not _is_sound_number(token[0])
        ]


class JsonSite:
    """A value in a JSON source, by its path. With `is_key`, the key of that value."""

    __slots__ = ("is_key", "parent", "source", "step")

    def __init__(
        self,
        source: JsonSource,
        parent: JsonSite | None,
        step: str | int,
        is_key: bool = False,
    ) -> None:
        self.source, self.parent, self.step, self.is_key = source, parent, step, is_key

    def at(self, step: str | int) -> JsonSite:
        return JsonSite(self.source, self, step)

    def key(self, step: str) -> JsonSite:
        return JsonSite(self.source, self, step, True)

    def locate(self) -> Location:
        if self.parent is None:  # no need to scan a file that may be far too large
            text = self.source.text
            if first := _TOKEN.search(text):
                return self.source.location(*first.span())
        steps, site = [], self
        while site.parent is not None:
            steps.append(site.step)
            site = site.parent
        span = self.source.spans
        for step in reversed(steps):
            if step not in span.members:  # an absent key: point at its object
                return self.source.location(span.start, span.end)
            span = span.members[step]
        span = span.key if self.is_key and span.key else span
        return self.source.location(span.start, span.end)


def parse_json(text: str, file: str) -> JsonSource:
    """Raises `ChartError` if nothing can be read. Lesser faults are in `problems`."""
    source = JsonSource(text, file)
    try:
        _parse(source)
    except json.JSONDecodeError:
        habits, cleaned = _without_habits(source)
        source = JsonSource(cleaned, file)
        source._lines, source.problems = text.split("\n"), habits
        try:
            _parse(source)
        except json.JSONDecodeError as error:
            raise ChartError([*habits, _syntax_error(source, error)]) from None
    return source


def _parse(source: JsonSource) -> None:
    unsound = False

    def members(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):
            last = {key: index for index, (key, _) in enumerate(pairs)}
            source.shadowed += [v for i, (k, v) in enumerate(pairs) if i != last[k]]
        return found

    def number(text: str) -> int | float:
        nonlocal unsound
        if _is_sound_number(text):
            return int(text) if text.lstrip("-").isdigit() else float(text)
        unsound = True
        return 0  # fits wherever a number does, so nothing more is said of it

    try:
        source.value = json.loads(
            source.text,
            object_pairs_hook=members,
            parse_int=number,
            parse_float=number,
            parse_constant=number,
        )
    except RecursionError:
        message = "the JSON is nested too deeply to be read"
        advice = "flatten it; a chart can be split into child machines"
        where = source.location(0, 1)
        raise ChartError(
            [Diagnostic("too-deep", message, where, help=advice)]
        ) from None
    source.problems += source.repeated_keys() if source.shadowed else []
    source.problems += source.bad_numbers() if unsound else []


def _is_sound_number(text: str) -> bool:
    if len(text) > _LONGEST_NUMBER:
        return False
    return text.lstrip("-").isdigit() or math.isfinite(float(text))


def _without_habits(source: JsonSource) -> tuple[list[Diagnostic], str]:
    """Report comments and trailing commas, and blank them so the rest can be checked."""
    found = []

    def blank(match: re.Match[str]) -> str:
        if match.lastgroup is None:
            return match[0]
        if match.lastgroup == "comment":
            code, message = "json-comment", "JSON does not allow comments"
            advice = 'remove it, or keep the text under a "meta" key'
        else:
            code, message = "trailing-comma", "JSON does not allow a trailing comma"
            advice = "remove the comma"
        found.append(
            Diagnostic(code, message, source.location(*match.span()), help=advice)
        )
        return re.sub(".", " ", match[0])

    return found, _HABITS.sub(blank, source.text)


def _syntax_error(source: JsonSource, error: json.JSONDecodeError) -> Diagnostic:
    rest = source.text[error.pos : error.pos + 10]
    message = error.msg.removesuffix(" at").removesuffix(" starting")
    message = f"this is not valid JSON: {message[0].lower()}{message[1:]}"
    advice = "look for a missing comma, quote or bracket just before this place"
    if not source.text.strip():
        message, advice = "the file is empty", "write a JSON object in it"
    elif not source.text[error.pos :].strip():
        message, advice = "the JSON ends too early", "add the missing closing brackets"
    elif rest.startswith("```"):
        advice = "remove the Markdown fence (```) from around the JSON"
    elif "escape" in error.msg:
        advice = "write a backslash as \\\\, or use / in a path"
    elif error.msg.startswith("Unterminated"):
        advice = "close the string; the file may have been cut short"
    elif rest[0] in "'\u2018\u2019\u201c\u201d\u201e":
        advice = f'JSON strings take straight double quotes ("), not {rest[0]}'
    elif not rest[0].isprintable() and error.msg.startswith("Invalid control"):
        advice = "close the string, or write the character as an escape such as \\n"
    elif not rest[0].isprintable():
        advice = f"remove the invisible character U+{ord(rest[0]):04X}"
    elif rest.startswith(("True", "False", "None")):
        advice = "JSON spells these true, false and null"
    elif error.msg.startswith("Expecting property") and rest[0].isalpha():
        advice = "put the key in double quotes"
    elif error.msg == "Extra data":
        advice = "a file holds one chart: remove what follows its last bracket"
    where = source.location(error.pos, error.pos + 1)
    return Diagnostic("json-syntax", message, where, help=advice)
