"""From a `Chart` to a Python file that forges it again.

Everything with a meaning is kept, and so are `meta` and unknown keys. Keys that only
spell out a default are left to the DSL, which writes them as the Go kernel does.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from crucible_runtime import Name

from ...dsl import __all__ as DSL_NAMES
from ...dsl.transitions import WAIT_MODES, implied, own_event
from ...dsl.values import duration_text
from ...emit.literals import literal
from ...emit.namer import Namer, attributes
from ...model import Action, Assign, Chart, Invocation, Raise, State, Transition
from ..ir.shapes import SHAPES
from .terms import Terms, listed

_NESTING = 12  # deeper states are assigned to variables first: Python limits brackets


def to_dsl(chart: Chart) -> str:
    """Not yet formatted."""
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
        chart = self.source
        named, events = chart.context_class, chart.payloads.items()
        declared = ", ".join(
            f"{literal(e)}: {literal(t.text if t.is_valid else 'Any')}"
            for e, t in events
        )
        return self.call(
            "forge",
            literal(chart.name),
            *[self.state(state, 1) for state in chart.root.children],
            spread=True,
            initial=_initial(chart.root),
            context=named and named.is_valid and literal(named.text),
            first_context=chart.first_context is not None
            and literal(chart.first_context),
            schema=chart.schema is not None and literal(chart.schema),
            events=declared and f"{{{declared}}}",
            id=chart.id and literal(chart.id),
            version=chart.version and literal(chart.version),
            **_inert(chart.extra, "machine", input="input", output="output"),
        )

    def state(self, state: State, depth: int) -> str:
        name = literal(state.name)
        if state.is_history:
            default = state.initial and literal(state.initial[0].name)
            inert = _inert(state.extra, "state")
            return self.call(
                "history",
                name,
                deep=state.kind == "deep" and "True",
                default=default,
                **inert,
            )
        parts = [self.invocation(invocation) for invocation in state.invocations]
        parts += [
            self.transition(state, transition) for transition in state.transitions
        ]
        parts += [self.state(child, depth + 1) for child in state.children]
        if state.kind == "region":
            inert = _inert(state.extra, "region")
            text = self.call(
                "region", name, *parts, spread=True, initial=_initial(state), **inert
            )
        else:
            as_written = {"initialChild": "initial"} if state.kind == "parallel" else {}
            text = self.call(
                "final" if state.kind == "final" else "state",
                name,
                *parts,
                spread=len(parts) > 1,
                **({"initial": _initial(state)} if state.kind == "compound" else {}),
                entry=self.refs(state.entry, Action),
                entry_assign=self.refs(state.entry, Assign),
                exit=self.refs(state.exit, Action),
                exit_assign=self.refs(state.exit, Assign),
                on_done=self.refs(state.done, Action),
                requires=listed([self.ref(ref) for ref in state.requires]),
                **_inert(state.extra, "state", ownedBy="owned_by", **as_written),
            )
        if depth % _NESTING:
            return text
        variable = self.variable(state.name)
        self.hoisted.append(f"{variable} = {text}")
        return variable

    def invocation(self, invocation: Invocation) -> str:
        system_id = invocation.system_id and literal(invocation.system_id)
        return self.call(
            "invoke_actor" if invocation.machine else "invoke",
            self.ref(invocation.src, inline=False),
            on_done=invocation.on_done != "" and literal(invocation.on_done),
            on_error=invocation.on_error != "" and literal(invocation.on_error),
            input=invocation.input and literal(invocation.input),
            id=invocation.id and literal(invocation.id),
            system_id=invocation.machine and system_id,
            **_inert(invocation.extra, "invocation"),
        )

    def transition(self, source: State, transition: Transition) -> str:
        usual = implied(source.name, transition)
        extra = {
            k: v for k, v in transition.extra.items() if k not in usual or usual[k] != v
        }
        event = transition.events[0] if transition.events else None
        named = [literal(event.name)] if event and not event.prefix else []
        timer = transition.timer
        delay = literal(duration_text(timer.delay)) if timer else ""
        if transition.forbidden and event:
            text = self.call(
                "forbid" if named else "forbid_any",
                *named,
                **_inert(extra, "transition"),
            )
        elif timer and named:
            own = timer.event == own_event(source.name, timer.delay)
            return self.call(
                "after",
                delay,
                event=not own and named[0],
                **self.details(transition, extra),
            )
        else:
            verb = "on" if named else "on_any" if event else "always"
            text = self.call(verb, *named, **self.details(transition, extra))
        return (
            self.call("timed", text, delay, event=not named and literal(timer.event))
            if timer
            else text
        )

    def details(self, transition: Transition, extra: dict[str, Any]) -> dict[str, Any]:
        internal = extra.pop("internal", False)
        target = transition.targets[0].name if transition.targets else None
        if internal:
            target = extra.pop("to", None)
        spelt_out = "True" if internal and target is not None else None
        if not internal and transition.extra.get("to") == "":
            spelt_out = "False"
        modes = {number: name for name, number in WAIT_MODES.items() if number}
        mode = modes[extra.pop("waitMode")] if extra.get("waitMode") in modes else None
        when = [self.ref(ref) for ref in transition.guards]
        when += [self.condition(transition.condition)] if transition.condition else []
        return {
            "to": target is not None and literal(target),
            "when": listed(when),
            "do": self.refs(transition.block, Action),
            "assign": self.refs(transition.block, Assign),
            "raises": listed(
                [literal(i.event) for i in transition.block if isinstance(i, Raise)]
            ),
            "reenter": transition.reenter and "True",
            "internal": spelt_out,
            "wait_mode": mode and literal(mode),
            **_inert(extra, "transition"),
        }

    def refs(
        self, block: Sequence[Action | Assign | Raise], kind: type[Action | Assign]
    ) -> str:
        refs = [item.ref for item in block if isinstance(item, kind)]
        return listed([self.ref(ref, expand=kind is Action) for ref in refs])


def _initial(state: State) -> str | None:
    """None if it is the first child, which goes without saying."""
    first = next(child.name for child in state.children if not child.is_history)
    return None if state.initial[0].name == first else literal(state.initial[0].name)


def _inert(extra: Mapping[str, Any], shape: str, **keywords: str) -> dict[str, Any]:
    """As keyword arguments. `keywords` has the IR keys that have one of their own."""
    keywords["meta"] = "meta"
    kept = {
        k: v
        for k, v in extra.items()
        if k not in SHAPES[shape]
        or v
        or (type(v) is int and k in ("to", "on", "from", "initialChild"))
    }
    own = {
        keywords[key]: literal(kept.pop(key)) for key in list(kept) if key in keywords
    }
    return {**own, "extra": kept and literal(kept)}
