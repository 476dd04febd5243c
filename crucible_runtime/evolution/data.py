"""Changes in a chart's data: its context, its payloads, its CEL and SCXML's variables."""

from __future__ import annotations

import re
from typing import Any
from unicodedata import normalize

from .changes import listed
from .findings import Findings, Harm, Place
from .hearing import Hearing
from .meaning import Json, shown, text_of
from .outline import Node, Outline

_EVENT_FIELDS = re.compile(r"(?<!\w)_event(?!\w|\s*\.\s*(?:name|data)(?![\w$]))")


def compare_schemas(place: Place, old: Json | None, new: Json | None) -> None:
    kind = "context_schema_changed"
    if old is None or new is None:
        if old != new:
            text = "has a context schema" if old is None else "has no context schema"
            place.add(kind, Harm.RESUME, f"now {text}")
    elif old != new:
        found = _fields(old, new, "")
        for harm, text in found or [(Harm.NONE, "its fields in another order")]:
            place.add(kind, harm, f"has a context with {text}")


def _fields(old: Json, new: Json, stem: str) -> list[tuple[Harm, str]]:
    was, now = ({f.get("name", ""): f for f in s.get("fields", ())} for s in (old, new))
    found = []
    for name in was | now:
        title = shown(stem + name)
        if name not in was:
            found.append(
                (Harm.RESUME, f"the new field {title}, which stored ones lack")
            )
        elif name not in now:
            found.append((Harm.RESUME, f"no field {title}, which stored ones have"))
        elif was[name] != now[name]:
            a, b = ({**f[name], "fields": None} for f in (was, now))
            if a != b:
                harm = Harm.NONE if _has_more_values(a, b) else Harm.RESUME
                how = "more values" if harm is Harm.NONE else "another type"
                found.append((harm, f"{how} for the field {title}"))
            found += _fields(was[name], now[name], f"{stem}{name}.")
    return found


def _has_more_values(old: Json, new: Json) -> bool:
    values = set(old.get("enum", ()))
    is_alike = old | {"enum": None} == new | {"enum": None}
    return is_alike and bool(values) and values <= set(new.get("enum", ()))


def compare_facts(findings: Findings) -> None:
    place, was, now = findings.machine, findings.old.facts, findings.new.facts
    if was["class"] != now["class"]:
        old, new = (shown(f["class"]) if f["class"] else "none" for f in (was, now))
        text = f"has the context class {new}, in place of {old}"
        place.add("context_class_changed", Harm.RESUME, text)
    _compare_first(findings, was["first"], now["first"])
    _compare_payloads(findings, was["payloads"] or [], now["payloads"] or [])
    _compare_expressions(findings, was["expressions"] or {}, now["expressions"] or {})


def _compare_first(findings: Findings, old: Any, new: Any) -> None:
    if text_of(old) == text_of(new):
        return
    place, known = findings.machine, old if isinstance(old, dict) else {}
    if isinstance(new, dict) and (added := [key for key in new if key not in known]):
        text = f"starts with {listed(added)} in its context, which stored ones may lack"
        place.add("context_schema_changed", Harm.RESUME, text)
    else:
        harm = Harm.REPLAY if findings.hearing.is_child else Harm.NONE
        place.add("first_context_changed", harm, "starts with another context")


def _compare_payloads(findings: Findings, old: list[Json], new: list[Json]) -> None:
    place = findings.machine
    was, now = ({row["event"]: row for row in rows} for rows in (old, new))
    for event in was | now:
        before, after = (rows.get(event, {}).get("payload") for rows in (was, now))
        if before != after:
            types = [shown(each) if each else "no type" for each in (after, before)]
            text = f"declares {types[0]} for {shown(event)}, in place of {types[1]}"
            if findings.hearing.may_record(event):
                place.add("payload_changed", Harm.REPLAY, text)
            else:
                place.add("declaration_changed", Harm.NONE, text)
        elif text_of(was.get(event)) != text_of(now.get(event)):
            text = f"has other notes on the event {shown(event)}"
            place.add("metadata_changed", Harm.NONE, text)


def _compare_expressions(findings: Findings, old: Json, new: Json) -> None:
    if text_of(old) == text_of(new):
        return
    place, users = findings.machine, findings.hearing.users
    still_used = Hearing(findings.new, False).users
    for name in old | new:
        before, after = _cel(old.get(name)), _cel(new.get(name))
        if before != after:
            texts = [shown(each) if each else "a behavior" for each in (after, before)]
            text = f"has {texts[0]} for {shown(name)}, in place of {texts[1]}"
            if name in users and name in still_used:
                place.add(
                    "expression_changed", Harm.REPLAY, text, names_of(users[name])
                )
            else:
                how = "a new" if before is None else "another" if after else "no"
                text = f"has {how} expression {shown(name)}"
                place.add("declaration_changed", Harm.NONE, text)
        elif text_of(old.get(name, [])) != text_of(new.get(name, [])):
            text = f"has other notes on the expression {shown(name)}"
            place.add("metadata_changed", Harm.NONE, text)


def _cel(entry: object) -> object:
    if isinstance(entry, dict) and entry.get("dialect") == "cel":
        return entry.get("source") or None
    return None


def names_of(nodes: list[Node]) -> tuple[Any, ...]:
    """Empty, which stands for all states, if the root is among them."""
    if not all(node.names for node in nodes):
        return ()
    return tuple(dict.fromkeys(name for node in nodes for name in node.names))


def compare_variables(findings: Findings) -> None:
    """Wherever one is declared, the context has it from the start."""
    old, new = _variables(findings.old), _variables(findings.new)
    before = len(findings.changes)
    for name in old | new:
        (was, first), (now, then) = (v.get(name, (None, None)) for v in (old, new))
        place, title = findings.at(was, now), f"the variable {shown(name)}"
        if was is None:
            text = f"declares {title}, which stored contexts lack"
            place.add("data_changed", Harm.RESUME, text, ())
        elif now is None:
            place.add("data_changed", Harm.REPLAY, f"no longer declares {title}", ())
        elif first != then:
            how = "another first value" if was.key == now.key else "to another state"
            place.add("data_changed", Harm.REPLAY, f"gives {title} {how}", ())
    if len(findings.changes) == before and list(old) != list(new):
        text = "declares its variables in another order"
        findings.machine.add("data_changed", Harm.REPLAY, text)
    if _reads_fields(findings.old) != _reads_fields(findings.new):
        text = (
            "differs in whether it reads the fields of events, which their data carry"
        )
        findings.machine.add("event_fields_changed", Harm.REPLAY, text)


def _variables(chart: Outline) -> dict[str, tuple[Node, list[Any]]]:
    found: dict[str, tuple[Node, list[Any]]] = {}
    for node in chart.nodes:
        for datum in node.rest.get("data", ()):
            found.setdefault(datum["name"], (node, []))[1].append((node.key, datum))
    return found


def _reads_fields(chart: Outline) -> bool:
    code = (text for node in chart.nodes for text in node.mentions.code)
    sessions = (s for node in chart.nodes for s in node.rest.get("sessions", ()))
    return any(_EVENT_FIELDS.search(normalize("NFKC", text)) for text in code) or any(
        "autoforward" in session or "finalize" in session for session in sessions
    )
