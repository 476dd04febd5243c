"""From any chart to one that has only what an SCXML document can say."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ....analysis.scxml import RESERVED
from ....diagnostics import quote
from ....model import (
    Block,
    Cancel,
    Chart,
    Code,
    Datum,
    Descriptor,
    Group,
    Holds,
    Item,
    Link,
    Payload,
    Script,
    Session,
    State,
    Transition,
)
from ...conversion.contexts import written_context
from ...conversion.differences import CHECK
from ...conversion.layout import Layout, Place
from ...conversion.remarks import Remarks
from ...xstate_names import DEFAULT_ID
from .actions import Actions, code_of
from .completion import Completion, finishes
from .conditions import Cond, Conditions, fields_in, guards_in, path_code
from .differences import Selection, report_differences
from .events import Events, in_trying_order
from .moves import Move, Moves
from .names import Ids, token, xml_id

_SYSTEM = (*RESERVED, "_x")


def translated(chart: Chart, remarks: Remarks) -> Chart:
    """A chart that was read from SCXML comes back as it is."""
    return _Translator(chart, remarks).chart()


class _Translator:
    def __init__(self, chart: Chart, remarks: Remarks) -> None:
        self.source, self.remarks = chart, remarks
        self.layout = layout = Layout(chart)
        self.data = _data(chart, remarks)
        names = [d.name for p in layout.places for d in p.state.data]
        names += [datum.name for datum in self.data]
        self.ids = Ids(layout, remarks, names)
        self.completion = Completion(layout, self.ids, remarks)
        self.events = Events(layout, self.ids, self.completion, remarks)
        self.conditions = Conditions(layout, self.ids, remarks, names)
        self.actions = Actions(self.events, self.conditions, names)
        self.moves = Moves(layout, remarks)
        self.selection = Selection(layout, remarks)
        self.is_native = chart.semantics == "scxml"

    def chart(self) -> Chart:
        chart = self.source
        root = self.root(self.state(self.layout.root))
        report_differences(self.layout, self.remarks)
        self.selection.report()
        name = chart.name if self.is_native or not chart.name else token(chart.name)
        if chart.name not in (name, DEFAULT_ID):
            message = f"the chart {quote(chart.name)} becomes {quote(name)}"
            self.remarks.renames(chart.site, message, "rename it here")
        has_code = not self.is_native or bool(self.data)
        return replace(
            chart,
            name=name,
            root=replace(root, data=(*self.data, *chart.root.data)),
            datamodel=chart.datamodel or ("python" if has_code else ""),
        )

    def root(self, own: State) -> State:
        """`<scxml>` can do nothing itself, so a state inside it does what the root did.

        The final states go beside that state, where they end the machine.
        """
        place = self.layout.root
        is_plain = all(map(_is_script, own.entry)) and not (
            own.exit or own.transitions or own.sessions
        )
        targets = [
            t
            for p in self.layout.places
            for e in p.state.transitions
            for t in e.targets
        ]
        if is_plain and not (
            place.is_parallel
            or any(self.layout.find(link) is place for link in targets)
            or (not self.is_native and any(c.is_history for c in own.children))
        ):
            return own
        ends = [child for child in own.children if child.kind == "final"]
        inner = replace(own, name=self.ids[place], data=(), tags=())
        if (
            place.is_parallel
            and finishes(place)
            and self.source.semantics != "crucible"
        ):
            ends = [
                State(self.ids.fresh("done"), "final", done_data=self.output(place))
            ]
            done = Descriptor(f"done.state.{inner.name}", prefix=True)
            cond = Holds(Code(f"_event.name == {done.name!r}"))
            end = Transition((done,), (Link(ends[0].name),), (), cond, reenter=True)
            inner = replace(inner, transitions=(end, *inner.transitions))
            message = (
                f"SCXML leaves the regions when all are done, for {quote(ends[0].name)}"
            )
            self.remarks.changes(own.site, message, CHECK)
        elif ends:
            last = self.actions.block(place.state.exit, own.site)
            first = self.actions.block(place.state.entry, own.site)
            kept = tuple(child for child in own.children if child.kind != "final")
            starts = {link.name for link in own.initial} & {end.name for end in ends}
            inner = replace(inner, children=kept, exit=own.exit[len(last) :])
            if starts:
                inner = replace(
                    inner, initial=(), kind="compound" if kept else "atomic"
                )
            ends = [
                replace(
                    end,
                    entry=first * (end.name in starts) + end.entry,
                    exit=end.exit + last,
                )
                for end in ends
            ]
        is_outside = any(link.name == e.name for link in own.initial for e in ends)
        initial = own.initial if is_outside else (Link(inner.name),)
        return State(
            "", "compound", (inner, *ends), initial, tags=own.tags, site=own.site
        )

    def state(self, place: Place) -> State:
        state, site = place.state, place.state.site
        children = []
        for child in place.children:  # a comprehension would halve the depth that fits
            children.append(self.state(child))
        timers, entry = self.actions.timers(place), state.entry
        if state.kind == "final":
            entry += self.completion.after_entry(place)
        is_busy = state.kind == "final" and (state.invocations or state.sessions)
        if is_busy:
            message = f"a <final> invokes nothing, so {place.label} does not"
            self.remarks.changes(site, message, "invoke it from a state before")
        made = State(
            self.ids[place] if place.parent else "",
            "compound" if state.kind == "region" else state.kind,
            tuple(children),
            tuple(map(self.ids.link, self.initial(place))),
            tuple(self.transitions(place)),
            entry=(*self.actions.block(entry, site), *_apart(timers)),
            exit=(
                *self.actions.block(state.exit, site),
                *_apart([Cancel(timer.id, site=timer.site) for timer in timers]),
            ),
            tags=state.tags,
            data=state.data,
            initial_block=self.actions.block(state.initial_block, site),
            done_data=self.output(place) if state.kind == "final" else None,
            sessions=() if is_busy else (*self.sessions(place),),
            site=site,
            extra=state.extra,
        )
        if state.kind == "final" and place.parent and place.parent.is_parallel:
            name = self.ids.other(f"{made.name}.region")  # a region cannot be <final>
            return State(name, "compound", (made,), (Link(made.name),), site=site)
        return made

    def sessions(self, place: Place) -> Iterator[Session]:
        yield from self.actions.sessions(place)
        for session in place.state.sessions:
            block: Block | None = session.finalize
            yield replace(
                session, finalize=block and self.actions.block(block, session.site)
            )

    def initial(self, place: Place) -> list[Place]:
        """In SCXML a history state has to have a default."""
        found = [self.layout[link] for link in place.state.initial]
        if found or not place.state.is_history or self.is_native:
            return found
        owner = place.anchor
        return owner.members() if owner.is_parallel else self.initial(owner)

    def output(self, place: Place) -> Payload | None:
        state, root = place.state, self.layout.root
        if state.done_data is not None:
            return state.done_data
        if state.output is None and not state.output_key and place.parent is root:
            state = root.state
        if not state.output_key:
            return (
                None if state.output is None else Payload(content=code_of(state.output))
            )
        code = path_code(tuple(state.output_key.split(".")))
        if code is None:
            message = f"{quote(state.output_key)} cannot be written as code"
            self.remarks.refuses(state.site_of("output_key"), message, "rename the key")
        return Payload(content=Code(code or ""))

    def transitions(self, source: Place) -> Iterator[Transition]:
        for each in in_trying_order(source.state.transitions, self.source.semantics):
            match, site = self.events.match(each.events, each.site), each.site
            is_astray = not all(map(self.layout.find, each.targets))
            stays = each.forbidden or is_astray
            move = Move([], each.reenter) if stays else self.moves.of(source, each)
            block = () if each.forbidden else self.actions.block(each.block, site)
            for cond in self.conditions.alternatives(
                None if each.forbidden else each.guard
            ):
                if match.strays and cond.is_inline:
                    cond = cond.after(match.test)
                elif match.strays:
                    message = f"in SCXML this is also taken on {quote(match.strays[0])}"
                    self.remarks.changes(site, message, "rename one of the events")
                for case, targets in self.cases(each, move, cond):
                    self.selection.note(source, each, targets)
                    links = each.targets if is_astray else map(self.ids.link, targets)
                    # The standard wants an event, a target or a condition.
                    is_bare = not (self.is_native or match.events or targets)
                    has_cond = is_bare or case != Cond()
                    yield Transition(
                        match.events,
                        tuple(links),
                        condition=(
                            Holds(Code(case.text or "True")) if has_cond else None
                        ),
                        block=block,
                        reenter=move.is_external and bool(targets or is_astray),
                        site=site,
                    )

    def cases(
        self, transition: Transition, move: Move, cond: Cond
    ) -> Iterator[tuple[Cond, list[Place]]]:
        if move.unless and cond.is_inline:
            yield cond.after(f"In({self.ids[move.unless]!r})"), []
        elif move.unless:
            message = f"SCXML enters {move.unless.label} again if it is active already"
            self.remarks.changes(transition.site, message, "give it `reenter`")
        yield cond, move.targets


def _apart(items: Sequence[Item]) -> Block:
    """In a handler of their own, so that no action that fails can skip them."""
    return (Group(tuple(items)),) if items else ()


def _is_script(item: Item) -> bool:
    block = item.block if isinstance(item, Group) else (item,)
    return len(block) == 1 and isinstance(block[0], Script)


def _data(chart: Chart, remarks: Remarks) -> tuple[Datum, ...]:
    """The first context, and the other keys that the chart's own code would read."""
    if (first := written_context(chart)) is None:
        first = {}
    if not isinstance(first, dict):
        message = "SCXML's data model is a mapping, and this chart's context is not"
        remarks.refuses(chart.site, message, "put the value under a key")
        return ()
    keys = [field.path[0] for guard in guards_in(chart) for field in fields_in(guard)]
    keys += [state.output_key.split(".")[0] for state, _ in chart.root.walk()]
    found = {d.name: None for state, _ in chart.root.walk() for d in state.data}
    data = []
    for key in dict.fromkeys([*first, *[key for key in keys if path_code((key,))]]):
        if xml_id(key) != key or key in _SYSTEM:
            message = f"{quote(key)} cannot be the id of a <data>, so it is left out"
            remarks.changes(chart.site, message, "rename that key of the context")
        elif key not in found:
            value = code_of(first[key]) if key in first else None
            data.append(Datum(key, value, site=chart.site))
    return tuple(data)
