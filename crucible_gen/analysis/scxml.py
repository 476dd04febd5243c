"""The checks of SCXML's own parts: what is not compiled, and what can only fail."""

from __future__ import annotations

from collections.abc import Iterator

from crucible_runtime.completion import OUTPUT
from crucible_runtime.scxml import invoking, sending
from crucible_runtime.scxml.data import INVOKED, SERIAL, UNBOUND

from ..datamodel import SYSTEM, Refused, is_variable
from ..diagnostics import Diagnostic, Site, nearest, quote
from ..model import Chart, Code, Foreach, Foreign, Payload, Script, Send, Session, Store
from ..model.builtins import BUILTIN_PREFIX
from .codes import Opaque, codes_of, inlines_of
from .faults import fault

RESERVED = (*SYSTEM, SERIAL, INVOKED, UNBOUND, OUTPUT)
"""The keys of the context, and the variables, that no chart may declare."""
_NOUNS = {
    "guard": "this condition",
    "expression": "this expression",
    "assign": "this",
    "action": "this",
    "service": "this invocation",
}


def check_scxml(chart: Chart, top: Chart) -> Iterator[Diagnostic]:
    """`top` is the chart itself, or the one that holds it among its `charts`."""
    yield from _data(chart)
    codes = codes_of(chart)
    for piece, outcome in codes.outcomes():
        part = piece.part
        if isinstance(outcome, Opaque):
            yield _opaque(outcome)
        elif isinstance(outcome, Refused):
            yield _fails(_site(part), outcome.reason, outcome.help)
        for state in dict.fromkeys(s for i in inlines_of(outcome) for s in i.states):
            if state not in codes.scope.states:
                yield _never_active(_site(part), state, codes.scope.states)
        if isinstance(part, Foreach):
            for name in (part.item, *filter(None, [part.index])):
                if not is_variable(name):
                    reason = f"{quote(name)} cannot be the name of a variable"
                    yield _fails(part.site, reason, "write a plain name")
        elif isinstance(part, Foreign) and part.ref.name.startswith(BUILTIN_PREFIX):
            message = f"{quote(part.ref.name)} is kept for a built-in action"
            advice = 'rename the foreign element, or make this step an "action"'
            yield fault("bad-value", part.ref.site, message, advice)
        elif isinstance(part, Send):
            yield from _send(part)
        elif isinstance(part, Session):
            yield from _session(part, top)
        if isinstance(part, (Send, Session)):
            yield from _repeated(part.payload)


def _site(part: object) -> Site:
    code = part.location if isinstance(part, Store) else part
    code = code.code if isinstance(code, Script) else code
    assert isinstance(code, Code)
    return code.site


def _never_active(site: Site, state: str, known: frozenset[str]) -> Diagnostic:
    message = f"there is no state {quote(state)}, so In() is always false for it"
    near = nearest(state, sorted(known))
    advice = f"did you mean {quote(near)}?" if near else "name a state of this chart"
    return fault("bad-value", site, message, advice, "warning")


def _data(chart: Chart) -> Iterator[Diagnostic]:
    declared: dict[str, Site] = {}
    for state, _ in chart.root.walk():
        yield from _repeated(state.done_data or Payload())
        for datum in state.data:
            name = quote(datum.name)
            if datum.name in RESERVED:
                message = f"{name} is the system's own variable, and cannot be declared"
                advice = "give it a name that does not begin with _"
                yield fault("bad-value", datum.site, message, advice)
            elif datum.name in declared:
                yield Diagnostic(
                    "duplicate-data",
                    f"the data {name} is declared twice",
                    datum.site.locate(),
                    note=f"the other is on line {declared[datum.name].locate().line}",
                    help="rename one: all the states of a chart share one data model",
                )
            declared.setdefault(datum.name, datum.site)


def _repeated(payload: Payload) -> Iterator[Diagnostic]:
    last = {param.name: param for param in payload.params}
    for param in payload.params:
        if param.name and param is not last[param.name]:
            message = f"{quote(param.name)} is given again, so this value is ignored"
            advice = "rename one, or send a list"
            yield fault("ignored-markup", param.site, message, advice, "warning")


def _opaque(found: Opaque) -> Diagnostic:
    name = quote(found.ref.name)
    bind = "bind it; `crucible stubs` writes a stub"
    return Diagnostic(
        "opaque-code",
        f"{_NOUNS[found.kind]} is not compiled: {found.reason}",
        found.ref.site.locate(),
        "warning",
        note=f"it is the {found.kind} {name}, and while unbound gives error.execution",
        help=found.help or bind,
    )


def _fails(site: Site, reason: str, help: str) -> Diagnostic:
    message = f"this gives error.execution whenever it is reached: {reason}"
    return fault("always-fails", site, message, help or "change it", "warning")


def _send(send: Send) -> Iterator[Diagnostic]:
    target = send.target
    if send.event == "":
        yield _fails(send.site, "it has no event", 'add "event"')
    if isinstance(send.type, str) and send.type not in sending.TYPES:
        reason = f"there is no event processor {quote(send.type)}"
        yield _fails(send.site, reason, 'remove "type"')
    elif isinstance(target, str) and target and not target.startswith("#_"):
        advice = 'write "#_parent", "#_internal", or "#_" and the id of an invocation'
        yield _fails(send.site, f"{quote(target)} is not a target", advice)
    elif target == sending.INTERNAL and isinstance(send.delay, int) and send.delay:
        reason = f"a send to {target} cannot be delayed"
        yield _fails(send.site, reason, 'remove "target"')


def _session(session: Session, top: Chart) -> Iterator[Diagnostic]:
    src = session.src
    if (
        isinstance(src, str)
        and session.type in invoking.TYPES
        and src not in top.charts
    ):
        near = nearest(src, top.charts)
        advice = f"did you mean {quote(near)}?" if near else "name a chart to invoke"
        yield _fails(session.site, f"there is no chart {quote(src)}", advice)
