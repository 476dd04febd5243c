"""JSON values as lines of text. It knows nothing of stores."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeAlias

from .terminal import name, value

Json: TypeAlias = dict[str, Any]
Layout: TypeAlias = Callable[[Any], Iterable[str]]

_WIDEST = 40  # a longer cell pushes its own row along, and not all of them
_COLUMNS = ("id", "machine", "configuration", "step", "changed", "done", "setAside")
_SECTIONS = ("timers", "services", "children", "effects", "setAside")


def json_object(document: Json) -> list[str]:
    return json.dumps(document, indent=2).splitlines()


def json_rows(key: str, rows: Iterable[Json]) -> Iterator[str]:
    """A row a line, as they come. If reading fails, the document is still closed."""
    held: list[str] = []
    yield f'{{"{key}": ['
    try:
        for row in rows:
            line = f"  {json.dumps(row)}"
            yield from (f"{each}," for each in held)
            held = [line]
    except Exception:
        yield from (*held, "]}")
        raise
    yield from (*held, "]}")


def table(rows: Iterable[Json]) -> Iterator[str]:
    cells = [[_cell(key, row[key]) for key in _COLUMNS] for row in rows]
    cells.insert(0, [_label(key).upper() for key in _COLUMNS])
    widths = [min(_WIDEST, max(map(len, each))) for each in zip(*cells, strict=True)]
    for row in cells:
        yield "  ".join(map(str.ljust, row, widths)).rstrip()


def sheet(document: Json) -> Iterator[str]:
    for key, item in document.items():
        if key not in _SECTIONS and (item is not None or key == "context"):
            yield f"{_label(key):15}{_cell(key, item)}"
    for key in filter(document.__contains__, _SECTIONS):
        rows = document[key]
        empty = "known only for the latest step" if rows is None else "-"
        for index, line in enumerate(map(_fields, rows) if rows else [empty]):
            yield f"{'' if index else _label(key):15}{line}"


def log(steps: Iterable[Json]) -> Iterator[str]:
    for step in steps:
        if "source" in step:
            yield _move(step)
            continue
        words = [f"{step['step']:<4} {step['time']}  {step['kind']:9}"]
        if step["event"] is not None:
            words.append(name(step["event"]))
        if step["actor"]:
            words.append(f"to {_path(step['actor'])}")
        if step["data"] is not None:
            words.append(value(step["data"]))
        words.append(f"-> {_names(step['configuration'])}")
        if step["effects"]:
            words.append(f" effects: {', '.join(map(_effect, step['effects']))}")
        yield " ".join(words)


def _move(step: Json) -> str:
    """A line of an entity's history."""
    before = [name(step["from"])] if step["from"] else []
    note = [f" note: {value(step['note'])}"] if step["note"] else []
    head = f"{step['step']:<4} {step['time']}  {name(step['source']):9}"
    return " ".join([head, *before, "->", name(step["to"]), *note])


def _fields(row: Json) -> str:
    given = {key: item for key, item in row.items() if item not in (None, [])}
    return "  ".join(f"{key}={_cell(key, item)}" for key, item in given.items())


def _label(key: str) -> str:
    return "set aside" if key == "setAside" else key


def _names(names: list[Any]) -> str:
    return ",".join(map(name, names)) or "-"


def _path(path: list[str]) -> str:
    return "/".join(map(name, path))


def _effect(effect: Json) -> str:
    fields = value(effect["value"])
    return fields if effect["type"] is None else f"{name(effect['type'])}({fields})"


def _counts(kinds: list[str]) -> str:
    counts = {kind: kinds.count(kind) for kind in dict.fromkeys(kinds)}
    return ", ".join(f"{n} {kind}{'s' * (n > 1)}" for kind, n in counts.items()) or "-"


_CELLS: dict[str, Callable[[Any], str]] = {
    "actor": _path,
    "configuration": _names,
    "done": lambda done: "yes" if done else "no",
    "effect": _effect,
    "next": _names,
    "setAside": _counts,
    **dict.fromkeys(("context", "data", "fields", "input"), value),
}


def _cell(key: str, item: Any) -> str:
    return _CELLS.get(key, name)(item)
