"""The rows of text in a box or on an arrow, and the room that they need."""

from __future__ import annotations

from typing import Literal, NamedTuple

from .diagram import Arrow, Box
from .text import width, wrapped

PAD = 12
BADGE = 26
"""The room before a title for the mark of a history state or a choice."""

_FONTS = {"title": (13, True), "event": (11, True), "note": (11, False)}


class Row(NamedTuple):
    text: str
    style: Literal["title", "event", "note"]
    arrow: Arrow | None = None
    indent: int = 0

    @property
    def size(self) -> int:
        return _FONTS[self.style][0]

    @property
    def width(self) -> float:
        return width(self.text, *_FONTS[self.style])

    @property
    def height(self) -> int:
        return self.size + 3


def has_badge(box: Box) -> bool:
    return box.is_history or box.shape == "choice"


def has_rule(box: Box) -> bool:
    """Whether a line is drawn beneath its title."""
    return bool(box.lines() or (box.children and box.parent and not box.is_region))


def title_rows(box: Box) -> list[Row]:
    title = box.title + (" (error)" if box.is_failure else "")
    return [Row(text, "title") for text in wrapped(title)]


def note_rows(box: Box) -> list[Row]:
    return [
        Row(text, "note", arrow, 10 if index else 0)
        for line, arrow in box.lines()
        for index, text in enumerate(wrapped(line))
    ]


def label_rows(arrow: Arrow) -> list[Row]:
    rest = [*wrapped(arrow.guard), *wrapped(arrow.actions)]
    return [
        *[Row(text, "event") for text in wrapped(arrow.heading)],
        *[Row(text, "note") for text in rest],
    ]


def extent(rows: list[Row]) -> complex:
    across = max((row.indent + row.width for row in rows), default=0)
    return complex(across, sum(row.height for row in rows))


def heading_size(box: Box) -> complex:
    """Of a box's own text with its margins: all of a leaf, or the top of any other."""
    if box.shape == "initial":
        return 12 + 12j
    title, notes = extent(title_rows(box)), extent(note_rows(box))
    across = max(title.real + BADGE * has_badge(box), notes.real) + 2 * PAD
    down = title.imag + 16 + (notes.imag + 10 if notes else 0)
    return complex(round(max(across, 56)), down)


def label_size(arrow: Arrow) -> complex:
    size = extent(label_rows(arrow))
    return complex(round(size.real) + 12, size.imag + 6) if size else 0j
