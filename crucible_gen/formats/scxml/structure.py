"""An SCXML chart in the terms that the DSL and XState have: no data model, no content."""

from __future__ import annotations

from dataclasses import replace

from ... import datamodel
from ...analysis.codes import codes_of
from ...diagnostics import Site, quote
from ...model import (
    Action,
    AllOf,
    AnyOf,
    Assign,
    Block,
    Cancel,
    Chart,
    Code,
    Foreign,
    Group,
    Guard,
    Holds,
    Invocation,
    Item,
    Named,
    Not,
    Raise,
    Ref,
    Script,
    Send,
    Session,
    State,
    Store,
    Timer,
    Transition,
    walk_block,
)
from ..conversion.remarks import Remarks
from .vocabulary import CHART_TYPES

_KEEP = "keep the chart as SCXML or IR, or use a named behavior in its place"


def structure_of(chart: Chart, remarks: Remarks) -> Chart:
    """Whatever would be lost is an error in `remarks`."""
    root = _Reducer(chart, remarks).state(chart.root)
    return replace(chart, root=root, datamodel="", late_binding=False, charts={})


class _Reducer:
    def __init__(self, chart: Chart, remarks: Remarks) -> None:
        self.remarks, self.codes = remarks, codes_of(chart)
        blocks = [block for state, _ in chart.root.walk() for block in state.blocks()]
        items = [item for block in blocks for item in walk_block(block)]
        self.ids = [item.id for item in items if isinstance(item, (Send, Cancel))]

    def lose(self, site: Site, what: str) -> None:
        self.remarks.refuses(site, f"{self.remarks.format} has no {what}", _KEEP)

    def state(self, state: State) -> State:
        for datum in state.data:
            self.lose(datum.site, f"data model to hold {quote(datum.name)}")
        if state.initial_block:
            self.lose(state.site, "actions on a default transition")
        if state.done_data is not None:
            self.lose(state.site, "<donedata>")
        state = self.with_timers(state)
        children = []
        for child in state.children:  # a comprehension would halve the depth that fits
            children.append(self.state(child))
        calls = [call for each in state.sessions if (call := self.invocation(each))]
        return replace(
            state,
            children=tuple(children),
            transitions=tuple(map(self.transition, state.transitions)),
            entry=self.block(state.entry),
            exit=self.block(state.exit),
            invocations=(*state.invocations, *calls),
            data=(),
            initial_block=(),
            done_data=None,
            sessions=(),
        )

    def with_timers(self, state: State) -> State:
        """A delayed send on entry that only the exit cancels is a timer."""
        for send in _flat(state.entry):
            if not isinstance(send, Send) or self.ids.count(send.id) != 2:
                continue
            event, delay, transitions = send.event, send.delay, list(state.transitions)
            free = [
                index
                for index, each in enumerate(transitions)
                if [e.name for e in each.events] == [event] and not each.timer
            ]
            if (
                isinstance(event, str)
                and isinstance(delay, int)
                and delay
                and send == Send(event, id=send.id, delay=delay)
                and Cancel(send.id) in _flat(state.exit)
                and free
            ):
                timer = Timer(delay, event)
                transitions[free[0]] = replace(transitions[free[0]], timer=timer)
                state = replace(
                    state,
                    transitions=tuple(transitions),
                    entry=_without(state.entry, send),
                    exit=_without(state.exit, Cancel(send.id)),
                )
        return state

    def invocation(self, session: Session) -> Invocation | None:
        kind, id, site = session.type, session.id, session.site
        if isinstance(kind, Code) or kind in CHART_TYPES:
            self.lose(site, "child charts of SCXML")
        elif not id or session != Session(type=kind, id=id):
            self.lose(site, 'form of <invoke> but one with just a "type" and an "id"')
        else:
            done, error = f"done.invoke.{id}", f"error.platform.{id}"
            ref = Ref(kind, site=site)
            return Invocation(ref, id=id, on_done=done, on_error=error, site=site)
        return None

    def transition(self, transition: Transition) -> Transition:
        condition = transition.condition and self.guard(transition.condition)
        changed = replace(
            transition, condition=condition, block=self.block(transition.block)
        )
        if isinstance(condition, Named) and not condition.extra:
            guards = (*changed.guards, condition.ref)
            return replace(changed, guards=guards, condition=None)
        return changed

    def guard(self, guard: Guard) -> Guard:
        if isinstance(guard, (AllOf, AnyOf)):
            return replace(guard, terms=tuple(map(self.guard, guard.terms)))
        if isinstance(guard, Not):
            return replace(guard, term=self.guard(guard.term))
        if not isinstance(guard, Holds):
            return guard
        code = guard.code
        if isinstance(found := self.codes.condition(code), Guard):
            return found
        if call := datamodel.named_call(code.source, self.codes.scope):
            return Named(Ref(*call, site=code.site), site=code.site)
        self.lose(code.site, f"data model to evaluate {quote(code.source)}")
        return guard

    def block(self, block: Block) -> Block:
        groups = [
            item.block for item in block if isinstance(item, Group) and item.block
        ]
        calls = [i for g in groups[:-1] for i in g if isinstance(i, (Action, Assign))]
        for call in calls[:1]:
            message = (
                "the state's handlers become one, so a failure here skips them all"
            )
            self.remarks.fails_otherwise(call.ref.site, message, "merge the handlers")
        kept: list[Item] = []
        for item in _flat(block):
            if isinstance(item, (Action, Assign, Raise)):
                kept.append(item)
            elif isinstance(item, Foreign):
                self.lose(item.ref.site, f"foreign elements, such as <{item.ref.name}>")
            elif isinstance(item, Script):
                self.lose(item.code.site, "<script>")
            elif not isinstance(item, Group):
                name = "assign" if isinstance(item, Store) else type(item).__name__
                self.lose(item.site, f"<{name.lower()}>")
        return tuple(kept)


def _flat(block: Block) -> list[Item]:
    return [
        inner
        for item in block
        for inner in (_flat(item.block) if isinstance(item, Group) else [item])
    ]


def _without(block: Block, unwanted: Item) -> Block:
    return tuple(
        Group(_without(item.block, unwanted)) if isinstance(item, Group) else item
        for item in block
        if item != unwanted
    )
