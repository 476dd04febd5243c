"""From a `Chart` to a Python file that forges it again.

Everything with a meaning is kept, and so are `meta` and unknown keys. Keys that only
spell out a default are left to the DSL, which writes them as the Go kernel does.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from crucible_runtime import Name

from ...dsl import __all__ as DSL_NAMES
from ...dsl.charts import usual_done_event
from ...dsl.transitions import WAIT_MODES, implied
from ...model import (
    Action,
    Assign,
    Block,
    Chart,
    Descriptor,
    Invocation,
    Item,
    Join,
    Raise,
    Ref,
    State,
    Transition,
)
from ...spelling.literals import literal
from ...spelling.namer import Namer, attributes
from ..ir.shapes import SHAPES
from ..ir.timeouts import duration_text, own_event
from ..ir.writer import is_sorted
from .terms import Terms, listed

_NESTING = 12  # deeper states are assigned to variables first: Python limits brackets


def to_dsl(chart: Chart) -> str:
    """Not yet formatted. An SCXML chart goes through `structure_of` first."""
    writer = _Writer(chart)
    forged = writer.chart()
    variable = writer.variable(chart.name or "chart")
    imports = f"from crucible_gen.dsl import {', '.join(sorted(writer.used))}"
    return "\n\n".join([imports, *writer.hoisted, f"{variable} = {forged}"]) + "\n"


class _Writer(Terms):
    def __init__(self, chart: Chart) -> None:
        super().__init__(chart)
        self.hoisted: list[str] = []
        self._namer = Namer()
        for name in DSL_NAMES:
            self._namer.unique(name)

    def variable(self, name: Name) -> str:
        return self._namer.unique(attributes([str(name) or "unnamed"]).popitem()[1])

    def chart(self) -> str:
        chart, root = self.source, self.source.root
        named, events = chart.context_class, chart.payloads.items()
        declared = ", ".join(
            f"{literal(e)}: {literal(t.text if t.is_valid else 'Any')}"
            for e, t in events
        )
        return self.call(
            "forge",
            literal(chart.name),
            *self.parts(root, 0),
            spread=True,
            initial=_initial(root),
            parallel=self.is_marked_parallel(root) and "True",
            semantics=chart.semantics != "crucible" and literal(chart.semantics),
            **self.conduct(root),
            output=root.output is not None and literal(root.output),
            context=named and named.is_valid and literal(named.text),
            first_context=chart.first_context is not None
            and literal(chart.first_context),
            schema=chart.schema is not None and literal(chart.schema),
            events=declared and f"{{{declared}}}",
            private=_names(chart.private_events),
            sensitive=_names(chart.sensitive),
            microstep_limit=chart.microstep_limit is not None
            and literal(chart.microstep_limit),
            output_schema=chart.output_schema is not None
            and literal(chart.output_schema),
            id=chart.id and literal(chart.id),
            version=chart.version and literal(chart.version),
            root_extra=(kept := _kept(root.extra, "root")) and literal(kept),
            **_inert(chart.extra, "machine"),
        )

    def state(self, state: State, depth: int) -> str:
        name = literal(state.name)
        if state.is_history:
            default = _names(link.name for link in state.initial)
            inert = _inert(state.extra, "state")
            return self.call(
                "history",
                name,
                deep=state.kind == "deep" and "True",
                default=default,
                **inert,
            )
        parts = self.parts(state, depth)
        if state.kind == "region":
            inert = _inert(state.extra, "region")
            text = self.call(
                "region", name, *parts, spread=True, initial=_initial(state), **inert
            )
        else:
            as_written = {"initialChild": "initial"} if state.kind == "parallel" else {}
            text = self.call(
                (
                    "choice"
                    if state.choice
                    else "final" if state.kind == "final" else "state"
                ),
                name,
                *parts,
                spread=len(parts) > 1,
                **({"initial": _initial(state)} if state.kind == "compound" else {}),
                parallel=self.is_marked_parallel(state) and "True",
                **self.conduct(state),
                output=state.output is not None and literal(state.output),
                error=state.error and "True",
                done_event=self.names_done_event(state) and literal(state.done_event),
                **_inert(state.extra, "state", ownedBy="owned_by", **as_written),
            )
        if depth % _NESTING:
            return text
        variable = self.variable(state.name)
        self.hoisted.append(f"{variable} = {text}")
        return variable

    def parts(self, state: State, depth: int) -> list[str]:
        parts = [*map(self.invocation, state.invocations), *map(self.join, state.joins)]
        parts += [self.transition(state, each) for each in state.transitions]
        for child in state.children:
            parts.append(self.state(child, depth + 1))
        return parts

    def conduct(self, state: State) -> dict[str, Any]:
        """The keywords that the root has too."""
        return {
            **self.block(state.entry, "entry", "entry_assign"),
            **self.block(state.exit, "exit", "exit_assign"),
            **self.block(state.done, "on_done"),
            "requires": listed([self.ref(ref) for ref in state.requires]),
            "tags": _names(state.tags),
            "output_key": state.output_key and literal(state.output_key),
        }

    def is_marked_parallel(self, state: State) -> bool:
        return state.kind == "parallel" and self.source.semantics != "crucible"

    def is_done(self, state: State, transition: Transition) -> bool:
        """Whether `done(...)` says it."""
        event = state.done_event
        if event is None:
            event = usual_done_event(state, self.source.semantics, self.source.name)
        return (
            bool(state.children)
            and event not in (None, "")
            and [(e.name, e.prefix) for e in transition.events] == [(event, False)]
            and not (transition.timer or transition.forbidden)
        )

    def names_done_event(self, state: State) -> bool:
        """False if it has none of its own, or the one that `done(...)` gives it."""
        return state.done_event is not None and not (
            self.source.semantics == "crucible"
            and state.done_event == f"done.state.{state.name}"
            and any(self.is_done(state, each) for each in state.transitions)
        )

    def join(self, join: Join) -> str:
        need = join.need
        return self.call(
            "spawn_all",
            *map(self.invocation, join.children),
            spread=True,
            join=(
                self.reference(need)
                if isinstance(need, Ref)
                else need != "all" and literal(need)
            ),
            on_done=join.on_done != "" and literal(join.on_done),
            on_error=join.on_error != "" and literal(join.on_error),
            cancel=not join.cancel and "False",
            id=join.id and literal(join.id),
            **_inert(join.extra, "join"),
        )

    def invocation(self, invocation: Invocation) -> str:
        return self.call(
            "invoke_actor" if invocation.machine else "invoke",
            self.ref(invocation.src, inline=False),
            on_done=invocation.on_done != "" and literal(invocation.on_done),
            on_error=invocation.on_error != "" and literal(invocation.on_error),
            input=invocation.input and literal(invocation.input),
            id=invocation.id and literal(invocation.id),
            system_id=invocation.system_id and literal(invocation.system_id),
            **_inert(invocation.extra, "invocation"),
        )

    def transition(self, source: State, transition: Transition) -> str:
        usual = implied(source.name, transition)
        extra = {
            k: v for k, v in transition.extra.items() if k not in usual or usual[k] != v
        }
        events, timer = transition.events, transition.timer
        is_any = len(events) == 1 and events[0].is_wildcard
        named = [] if is_any else list(map(self.trigger, events))
        has_own_event = bool(events) and not events[0].prefix
        delay = self.delay(timer.delay) if timer else ""
        if transition.forbidden and events:
            text = self.call(
                "forbid" if named else "forbid_any",
                *named,
                **_inert(extra, "transition"),
            )
        elif timer and has_own_event and len(events) == 1:
            holder = None if source is self.source.root else source.name
            own = timer.event == own_event(holder, timer.delay)
            return self.call(
                "after",
                delay,
                event=not own and literal(timer.event),
                **self.details(transition, extra),
            )
        elif self.is_done(source, transition):
            text = self.call("done", **self.details(transition, extra))
        else:
            eventless = "branch" if source.choice else "always"
            verb = "on" if named else "on_any" if events else eventless
            text = self.call(verb, *named, **self.details(transition, extra))
        if timer is None:
            return text
        fired = not has_own_event and literal(timer.event)
        return self.call("timed", text, delay, event=fired)

    def trigger(self, event: Descriptor) -> str:
        if event.prefix:
            return literal(f"{event.name}.*")
        text = literal(event.name)
        return self.call("exact", text) if str(event.name).endswith(".*") else text

    def delay(self, delay: int | Ref) -> str:
        if isinstance(delay, Ref):
            return self.reference(delay)
        return literal(duration_text(delay))

    def details(self, transition: Transition, extra: dict[str, Any]) -> dict[str, Any]:
        internal = extra.pop("internal", False)
        targets = [link.name for link in transition.targets]
        if internal:
            ignored = extra.pop("to", None)
            targets = [] if ignored is None else [ignored]
        spelt_out = "True" if internal and targets else None
        if not internal and transition.extra.get("to") == "":
            spelt_out = "False"
        modes = {number: name for name, number in WAIT_MODES.items() if number}
        mode = modes[extra.pop("waitMode")] if extra.get("waitMode") in modes else None
        when = [self.ref(ref) for ref in transition.guards]
        when += [self.condition(transition.condition)] if transition.condition else []
        return {
            "to": _names(targets),
            "when": listed(when),
            **self.block(transition.block, "do", "assign", "raises"),
            "reenter": transition.reenter and "True",
            "internal": spelt_out,
            "wait_mode": mode and literal(mode),
            **_inert(extra, "transition"),
        }

    def block(self, block: Block, *keywords: str) -> dict[str, str]:
        """Under a keyword for each kind of item if it can be, else all under the first."""
        kinds = [Action, Assign, Raise][: len(keywords)]
        if not is_sorted(block, *kinds):
            return {keywords[0]: listed([self.step(item, True) for item in block])}
        return {
            keyword: listed([self.step(i, False) for i in block if type(i) is kind])
            for keyword, kind in zip(keywords, kinds, strict=True)
        }

    def step(self, item: Item, is_mixed: bool) -> str:
        if isinstance(item, Action):
            return self.ref(item.ref, expand=True)
        if isinstance(item, Assign):
            text = self.ref(item.ref)
            return self.call("assigning", text) if is_mixed else text
        assert isinstance(item, Raise), "the rest is refused"
        text, data = literal(item.event), item.data is not None and literal(item.data)
        return self.call("raising", text, data=data) if is_mixed else text


def _names(names: Iterable[Name]) -> str:
    return listed(list(map(literal, names)))


def _initial(state: State) -> str | None:
    """None if it is the first child, which goes without saying."""
    if not state.initial:
        return None
    first = next((c.name for c in state.children if not c.is_history), None)
    names = [link.name for link in state.initial]
    return None if names == [first] else _names(names)


def _kept(extra: Mapping[str, Any], shape: str) -> dict[str, Any]:
    """Without the keys that only spell out a default."""
    return {
        k: v
        for k, v in extra.items()
        if k not in SHAPES[shape]
        or v
        or (type(v) is int and k in ("to", "on", "from", "initialChild"))
    }


def _inert(extra: Mapping[str, Any], shape: str, **keywords: str) -> dict[str, Any]:
    """As keyword arguments. `keywords` has the IR keys that have one of their own."""
    keywords["meta"] = "meta"
    kept = _kept(extra, shape)
    own = {
        keywords[key]: literal(kept.pop(key)) for key in list(kept) if key in keywords
    }
    return {**own, "extra": kept and literal(kept)}
