"""Adding an import where an import sorter would put it, without moving any other."""

from __future__ import annotations

from typing import TypeAlias

import libcst as cst
from libcst.helpers import get_full_name_for_node

from .modules import Place, Section
from .writer import Import

_Rank: TypeAlias = tuple[bool, bool, str]

_BLANK = cst.EmptyLine(indent=False)


def add_import(
    body: list[cst.BaseStatement], start: int, new: Import, place: Place
) -> None:
    """Among the imports that `body` has from `start` on."""
    keys: list[tuple[Section, bool, str, _Rank]] = []
    for index in range(start, len(body)):
        line = body[index]
        if not isinstance(line, cst.SimpleStatementLine):
            break
        first = line.body[0]
        if not isinstance(first, cst.Import | cst.ImportFrom):
            break
        module, is_from = _module(first), isinstance(first, cst.ImportFrom)
        if module == new.module and (merged := _merged(first, new)):
            body[index] = line.with_changes(body=[merged, *line.body[1:]])
            return
        name = (
            "*"
            if isinstance(first.names, cst.ImportStar)
            else first.names[0].evaluated_name
        )
        keys.append((place.section(module), is_from, module.lower(), _rank(name)))

    rank = _rank(new.name or new.module)
    key = place.section(new.module), new.name is not None, new.module.lower(), rank
    offset = max((n + 1 for n, other in enumerate(keys) if other <= key), default=0)
    index = start + offset
    opens_section = keys[offset - 1][0] != key[0] if offset else start > 0
    above = [_BLANK] if opens_section else []
    if index < len(body):
        # Blank lines may move above the new line. A comment stays with its statement.
        lines = list(getattr(body[index], "leading_lines", ()))
        has_gap = bool(lines) and lines[0].comment is None
        if offset < len(keys) and keys[offset][0] == key[0]:
            above, lines = (lines[:1], lines[1:]) if has_gap else ([], lines)
        elif not has_gap:
            is_definition = isinstance(body[index], cst.FunctionDef | cst.ClassDef)
            lines[:0] = [_BLANK] * (2 if is_definition else 1)
        body[index] = body[index].with_changes(leading_lines=lines)
    text = (
        f"from {new.module} import {new.name}" if new.name else f"import {new.module}"
    )
    text += f" as {new.alias}" if new.alias else ""
    body.insert(index, cst.parse_statement(text).with_changes(leading_lines=above))


def _module(node: cst.Import | cst.ImportFrom) -> str:
    if isinstance(node, cst.Import):
        return node.names[0].evaluated_name
    name = get_full_name_for_node(node.module) if node.module else ""
    return "." * len(node.relative) + (name or "")


def _merged(node: cst.Import | cst.ImportFrom, new: Import) -> cst.ImportFrom | None:
    """`node` with one more name, unless either is better left to a line of its own."""
    if isinstance(node, cst.Import) or isinstance(node.names, cst.ImportStar):
        return None
    if not new.name or new.alias or node.lpar or any(n.asname for n in node.names):
        return None
    names, rank = list(node.names), _rank(new.name)
    index = sum(_rank(name.evaluated_name) < rank for name in names)
    names.insert(index, cst.ImportAlias(cst.Name(new.name)))
    return node.with_changes(names=names)


def _rank(name: str) -> _Rank:
    """Constants, then classes, then the rest."""
    return not (name.isupper() and len(name) > 1), not name[0].isupper(), name.lower()
