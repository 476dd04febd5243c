"""What the IR keeps under a machine's `meta`: Python types, a first context, CEL text."""

from __future__ import annotations

from typing import Any

from crucible_runtime import Name
from crucible_runtime.frozen import FrozenDict

from ...diagnostics import quote
from ...model import Chart, Expression, PyType
from ..json_source import JsonSite
from .fields import Fields, Problems, has_type, items
from .shapes import CONTEXT_CLASS, EVENTS, EXPRESSIONS, FIRST_CONTEXT


def read_facts(machine: Fields) -> dict[str, Any]:
    """Take them out of `meta`, as keyword arguments for `Chart`."""
    meta, site = dict(machine.values.get("meta") or {}), machine.site.at("meta")
    problems = machine.problems
    facts: dict[str, Any] = {}
    if meta.get(CONTEXT_CLASS):
        text = meta.pop(CONTEXT_CLASS)
        if has_type(text, "string", site, CONTEXT_CLASS, problems):
            facts["context_class"] = _type(text, site.at(CONTEXT_CLASS), problems, True)
    if meta.get(FIRST_CONTEXT) is not None:
        facts["first_context"] = problems.keep(
            meta.pop(FIRST_CONTEXT), site.at(FIRST_CONTEXT)
        )
    if meta.get(EVENTS):
        facts["payloads"] = _payloads(meta.pop(EVENTS), site.at(EVENTS), problems)
    if meta.get(EXPRESSIONS) and has_type(
        meta[EXPRESSIONS], "object", site, EXPRESSIONS, problems
    ):
        listed = meta.pop(EXPRESSIONS)
        found = facts["expressions"] = _expressions(
            listed, site.at(EXPRESSIONS), problems
        )
        if others := {name: listed[name] for name in listed if name not in found}:
            meta[EXPRESSIONS] = others
    if facts:
        machine.values["meta"] = meta
        if not meta:
            del machine.values["meta"]
    return facts


def _type(
    text: str, site: JsonSite, problems: Problems, plain: bool = False
) -> PyType | None:
    found = PyType(text, site=site)
    if found.is_valid and (found.is_class or not plain):
        return found
    message = f"{quote(text)} is not the name of a {'class' if plain else 'type'}"
    problems.add("bad-type", site, message, 'write a class as "package.module:Name"')
    return None


def _payloads(listed: Any, site: JsonSite, problems: Problems) -> dict[Name, PyType]:
    payloads: dict[Name, PyType] = {}
    if not isinstance(listed, list):
        advice = 'write [{"event": ..., "payload": ...}]'
        problems.add("wrong-type", site, f"{quote(EVENTS)} must be a list", advice)
        return payloads
    for fields in items(listed, "declaration", site, problems):
        if not all([fields.require("event"), fields.require("payload")]):
            continue
        event = fields.take_exact("event")
        if event in payloads:
            message = f"the event {quote(event)} is declared twice"
            problems.add(
                "duplicate-event", fields.site.at("event"), message, "remove one"
            )
        if payload := _type(
            fields.take_exact("payload"), fields.site.at("payload"), problems
        ):
            payloads[event] = PyType(
                payload.text, site=payload.site, extra=fields.extra()
            )
    return FrozenDict(payloads)


def _expressions(
    listed: dict[str, Any], site: JsonSite, problems: Problems
) -> dict[str, Expression]:
    """Those in CEL. An entry without text, or in another dialect, is bound as usual."""
    found = {}
    for name, entry in listed.items():
        if (
            isinstance(entry, dict)
            and entry.get("dialect") == "cel"
            and entry.get("source")
        ):
            at = site.at(name)
            if has_type(entry["source"], "string", at, "source", problems):
                rest = {
                    k: v for k, v in entry.items() if k not in ("source", "dialect")
                }
                extra = problems.keep(rest, at)
                found[name] = Expression(
                    entry["source"], site=at.at("source"), extra=extra
                )
    return FrozenDict(found)


def write_facts(chart: Chart) -> dict[str, Any]:
    """The machine's `meta`. A class that no module can import is left out."""
    meta = dict(chart.extra.get("meta") or {})
    if chart.context_class and chart.context_class.is_valid:
        meta[CONTEXT_CLASS] = chart.context_class.text
    if chart.first_context is not None:
        meta[FIRST_CONTEXT] = chart.first_context
    if chart.payloads:
        meta[EVENTS] = [
            {
                **hint.extra,
                "event": event,
                "payload": hint.text if hint.is_valid else "Any",
            }
            for event, hint in chart.payloads.items()
        ]
    if chart.expressions:
        meta[EXPRESSIONS] = {**(meta.get(EXPRESSIONS) or {})} | {
            name: {**expression.extra, "source": expression.source, "dialect": "cel"}
            for name, expression in chart.expressions.items()
        }
    return meta
