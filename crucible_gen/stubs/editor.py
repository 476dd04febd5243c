"""Putting imports and functions into a file, and changing nothing else in it."""

from __future__ import annotations

import ast
import codecs
from difflib import SequenceMatcher
from itertools import takewhile

import libcst as cst

from ..compiler import formatted
from ..diagnostics import ChartError, Diagnostic, Location
from .imports import add_import
from .modules import Place
from .source import Source
from .survey import is_main_guard
from .writer import Import

_HEADING = "The guards, actions, assigns and services of a statechart."
_GAP = [cst.EmptyLine(indent=False)] * 2


def extend(
    source: Source, place: Place, imports: list[Import], stubs: str, note: str = ""
) -> bytes:
    """`note` goes in the docstring of a new file."""
    if not source.data:
        heading = f"{_HEADING}\n\n{note}\n" if note else _HEADING
        fresh = Source(source.path, f'"""{heading}"""\n'.encode())
        return formatted(extend(fresh, place, imports, stubs).decode()).encode()
    # libcst is given a whole last line, and the file's own ending is put back after.
    is_open = not source.text.endswith(("\n", "\r"))
    try:
        module = cst.parse_module(source.text)
    except (cst.ParserSyntaxError, cst.CSTValidationError, RecursionError) as error:
        raise _refusal(source, f"libcst cannot read it: {error}") from None
    module = module.with_changes(has_trailing_newline=True)
    edited = _with_imports(module, source.tree, place, imports)
    edited = _with_functions(edited, source.tree, formatted(stubs))

    ending = module.default_newline.encode() if is_open else b""
    data = _transplant(source, source.data + ending, module.code, edited.code)
    data = data.removesuffix(ending)
    try:
        Source(source.path, data)
    except ChartError:
        reason = f"they cannot be written in its encoding, {source.encoding}"
        raise _refusal(source, reason) from None
    return data


def _with_imports(
    module: cst.Module, tree: ast.Module, place: Place, imports: list[Import]
) -> cst.Module:
    body: list[cst.BaseStatement] = list(module.body)
    start = 0 if ast.get_docstring(tree) is None else 1
    for new in sorted(imports, key=lambda i: (i.module, bool(i.alias), i.name or "")):
        add_import(body, start, new, place)
    return module.with_changes(body=body)


def _with_functions(module: cst.Module, tree: ast.Module, stubs: str) -> cst.Module:
    """Last, though ahead of a closing `if __name__ == "__main__"`."""
    new = [f.with_changes(leading_lines=_GAP) for f in cst.parse_module(stubs).body]
    body, footer = list(module.body), list(module.footer)
    if tree.body and is_main_guard(tree.body[-1]):
        body[-1:-1] = new
    elif new:
        blank = sum(1 for _ in takewhile(lambda e: e.comment is None, reversed(footer)))
        new[0] = new[0].with_changes(leading_lines=[*footer, *_GAP[blank:]])
        body, footer = [*body, *new], []
    return module.with_changes(body=body, footer=footer)


def _transplant(source: Source, data: bytes, before: str, after: str) -> bytes:
    """Do to `data` what was done to `before`.

    Neither libcst nor every codec gives back just what it was given, so each line that
    was not edited is copied from the file.
    """
    bom = codecs.BOM_UTF8 if data.startswith(codecs.BOM_UTF8) else b""
    encoding = "utf-8" if bom else source.encoding
    own = data.removeprefix(bom).splitlines(keepends=True)
    old, new = (
        text.encode(encoding, "backslashreplace").splitlines(keepends=True)
        for text in (before, after)
    )
    if old != own:
        if len(old) != len(own):
            raise _refusal(source, "libcst would not keep its lines as they are")
        for tag, i, end, j, stop in SequenceMatcher(
            None, old, new[:], False
        ).get_opcodes():
            if tag == "equal":
                new[j:stop] = own[i:end]
    return bom + b"".join(new)


def _refusal(source: Source, reason: str) -> ChartError:
    message = f"cannot add stubs to this file: {reason}"
    advice = "run without -o, and copy what you need from the output"
    return ChartError(
        [Diagnostic("unwritable-output", message, Location(source.path), help=advice)]
    )
