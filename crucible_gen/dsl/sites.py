"""Where in the user's file each part of a chart was written."""

from __future__ import annotations

import ast
import linecache
import sys
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from types import CodeType, FrameType

from ..diagnostics import Location


def caller() -> FrameType:
    """The innermost frame that is not the DSL's own."""
    frame = sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
    return frame


def here() -> CallSite:
    frame = caller()
    return CallSite(frame.f_code, frame.f_lasti, frame.f_lineno)


@dataclass(frozen=True, slots=True)
class CallSite:
    """A call or an operator. The source is read only if there is something to report."""

    code: CodeType
    offset: int
    line: int
    argument: tuple[str | int, ...] = ()

    def at(self, *argument: str | int) -> CallSite:
        """One of its arguments, by keyword or by position, whichever was used."""
        return CallSite(self.code, self.offset, self.line, argument)

    def locate(self) -> Location:
        file = self.code.co_filename
        lines = linecache.getlines(file)
        span = next(islice(self.code.co_positions(), self.offset // 2, None))
        node = self._argument(_calls("".join(lines)).get((span[1], span[3])))
        if node is not None:
            span = node.lineno, node.end_lineno, node.col_offset, node.end_col_offset
        return span_location(file, span[0] or self.line, span[1], span[2], span[3])

    def _argument(self, call: ast.Call | None) -> ast.expr | None:
        if call is None:
            return None
        given: dict[str | int | None, ast.expr] = {
            k.arg: k.value for k in call.keywords
        }
        for position, value in enumerate(call.args):
            if isinstance(value, ast.Starred):
                break
            given[position] = value
        return next((given[key] for key in self.argument if key in given), None)


def span_location(
    file: str, line: int, end_line: int | None, start: int | None, end: int | None
) -> Location:
    """From Python's positions, which count bytes, to a location on the first line."""
    text = linecache.getline(file, line).rstrip("\n")
    data = text.encode(errors="replace")
    if start is None:
        start = len(data) - len(data.lstrip())
    stop = end if end_line == line and end is not None else len(data)
    before, marked = (
        part.decode(errors="replace") for part in (data[:start], data[start:stop])
    )
    return Location(file, line, len(before) + 1, max(1, len(marked)), text)


@lru_cache(maxsize=4)
def _calls(source: str) -> dict[tuple[int | None, int | None], ast.Call]:
    """Each call by the line and column at which it ends."""
    try:
        nodes = ast.walk(ast.parse(source))
    except (SyntaxError, ValueError):  # the file has changed since it was run
        return {}
    return {
        (n.end_lineno, n.end_col_offset): n for n in nodes if isinstance(n, ast.Call)
    }
