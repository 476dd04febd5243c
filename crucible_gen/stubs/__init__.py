"""Typed stubs for a chart's behaviors, kept in a file that belongs to the user.

The file is read, never run. `survey` says what it has, `review` compares that with the
chart, `writer` gives the text of what is missing, and `editor` puts it in.
"""

from __future__ import annotations

from dataclasses import dataclass

from ..diagnostics import Diagnostic, in_order
from ..model import Chart
from .modules import Place
from .review import review
from .source import Source
from .survey import survey
from .writer import Writer

__all__ = ["Place", "Stubs", "check", "update"]


@dataclass(frozen=True, slots=True)
class Stubs:
    data: bytes
    """The whole file."""
    added: list[str]
    """The names of its new functions."""
    diagnostics: tuple[Diagnostic, ...]
    note: str = ""
    """What the user has to know about the new functions."""


def check(chart: Chart, path: str, data: bytes | None) -> tuple[Diagnostic, ...]:
    """What is missing, mismatched or orphaned in `data`, the file at `path`."""
    found = review(chart, survey(Source(path, data or b"")))
    return in_order([*found.diagnostics, *map(found.report_missing, found.missing)])


def update(
    chart: Chart, place: Place, data: bytes | None, machine: str | None = None
) -> Stubs:
    """`data` with a stub for each missing behavior. `machine` is the generated module.

    Raises `ChartError` if the file is not Python, or cannot take the stubs.
    """
    source = Source(place.path, data or b"")
    file = survey(source)
    found = review(chart, file)
    if data and not found.missing:
        return Stubs(data, [], in_order(found.diagnostics))

    from .editor import extend

    writer = Writer(chart, file, place, machine)
    stubs = [writer.stub(s, found.attributes[s.name]) for s in found.missing]
    data = extend(source, place, writer.imports, "\n\n".join(stubs), writer.note)
    return Stubs(
        data,
        writer.added,
        in_order([*found.diagnostics, *writer.warnings]),
        writer.note,
    )
