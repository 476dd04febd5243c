"""The rows of a module's constant tables, each as one line."""

from __future__ import annotations

import re
from collections.abc import Mapping

from crucible_runtime.effects import WireEffect
from crucible_runtime.frozen import thaw
from crucible_runtime.topology import Lane

from ..analysis.behaviors import Signature
from ..lower.plan import Notes, StateRow, StepRow
from ..spelling.literals import bits, literal, remark, tuple_of

_LINE_START = re.compile(r'(?=\{"(?:name|from|to|on)":)')


def effect_row(effect: WireEffect) -> str:
    values = [(name, getattr(effect, name)) for name in effect._fields]
    given = [f"{name}={literal(value)}" for name, value in values if value is not None]
    return f"rt.{type(effect).__name__}({', '.join(given)})"


def state_row(row: StateRow) -> str:
    node = row.node
    optional = {
        "initial": node.initial and str(node.initial),
        "also": node.also and literal(node.also),
        "events": node.events and literal(node.events),
        "prefixes": node.prefixes and literal(node.prefixes),
        "wildcard": node.wildcard and "True",
        "starts": row.starts and _effects(row.starts),
        "stops": row.stops and _effects(row.stops),
        "tags": node.tags and literal(node.tags),
        "requires": row.requires
        and literal(tuple((r.name, r.params) for r in row.requires)),
        "delays": row.delays
        and tuple_of(
            f"(_EFFECTS[{effect}], {literal(ref.name)}, {literal(ref.params)})"
            for effect, ref in row.delays
        ),
        "done": node.done is not None and literal(node.done),
        "output": node.output is not None and literal(thaw(node.output)),
        "output_key": node.output_key and literal(node.output_key),
        "error": node.error and "True",
    }
    arguments = [literal(node.name), str(node.parent_index), literal(node.kind)]
    arguments += [f"{name}={text}" for name, text in optional.items() if text]
    return f"rt.Node({', '.join(arguments)})"


def behavior_rows(signatures: list[Signature], names: Mapping[str, str]) -> list[str]:
    rows = []
    for signature in signatures:
        for kind in signature.kinds:
            uses = [m.ref.params for m in signature.mentions if m.kind == kind]
            calls = tuple(sorted({tuple(sorted(params)) for params in uses}))
            rows.append(literal((kind, signature.name, names[signature.name], calls)))
    return rows


def move_row(notes: Notes) -> str:
    return (
        f"rt.Move({', '.join([f'{name}={literal(items)}' for name, items in notes])})"
    )


def step_row(row: StepRow, top: Lane) -> tuple[str, str]:
    """The row, and a remark that gives it in the chart's own names."""
    before = 0 if row.before.children else row.before.first
    cells = [str(before), literal(row.event), bits(row.after), str(row.move)]
    target = top.stop(row.after) if row.after else row.before
    route = f"{remark(row.before.name)} to {remark(target.name)}"
    return tuple_of([*cells, _effects(row.effects)]), route


def source_lines(compact_json: str) -> list[str]:
    """A line for each state and transition, so that a small edit makes a small diff."""
    return list(map(literal, filter(None, _LINE_START.split(compact_json))))


def _effects(rows: tuple[int, ...] | list[int]) -> str:
    return tuple_of(f"_EFFECTS[{row}]" for row in rows)
