"""Blocks, timers and invocations, as SCXML's own content where it has any."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ....diagnostics import Site, quote
from ....model import (
    Action,
    Assign,
    Block,
    Cancel,
    Case,
    Code,
    Foreach,
    Group,
    Holds,
    If,
    Item,
    Log,
    Param,
    Payload,
    Raise,
    Ref,
    Send,
    Session,
    Store,
)
from ....model.builtins import BUILTIN_ACTIONS, given
from ...conversion.differences import CHECK
from ...conversion.layout import Place
from ..vocabulary import CHART_TYPES
from .conditions import Conditions, path_code, plain
from .events import Events
from .names import token


def code_of(value: Any) -> Code:
    return Code(repr(plain(value)))


def payload_of(value: Any) -> Payload:
    if isinstance(value, dict) and all(token(key) == key for key in value) and value:
        return Payload(tuple(Param(k, code_of(v)) for k, v in value.items()))
    return Payload(content=None if value is None else code_of(value))


class Actions:
    def __init__(self, events: Events, conditions: Conditions, data: list[str]) -> None:
        self.events, self.conditions, self.data = events, conditions, data
        self.ids, self.remarks = events.ids, events.remarks
        self.chart = events.layout.chart

    def block(self, block: Block, site: Site) -> Block:
        return tuple([new for item in block for new in self._item(item, site)])

    def timers(self, place: Place) -> list[Send]:
        found = []
        for index, transition in enumerate(place.state.transitions):
            timer, site = transition.timer, transition.site
            if timer is None:
                continue
            id = self.ids.other(f"{self.chart.name}:{place.state.name}:after:{index}")
            event, delay = self.events.name(timer.event, site), timer.delay
            found.append(Send(event, id=id, delay=self._delay(delay, site), site=site))
        return found

    def sessions(self, place: Place) -> list[Session]:
        found = []
        for index, call in enumerate(place.state.invocations):
            name, site = call.src.name, call.site
            lost = {"params": call.src.params, "system id": call.system_id}
            for what in filter(lost.get, lost):
                message = f"an <invoke> has no {what}, so {quote(name)} gets none"
                self.remarks.changes(site, message, "put what it needs in its input")
            payload = payload_of(call.input or None)
            if payload.content is not None:
                message = f'a key cannot name a <param>, so {quote(name)} gets its input as "content"'
                self.remarks.changes(site, message, "rename the key")
            if call.machine:
                self.remarks.needs(
                    site,
                    f"SCXML reads the child machine from the file {quote(f'{name}.scxml')}",
                    "convert that chart too, and put it beside this one",
                )
            elif name in CHART_TYPES:
                message = f"in SCXML the type {quote(name)} means a child chart"
                self.remarks.refuses(site, message, "rename the service")
            found.append(
                Session(
                    f"{name}.scxml" if call.machine else "",
                    "scxml" if call.machine else name,
                    self.events.invoke_id(place, index),
                    payload=payload,
                    site=site,
                )
            )
        return found

    def _delay(self, delay: int | Ref, site: Site) -> int | Code:
        if isinstance(delay, Ref):
            self.remarks.needs(
                site,
                f"the delay {quote(delay.name)} becomes an expression in `delayexpr`",
                'implement its stub, to give text such as "1.5s"',
            )
            return Code(self.conditions.call(delay))
        if not delay:
            message = "SCXML sends an event with no delay at once, and cannot cancel it"
            self.remarks.changes(site, message, CHECK)
        return delay

    def _item(self, item: Item, site: Site) -> Block:
        match item:
            case Raise(event):
                return (replace(item, event=self.events.name(event, site)),)
            case If(cases):
                return (replace(item, cases=tuple(self._case(c, site) for c in cases)),)
            case Foreach() | Group():
                return (replace(item, block=self.block(item.block, site)),)
            case Action(ref) | Assign(ref) if self.chart.semantics != "scxml":
                if (standard := self._standard(ref)) is not None:
                    return standard
                if ref.name in BUILTIN_ACTIONS or ref.name == "crucible.schedule":
                    message = f"SCXML has no element for this use of {ref.name}"
                    self.remarks.changes(ref.site, message, "use <invoke> and <send>")
        return (item,)

    def _case(self, case: Case, site: Site) -> Case:
        block = self.block(case.block, site)
        if case.condition is None:
            return replace(case, block=block)
        text = self.conditions.cond(case.condition).text
        return replace(case, condition=Holds(Code(text)), block=block)

    def _standard(self, ref: Ref) -> Block | None:
        """What a built-in action is in SCXML, if there is content that does the same."""
        params, site = given(ref), ref.site
        get, event = params.get, params.get("event")
        target = ""
        match ref.name, sorted(params.keys() - {"event", "data"}):
            case "crucible.set", ["values"] if isinstance(get("values"), dict):
                values = params["values"].items()
                if not all(k in self.data and path_code((k,)) for k, _ in values):
                    return None
                return tuple(Store(Code(k), code_of(v), site=site) for k, v in values)
            case "crucible.log", [] | ["label"] | ["message"] | ["label", "message"]:
                message = code_of(params["message"]) if "message" in params else None
                return (Log(str(get("label", "")), message, site=site),)
            case "crucible.cancel", ["id"]:
                return (Cancel(self.ids.other(str(params["id"])), site=site),)
            case "crucible.sendParent", []:
                target = "#_parent"
            case "crucible.sendTo", ["target"]:
                target = f"#_{self.ids.other(str(params['target']))}"
            case "crucible.schedule", ["delay"] | ["delay", "id"]:
                if type(params["delay"]) is not int or params["delay"] < 0:
                    return None
            case _:
                return None
        if not isinstance(event, (str, int)):
            return None
        send = Send(self.events.name(event, site), target, site=site)
        if not target:
            send = replace(send, delay=self._delay(params["delay"], site))
        if "id" in params:  # it replaces a timer of the same id
            send = replace(send, id=self.ids.other(str(params["id"])))
        send = replace(send, payload=payload_of(get("data")))
        return (Cancel(send.id, site=site), send) if send.id else (send,)
