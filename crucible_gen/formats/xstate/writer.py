"""From a `Chart` to an XState v5 config, with every place where its meaning changes."""

from __future__ import annotations

import json
from dataclasses import replace
from typing import Any

from ...diagnostics import ChartError, Site, has_errors, in_order, quote
from ...model import Chart, Descriptor, Invocation, Ref, Transition
from .. import xstate_names as names
from ..conversion.contexts import written_context
from ..conversion.layout import Layout, Place
from ..conversion.remarks import Conversion, Remarks
from ..json_source import parse_json
from ..kept import kept
from .aliases import Aliases, timers
from .differences import report_differences, report_lost_features
from .moves import rewritten
from .reader import read_xstate
from .terms import Terms

_ALWAYS = ""
_Table = dict[str, list[Any]]
"""One state's candidates, by event."""


def to_xstate(chart: Chart) -> Conversion:
    """Raises `ChartError` if the chart has something that XState JSON cannot say."""
    remarks = Remarks()
    if chart.semantics == "scxml":
        from ..scxml.structure import structure_of
        from .from_scxml import from_scxml

        chart = structure_of(chart, remarks)
        if has_errors(remarks):
            raise ChartError(remarks)
        chart = from_scxml(chart, remarks)
    writer = _Writer(chart, remarks)
    text = json.dumps(writer.machine(), indent=2, ensure_ascii=False) + "\n"
    text = text.encode(errors="backslashreplace").decode()  # lone surrogates
    if not has_errors(remarks):  # such as ids or paths that turn out the same
        for problem in read_xstate(parse_json(text, "")).warnings:
            if problem.severity == "error":
                message = f"as XState JSON, {problem.message}"
                remarks.refuses(chart.site, message, problem.help)
    if has_errors(remarks):
        raise ChartError(remarks)
    return Conversion(text, in_order(remarks))


class _Writer:
    def __init__(self, chart: Chart, remarks: Remarks) -> None:
        self.chart, self.remarks = chart, remarks
        self.layout = Layout(chart)
        self.aliases = Aliases(self.layout)
        self.terms = Terms(self.layout, self.remarks)
        self.renamed = self.aliases.renamed()
        self.is_native = chart.semantics == "xstate"

    def machine(self) -> dict[str, Any]:
        chart = self.chart
        report_lost_features(self.layout, self.remarks)
        if not self.is_native:
            report_differences(self.layout, self.remarks)
        context = written_context(chart)
        if context is not None and not isinstance(context, dict):
            message = "the context of an XState machine is an object"
            self.remarks.refuses(chart.site, message, "put the value under a key")
        head = {"id": self.layout.root.id, "version": chart.version, "context": context}
        notes = kept(chart.extra)
        facts = {
            "id": chart.id,
            "schema": chart.schema,
            "contextClass": chart.context_class and chart.context_class.text,
            "events": {str(e): kind.text for e, kind in chart.payloads.items()},
            "expressions": {n: e.source for n, e in chart.expressions.items()},
        }
        if facts := _present(facts):
            meta = notes.get("meta", {})
            meta = meta if isinstance(meta, dict) else {"value": meta}
            notes["meta"] = {**meta, "crucible": facts}
        return _merged({**_present(head), **self.state(self.layout.root)}, notes)

    def state(self, place: Place) -> dict[str, Any]:
        state, site = place.state, place.state.site
        table = self.table(place)
        kind = "history" if state.is_history else state.kind
        default = "target" if state.is_history else "initial"
        config = {
            "id": place.id if place.parent and place.has_own_id else None,
            "type": kind if kind in ("history", "parallel", "final") else None,
            "history": "deep" if state.kind == "deep" else None,
            default: self.initial(place),
            "tags": list(state.tags),
            "entry": _one_or_all(self.terms.block(state.entry, site)),
            "exit": _one_or_all(self.terms.block(state.exit, site)),
            "invoke": _one_or_all(
                [
                    self.invocation(place, *c, table)
                    for c in enumerate(state.invocations)
                ]
            ),
            "after": self.after(place, table),
        }
        config = _present(config)
        on_done = self.on_done(place, table)
        always = table.pop(_ALWAYS, None)
        if table:
            config["on"] = {key: _candidates(items) for key, items in table.items()}
        for key, items in (("always", always), ("onDone", on_done)):
            if items:
                config[key] = _candidates(items)
        if state.output is not None:
            config["output"] = state.output
        if place.children:
            config["states"] = self.children(place)
        notes = kept(state.extra)
        if isinstance(initial := notes.get("initial"), dict) and "initial" in config:
            config["initial"] = {"target": config["initial"], **initial}
        return _merged(config, notes)

    def children(self, place: Place) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for child in place.children:
            if not child.key or child.key in found:
                message = f"XState cannot tell a state by the key {quote(child.key)}"
                self.remarks.refuses(child.state.site, message, "rename the state")
            found[child.key] = self.state(child)
        return found

    def initial(self, place: Place) -> Any:
        goals = [self.layout[link] for link in place.state.initial]
        if place.state.is_history:
            return _one_or_all([goal.spelt_from(place) for goal in goals])
        if not goals or place.state.kind == "parallel":
            return None
        for link, goal in zip(place.state.initial, goals, strict=True):
            if not self.is_reached_by_default(place, goal):
                self.remarks.changes(
                    link.site,
                    f"XState's initial state is a direct child, so this starts in"
                    f" {place.towards(goal).label} and not in {goal.label}",
                    f"make {goal.label} the default at each level",
                )
        return place.towards(goals[0]).key

    def is_reached_by_default(self, top: Place, goal: Place) -> bool:
        while (parent := goal.parent) and parent is not top:
            defaults = [self.layout[link] for link in parent.state.initial]
            if parent.state.kind != "parallel" and goal not in defaults:
                return False
            goal = parent
        return True

    def table(self, place: Place) -> _Table:
        table: _Table = {}
        for transition in _forbidding_applied(place.state.transitions):
            if self.is_native and not transition.forbidden:
                candidates = [transition]
            else:
                candidates = rewritten(place, transition, self.layout, self.remarks)
            written = [self.transition(place, each) for each in candidates]
            keys = [k for e in transition.events for k in self.keys(e, transition.site)]
            for key in dict.fromkeys(keys or [_ALWAYS]):
                table.setdefault(key, []).extend(written)
        return table

    def keys(self, event: Descriptor, site: Site) -> list[str]:
        text = str(event.name)
        if event.prefix:
            for ours in self.renamed if text else ():
                if f"{ours}.".startswith(f"{text}."):
                    message = (
                        f"XState has its own name for {quote(ours)}, which this misses"
                    )
                    self.remarks.changes(
                        site, message, f"add a transition on {quote(ours)}"
                    )
            return [f"{text}.*" if text else "*"]
        stem = text.removesuffix(".*")
        if text in ("", "*") or (stem not in (text, "") and "*" not in stem.split(".")):
            message = f"in XState {quote(text)} is not the name of one event"
            self.remarks.refuses(site, message, "rename the event")
        return [self.terms.event_name(name, site) for name in self.aliases[event.name]]

    def transition(self, source: Place, transition: Transition) -> dict[str, Any]:
        targets = [self.layout[link].spelt_from(source) for link in transition.targets]
        config = {
            "target": _one_or_all(targets),
            "guard": transition.guard and self.terms.guard(transition.guard),
            "actions": _one_or_all(self.terms.block(transition.block, transition.site)),
            "reenter": transition.reenter,
        }
        return _merged(_present(config), kept(transition.extra))

    def after(self, place: Place, table: _Table) -> dict[str, Any]:
        found: dict[str, Any] = {}
        seen: set[str] = set()
        sites = [t.site for t in place.state.transitions if t.timer]
        for timer, site in zip(timers(place), sites, strict=True):
            key = names.delay_key(timer)
            if isinstance(timer.delay, Ref) and (
                timer.delay.params or names.milliseconds(key) is not None
            ):
                message = "in XState a named delay has no params, and is not a number"
                self.remarks.refuses(site, message, "give this delay a name of its own")
            if key in seen:
                message = "XState has only one timer for each delay in a state"
                self.remarks.changes(site, message, "use different delays")
            seen.add(key)
            if items := table.pop(names.after_event(key, place.id), None):
                found[key] = _candidates(items)
            elif key not in found:
                message = (
                    "this timer is left out: its state has no transition on its event"
                )
                self.remarks.changes(site, message, "give the transition that event")
        return found

    def on_done(self, place: Place, table: _Table) -> list[Any]:
        if not (place.children and place.parent):
            if place.children and place.state.done:
                message = "XState has no done actions for the machine itself"
                self.remarks.refuses(
                    place.state.site, message, "make them exit actions"
                )
            return []
        items = table.pop(names.done_state(place.id), [])
        if first := self.terms.block(place.state.done, place.state.site):
            if not any("guard" not in item for item in items):
                items = [*items, {}]
            items = [{**i, "actions": first + _all(i.get("actions"))} for i in items]
        return items

    def invocation(
        self, place: Place, index: int, call: Invocation, table: _Table
    ) -> dict[str, Any]:
        id, src = self.aliases.actor_id(place, index, call), call.src
        if src.params:
            message = f"XState v5 gives {quote(src.name)} its input, but no params"
            self.remarks.changes(call.site, message, "move the params into the input")
        rest = _merged(_present({"params": src.params}), kept(src.extra))
        config = {
            "src": {"type": src.name, **rest} if rest else src.name,
            "id": None if id == f"{index}.{place.id}" else id,
            "systemId": call.system_id,
            "input": call.input,
        }
        config = _present(config)
        for key, event in (
            ("onDone", names.done_actor),
            ("onError", names.error_actor),
        ):
            if items := table.pop(event(id), None):
                config[key] = _candidates(items)
        return _merged(config, kept(call.extra))


def _forbidding_applied(transitions: tuple[Transition, ...]) -> list[Transition]:
    """A forbidden event hides its state's own transitions; a forbidden wildcard is last."""
    found = []
    by_name = {e for t in transitions if t.forbidden for e in t.events if not e.prefix}
    for transition in sorted(transitions, key=lambda t: t.forbidden):
        events = tuple([e for e in transition.events if e not in by_name])
        if transition.forbidden or not transition.events:
            found += (
                [transition] if transition.events or not transition.forbidden else []
            )
        elif events:
            found.append(replace(transition, events=events))
    return found


def _present(config: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in config.items() if value}


def _merged(config: dict[str, Any], notes: dict[str, Any]) -> dict[str, Any]:
    return config | {key: value for key, value in notes.items() if key not in config}


def _one_or_all(items: list[Any]) -> Any:
    return items[0] if len(items) == 1 else items


def _all(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value] if value else []


def _candidates(items: list[dict[str, Any]]) -> Any:
    """A bare target stands only alone: XState loses one that is in a list under `after`."""
    if (
        len(items) == 1
        and [*items[0]] == ["target"]
        and type(items[0]["target"]) is str
    ):
        return items[0]["target"]
    return _one_or_all(items)
