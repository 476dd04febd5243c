"""Actions and guards, as XState JSON."""

from __future__ import annotations

from typing import Any

from crucible_runtime import Name

from ...analysis.wording import describe
from ...diagnostics import Site, quote
from ...model import (
    Action,
    AllOf,
    AnyOf,
    Assign,
    Block,
    Guard,
    InState,
    Named,
    Not,
    Raise,
    Ref,
)
from ...model.builtins import BUILTIN_ACTIONS, given
from ..conversion.layout import Layout
from ..conversion.remarks import Remarks
from ..kept import kept
from ..xstate_names import MILLISECOND
from .linking import timer_ids

_STANDARD = {
    "crucible.set": ("values",),
    "crucible.log": ("message", "label"),
    "crucible.emit": ("event", "data"),
    "crucible.schedule": ("event", "delay", "id", "data"),
}


class Terms:
    def __init__(self, layout: Layout, remarks: Remarks) -> None:
        self.layout, self.remarks = layout, remarks
        self._told: set[tuple[str, Name]] = set()
        self._timers = {
            ours: theirs
            for place in layout.places
            for theirs, ours in timer_ids(layout.chart.name, place.state, place.id)
        }

    def block(self, block: Block, site: Site) -> list[Any]:
        written: list[Any] = []
        for item in block:
            assert isinstance(item, (Action, Assign, Raise)), "the rest is refused"
            if isinstance(item, Raise):
                event = self._event(item.event, item.data, site)
                written.append({"type": "xstate.raise", "params": {"event": event}})
            elif builtin := self._builtin(item.ref):
                name, params = builtin
                notes = kept(item.ref.extra)
                params = {k: v for k, v in params.items() if v not in (None, "")}
                params = {**notes.pop("params", {}), **params}
                written.append({"type": f"xstate.{name}", "params": params, **notes})
            else:
                if isinstance(item, Assign) and self._is_news("assign", item.ref.name):
                    self.remarks.needs(
                        item.ref.site,
                        f"XState JSON cannot say that {quote(item.ref.name)} is an assign",
                        "make it with assign() in JavaScript, and mark it with"
                        " crucible_runtime.assign in Python",
                    )
                written.append(self._named(item.ref))
        return written

    def guard(self, guard: Guard) -> Any:
        params: dict[str, Any]
        if isinstance(guard, Named):
            return self._named(guard.ref)
        if isinstance(guard, InState):
            state = self.layout[guard.state].spelt_from(None)
            name, params = "stateIn", {"stateValue": state}
        elif isinstance(guard, Not):
            name, params = "not", {"guard": self.guard(guard.term)}
        elif isinstance(guard, (AllOf, AnyOf)):
            name = "and" if isinstance(guard, AllOf) else "or"
            params = {"guards": [self.guard(term) for term in guard.terms]}
        else:
            text = describe(guard)
            self.remarks.needs(
                guard.site,
                f"XState JSON has no comparisons, so this is a guard named {quote(text)}",
                "implement a guard of that name",
            )
            return text
        notes = kept(guard.extra)
        params = {**notes.pop("params", {}), **params}
        return {"type": f"xstate.{name}", "params": params, **notes}

    def event_name(self, name: Name, site: Site) -> str:
        if isinstance(name, int) and self._is_news("event", name):
            message = (
                f'XState\'s events are strings, so the event {name} becomes "{name}"'
            )
            self.remarks.changes(site, message, "send it as a string")
        return str(name)

    def _is_news(self, kind: str, name: Name) -> bool:
        is_new = (kind, name) not in self._told
        self._told.add((kind, name))
        return is_new

    def _named(self, ref: Ref) -> Any:
        name = quote(ref.name)
        if ref.name.startswith("xstate."):
            message = f"XState keeps the name {name} for its built-ins"
            self.remarks.refuses(ref.site, message, "rename the behavior")
        if ref.name in self.layout.chart.expressions and self._is_news("cel", ref.name):
            message = f"XState JSON has no CEL, so only the name {name} is written"
            self.remarks.needs(ref.site, message, "implement a behavior of that name")
        if ref.name in BUILTIN_ACTIONS and self._is_news("builtin", ref.name):
            message = f"XState has no built-in action for this use of {ref.name}"
            self.remarks.needs(ref.site, message, "implement it in JavaScript")
        rest = {**({"params": ref.params} if ref.params else {}), **kept(ref.extra)}
        return {"type": ref.name, **rest} if rest else ref.name

    def _event(self, name: Name, data: Any, site: Site) -> dict[str, Any]:
        if data is not None and (not isinstance(data, dict) or "type" in data):
            message = f"XState has no place for this data of the event {quote(name)}"
            self.remarks.refuses(site, message, 'make it an object with no key "type"')
            data = None
        return {"type": self.event_name(name, site), **(data or {})}

    def _builtin(self, ref: Ref) -> tuple[str, dict[str, Any]] | None:
        """XState's name for it and its params, if it has one that does the same."""
        params = given(ref) if ref.name in BUILTIN_ACTIONS else dict(ref.params)
        if params.keys() - _STANDARD.get(ref.name, params):
            return None  # it is bound to a function of the user's
        get = params.get
        event = None
        if ref.name.startswith("crucible.") and "event" in params:
            event = self._event(params["event"], get("data"), ref.site)
        address = {"to": get("target"), "systemId": get("systemId")}
        if get("systemId"):
            address["to"] = None
        match ref.name.removeprefix("crucible.") if "." in ref.name else "":
            case "set" if get("values") and isinstance(get("values"), dict):
                return "assign", {"assignment": get("values")}
            case "log":
                return "log", params
            case "emit" if event:
                return "emit", {"event": event}
            case "schedule" if event and type(get("delay")) is int:
                whole, rest = divmod(params["delay"], MILLISECOND)
                delay = params["delay"] / MILLISECOND if rest else whole
                return "raise", {"event": event, "delay": delay, "id": get("id")}
            case "sendTo" if event and any(address.values()):
                return "sendTo", {**address, "event": event}
            case "sendParent" if event:
                return "sendParent", {"event": event}
            case "forwardTo" if any(address.values()):
                return "forwardTo", address
            case "cancel" if get("id"):
                return "cancel", {"sendId": self._timers.get(params["id"], get("id"))}
            case "stopActor" if get("id"):
                return "stopChild", {"id": get("id")}
            case "spawn" if get("src") and (get("id") or not _reports(params)):
                keys = ("src", "id", "input", "systemId")
                return "spawnChild", {key: get(key) for key in keys}
        return None


def _reports(params: dict[str, Any]) -> bool:
    return "onDone" in params or "onError" in params
