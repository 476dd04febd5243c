"""The schemas in a chart: that of its context, and that of its result."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

from ...analysis.gaps import Gaps
from ...diagnostics import has_errors, nearest, quote
from ..json_source import parse_json
from .fields import Fields, Problems
from .shapes import FIELD_KINDS


def check_schema(schema: Mapping[str, Any], key: str = "context") -> None:
    """Raises `ValueError` for a schema that a JSON chart could not have under `key`."""
    source = parse_json(json.dumps({key: schema}), "schema")
    problems = Problems([], Gaps())
    read_schema(Fields(source.value, source.root, "machine", problems), key)
    if has_errors(problems):
        raise ValueError("in the schema, " + "; ".join(p.message for p in problems))


def read_schema(machine: Fields, key: str) -> Any:
    problems = machine.problems
    written, part = machine.values.get(key), machine.take_part(key)
    if part is None:
        return None
    before = len(problems)
    schema = problems.keep(written, part.site)
    pending = [part] if len(problems) == before else []
    while pending:
        fields = pending.pop()
        members = list(fields.take_list("fields"))
        names: set[str] = set()
        for member in members:
            if member.require("name") and (name := member.values["name"]) in names:
                message = f"the field {quote(name)} is declared twice"
                site = member.site.at("name")
                problems.add("duplicate-field", site, message, "remove one")
            names.add(member.values.get("name", ""))
        pending += members
        if fields.shape == "field":
            _check_kind(fields)
            list(fields.take_list("enum"))
            pending += filter(None, map(fields.take_part, ("elem", "key")))
    return schema


def _check_kind(fields: Fields) -> None:
    """Only a warning, since a later minor version may add kinds."""
    kind = fields.values.get("kind")
    if kind and kind not in FIELD_KINDS:
        near = nearest(kind, FIELD_KINDS)
        options = f"it takes {', '.join(FIELD_KINDS)}"
        fields.problems.add(
            "bad-value",
            fields.site.at("kind"),
            f'there is no kind {quote(kind)}, so the field is taken as "any"',
            f"did you mean {quote(near)}?" if near else options,
            "warning",
        )
