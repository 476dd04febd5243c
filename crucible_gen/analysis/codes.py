"""What each piece of an SCXML chart's code turns into: inline Python, or a behavior."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import TypeAlias

from crucible_runtime.blueprint import BehaviorKind, Trait
from crucible_runtime.scxml.invoking import TYPES

from .. import datamodel
from ..datamodel import Assignment, Inline, Place, Refused, Scope
from ..diagnostics import Site
from ..model import (
    Block,
    Chart,
    Code,
    Foreach,
    Foreign,
    Guard,
    InState,
    Ref,
    Script,
    Session,
    Store,
    Value,
    walk_block,
    walk_guard,
)
from .pieces import Piece, pieces

_STEMS = {"guard": "cond", "expression": "expr", "assign": "script"}
_WORDS = 4


@dataclass(frozen=True, slots=True)
class Opaque:
    """What is not compiled. It is a behavior, which may be left unbound."""

    kind: BehaviorKind
    ref: Ref
    text: str
    reason: str
    help: str = ""


Outcome: TypeAlias = (
    Inline | Place | Guard | tuple[Assignment, ...] | Opaque | Refused | None
)
"""`Refused` is for what can only fail."""


class Codes:
    """For one chart, without its children."""

    def __init__(self, chart: Chart) -> None:
        self.chart = chart
        self.pieces = list(pieces(chart))
        states = [state for state, _ in chart.root.walk()]
        names = {datum.name for state in states for datum in state.data}
        for part in [piece.part for piece in self.pieces]:
            if isinstance(part, Foreach):
                names.update(filter(datamodel.is_variable, (part.item, part.index)))
            elif isinstance(part, Script):
                names |= datamodel.assigned_names(part.code.source, chart.datamodel)
        ids = frozenset(str(state.name) for state in states[1:])
        self.scope = Scope(chart.name, chart.datamodel, frozenset(names), ids)
        self._states = states
        # Every pass asks about every piece, and a chart repeats itself.
        self._expression = cache(self._compile_expression)
        self._condition = cache(self._compile_condition)
        self._location = cache(partial(datamodel.location, scope=self.scope))
        self._script = cache(self._compile_script)

    def outcome(self, piece: Piece) -> Outcome:
        role, part = piece.role, piece.part
        match part:
            case Code() if role == "condition":
                return self.condition(part)
            case Code() if role == "location":
                return self.place(part)
            case Code():
                return self.value(part)
            case Store():
                return self.store(part)
            case Script():
                return self.script(part)
            case Foreign():
                return foreign(part)
            case Session():
                return service(part)
        return None

    def value(self, code: Code) -> Inline | Opaque:
        found = self._expression(code.source)
        if isinstance(found, Refused):
            return self._opaque("expression", code.source, code.site, found)
        return found

    def condition(self, code: Code) -> Guard | Inline | Opaque:
        found = self._condition(code.source)
        if isinstance(found, Refused):
            return self._opaque("guard", code.source, code.site, found)
        return found

    def _compile_condition(self, source: str) -> Guard | Inline | Refused:
        scope = self.scope
        guard = datamodel.state_guard(source, scope.datamodel, scope.names)
        terms = walk_guard(guard) if guard else ()
        ids = {term.state.name for term in terms if isinstance(term, InState)}
        if guard and ids <= scope.states:
            return guard
        found = datamodel.condition(source, scope)
        return found if isinstance(found, Refused) else self._widened(found)

    def _compile_expression(self, source: str) -> Inline | Refused:
        found = datamodel.expression(source, self.scope)
        return found if isinstance(found, Refused) else self._widened(found)

    def _compile_script(self, source: str) -> tuple[Assignment, ...] | Refused:
        found = datamodel.script(source, self.scope)
        if isinstance(found, Refused):
            return found
        return tuple(Assignment(place, self._widened(value)) for place, value in found)

    def _widened(self, inline: Inline) -> Inline:
        return datamodel.by_either_name(inline) if self._reads_origintype else inline

    def place(self, code: Code) -> Place | Refused:
        return self._location(code.source)

    def store(self, item: Store) -> Place | Opaque | Refused:
        """With a location that is not understood, the whole of it is one behavior."""
        found = self.place(item.location)
        if not isinstance(found, Refused) or found.is_hopeless:
            return found
        text = f"{item.location.source} = {written(item.value)}"
        return self._opaque("assign", text, item.location.site, found)

    def script(self, item: Script) -> tuple[Assignment, ...] | Opaque | Refused:
        found = self._script(item.code.source)
        if not isinstance(found, Refused) or found.is_hopeless:
            return found
        return self._opaque("assign", item.code.source, item.code.site, found)

    def outcomes(self) -> Iterator[tuple[Piece, Outcome]]:
        for piece in self.pieces:
            yield piece, (found := self.outcome(piece))
            part = piece.part
            value = part.value if isinstance(part, Store) else None
            if isinstance(value, Code) and isinstance(found, Place):
                yield Piece("value", value), self.value(value)

    @cached_property
    def traits(self) -> tuple[Trait, ...]:
        texts = [text for piece in self.pieces for text in _texts(piece.part)]
        sessions = [session for state in self._states for session in state.sessions]
        found: dict[Trait, object] = {
            "data": sessions
            or self.scope.names
            or any(state.done_data for state in self.chart.root.children)
            or any(piece.role == "location" for piece in self.pieces)
            or any(isinstance(piece.part, (Store, Script)) for piece in self.pieces)
            or any("context" in uses for uses in self._uses(self.pieces)),
            "stamps": any(map(datamodel.reads_event_fields, texts))
            or any(s.autoforward or s.finalize is not None for s in sessions),
            "active": self._watches(),
        }
        return tuple(trait for trait, holds in found.items() if holds)

    @cached_property
    def reads_event_name(self) -> bool:
        texts = [text for piece in self.pieces for text in _texts(piece.part)]
        return any(re.search(r"_event\s*\.\s*name", text) for text in texts)

    @cached_property
    def _reads_origintype(self) -> bool:
        texts = [text for piece in self.pieces for text in _texts(piece.part)]
        return any("origintype" in text for text in texts)

    def _watches(self) -> bool:
        """Whether anything but the condition of a transition asks what is active."""
        inner = [piece for piece in self.pieces if not piece.selects]
        blocks: list[Block] = [b for state in self._states for b in state.blocks()]
        guards = [
            term
            for block in blocks
            for item in walk_block(block)
            for case in getattr(item, "cases", ())
            for term in (walk_guard(case.condition) if case.condition else ())
        ]
        if any(isinstance(term, InState) for term in guards):
            return True
        return any("active" in uses for uses in self._uses(inner))

    def _uses(self, found: list[Piece]) -> Iterator[frozenset[str]]:
        for piece in found:
            outcome, part = self.outcome(piece), piece.part
            if isinstance(part, Store) and isinstance(part.value, Code):
                yield getattr(self.value(part.value), "uses", frozenset())
            yield from (inline.uses for inline in inlines_of(outcome))
            if isinstance(outcome, Guard):
                yield frozenset(["active"])

    def _opaque(
        self, kind: BehaviorKind, text: str, site: Site, why: Refused
    ) -> Opaque:
        call = datamodel.named_call(text, self.scope)
        name, params = call or (_name(_STEMS[kind], text), {})
        return Opaque(kind, Ref(name, params, site=site), text, why.reason, why.help)


def inlines_of(outcome: Outcome) -> Iterator[Inline]:
    if isinstance(outcome, Inline):
        yield outcome
    elif isinstance(outcome, Place):
        yield from outcome.path
    elif isinstance(outcome, tuple):
        for place, value in outcome:
            yield from (value, *place.path)


def _name(stem: str, text: str) -> str:
    """It changes with the text, so that a behavior never stands for code it has not seen."""
    words = re.findall("[A-Za-z][A-Za-z0-9]{0,19}", text)[:_WORDS]
    plain = " ".join(text.split()).encode("utf-8", "surrogatepass")
    return "_".join([stem, *words, hashlib.sha256(plain).hexdigest()[:6]]).lower()


def _texts(part: object) -> Iterator[str]:
    if isinstance(part, Code):
        yield part.source
    elif isinstance(part, Script):
        yield part.code.source
    elif isinstance(part, Store):
        yield from (part.location.source, written(part.value))


def written(value: Value) -> str:
    if isinstance(value, Code):
        return value.source
    return json.dumps(value, ensure_ascii=False)


def foreign(item: Foreign) -> Opaque:
    text = item.text or f"<{item.ref.name}/>"
    return Opaque("action", item.ref, text, "it is not an element of SCXML")


def service(session: Session) -> Opaque | None:
    """An invocation whose type is not the standard's is a service of that name."""
    if isinstance(session.type, Code) or session.type in TYPES:
        return None
    text = f"<invoke type={json.dumps(session.type, ensure_ascii=False)}>"
    ref = Ref(session.type, site=session.site)
    return Opaque("service", ref, text, "its type is not that of an SCXML chart")


_latest: list[Codes] = []


def codes_of(chart: Chart) -> Codes:
    """Every pass asks, so the last few are kept."""
    for known in _latest:
        if known.chart is chart:
            return known
    found = Codes(chart)
    _latest[:] = [found, *_latest[:7]]
    return found
