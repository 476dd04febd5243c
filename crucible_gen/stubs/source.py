"""A file of behaviors as bytes, text and syntax, and places in it."""

from __future__ import annotations

import ast
import codecs
import io
import re
import tokenize
import warnings

from ..diagnostics import ChartError, Diagnostic, Location

_NEWLINE = re.compile(r"\r\n|\r|\n")


class Source:
    """Raises `ChartError` for a file that Python would refuse."""

    def __init__(self, path: str, data: bytes) -> None:
        self.path, self.data = path, data
        self.encoding, self.text = self._decode()
        self._lines = _NEWLINE.split(self.text)
        self.tree = self._parse()

    def _decode(self) -> tuple[str, str]:
        # The declaration is ASCII; a bad byte near it is located below.
        body = self.data.removeprefix(codecs.BOM_UTF8)
        head = self.data.removesuffix(body) + re.sub(rb"[\x80-\xff]", b"?", body)
        try:
            encoding, _ = tokenize.detect_encoding(io.BytesIO(head).readline)
            return encoding, self.data.decode(encoding)
        except UnicodeDecodeError as error:
            lines = _NEWLINE.split(
                error.object[: error.start].decode(encoding, "replace")
            )
            where = Location(self.path, len(lines), len(lines[-1]) + 1)
            message = f"the file is not valid {error.encoding.upper()}"
        except (SyntaxError, LookupError, UnicodeError) as error:
            where, message = Location(self.path), f"the file cannot be decoded: {error}"
        advice = "save it as UTF-8, or declare its encoding in its first line"
        raise ChartError([Diagnostic("bad-encoding", message, where, help=advice)])

    def _parse(self) -> ast.Module:
        try:
            with warnings.catch_warnings(action="ignore"):
                # The compiler finds faults that the parser does not. Nothing is run.
                compile(self.text, self.path, "exec", dont_inherit=True)
                return ast.parse(self.text)
        except SyntaxError as error:
            message, line, column = error.msg, error.lineno or 1, error.offset or 1
        except (ValueError, RecursionError, MemoryError) as error:
            message, line, column = str(error) or "it is nested too deeply", 1, 1
        text = "".join(self._lines[line - 1 : line])
        problem = Diagnostic(
            "python-syntax",
            f"this is not valid Python: {message}",
            Location(self.path, line, max(column, 1), 1, text),
            help="correct it and run again; the file is left as it is",
        )
        raise ChartError([problem])

    def locate(self, node: ast.stmt | ast.expr | ast.alias | ast.arg) -> Location:
        """A definition is located at its name."""
        text = self._lines[node.lineno - 1]
        start = len(text.encode()[: node.col_offset].decode())
        end = len(text)
        if node.end_lineno == node.lineno:
            end = len(text.encode()[: node.end_col_offset].decode())
        if named := re.match(r"(?:async\s+)?(?:def|class)\s+(\w+)", text[start:]):
            start, end = start + named.start(1), start + named.end(1)
        return Location(self.path, node.lineno, start + 1, end - start, text)
