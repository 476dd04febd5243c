"""The functions of a plan as text."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from crucible_runtime.rows import ALWAYS, OTHER, Trigger
from crucible_runtime.topology import Lane, Node

from ..lower import plan as p
from ..model import Raise, Ref
from ..spelling.literals import bits, keywords, literal, remark, tuple_of
from .expressions import CelBehaviors, expression

_HANDLER = "self: rt.AnyInstance, event: rt.Event) -> rt.AnyStep"
_OFFER = (
    "event: rt.Event, seen: Any, context: Any, config: int, history: int, "
    "effects: rt.Effects, log: rt.Log, queue: rt.Queue) -> rt.Offered"
)
_PHASE = "event: rt.Event, context: Any, effects: rt.Effects, queue: rt.Queue) -> Any"
_CHOICE = "event: rt.Event, context: Any, config: int, log: rt.Log{}) -> int"
_FLAGS = {
    "handled": "status",
    "completing": "status == 3",
    "escaped": "status > 3",
}
_LOCALS = {
    "context": "context = self._context",
    "seen": "seen = context",
    "history": "history = self._history",
    "effects": "effects: rt.Effects = []",
    "log": "log: rt.Log = []",
    "queue": "queue: rt.Queue = []",
}
_OF_CONTENT = {
    "holds": "holds: Any",
    "data": "data: Any",
    "sendid": "sendid: str | None = None",
}


def trigger_key(trigger: Trigger) -> str:
    return (
        "rt.ALWAYS"
        if trigger is ALWAYS
        else "rt.OTHER" if trigger is OTHER else literal(trigger)
    )


def _queued(item: Raise) -> str:
    name = literal(item.event)
    return name if item.data is None else f"rt.Event({name}, {literal(item.data)})"


@dataclass(frozen=True, slots=True)
class Shared:
    """What all the functions of one chart are written with."""

    plan: p.Plan
    attributes: Mapping[str, str]
    cel: CelBehaviors


class FunctionWriter:
    """Writes one function, and notes in `used` the variables that it reads."""

    def __init__(self, shared: Shared, procedure: p.Procedure) -> None:
        self.shared = shared
        self.cel = shared.cel
        self.attributes = shared.attributes
        self.procedure = procedure
        self.used: set[str] = set()
        self.behaviors: dict[str, tuple[str, str]] = {}
        self.marks: dict[str, str] = {}  # each says whether an action is an assign
        self.lines: list[str] = []
        self.held: dict[int, str] = {}  # the local of each effect that waits for Commit

    def write(self, name: str) -> list[str]:
        procedure = self.procedure
        self.block(procedure.ops, "    ")
        opening = [
            f"{flag} = False" for flag in ("taken", "final") if flag in self.used
        ]
        if isinstance(procedure, p.Handler):
            signature, opening = _HANDLER, self.handler_locals() + opening
        elif isinstance(procedure, p.Offer):
            signature = _OFFER
        elif isinstance(procedure, p.Choice):
            queue = ", queue: rt.Queue" * bool(self.shared.plan.codes)
            signature = _CHOICE.format(queue)
        else:
            signature = _PHASE
            self.lines.append("    return context")
        opening += [line for name, line in _OF_CONTENT.items() if name in self.used]
        if "active" in self.used:
            opening.append(f"active = {self.active()}")
        heading = [f"def {name}({signature}:", f"    # {self.origin()}"]
        return [*heading, *[f"    {line}" for line in opening], *self.lines]

    def active(self) -> str:
        """The names of the active states, for `In()`."""
        if isinstance(self.procedure, p.Phase):
            return "sx.active_in(queue)"
        is_choice = isinstance(self.procedure, p.Choice)
        return f"program.active({'config' if is_choice else self.before()})"

    def origin(self) -> str:
        procedure = self.procedure
        state = remark(procedure.scope.name) if procedure.scope.parent else "the root"
        if isinstance(procedure, p.Phase) and procedure.moment == "action":
            return f"The behaviors of edge {procedure.row}, from {state}"
        if isinstance(procedure, p.Phase):
            return f"The {procedure.moment} behaviors of {state}"
        if procedure.trigger is ALWAYS:
            return f"In {state}, with no event"
        if procedure.trigger is OTHER:
            return f"In {state}, on any other event"
        if isinstance(procedure.trigger, tuple):
            return f"In {state}, on any other {remark(procedure.trigger[0] + '.*')}"
        return f"In {state}, on {remark(procedure.trigger)}"

    def handler_locals(self) -> list[str]:
        used, scope = self.used, self.procedure.scope
        used.update(["context"] * ("seen" in used))
        lines = [line for name, line in _LOCALS.items() if name in used]
        if scope.children and (names := [n for n in ("before", "config") if n in used]):
            own = "" if scope.kind == "parallel" else "self._row.config or "
            lines.append(f"{' = '.join(names)} = {own}self._config")
        return lines

    def use(self, *names: str) -> str:
        self.used.update(names)
        return ", ".join(names)

    def call(
        self, kind: str, ref: Ref, subject: str = "context", first: str = ""
    ) -> str:
        lowered = self.cel.lowered.get((kind, ref.name))
        if lowered and kind == "guard":
            self.used.update([subject] * lowered.reads_context)
            return f"(_{lowered.identifier} := {lowered.text(subject)})"
        variable = (
            lowered.identifier if lowered else f"{kind}_{self.attributes[ref.name]}"
        )
        self.behaviors[variable] = kind, ref.name
        arguments = [first + self.use(subject), "event", *keywords(ref.params)]
        return f"{variable}({', '.join(arguments)})"

    def block(self, ops: list[p.Op], indent: str) -> None:
        for op in ops:
            if isinstance(op, p.Branch):
                self.branch(op, indent)
            else:
                self.lines += [indent + line for line in self.statement(op)]

    def branch(self, branch: p.Branch, indent: str) -> None:
        word, inner = "if", indent + "    "
        while True:
            self.lines.append(f"{indent}{word} {self.test(branch.test)}:")
            size = len(self.lines)
            self.block(branch.then, inner)
            if len(self.lines) == size:
                self.lines.append(f"{inner}pass")
            rest = branch.otherwise
            if len(rest) != 1 or not isinstance(rest[0], p.Branch):
                break
            word, branch = "elif", rest[0]
        if rest:
            self.lines.append(f"{indent}else:")
            self.block(rest, inner)

    def test(self, test: p.Test, nested: bool = False) -> str:
        match test:
            case bool():
                return str(test)
            case p.CallGuard(ref, subject, None):
                text = self.call("guard", ref, subject)
                return text[1:-1] if text[0] == "(" and not nested else text
            case p.CallGuard(ref, subject, move):
                noted = f"rt.tried({self.use('log')}, {move})"
                text = f"{noted} and {self.call('guard', ref, subject)}"
            case p.Evaluate(guard, subject, durations):
                text = expression(guard, subject, durations)
                self.used.update([subject] * (subject in text))
                if (
                    self.cel.lowered
                ):  # or its failure would be put down to the next in CEL
                    text = f"(_core := {text})"
                return text[1:-1] if text[0] == "(" and not nested else text
            case p.Compiled(text, uses):
                self.use(*uses)
            case p.InLane(node):
                return self.in_lane(node, True)
            case p.Negation(p.InLane(node)):
                return self.in_lane(node, False)
            case p.Recorded(Node(record=(shift, mask)) as owner, node):
                first, last = (n - owner.first + 1 for n in (node.first, node.last))
                record = f"{self.record(shift)} & {bits(mask & owner.lane.mask)}"
                if first == last:
                    return f"{record} == {first}"
                return f"{first} <= {record} <= {last}"
            case p.IsComplete(node):
                return f"{self.use('cascades')}.complete({node.index}, {self.use('config')})"
            case p.Flag(name):
                return _FLAGS.get(name) or self.use(name)
            case p.Negation(term):
                return f"not {self.test(term, True)}"
            case p.Junction(word, terms):
                text = f" {word} ".join([self.test(term, True) for term in terms])
        return f"({text})" if nested else text

    def in_lane(self, node: Node, wanted: bool) -> str:
        lane = node.lane
        if node.first != node.last:
            field = self.field(lane, lane.mask)
            return f"{'' if wanted else 'not '}{node.first} <= {field} <= {node.last}"
        symbol = "==" if wanted else "!="
        if lane.mask << lane.shift < 1 << 16:
            mask, value = lane.mask << lane.shift, node.first << lane.shift
            return f"{self.use('config')} & {mask} {symbol} {value}"
        return f"{self.field(lane, lane.mask)} {symbol} {node.first}"

    def field(self, lane: Lane, mask: int) -> str:
        shift = f" >> {lane.shift}" if lane.shift else ""
        return f"{self.use('config')}{shift} & {bits(mask)}"

    def record(self, shift: int) -> str:
        return self.use("history") + (f" >> {shift}" if shift else "")

    def span(self, node: Node) -> str:
        return (
            self.field(node.lane, node.lane.span)
            if node.lane.depth
            else self.use("config")
        )

    def statement(self, op: p.Op) -> list[str]:
        match op:
            case p.Reduce(ref):
                return [f"context = {self.call('assign', ref)}"]
            case p.Produce():
                return self.produce(op)
            case p.Perform(ref):
                mark = f"is_assign_{self.attributes[ref.name]}"
                self.marks[mark] = ref.name
                return [
                    f"result = {self.call('action', ref)}",
                    f"if {mark}:",
                    "    context = result",
                    "elif result is not None:",
                    f"    {self.use('effects')}.append(result)",
                ]
            case p.Chosen(edge):
                return [f"return {-1 if edge is None else edge}"]
            case p.Note(move):
                return [f"{self.use('log')}.append({move})"]
            case p.Commit():
                return self.commit(op)
            case p.Enqueue(events):
                return [
                    f"{self.use('queue')}.append({_queued(event)})" for event in events
                ]
            case p.Announce(node):
                arguments = f"{node.index}, {self.use('config', 'context')}"
                call = f"{self.use('cascades')}.done_event({arguments})"
                return [f"{self.use('queue')}.append({call})"]
            case p.SetFlag(name):
                return [f"{name} = True"]
            case p.Place(value, None):
                return [f"config = {bits(value)}"]
            case p.Place(value, Node(lane=lane), None):
                kept = f"~{bits(lane.span << lane.shift)}"
                return [f"config = {self.use('config')} & {kept} | {bits(value)}"]
            case p.Place(value, _, int(old)):
                change = f"{'+' if value > old else '-'}= {bits(abs(value - old))}"
                return [f"{self.use('config')} {change}"] if value != old else []
            case p.Record(Node(record=(shift, mask)) as owner, value):
                update = f"& ~{bits(mask << shift)} | {bits(value << shift)}"
                return [
                    f"history = {self.use('history')} {update}  # of {remark(owner.name)}"
                ]
            case p.Recall(Node(parent=Node(record=(shift, mask))) as history):
                record = self.record(shift)
                arguments = (
                    f"{history.index}, {record} & {bits(mask)}, {self.use('config')}"
                )
                call = f"{self.use('cascades')}.recall({arguments})"
                return [f"config = {call}  # {remark(history.name)}"]
            case p.Leave(node):
                rest = self.use(
                    "history", "event", "context", "effects", "log", "queue"
                )
                call = f"{self.use('cascades')}.leave({node.index}, {self.span(node)}, {rest})"
                return [f"context, history = {call}"]
            case p.Enter(node):
                rest = self.use("event", "context", "effects", "log", "queue")
                call = f"{self.use('cascades')}.enter({node.index}, {self.span(node)}, {rest})"
                return [f"context = {call}"]
            case p.OfferTo(region, trigger):
                return self.offer_to(region, trigger)
            case p.Spill(effects):
                return [line for effect in effects for line in self.spill(effect)]
            case p.Settle():
                return [f"return program.settle({', '.join(self.settle(op))})"]
            case p.Refuse(logged, move, falls_back, queued):
                log = f", {self.use('log')}" if logged else ", ()" * queued
                log = log if move is None else f", ({move},)"
                log += f", {self.use('queue')}" if queued else ""
                if falls_back:
                    scope = self.procedure.scope.index
                    return [f"return program.fall_back({scope}, self, event{log})"]
                return [f"return program.refuse(self, event{log})"]
            case p.Report("above"):
                always = getattr(self.procedure, "trigger", None) is ALWAYS
                key = "rt.ALWAYS" if always else "event.name"
                return [
                    f"offer = program.offers_above({self.procedure.scope.index})[{key}]",
                    "return offer(event, seen, context, config, history, effects, log, queue)",
                ]
            case p.Report(status):
                if status == "regions":
                    text = f"3 if {self.use('final')} else 1"
                else:
                    text = "status - 4" if status == "escaped" else str(status)
                return [f"return {text}, context, config, history"]
        if isinstance(op, p.Content) and (codes := self.shared.plan.codes):
            from .content import ContentWriter

            return ContentWriter(self, codes).statement(op)
        raise AssertionError(f"no text for {op}")

    def produce(self, op: p.Produce) -> list[str]:
        if isinstance(op.source, int):
            return (
                [f"{self.use('effects')}.append(_EFFECTS[{op.source}])"]
                if op.listed
                else []
            )
        if op.timer is None:
            call = self.call("action", op.source)
        else:
            call = self.call("delay", op.source, first=f"_EFFECTS[{op.timer}], ")
        if op.listed:
            return [
                f"if (effect := {call}) is not None:",
                f"    {self.use('effects')}.append(effect)",
            ]
        name = self.held[id(op)] = f"effect{len(self.held) + 1}"
        return [f"{name} = {call}"]

    def spill(self, op: p.Produce) -> list[str]:
        if isinstance(op.source, int):
            return self.produce(p.Produce(op.source, listed=True))
        name = self.held[id(op)]
        return [f"if {name} is not None:", f"    {self.use('effects')}.append({name})"]

    def settle(self, op: p.Settle) -> list[str]:
        raised = f"[{', '.join(map(_queued, op.raised))}]"
        return [
            "self",
            "event",
            self.before(),
            self.use("context"),
            self.config(op.config),
            self.use("history") if "history" in op.changed else "self._history",
            self.use("effects") if "effects" in op.changed else "[]",
            self.use("log") if op.move is None else f"[{op.move}]",
            self.use("queue") if "queue" in op.changed else raised,
            str(op.turns),
            *([] if op.edge is None else [str(op.edge + 1)]),
            *["eventless=True"] * op.is_stable,
        ]

    def offer_to(self, region: Node, trigger: Trigger) -> list[str]:
        lane = region.lane
        row = f"{self.use('offers')}[{lane.base} + ({self.field(lane, lane.mask)})]"
        arguments = self.use(
            "event", "seen", "context", "config", "history", "effects", "log", "queue"
        )
        return [
            f"offer = {row}[{trigger_key(trigger)}]  # in region {remark(region.name)}",
            f"status, context, config, history = offer({arguments})",
        ]

    def before(self) -> str:
        scope = self.procedure.scope
        return self.use("before") if scope.children else str(scope.first)

    def commit(self, op: p.Commit) -> list[str]:
        lines, known = [], f"_STEPS[{op.step}]"
        if op.step is not None and self.procedure.scope.children:
            lines.append(f"known = self._row.steps[{known}]")
            known = "known"
        lines += self.stores(op)
        called = [self.held[id(e)] for e in op.effects if isinstance(e.source, Ref)]
        if op.step is not None and not called:
            return [*lines, f"return {known}"]
        items = [self.held.get(id(e)) or f"_EFFECTS[{e.source}]" for e in op.effects]
        effects = tuple_of(items)
        if "effects" in op.changed:
            effects = f"tuple({self.use('effects')})"
        elif called:
            missing = " or ".join(f"{name} is None" for name in called)
            fewer = "()" if len(items) == 1 else f"rt.present({', '.join(items)})"
            effects = f"{fewer} if {missing} else {effects}"
        detail = f"{known}._detail"
        if op.step is None:
            log = self.use("log") if op.move is None else f"({op.move},)"
            ends = f"{self.before()}, {self.config(op.config)}"
            detail = f"({self.use('chart')}, {self.event_name()}, {ends}, {log})"
        return [
            *lines,
            "step = _new_step()",
            f"step.effects = {effects}",
            f"step._detail = {detail}",
            "return step",
        ]

    def event_name(self) -> str:
        trigger = getattr(self.procedure, "trigger", None)
        return literal(trigger) if isinstance(trigger, (str, int)) else "event.name"

    def config(self, known: int | None) -> str:
        return self.use("config") if known is None else bits(known)

    def stores(self, op: p.Commit) -> list[str]:
        lines = []
        if "context" in op.changed:
            lines.append(f"self._context = {self.use('context')}")
        if "history" in op.changed:
            lines.append(f"self._history = {self.kept('history', op)}")
        if "row" in op.changed:
            rows, mask = self.use("rows"), self.procedure.scope.lane.mask
            if op.stop is None:
                lines.append(f"self._row = {rows}[config & {mask}]")
            else:
                lines.append(
                    f"self._row = {rows}[{op.stop.first}]  # {remark(op.stop.name)}"
                )
        if "config" in op.changed and (op.stop is None or op.stop.children):
            value = self.kept("config", op) if op.config is None else bits(op.config)
            lines.append(f"self._config = {value}")
        return lines

    def kept(self, name: str, op: p.Commit) -> str:
        """A variable's value, as an object that the instance does not have to itself."""
        self.use(name)
        return f"{self.use('numbers')}[{name}]" if name in op.wide else name
