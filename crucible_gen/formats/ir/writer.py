"""From a `Chart` to canonical JSON IR.

Known keys come in the order of `SHAPES`, and all others after them, sorted. Values are
those that were read, so equal documents give equal text. A key that 1.1 added is used
only where 1.0 has no way to say the same, and one such key makes the document 1.1.
"""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from typing import Any

from ...analysis.faults import fault
from ...diagnostics import Diagnostic, Site, quote
from ...model import (
    Action,
    Assign,
    Block,
    Chart,
    Invocation,
    Join,
    Raise,
    Ref,
    State,
    Transition,
)
from .content_writer import write_scxml_of, write_steps
from .facts import write_facts
from .guards import write_guard, write_ref
from .shapes import EXTENDED_VERSION, REQUIRES, SCHEMA_VERSION, SHAPES

_SURROGATE = re.compile("[\ud800-\udfff]")


def to_json(chart: Chart, *, compact: bool = False) -> str:
    document = _ordered(_Writer().machine(chart), "machine")
    if compact:
        text = json.dumps(document, ensure_ascii=False, separators=(",", ":"))
    else:
        text = json.dumps(document, ensure_ascii=False, indent=2) + "\n"
    return _SURROGATE.sub(lambda match: f"\\u{ord(match[0]):04x}", text)


def misread_by_go(chart: Chart) -> list[Diagnostic]:
    """A warning at the first use of each key that makes the chart's IR 1.1."""
    writer = _Writer()
    writer.machine(chart)
    added = writer.added
    if "semantics" in added:  # every step is misread, so there is no more to say
        added = {"semantics": added["semantics"]}
    return [
        fault(
            "misread-by-go",
            site,
            f"this needs {quote(key)} of IR {EXTENDED_VERSION}, "
            "so the Go kernel would misread the chart",
            f"run it only in Python, or keep to what IR {SCHEMA_VERSION} can say",
            "warning",
        )
        for key, site in added.items()
    ]


def is_sorted(block: Block, *kinds: type) -> bool:
    """Whether a block is the same as one list of each kind, run in that order."""
    if any(type(i) not in kinds or getattr(i, "data", None) is not None for i in block):
        return False
    ranks = [kinds.index(type(item)) for item in block]
    return ranks == sorted(ranks)


def _ordered(value: Any, kind: str) -> Any:
    if kind == "data":
        return value
    if isinstance(value, list):
        inner = kind[1:-1]
        ordered = []
        for item in value:  # no comprehension: it would halve the depth that fits
            ordered.append(_ordered(item, inner))
        return ordered
    if not isinstance(value, dict):
        return value
    keys = SHAPES.get(kind, {})
    members = {}
    for key in [key for key in keys if key in value] + sorted(
        value.keys() - keys.keys()
    ):
        members[key] = _ordered(value[key], keys[key].type if key in keys else "")
    return members


def _with(extra: Mapping[str, Any], **written: Any) -> dict[str, Any]:
    """`extra`, and each of `written` that is not empty. 0 is a value here."""
    return {**extra, **{k: v for k, v in written.items() if v or type(v) is int}}


class _Writer:
    def __init__(self) -> None:
        self.added: dict[str, Site] = {}
        """The keys of 1.1 that have been written, and where each was first needed."""

    def new(self, site: Site, **written: Any) -> dict[str, Any]:
        """Keys of 1.1, without those that are None."""
        kept = {key: value for key, value in written.items() if value is not None}
        for key in kept:
            self.added.setdefault(key, site)
        return kept

    def machine(self, chart: Chart) -> dict[str, Any]:
        root, at = chart.root, chart.site_of
        semantics = None if chart.semantics == "crucible" else chart.semantics
        private, sensitive = list(chart.private_events), list(chart.sensitive)
        document = _with(
            chart.extra,
            id=chart.id,
            name=chart.name,
            version=chart.version,
            meta=write_facts(chart),
        )
        document |= self.new(at("semantics"), semantics=semantics)
        children = list(map(self.state, root.children))
        if _has_regions(root):
            document |= self.new(root.site, regions=children)
        elif root.kind == "parallel":
            document |= {"states": children, **self.new(root.site, isParallel=True)}
        else:
            document = _with(document, states=children, hasInitial=True)
        document |= {
            **_initial(root, "initial"),
            **self.new(root.site, root=self.conduct(root) or None),
            **self.new(
                at("private_events", *private[:1]), privateEvents=private or None
            ),
            **self.new(at("sensitive", *sensitive[:1]), sensitive=sensitive or None),
            **self.new(at("microstep_limit"), microstepLimit=chart.microstep_limit),
            **self.new(at("output_schema"), outputSchema=chart.output_schema),
            **self.new(chart.site, scxml=_scxml_of(chart) or None),
        }
        if chart.schema is not None:
            document["context"] = chart.schema
        version = EXTENDED_VERSION if self.added else SCHEMA_VERSION
        document["schemaVersion"] = document.get("schemaVersion") or version
        return document

    def state(self, state: State) -> dict[str, Any]:
        children = list(map(self.state, state.children))
        if state.kind == "region":
            region = {**state.extra, "name": state.name, "states": children}
            return region | _initial(state, "initialChild")
        document = _with(
            self.conduct(state),
            isFinal=state.kind == "final",
            historyType={"shallow": 1, "deep": 2}.get(state.kind),
            **{"regions" if _has_regions(state) else "children": children},
        )
        document["name"] = state.name
        if state.kind == "parallel" and not _has_regions(state):
            document |= self.new(state.site, isParallel=True)
        if not state.is_history:
            return document | _initial(state, "initialChild")
        if len(state.initial) > 1:
            names = [link.name for link in state.initial]
            return document | self.new(state.site, historyDefaults=names)
        return document | _initial(state, "historyDefault")

    def conduct(self, state: State) -> dict[str, Any]:
        """The keys for what a state does, which the root has too."""
        site, at = state.site, state.site_of
        transitions: list[dict[str, Any]] = []
        branches: list[dict[str, Any]] = []
        for transition in state.transitions:
            written = self.transition(transition)
            is_branch = state.choice and written.pop("eventLess", False)
            (branches if is_branch else transitions).append(written)
        document = _with(
            state.extra,
            transitions=transitions,
            invoke=list(map(_invocation, state.invocations)),
        )
        if state.requires:
            requires = {REQUIRES: list(map(write_ref, state.requires))}
            document["meta"] = {**(document.get("meta") or {}), **requires}
        for join in state.joins[:1]:
            document |= self.new(join.site, spawnAll=list(map(_join, state.joins)))
        return {
            **document,
            **self.block(state.entry, site, "entrySteps", "onEntry", "onEntryAssign"),
            **self.block(state.exit, site, "exitSteps", "onExit", "onExitAssign"),
            **self.block(state.done, site, "doneSteps", "onDone"),
            **self.new(site, choice=branches if state.choice else None),
            **self.new(at("tags"), tags=list(state.tags) or None),
            **self.new(at("done_event"), doneEvent=state.done_event),
            **self.new(at("output"), output=state.output),
            **self.new(at("output_key"), outputKey=state.output_key or None),
            **self.new(at("error"), isError=state.error or None),
            **self.new(site, scxml=write_scxml_of(state) or None),
        }

    def block(
        self, block: Block, site: Site, steps: str, *lists: str
    ) -> dict[str, Any]:
        """`lists` are the keys that 1.0 has for its actions, assigns and raises."""
        if not block:
            return {}
        kinds = ["action", "assign", "raise"]
        written = write_steps(block)
        if not is_sorted(block, *[Action, Assign, Raise][: len(lists)]):
            return self.new(site, **{steps: written})
        keys = zip(lists, kinds, strict=False)
        return _with({}, **{key: [s[k] for s in written if k in s] for key, k in keys})

    def transition(self, transition: Transition) -> dict[str, Any]:
        event = transition.events[0] if transition.events else None
        timer, site = transition.timer, transition.site
        document = _with(
            transition.extra,
            on=event.name if event and not event.is_wildcard else timer and timer.event,
            guards=list(map(write_ref, transition.guards)),
            guardExpr=transition.condition and write_guard(transition.condition),
            reenter=transition.reenter,
            eventLess=event is None,
            wildcard=event and event.is_wildcard,
            forbidden=transition.forbidden,
        )
        document |= self.block(
            transition.block, site, "steps", "effects", "assigns", "raise"
        )
        if event and event.prefix and not event.is_wildcard:
            document |= self.new(site, prefix=True, timerEvent=timer and timer.event)
        if more := transition.events[1:]:
            listed = [_with({"on": e.name}, prefix=e.prefix) for e in more]
            document |= self.new(site, alsoOn=listed)
        if timer and isinstance(timer.delay, Ref):
            document |= self.new(site, delay=write_ref(timer.delay))
        elif timer:
            document["after"] = timer.delay
        names = [link.name for link in transition.targets]
        if len(names) > 1 or (names == [""] and "semantics" in self.added):
            document |= self.new(transition.targets[0].site, targets=names)
        elif names:
            document["to"] = names[0]
        return document


def _has_regions(state: State) -> bool:
    return any(child.kind == "region" for child in state.children)


def _initial(state: State, key: str) -> dict[str, Any]:
    return {key: state.initial[0].name} if state.initial else {}


def _scxml_of(chart: Chart) -> dict[str, Any]:
    charts = []
    for src, child in chart.charts.items():
        document = _Writer().machine(child)
        if "schemaVersion" not in child.extra:
            del document["schemaVersion"]
        charts.append({"src": src, "chart": document})
    return _with(
        {}, datamodel=chart.datamodel, lateBinding=chart.late_binding, charts=charts
    )


def _invocation(invocation: Invocation, *, in_join: bool = False) -> dict[str, Any]:
    return _with(
        invocation.extra,
        id=invocation.id,
        src=write_ref(invocation.src),
        input=invocation.input,
        onDone=invocation.on_done,
        onError=invocation.on_error,
        kind=None if invocation.machine == in_join else int(invocation.machine),
        systemId=invocation.system_id,
    )


def _join(join: Join) -> dict[str, Any]:
    document = _with(
        join.extra,
        id=join.id,
        children=[_invocation(child, in_join=True) for child in join.children],
        join=write_ref(join.need) if isinstance(join.need, Ref) else join.need,
        onDone=join.on_done,
        onError=join.on_error,
    )
    return document if join.cancel else document | {"cancel": False}
