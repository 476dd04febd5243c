"""From an offset in a file's text to its line and column."""

from __future__ import annotations

import re
from bisect import bisect_right
from functools import cached_property

from ..diagnostics import Location


class Lines:
    """The lines are found only if there is something to report."""

    def __init__(self, text: str, file: str) -> None:
        self.text, self.file = text, file

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text))]

    @cached_property
    def _lines(self) -> list[str]:
        return self.text.split("\n")

    def location(self, start: int, end: int) -> Location:
        line = bisect_right(self._line_starts, start)
        column = start - self._line_starts[line - 1] + 1
        return Location(self.file, line, column, end - start, self._lines[line - 1])
