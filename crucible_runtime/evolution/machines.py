"""Comparing two whole charts."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Protocol, TypeAlias

from .changes import Change, Comparison, listed
from .conduct import gained_and_lost
from .data import compare_facts, compare_schemas, compare_variables, names_of
from .findings import Findings, Harm
from .meaning import Json, shown
from .outline import Outline
from .renames import likely_renames
from .states import compare_states

_TURNS = 10_000


class HasChart(Protocol):
    def to_json(self) -> str: ...


ChartLike: TypeAlias = HasChart | str | Mapping[str, Any]
"""A machine or a chart; or what its `to_json` gave, as text or parsed."""


def compare(old: ChartLike, new: ChartLike, *, child: bool = False) -> Comparison:
    """The verdicts take the behaviors and the runner's `actors` to be unchanged.

    Pass `child` if it runs under another machine, whose journal then holds more of it.
    """
    was, now = _outline(old), _outline(new)
    changes = _changes(was, now, child)
    changes.sort(key=lambda change: (not change.breaking, change.path, change.kind))
    return Comparison(
        tuple(changes),
        was.rest.get("version", ""),
        now.rest.get("version", ""),
        likely_renames(was, now),
        {
            node.name: name
            for node in was.nodes
            if node.parent and node.kind != "region"
            for name in node.parent.names
        },
    )


def _outline(chart: ChartLike) -> Outline:
    if not isinstance(chart, (str, Mapping)) and not hasattr(chart, "to_json"):
        kind = type(chart).__name__
        raise TypeError(f"compare takes a machine, a chart or its IR, not a {kind}")
    text = chart if isinstance(chart, (str, Mapping)) else chart.to_json()
    try:
        document = json.loads(text) if isinstance(text, str) else dict(text)
        if not isinstance(document.get("states", document.get("regions")), list):
            raise TypeError("it has no list of states")
        return Outline(document)
    except (
        AttributeError,
        LookupError,
        RecursionError,
        TypeError,
        ValueError,
    ) as error:
        raise ValueError(f"this is not IR as to_json writes it: {error}") from error


def _changes(old: Outline, new: Outline, is_child: bool) -> list[Change]:
    findings = Findings(old, new, is_child)
    _compare_settings(findings)
    compare_facts(findings)
    compare_states(findings)
    compare_variables(findings)
    _compare_spawns(findings)
    _compare_charts(findings)
    return findings.changes


def _compare_settings(findings: Findings) -> None:
    old, new, place = findings.old, findings.new, findings.machine
    was = old.rest | {"semantics": old.semantics, "version": None}
    now = new.rest | {"semantics": new.semantics, "version": None}
    if not (old.is_known and new.is_known):
        was["schemaVersion"] = old.schema_version
        now["schemaVersion"] = new.schema_version
    for key, kind, harm in (
        ("name", "machine_renamed", Harm.RESUME),
        ("semantics", "semantics_changed", Harm.RESUME),
        ("datamodel", "data_changed", Harm.RESUME),
        ("id", "metadata_changed", Harm.NONE),
    ):
        if (before := was.pop(key, "")) != (after := now.pop(key, "")):
            text = f"has the {key} {shown(after)}, in place of {shown(before)}"
            place.add(kind, harm, text)
    for key, kind, harm in (
        ("lateBinding", "data_changed", Harm.RESUME),
        ("outputSchema", "output_changed", Harm.REPLAY),
        ("input", "metadata_changed", Harm.NONE),
        ("output", "metadata_changed", Harm.NONE),
    ):
        if was.pop(key, None) != now.pop(key, None):
            place.add(kind, harm, f"differs in {shown(key)}")
    schemas: list[Any] = [was.pop("context", None), now.pop("context", None)]
    compare_schemas(place, *schemas)
    _compare_limits(findings, was, now)
    place.notes(old.notes, new.notes)
    place.others(was, now)


def _compare_limits(findings: Findings, was: Json, now: Json) -> None:
    place = findings.machine
    before, after = (rest.pop("microstepLimit", _TURNS) for rest in (was, now))
    if before != after:
        text = f"allows a step {after:,} turns, in place of {before:,}"
        if after < before:
            place.add("limit_tightened", Harm.REPLAY, text)
        else:  # only a child's overflow is recorded
            harm = Harm.REPLAY if findings.hearing.is_child else Harm.NONE
            place.add("limit_relaxed", harm, text)
    before, after = (rest.pop("privateEvents", []) for rest in (was, now))
    if how := gained_and_lost(before, after):
        kind = "limit_relaxed" if {*after} <= {*before} else "limit_tightened"
        is_heard = any(map(findings.hearing.may_record, {*before} ^ {*after}))
        harm = Harm.REPLAY if is_heard else Harm.NONE
        place.add(kind, harm, f"has other private events: {how}")
    if how := gained_and_lost(was.pop("sensitive", []), now.pop("sensitive", [])):
        # A child's error reaches its parent as data, with its secrets hidden.
        harm = Harm.REPLAY if findings.hearing.has_family else Harm.NONE
        place.add("sensitive_changed", harm, f"has other sensitive paths: {how}")


def _compare_spawns(findings: Findings) -> None:
    """What an action spawned outlives its state, and is found again by its source."""
    old, new = (
        {
            str((ref.get("params") or {}).get("src"))
            for node in chart.nodes
            for ref in node.mentions.behaviors
            if ref["name"] == "crucible.spawn"
        }
        for chart in (findings.old, findings.new)
    )
    if gone := sorted(old - new):
        text = f"no longer spawns {listed(gone)}, which stored instances may be running"
        findings.machine.add("invoke_changed", Harm.RESUME, text)


def _compare_charts(findings: Findings) -> None:
    old, new, place = findings.old.charts, findings.new.charts, findings.machine
    if not (old or new):
        return
    hosts = [node for node in findings.old.nodes if node.rest.get("sessions")]
    states = names_of(hosts)
    for src in old | new:
        if src not in old:  # an invocation that found no such chart would now start
            harm = Harm.REPLAY if hosts else Harm.NONE
            place.add("chart_added", harm, f"has the new chart {shown(src)}", states)
        elif src not in new:
            text = f"no longer has the chart {shown(src)}"
            place.add("chart_removed", Harm.RESUME, text, states)
        else:
            findings.changes += [
                replace(
                    change,
                    path=f"{src}:{change.path}",
                    message=f"in the chart {shown(src)}, {change.message}",
                    states=states,
                    chart=src,
                )
                for change in _changes(Outline(old[src]), Outline(new[src]), True)
            ]
