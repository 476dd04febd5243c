"""From JSON IR to a `Chart`, reporting every fault of form on the way.

Whether the names in a chart fit together is for `checking.check` to say.
"""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any, NoReturn

from crucible_runtime import Name
from crucible_runtime.topology import Kind

from ... import limits
from ...analysis.gaps import Gaps
from ...diagnostics import ChartError, Site, quote
from ...model import Chart, Link, Ref, State
from ..json_source import JsonSource
from .content import read_block, read_scxml_of
from .facts import read_facts
from .family import read_family
from .field_types import read_schema
from .fields import Fields, Problems, describe, items
from .guards import read_ref
from .invocations import read_invocation, read_join
from .shapes import EXTENDED_VERSION, REQUIRES, SCHEMA_VERSION
from .timeouts import expand
from .transitions import Transitions

_PLACED = {
    "tags": "tags",
    "output": "output",
    "outputKey": "output_key",
    "isError": "error",
    "doneEvent": "done_event",
}
"""Keys whose values have no site of their own, with the fields that they fill."""
_OF_SCXML = ("datamodel", "late_binding", "charts")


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
    chart = _Reader(problems).machine(
        Fields(document, source.root, "machine", problems)
    )
    return replace(chart, warnings=tuple(problems))


def _check_format(
    document: dict[str, Any], source: JsonSource, problems: Problems
) -> None:
    version, site = document.get("schemaVersion"), source.root.at("schemaVersion")
    problems.is_original = version == SCHEMA_VERSION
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
    def __init__(self, problems: Problems, is_child: bool = False) -> None:
        self.problems, self.is_child = problems, is_child
        self.count = 0
        self.blank_state = False
        self.regions_are_states = False

    def machine(self, fields: Fields) -> Chart:
        written = fields.values
        if written.get("schemaVersion") in (SCHEMA_VERSION, EXTENDED_VERSION):
            fields.take("schemaVersion")
        semantics = fields.take("semantics", "crucible")
        self.regions_are_states = semantics != "crucible"
        names = _state_names(written.get("states"), written.get("regions"))
        if len(names) > limits.STATES:
            message = f"the chart has more states than the limit of {limits.STATES:,}"
            self.refuse("too-large", fields.site, message)
        self.blank_state = "" in names
        root = self.root(fields)
        private = fields.take_placed("privateEvents")
        sensitive = fields.take_placed("sensitive")
        sites: dict[object, Site] = {
            "semantics": fields.site.at("semantics"),
            "microstep_limit": fields.site.at("microstepLimit"),
            **dict.fromkeys(_OF_SCXML, fields.site.at("scxml")),
            "output_schema": fields.site.at("outputSchema"),
            **{("private_events", event): site for event, site in private},
            **{("sensitive", path): site for path, site in sensitive},
        }
        return Chart(
            fields.take("name", ""),
            root,
            semantics,
            id=fields.take("id", ""),
            version=fields.take("version", ""),
            schema=read_schema(fields, "context"),
            private_events=tuple(event for event, _ in private),
            microstep_limit=fields.take_exact("microstepLimit"),
            output_schema=read_schema(fields, "outputSchema"),
            sensitive=tuple(path for path, _ in sensitive),
            **read_facts(fields),
            **read_family(fields, None if self.is_child else self.child),
            site=fields.site,
            sites=sites,
            extra=fields.extra(),
        )

    def child(self, fields: Fields) -> Chart:
        return _Reader(self.problems, is_child=True).machine(fields)

    def root(self, machine: Fields) -> State:
        has_regions = bool(machine.values.get("regions"))
        is_parallel = machine.take("isParallel") or has_regions
        if not has_regions:
            machine.require("states")
        elif machine.values.get("states"):
            machine.clash("states", "regions")
        if not is_parallel:
            machine.require("initial")
            machine.require("hasInitial")
        elif machine.values.get("initial") not in (None, ""):
            machine.ignore("initial", "the machine is parallel")
        machine.take("hasInitial")
        children = [self.state(state, 1) for state in machine.take_list("states")]
        children += [self.region(each, 1) for each in machine.take_list("regions")]
        own = machine.take_part("root") or Fields(
            {}, machine.site, "root", self.problems
        )
        return State(
            "",
            "parallel" if is_parallel else "compound",
            tuple(children),
            **self.conduct(
                own, None, () if is_parallel else machine.take_link("initial")
            ),
            site=machine.site,
            extra=own.extra(),
        )

    def conduct(
        self, fields: Fields, name: Name | None, initial: tuple[Link, ...]
    ) -> dict[str, Any]:
        """What a state does, as keyword arguments for it. The root's `name` is None."""
        sites = {_PLACED[k]: fields.site.at(k) for k in fields.values if k in _PLACED}
        reader = Transitions(self.blank_state)
        transitions = [reader.transition(t) for t in fields.take_list("transitions")]
        reader.note_timeout(fields)
        invocations = [read_invocation(i, reader) for i in fields.take_list("invoke")]
        joins = [read_join(join, reader) for join in fields.take_list("spawnAll")]
        timed, faults = expand(name, reader.timeouts, transitions, "onTimeout")
        self.problems += faults
        conduct = read_scxml_of(fields)
        if conduct.get("initial") and not initial:
            site = fields.site.at("scxml").key("alsoInitial")
            message = '"alsoInitial" has no first initial state to add to'
            self.problems.add("bad-value", site, message, "remove it")
        conduct["initial"] = initial and initial + conduct.get("initial", ())
        if name is not None:
            conduct |= {
                "choice": fields.values.get("choice") is not None,
                "done_event": fields.take_exact("doneEvent"),
                "error": fields.take("isError", False),
            }
            transitions += map(reader.branch, fields.take_list("choice"))
        return conduct | {
            "transitions": (*timed, *transitions),
            "entry": read_block(fields, "entrySteps", "onEntry", "onEntryAssign"),
            "exit": read_block(fields, "exitSteps", "onExit", "onExitAssign"),
            "done": read_block(fields, "doneSteps", "onDone"),
            "invocations": tuple(invocations),
            "joins": tuple(joins),
            "tags": tuple(fields.take_list("tags")),
            "requires": self.requirements(fields),
            "output": fields.take_value("output"),
            "output_key": fields.take("outputKey", ""),
            "sites": sites,
        }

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
            blank = fields.values.get("historyDefault") == "" and not self.blank_state
            if not blank or fields.values.get("historyDefaults"):
                initial = fields.take_links("historyDefault", "historyDefaults")
        elif kind != "parallel" and fields.values.get("initialChild") not in (None, ""):
            self.ignored(fields, "initialChild", f"{quote(name)} has no children")
        for key in ("historyDefault", "historyDefaults"):
            if kind not in ("shallow", "deep") and fields.values.get(key):
                self.ignored(fields, key, f'{quote(name)} has no "historyType"')
        for child in fields.take_list("children"):
            children.append(self.state(child, depth + 1))
        for region in fields.take_list("regions"):
            children.append(self.region(region, depth + 1))
        return State(
            name,
            kind,
            tuple(children),
            **self.conduct(fields, name, initial),
            site=fields.site.at("name"),
            extra=fields.extra(),
        )

    def refuse(self, code: str, site: Site, message: str) -> NoReturn:
        self.problems.add(code, site, message, "split the chart into child machines")
        raise ChartError(self.problems)

    def kind(self, fields: Fields, name: Name) -> Kind:
        kinds: dict[str, Kind] = {
            "children": "parallel" if fields.values.get("isParallel") else "compound",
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
        if fields.take("isParallel") and not {"children", "regions"} & {*keys}:
            self.ignored(fields, "isParallel", f"{quote(name)} has no children")
        return kinds[keys[0]] if keys else "atomic"

    def region(self, fields: Fields, depth: int) -> State:
        """Except under `crucible` it is a state like any other, and counts as a level."""
        named = fields.require("name")
        name = fields.take_exact("name") if named else f"(unnamed {self.count})"
        for key in ("states", "initialChild"):
            fields.require(key, f"the region {quote(name)}")
        children = []
        for state in fields.take_list("states"):
            children.append(self.state(state, depth + self.regions_are_states))
        initial = fields.take_link("initialChild")
        site = fields.site.at("name")
        kind: Kind = "compound" if self.regions_are_states else "region"
        return State(
            name, kind, tuple(children), initial, site=site, extra=fields.extra()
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

    def ignored(self, fields: Fields, key: str, why: str) -> None:
        if not fields.is_spoilt("children", "regions", "historyType"):
            fields.ignore(key, why)


def _state_names(states: Any, regions: Any) -> list[Any]:
    """One for each state: a quick look, before anything has been checked."""
    names, pending = [], [(states, True), (regions, False)]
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
