"""XML that can say where each element, attribute and word was written.

expat reads it, and gives the offset of each tag. The places inside a tag are found by a
second scan, which runs only if there is something to report.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias

from ..diagnostics import Diagnostic, Location
from .lines import Lines

Span: TypeAlias = tuple[int, int]

ATTRIBUTE = re.compile(r"""\s++([^\s=<>/]++)\s*+=\s*+("[^"]*+"|'[^']*+')""", re.ASCII)
WORD = re.compile(r"[^ \t\r\n]+")
_BEFORE_TEXT = re.compile(r"(?:\s|<!\[CDATA\[)*+")


class XmlSource(Lines):
    def __init__(self, text: str, file: str) -> None:
        super().__init__(text, file)
        self.problems: list[Diagnostic] = []
        self._attributes: dict[int, dict[str, tuple[Span, Span]]] = {}
        self._words: dict[Span, list[Span]] = {}

    def location(self, start: int, end: int) -> Location:
        """A tag can span lines, and only the first is shown."""
        whole = super().location(start, end)
        room = len(whole.text) - whole.column + 1
        return replace(whole, length=max(1, min(whole.length, room)))

    def attributes(self, start: int) -> dict[str, tuple[Span, Span]]:
        """The name and the value of each attribute of the tag whose name ends here."""
        if start not in self._attributes:
            spans = self._attributes[start] = {}
            position = start
            while match := ATTRIBUTE.match(self.text, position):
                position = match.end()
                spans[match[1]] = match.span(1), (match.start(2) + 1, position - 1)
        return self._attributes[start]

    def words(self, span: Span) -> list[Span]:
        if span not in self._words:
            self._words[span] = [m.span() for m in WORD.finditer(self.text, *span)]
        return self._words[span]


class Qualified(NamedTuple):
    """An attribute with a prefix."""

    name: str
    namespace: str
    local: str
    value: str


@dataclass(slots=True, eq=False, repr=False)
class Element:
    """It is its own site: the name in its start tag."""

    source: XmlSource
    start: int
    name: str
    """As written, with any prefix."""
    namespace: str
    local: str
    attributes: dict[str, str]
    """Those without a prefix. Declarations of namespaces are not among them."""
    qualified: tuple[Qualified, ...]
    content: list[Element | str] = field(default_factory=list)
    """Comments and processing instructions are left out."""
    text_start: int = 0
    """Where its own first text that is not white space is, or 0 if it has none."""

    @property
    def children(self) -> list[Element]:
        return [part for part in self.content if isinstance(part, Element)]

    @property
    def text(self) -> str:
        return "".join([part for part in self.content if isinstance(part, str)])

    @property
    def name_end(self) -> int:
        return self.start + 1 + len(self.name)

    def locate(self) -> Location:
        return self.source.location(self.start + 1, self.name_end)


@dataclass(slots=True, eq=False)
class AttributeSite:
    """An attribute's value; or its name, or one word of a list."""

    element: Element
    name: str
    is_key: bool = False
    word: int | None = None

    def locate(self) -> Location:
        source = self.element.source
        spans = source.attributes(self.element.name_end).get(self.name)
        if spans is None:  # an absent attribute: point at its element
            return self.element.locate()
        span = spans[0] if self.is_key else spans[1]
        if self.word is not None and self.word < len(words := source.words(span)):
            span = words[self.word]
        return source.location(*span)


@dataclass(slots=True, eq=False)
class TextSite:
    """The first line of an element's text."""

    element: Element

    def locate(self) -> Location:
        source, start = self.element.source, self.element.text_start
        if not start:
            return self.element.locate()
        if blank := _BEFORE_TEXT.match(source.text, start):
            start = blank.end()
        return source.location(start, source.text.find("</", start))
