"""The parts of a chart in a few words. Nothing here is yet safe for any format."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from typing import Any, assert_never

from crucible_runtime import Name

from .. import model as m
from ..formats.ir.timeouts import duration_text, own_event
from ..lower.tree import done_event
from ..names import Names
from .text import clipped, shown

_CODE = 40
_ITEMS = 4
_SPELT = ("event", "src", "id")  # the param that says most about a built-in action


class Wording:
    """With `short`, code and lists are cut and the params of actions left out."""

    def __init__(self, chart: m.Chart, names: Names, *, short: bool) -> None:
        self._chart, self._names, self._short = chart, names, short

    def event(self, name: Name) -> str:
        return shown(self._names.event(name))

    def triggers(self, state: m.State) -> list[str]:
        """For each transition. An event that only a tool would name is told by its cause."""
        causes: dict[Name, str] = {}
        for call in state.invocations:
            for word, event in (("done", call.on_done), ("error", call.on_error)):
                if _is_made_up(event):
                    causes[event] = f"{word}: {call.src.name}"
        if (done := done_event(self._chart, state)) and _is_made_up(done):
            causes[done] = "when done"
        source = None if state is self._chart.root else state.name
        for timer in [t.timer for t in state.transitions if t.timer]:
            if _is_made_up(timer.event) or timer.event == own_event(
                source, timer.delay
            ):
                causes[timer.event] = self._after(timer)
        return [self._trigger(each, causes) for each in state.transitions]

    def _trigger(self, transition: m.Transition, causes: Mapping[Name, str]) -> str:
        star = (
            "" if self._chart.semantics == "scxml" else ".*"
        )  # there, all are prefixes
        text = ", ".join(
            (
                (self.event(e.name) + star if e.name else "*")
                if e.prefix
                else causes.get(e.name) or self.event(e.name)
            )
            for e in transition.events
        )
        if transition.timer and transition.timer.event not in causes:
            return f"{text} ({self._after(transition.timer)})"
        return text or "always"

    def _after(self, timer: m.Timer) -> str:
        delay = timer.delay
        return f"after {duration_text(delay) if isinstance(delay, int) else delay.name}"

    def guard(self, guard: m.Guard, nested: bool = False) -> str:
        match guard:
            case m.Named():
                return self._ref(guard.ref, params=True)
            case m.Holds():
                text = self._code(guard.code, 2 * _CODE)
            case m.InState():
                text = f"in {shown(self._names.state(guard.state.name))}"
            case m.Comparison():
                text = f"{_operand(guard.left)} {guard.symbol} {_operand(guard.right)}"
            case m.Membership():
                members = self._list([_operand(each) for each in guard.members])
                text = f"{_operand(guard.operand)} in ({members})"
            case m.Not():
                return f"not {self.guard(guard.term, True)}"
            case m.AllOf() | m.AnyOf():
                is_all = isinstance(guard, m.AllOf)
                terms = [
                    self.guard(term, isinstance(term, (m.AllOf, m.AnyOf, m.Holds)))
                    for term in guard.terms
                ]
                text = (" and " if is_all else " or ").join(terms) or _json(is_all)
            case _:
                assert_never(guard)
        return f"({text})" if nested else text

    def block(self, block: m.Block) -> str:
        return self._list(list(self._items(block)))

    def _items(self, block: m.Block) -> Iterator[str]:
        for item in block:
            if isinstance(item, m.Group):
                yield from self._items(item.block)
            else:
                yield self._item(item)

    def _item(self, item: m.Item) -> str:
        match item:
            case m.Action() | m.Assign() | m.Foreign():
                return self._ref(item.ref, params=not self._short)
            case m.Raise():
                return f"raise {self.event(item.event)}"
            case m.Store():
                return f"{self._code(item.location)} = {self._code(item.value)}"
            case m.Script():
                return self._code(item.code) or "script"
            case m.Log():
                value = "" if item.value is None else self._code(item.value)
                parts = [item.label or value] if self._short else [item.label, value]
                return " ".join(["log", *[self._text(p) for p in parts if p]])
            case m.Send():
                return self._send(item)
            case m.Cancel():
                return f"cancel {self._text(item.id)}"
            case m.If():
                return self._if(item)
            case m.Foreach():
                head = f"for {item.item} in {self._code(item.array)}"
                return head if self._short else f"{head} {{{self.block(item.block)}}}"
            case m.Group():
                return self.block(item.block)

    def _send(self, send: m.Send) -> str:
        words = ["send", self._text(send.event)]
        words += ["to", self._text(send.target)] if send.target else []
        if isinstance(send.delay, m.Code):
            words += ["after", self._code(send.delay)]
        elif send.delay:
            words += ["after", duration_text(send.delay)]
        return " ".join(filter(None, words))

    def _if(self, choice: m.If) -> str:
        parts: list[str] = []
        for case in choice.cases:
            word = "else if" if parts else "if"
            head = f"{word} {self.guard(case.condition)}" if case.condition else "else"
            if self._short:
                return f"{clipped(head, _CODE)} …"
            parts.append(f"{head} {{{self.block(case.block)}}}")
        return " ".join(parts)

    def activities(self, state: m.State) -> Iterator[tuple[str, str]]:
        """What a state does on its own, each with a word for when."""
        for word, block in (("entry", state.entry), ("exit", state.exit)):
            if text := self.block(block):
                yield word, text
        if text := self.block(state.done):
            yield "done", text
        for call in state.invocations:
            source = self._ref(call.src, params=not self._short)
            yield "spawn" if call.machine else "invoke", source + self._results(call)
        for join in state.joins:
            need = join.need.name if isinstance(join.need, m.Ref) else join.need
            children = self._list([child.src.name for child in join.children])
            yield "join", f"{need} of {children}{self._results(join)}"
        for session in state.sessions:
            yield "invoke", self._text(session.src or session.id or session.type)

    def _results(self, call: m.Invocation | m.Join) -> str:
        events = [e for e in dict.fromkeys((call.on_done, call.on_error)) if e != ""]
        said = [self.event(e) for e in events if not (self._short and _is_made_up(e))]
        return f" → {' | '.join(said)}" if said else ""

    def _ref(self, ref: m.Ref, *, params: bool) -> str:
        name = ref.name
        if not self._short and (expression := self._chart.expressions.get(name)):
            return f"{name} {{{expression.source}}}"
        if self._short and name.startswith(("crucible.", "xstate.")):
            said = [ref.params[key] for key in _SPELT if key in ref.params]
            subject = [self.event(v) for v in said if isinstance(v, (str, int))]
            return " ".join([name.partition(".")[2], *subject[:1]])
        if not (params and ref.params):
            return shown(name)
        given = ", ".join(f"{key}={_json(value)}" for key, value in ref.params.items())
        return f"{shown(name)}({self._cut(given, _CODE)})"

    def _code(self, value: m.Value, most: int = _CODE) -> str:
        text = value.source if isinstance(value, m.Code) else _json(value)
        return self._cut(" ".join(text.split()), most)

    def _text(self, text: m.Text) -> str:
        return self._cut(text, _CODE) if isinstance(text, str) else self._code(text)

    def _cut(self, text: str, most: int) -> str:
        return clipped(text, most) if self._short else text

    def _list(self, items: list[str]) -> str:
        if self._short and len(items) > _ITEMS:
            items = [*items[: _ITEMS - 1], f"{len(items) - _ITEMS + 1} more"]
        return ", ".join(items)


def _is_made_up(event: Name) -> bool:
    return isinstance(event, str) and event.startswith(("xstate.", "done.state."))


def _operand(operand: m.Operand) -> str:
    if isinstance(operand, m.Field):
        return ".".join(operand.path)
    if operand.type == "duration":
        value = operand.value
        return duration_text(value) if isinstance(value, int) else str(value)
    return _json(operand.value)


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, default=str)
