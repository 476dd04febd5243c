"""The chart that a generated module carries, read without running the module."""

from __future__ import annotations

import ast
import warnings

from ...diagnostics import ChartError, Diagnostic, Location
from ...emit import MARK
from ..text import decode

HEAD_LINES = 30  # a licence header may have been put above the mark
_BYTE_ORDER_MARKS = b"\xef\xbb\xbf\xff\xfe"


def is_generated(data: bytes) -> bool:
    """In any encoding: a shell may have redirected it as UTF-16."""
    head = data.split(b"\n", HEAD_LINES)[:HEAD_LINES]
    starts = [line[:200].replace(b"\0", b"").lstrip(_BYTE_ORDER_MARKS) for line in head]
    return any(start.startswith(MARK.encode()) for start in starts)


def embedded_chart(data: bytes, file: str) -> tuple[str, Location]:
    """Its IR, and where that begins."""
    text = decode(data, file)
    try:
        with warnings.catch_warnings(action="ignore"):
            body = ast.parse(text).body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        body = []
    for statement in body:
        match statement:
            case ast.Assign([ast.Name("_CHART")], ast.Call(keywords=keywords)):
                for keyword in keywords:
                    match keyword:
                        case ast.keyword("source", ast.Constant(str(source))):
                            at = Location(file, keyword.lineno, keyword.col_offset + 1)
                            return source, at
    message = "this generated module has been damaged, and its chart cannot be found"
    advice = "compile it again, or give the chart itself"
    raise ChartError(
        [Diagnostic("unreadable-file", message, Location(file), help=advice)]
    )
