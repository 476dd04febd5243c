"""SCXML's executable content as statements.

A block is one `try`, so a failure leaves what came before it done, and skips the rest.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from crucible_runtime.completion import OUTPUT
from crucible_runtime.effects import WireEffect

from ..analysis.codes import Codes, Opaque
from ..datamodel import Inline, Place, Refused, is_variable
from ..diagnostics import quote
from ..lower import plan as p
from ..lower.content import constant_effect
from ..model import (
    Action,
    AllOf,
    AnyOf,
    Assign,
    Block,
    Cancel,
    Code,
    Comparison,
    Datum,
    Foreach,
    Foreign,
    Group,
    Guard,
    Holds,
    If,
    InState,
    Item,
    Log,
    Membership,
    Named,
    Not,
    Payload,
    Raise,
    Script,
    Send,
    Store,
    Value,
    walk_block,
)
from ..spelling.literals import literal, tuple_of

if TYPE_CHECKING:
    from .functions import FunctionWriter

Lines = list[str]

_CHAIN = 24
"""Python nests each `elif` in the one before, so more branches than this are a `match`."""


def _inside(lines: Iterable[str]) -> Lines:
    return [f"    {line}" for line in lines] or ["    pass"]


class ContentWriter:
    def __init__(self, function: FunctionWriter, codes: Codes) -> None:
        self.function = function
        self.use = function.use
        self.codes = codes
        self.where = ""

    def statement(self, op: p.Content) -> Lines:
        self.where = getattr(op, "where", "")
        match op:
            case p.Attempt(block):
                return self.group(block)
            case p.Judge(test):
                verdict = f"{self.use('holds')} = {self.function.test(test)}"
                return self.attempt([verdict], "holds = ")
            case p.Declare():
                return self.declare(op)
            case p.Conclude():
                return self.conclude(op)
            case p.Invoke():
                return self.attempt(self.invoke(op))
            case p.Finalize():
                return self.finalize(op)
            case p.Dismiss(state):
                rest = self.use("context", "effects")
                return [f"context = sx.stop({rest}, {literal(state)})"]

    def attempt(self, body: Lines, verdict: str = "", more: str = "") -> Lines:
        failure = f"sx.fail({self.use('queue')}, error, {literal(self.where)}{more})"
        return [
            "try:",
            *_inside(body),
            "except Exception as error:",
            f"    {verdict}{failure}",
        ]

    def group(self, block: Block) -> Lines:
        """An error names the send that it came from, so that one's id is at hand."""
        sends = [item for item in walk_block(block) if isinstance(item, Send)]
        if not any(map(self.has_id, sends)):
            return self.attempt(self.block(block))
        return self.attempt(self.block(block), more=f", {self.use('sendid')}") + [
            "    sendid = None"
        ]

    def has_id(self, send: Send) -> bool:
        has_id = bool(send.id or send.id_location)
        return has_id and constant_effect(self.codes, send) is None

    def block(self, block: Block) -> Lines:
        return [line for item in block for line in self.item(item)]

    def item(self, item: Item) -> Lines:
        if effect := constant_effect(self.codes, item):
            return [f"{self.use('effects')}.append({self.constant(effect)})"]
        match item:
            case Group(block):
                return self.group(block)
            case Raise():
                return self.function.statement(p.Enqueue((item,)))
            case Action(ref) | Foreign(ref):
                return self.function.statement(p.Perform(ref))
            case Assign(ref):
                return self.function.statement(p.Reduce(ref))
            case Store():
                return self.assign(item)
            case Script():
                return self.script(item)
            case Log(label=label, value=value):
                rest = f"{literal(label or None)}, {self.value(value)}"
                return [f"sx.log({self.use('effects')}, {rest})"]
            case Cancel(id=id):
                return [f"sx.cancel({self.use('effects')}, {self.value(id)})"]
            case If():
                return self.cases(item)
            case Foreach():
                return self.loop(item)
            case Send():
                return self.send(item)

    def constant(self, effect: WireEffect) -> str:
        return f"_EFFECTS[{self.function.shared.plan.effect_rows[repr(effect)]}]"

    def inline(self, found: Inline) -> str:
        self.use(*found.uses)
        return found.text

    def value(self, value: Value) -> str:
        if not isinstance(value, Code):
            return literal(value, keep_order=True)
        found = self.codes.value(value)
        if isinstance(found, Opaque):
            return self.function.call(found.kind, found.ref)
        return self.inline(found)

    def condition(self, guard: Guard) -> str:
        match guard:
            case Holds(code):
                found = self.codes.condition(code)
                if isinstance(found, Opaque):
                    return self.function.call("guard", found.ref)
                is_text = isinstance(found, Inline)
                return self.inline(found) if is_text else self.condition(found)  # type: ignore[arg-type]
            case Named(ref):
                return self.function.call("guard", ref)
            case InState(state):
                return f"{literal(state.name)} in {self.use('active')}"
            case Not(InState(state)):
                return f"{literal(state.name)} not in {self.use('active')}"
            case Not(term):
                return f"not ({self.condition(term)})"
            case AllOf(terms) | AnyOf(terms):
                word = " and " if isinstance(guard, AllOf) else " or "
                return word.join([f"({self.condition(term)})" for term in terms])
            case Comparison() | Membership():
                return self.function.test(p.Evaluate(guard, "context"))

    def store(self, place: Place | Refused, value: str) -> Lines:
        if isinstance(place, Refused):
            return _failure(place.reason)
        name = literal(place.name)
        if not place.path:
            return [f"context = {{**{self.use('context')}, {name}: {value}}}"]
        path = tuple_of(map(self.inline, place.path))
        return [f"context = dm.put({self.use('context')}, {name}, {path}, {value})"]

    def stand_in(self, found: Opaque) -> Lines:
        call = self.function.call(found.kind, found.ref)
        return [f"context = sx.updated(context, {call})"]

    def assign(self, item: Store) -> Lines:
        found = self.codes.store(item)
        if isinstance(found, Opaque):
            return self.stand_in(found)
        return self.store(
            found, self.value(item.value) if isinstance(found, Place) else ""
        )

    def script(self, item: Script) -> Lines:
        found = self.codes.script(item)
        if isinstance(found, Opaque):
            return self.stand_in(found)
        if isinstance(found, Refused):
            return _failure(found.reason)
        return [x for place, v in found for x in self.store(place, self.inline(v))]

    def cases(self, item: If) -> Lines:
        """The conditions come first, since one that fails only counts as false."""
        lines, bodies = [f"{self.use('case')} = 0"], dict[int, Lines]()
        for number, case in enumerate(item.cases, 1):
            body = _inside(self.block(case.block))
            if case.condition is None:
                bodies[0] = body
                break
            test = [f"if {self.condition(case.condition)}:", f"    case = {number}"]
            tried = self.attempt(test)
            lines += ["if not case:", *_inside(tried)] if bodies else tried
            bodies[number] = body
        return lines + _branches(bodies)

    def loop(self, item: Foreach) -> Lines:
        for name in (item.item, *filter(None, [item.index])):
            if not is_variable(name):
                return _failure(f"{quote(name)} cannot be the name of a variable")
        items, changes = (
            f"dm.items({self.value(item.array)})",
            f"{literal(item.item)}: item",
        )
        heading = f"for item in {items}:"
        if item.index:
            heading = f"for index, item in enumerate({items}):"
            changes += f", {literal(item.index)}: index"
        body = [f"context = {{**{self.use('context')}, {changes}}}"]
        return [heading, *_inside(body + self.block(item.block))]

    def data(self, payload: Payload) -> str:
        if not payload.params:
            return self.value(payload.content)
        values = {literal(p.name): self.value(p.value) for p in payload.params}
        return "{" + ", ".join([f"{key}: {text}" for key, text in values.items()]) + "}"

    def options(self, **values: Value) -> list[str]:
        return [f"{key}={self.value(value)}" for key, value in values.items() if value]

    def send(self, send: Send) -> Lines:
        lines: Lines = []
        options = self.options(target=send.target, type=send.type)
        if send.id_location:
            lines = [f'context, sendid = sx.next_id({self.use("context")}, "send")']
            lines += self.store(self.codes.place(send.id_location), "sendid")
        elif send.id:
            lines = [f"sendid = {literal(send.id)}"]
        options += ["id=sendid"] * bool(lines)
        if isinstance(send.delay, int) and send.delay:
            whole, fraction = divmod(send.delay, 10**9)
            options.append(
                f'delay="{f"{whole}.{fraction:09}".rstrip("0").rstrip(".")}s"'
            )
        else:
            options += self.options(delay=send.delay)
        if send.payload != Payload():
            options.append(f"data={self.data(send.payload)}")
        first = [self.use("context", "effects", "queue"), self.value(send.event)]
        call = f"sx.send(program, {', '.join(first + options)})"
        return [*lines, call, *["sendid = None"] * bool(lines)]

    def invoke(self, op: p.Invoke) -> Lines:
        session, state = op.session, literal(op.state)
        lines, id = [], literal(session.id)
        if not session.id:
            lines, id = [f"context, made = sx.next_id(context, {state})"], "made"
        if session.id_location:
            lines += self.store(self.codes.place(session.id_location), id)
        options = self.options(type=session.type, src=session.src)
        if session.payload.params:
            options.append(f"params={self.data(session.payload)}")
        if session.payload.content is not None:
            options.append(f"content={self.value(session.payload.content)}")
        options += ["autoforward=True"] * session.autoforward
        first = [self.use("context", "effects"), state, str(op.index), id]
        return [*lines, f"context = sx.start(program, {', '.join(first + options)})"]

    def finalize(self, op: p.Finalize) -> Lines:
        body = self.group(op.session.finalize) if op.session.finalize else []
        for param in () if body else op.session.payload.params:
            if param.is_location:
                name = literal(param.name)
                store = self.store(self.codes.place(param.value), f"event.data[{name}]")
                body += [
                    f"if sx.returned(event, {name}):",
                    *_inside(self.attempt(store)),
                ]
        test = (
            f"sx.is_from({self.use('context')}, {literal(op.state)}, {op.index}, event)"
        )
        return [f"if {test}:", *_inside(body)]

    def declare(self, op: p.Declare) -> Lines:
        """The context is copied first, and the copy is this function's own."""
        lines = [] if op.is_late else [f"context = {{**{self.use('context')}}}"]
        if op.reserved:
            lines = [f"context = sx.reserve(context, {literal(op.reserved)})"]
        for datum in op.data:
            name, binding = literal(datum.name), self.bind(datum)
            if op.is_late:
                test = f"(own := sx.claim({self.use('context')}, {name})) is not None"
                lines += [f"if {test}:", *_inside(["context = own", *binding])]
            else:
                lines += [f"if {name} not in context:", *_inside(binding)]
        return lines

    def bind(self, datum: Datum) -> Lines:
        target, self.where = (
            f"context[{literal(datum.name)}]",
            f"the data {quote(datum.name)}",
        )
        lines = [f"{target} = {self.value(datum.value)}"]
        if isinstance(datum.value, Code):
            found = self.codes.value(datum.value)
            if isinstance(found, Opaque) or not found.is_constant:
                return [*self.attempt(lines), f"    {target} = None"]
        return lines

    def conclude(self, op: p.Conclude) -> Lines:
        """A param that fails is left out, and the event is raised all the same."""
        lines = [f"{self.use('data')} = {'{}' if op.payload.params else None}"]
        for param in op.payload.params:
            lines += self.attempt(
                [f"data[{literal(param.name)}] = {self.value(param.value)}"]
            )
        if not op.payload.params:
            lines += self.attempt([f"data = {self.value(op.payload.content)}"])
        data = "data or None" if op.payload.params else "data"
        if op.event is None:
            return [*lines, *self.store(Place(OUTPUT), data)]
        return [
            *lines,
            f"{self.use('queue')}.append(rt.Event({literal(op.event)}, {data}))",
        ]


def _branches(bodies: dict[int, Lines]) -> Lines:
    """The one whose number is in `case`. That of `<else>` is 0, and comes last."""
    if len(bodies) > _CHAIN:
        arms = [x for key, body in bodies.items() for x in (f"case {key}:", *body)]
        return ["match case:", *_inside(arms)]
    lines: Lines = []
    for number, body in bodies.items():
        if number:
            lines += [f"{'elif' if lines else 'if'} case == {number}:", *body]
        else:
            lines += ["else:" if lines else "if not case:", *body]
    return lines


def _failure(reason: str) -> Lines:
    return [f"sx.refuse({literal(reason)})"]
