"""From JSON IR to a `Chart`, reporting every fault of form on the way.

Whether the names in a chart fit together is for `analysis.checks` to say.
"""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from typing import Any, NoReturn

from crucible_runtime import Name
from crucible_runtime.topology import Kind

from ... import limits
from ...analysis.gaps import Gaps
from ...diagnostics import ChartError, Site, has_errors, nearest, quote
from ...model import (
    Action,
    Assign,
    Block,
    Chart,
    Descriptor,
    Invocation,
    Link,
    Raise,
    Ref,
    State,
    Timer,
    Transition,
)
from ..json_source import JsonSource, parse_json
from .facts import read_facts
from .fields import Fields, Problems, describe, items
from .guards import read_guard, read_ref
from .shapes import FIELD_KINDS, LONGEST_DELAY, REQUIRES, SCHEMA_VERSION

_TRIGGERS = ("on", "eventLess", "wildcard")


def read_ir(source: JsonSource, gaps: Gaps) -> Chart:
    """The chart's `warnings` hold the errors too. Raises only if it cannot go on."""
    problems = Problems(source.problems, gaps)
    gaps.skip(source.shadowed)
    document = source.value
    if not isinstance(document, dict):
        message = f"a chart is a JSON object, not {describe(document)}"
        advice = (
            'write {"name": ..., "states": [...], "initial": ..., "hasInitial": true}'
        )
        problems.add("wrong-type", source.root, message, advice)
        raise ChartError(problems)
    _check_format(document, source, problems)
    return _Reader(problems).machine(Fields(document, source.root, "machine", problems))


def check_schema(schema: Mapping[str, Any]) -> None:
    """Raises `ValueError` for a context schema that a JSON chart could not have."""
    source = parse_json(json.dumps({"context": schema}), "schema")
    problems = Problems([], Gaps())
    _Reader(problems).schema(Fields(source.value, source.root, "machine", problems))
    if has_errors(problems):
        raise ValueError("in the schema, " + "; ".join(p.message for p in problems))


def _check_format(
    document: dict[str, Any], source: JsonSource, problems: Problems
) -> None:
    version, site = document.get("schemaVersion"), source.root.at("schemaVersion")
    if isinstance(version, str) and version:
        parsed = re.fullmatch(r"([0-9]{1,9})(\.[0-9]+)*", version)
        if parsed is None:
            message = f"{quote(version)} is not a version"
            problems.add("bad-value", site, message, f'write "{SCHEMA_VERSION}"')
        elif int(parsed[1]) > 1:
            message = (
                f"the chart has schema version {quote(version)}; this release reads 1.x"
            )
            problems.add("unsupported-version", site, message, "upgrade crucible-gen")
            raise ChartError(problems)


class _Reader:
    def __init__(self, problems: Problems) -> None:
        self.problems = problems
        self.count = 0
        self.blank_state = False

    def machine(self, fields: Fields) -> Chart:
        for key in ("states", "initial", "hasInitial"):
            fields.require(key)
        fields.take("hasInitial")
        if fields.values.get("schemaVersion") == SCHEMA_VERSION:
            fields.take("schemaVersion")
        names = _state_names(fields.values.get("states"))
        if len(names) > limits.STATES:
            message = f"the chart has more states than the limit of {limits.STATES:,}"
            self.refuse("too-large", fields.site, message)
        self.blank_state = "" in names
        children = tuple([self.state(state, 1) for state in fields.take_list("states")])
        initial = fields.take_link("initial")
        return Chart(
            fields.take("name", ""),
            State("", "compound", children, initial, site=fields.site),
            id=fields.take("id", ""),
            version=fields.take("version", ""),
            schema=self.schema(fields),
            **read_facts(fields),
            site=fields.site,
            extra=fields.extra(),
            warnings=tuple(self.problems),
        )

    def schema(self, machine: Fields) -> Any:
        written, part = machine.values.get("context"), machine.take_part("context")
        if part is None:
            return None
        before = len(self.problems)
        schema = self.problems.keep(written, part.site)
        pending = [part] if len(self.problems) == before else []
        while pending:
            fields = pending.pop()
            members = list(fields.take_list("fields"))
            names: set[str] = set()
            for member in members:
                if member.require("name") and (name := member.values["name"]) in names:
                    message = f"the field {quote(name)} is declared twice"
                    site = member.site.at("name")
                    self.problems.add("duplicate-field", site, message, "remove one")
                names.add(member.values.get("name", ""))
            pending += members
            if fields.shape == "field":
                self.field_kind(fields)
                list(fields.take_list("enum"))
                pending += filter(None, map(fields.take_part, ("elem", "key")))
        return schema

    def field_kind(self, fields: Fields) -> None:
        """Only a warning, since a later minor version may add kinds."""
        kind = fields.values.get("kind")
        if kind and kind not in FIELD_KINDS:
            near = nearest(kind, FIELD_KINDS)
            options = f"it takes {', '.join(FIELD_KINDS)}"
            self.problems.add(
                "bad-value",
                fields.site.at("kind"),
                f'there is no kind {quote(kind)}, so the field is taken as "any"',
                f"did you mean {quote(near)}?" if near else options,
                "warning",
            )

    def state(self, fields: Fields, depth: int) -> State:
        self.count += 1
        if depth > limits.STATE_DEPTH:
            message = f"states are nested deeper than the limit of {limits.STATE_DEPTH}"
            self.refuse("too-deep", fields.site, message)
        named = fields.require("name")
        name: Name = fields.take_exact("name") if named else f"(unnamed {self.count})"
        if not named and "name" not in fields.slips:
            self.problems.gaps.nameless += 1
        kind = self.kind(fields, name)
        children: list[State] = []
        initial: tuple[Link, ...] = ()
        if kind == "compound":
            fields.require("initialChild", f"the compound state {quote(name)}")
            initial = fields.take_link("initialChild")
        elif kind in ("shallow", "deep"):
            if fields.values.get("historyDefault") != "" or self.blank_state:
                initial = fields.take_link("historyDefault")
        elif kind != "parallel" and fields.values.get("initialChild") not in (None, ""):
            self.ignored(fields, "initialChild", f"{quote(name)} has no children")
        if kind not in ("shallow", "deep") and fields.values.get("historyDefault"):
            self.ignored(
                fields, "historyDefault", f'{quote(name)} has no "historyType"'
            )
        for child in fields.take_list("children"):
            children.append(self.state(child, depth + 1))
        for region in fields.take_list("regions"):
            children.append(self.region(region, depth + 1))
        return State(
            name,
            kind,
            tuple(children),
            initial,
            tuple([self.transition(t) for t in fields.take_list("transitions")]),
            entry=_block(fields, "onEntry", "onEntryAssign"),
            exit=_block(fields, "onExit", "onExitAssign"),
            done=_block(fields, "onDone"),
            invocations=tuple([_invocation(i) for i in fields.take_list("invoke")]),
            requires=self.requirements(fields),
            site=fields.site.at("name"),
            extra=fields.extra(),
        )

    def refuse(self, code: str, site: Site, message: str) -> NoReturn:
        self.problems.add(code, site, message, "split the chart into child machines")
        raise ChartError(self.problems)

    def kind(self, fields: Fields, name: Name) -> Kind:
        kinds: dict[str, Kind] = {
            "children": "compound",
            "regions": "parallel",
            "historyType": (
                "deep" if fields.values.get("historyType") == 2 else "shallow"
            ),
            "isFinal": "final",
        }
        keys = [key for key in kinds if fields.values.get(key)]
        if len(keys) > 1:
            message = f"{quote(name)} has both {quote(keys[0])} and {quote(keys[1])}"
            advice = "a state is compound, parallel, history or final: remove one"
            self.problems.add(
                "conflicting-kind", fields.site.key(keys[1]), message, advice
            )
        fields.take("historyType")
        fields.take("isFinal")
        return kinds[keys[0]] if keys else "atomic"

    def region(self, fields: Fields, depth: int) -> State:
        named = fields.require("name")
        name = fields.take_exact("name") if named else f"(unnamed {self.count})"
        for key in ("states", "initialChild"):
            fields.require(key, f"the region {quote(name)}")
        children = []
        for state in fields.take_list("states"):
            children.append(self.state(state, depth))
        initial = fields.take_link("initialChild")
        site = fields.site.at("name")
        return State(
            name, "region", tuple(children), initial, site=site, extra=fields.extra()
        )

    def requirements(self, fields: Fields) -> tuple[Ref, ...]:
        meta = fields.values.get("meta") or {}
        if not meta.get(REQUIRES):
            return ()
        site = fields.site.at("meta").at(REQUIRES)
        if not isinstance(meta[REQUIRES], list):
            message = (
                f"{quote(REQUIRES)} must be a list, not {describe(meta[REQUIRES])}"
            )
            self.problems.add("wrong-type", site, message, 'write [{"name": ...}]')
            return ()
        fields.values["meta"] = {key: meta[key] for key in meta if key != REQUIRES}
        if len(meta) == 1:
            del fields.values["meta"]
        return tuple(map(read_ref, items(meta[REQUIRES], "ref", site, self.problems)))

    def transition(self, fields: Fields) -> Transition:
        written = fields.values
        event, delay = written.get("on"), fields.take_exact("after")
        events: tuple[Descriptor, ...] = ()
        if fields.take("eventLess"):
            pass
        elif fields.take("wildcard"):
            events = (Descriptor("", prefix=True),)
        else:
            if event is None and not fields.is_spoilt(*_TRIGGERS):
                message = 'this transition has no "on", so it is for the event ""'
                advice = 'add "on", or "eventLess": true, or "wildcard": true'
                self.problems.add(
                    "missing-event", fields.site, message, advice, "warning"
                )
            # An empty name stays in `extra`, which tells it from one that is absent.
            events = (Descriptor("" if event is None else event),)
            if event not in (None, ""):
                fields.take_exact("on")
        if delay is not None and not 0 <= delay <= LONGEST_DELAY:
            message = f"a delay of {quote(delay)} nanoseconds is out of range"
            advice = "write 0 or more, up to 292 years"
            self.problems.add("bad-value", fields.site.at("after"), message, advice)
        forbidden = fields.take("forbidden", False)
        # "" is how Go writes no target, unless the chart has a state of that name.
        blank = written.get("to") == "" and (
            not self.blank_state or any(e.prefix for e in events)
        )
        ignored = forbidden or written.get("internal") or blank
        condition = fields.take_part("guardExpr")
        return Transition(
            events,
            targets=() if ignored else fields.take_link("to"),
            guards=tuple(map(read_ref, fields.take_list("guards"))),
            condition=read_guard(condition) if condition else None,
            block=_block(fields, "effects", "assigns")
            + tuple(map(Raise, fields.take_list("raise"))),
            timer=(
                None if delay is None else Timer(delay, "" if event is None else event)
            ),
            reenter=fields.take("reenter", False),
            forbidden=forbidden,
            site=fields.site,
            extra=fields.extra(),
        )

    def ignored(self, fields: Fields, key: str, why: str) -> None:
        if not fields.is_spoilt("children", "regions", "historyType"):
            message = f"{quote(key)} has no effect: {why}"
            site = fields.site.key(key)
            self.problems.add("ignored-key", site, message, "remove it", "warning")


def _state_names(states: Any) -> list[Any]:
    """One for each state: a quick look, before anything has been checked."""
    names, pending = [], [(states, True)]
    while pending:
        members, are_states = pending.pop()
        for member in members if isinstance(members, list) else ():
            if isinstance(member, dict):
                if are_states:
                    names.append(member.get("name"))
                for key in ("children", "regions") if are_states else ("states",):
                    if key in member:
                        pending.append((member[key], key != "regions"))
    return names


def _block(fields: Fields, actions: str, assigns: str = "") -> Block:
    """In the IR all of a phase's actions come before its assigns."""
    return (
        *[Action(read_ref(ref)) for ref in fields.take_list(actions)],
        *[Assign(read_ref(ref)) for ref in fields.take_list(assigns)],
    )


def _invocation(fields: Fields) -> Invocation:
    src = fields.take_part("src") if fields.require("src") else None
    events = [
        "" if fields.values.get(key) in (None, "") else fields.take_exact(key)
        for key in ("onDone", "onError")
    ]
    return Invocation(
        read_ref(src) if src else Ref(""),
        machine=fields.take("kind") == 1,
        id=fields.take("id", ""),
        input=fields.take_object("input"),
        on_done=events[0],
        on_error=events[1],
        system_id=fields.take("systemId", ""),
        site=fields.site,
        extra=fields.extra(),
    )
