"""What a name means, in either language."""

from __future__ import annotations

import keyword
import re
import types
from collections.abc import Iterator
from contextlib import contextmanager
from unicodedata import normalize

from .js_tokens import RESERVED
from .refusals import Refusal, Undeclared, Unknown, shown, suggestion
from .results import Scope
from .terms import Kind, Term, fill, literal

CONSTANTS = {"true": True, "false": False, "null": None, "undefined": None}
SYSTEM = ("_event", "_sessionid", "_name", "_ioprocessors")
_EVENT_FIELDS = ("name", "type", "sendid", "origin", "origintype", "invokeid", "data")
_NOT_VARIABLES = {*CONSTANTS, "True", "False", "None"} | RESERVED & {*keyword.kwlist}
_INTERNALS = frozenset(
    name
    for kind in (
        types.FrameType,
        types.CodeType,
        types.TracebackType,
        types.GeneratorType,
        types.CoroutineType,
        types.AsyncGeneratorType,
    )
    for name in dir(kind)
    if re.match("(f|co|tb|gi|cr|ag)_", name)
)
_OTHER_USE_OF_EVENT = re.compile(r"(?<!\w)_event(?!\w|\s*\.\s*(?:name|data)(?![\w$]))")


def is_variable(name: str) -> bool:
    """Whether expressions could refer to data of this name."""
    return (
        name.replace("$", "S").isidentifier()
        and not name.startswith("_")
        and name not in _NOT_VARIABLES
    )


def reads_event_fields(source: str) -> bool:
    """Whether the text may need more of `_event` than its name and its data."""
    return _OTHER_USE_OF_EVENT.search(normalize("NFKC", source)) is not None


def check_attribute(name: str) -> None:
    if name.startswith("_") or name in _INTERNALS:
        raise Refusal(
            f"the attribute {shown(name)} is private",
            f"if it is a key, write [{shown(name)}]",
        )


class Names:
    """The names that one text can see."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.locals: dict[str, Term] = {}
        self._count = 0

    def is_bound(self, name: str) -> bool:
        return name in self.locals or name in self.scope.names

    @contextmanager
    def nested(self) -> Iterator[None]:
        outer = dict(self.locals)
        yield
        self.locals = outer

    def fresh(self, hint: str = "") -> Term:
        """A variable for a comprehension, which hides no other."""
        self._count += 1
        stem = hint if re.fullmatch("[A-Za-z]{1,20}", hint) else ""
        return fill(f"v_{stem}{self._count}", Kind.ANY)

    def bind(self, name: str) -> Term:
        if name != "_" and not is_variable(name):
            raise Refusal(f"{shown(name)} cannot be a variable")
        self.locals[name] = self.fresh(name)
        return self.locals[name]

    def read(self, name: str) -> Term:
        if name in self.locals:
            return self.locals[name]
        if name in CONSTANTS:
            return literal(CONSTANTS[name])
        machine = literal(self.scope.machine)
        match name:
            case "_event":
                return fill("dm.event_fields(event)", Kind.ANY)
            case "_name":
                return machine
            case "_sessionid":
                return fill("dm.session_id(context, _0)", Kind.STRING, machine)
            case "_ioprocessors":
                return fill("dm.io_processors(context, _0)", Kind.DICT, machine)
        if name.startswith("_"):
            raise Refusal(
                f"{shown(name)} is not a system variable", suggestion(name, SYSTEM)
            )
        self._check_declared(name)
        return fill("context[_0]", Kind.ANY, literal(name))

    def check_writable(self, name: str) -> None:
        if name.startswith("_"):
            what = "a system variable" if name in SYSTEM else "reserved for the system"
            raise Refusal(f"{shown(name)} is {what}, and cannot be set", "", True)
        if not is_variable(name):
            raise Refusal(f"{shown(name)} cannot be a variable")
        self._check_declared(name)

    def _check_declared(self, name: str) -> None:
        if name not in self.scope.names:
            known = [*self.scope.names, *self.locals, *SYSTEM]
            advice = suggestion(name, known, "declare it with <data>")
            is_python = name in ("True", "False", "None")
            raise (Unknown if is_python else Undeclared)(
                f"{shown(name)} is not declared", advice
            )

    def event_field(self, name: str) -> Term | None:
        if name not in _EVENT_FIELDS:
            return None
        text = f"event.{name}"
        if not self.scope.has_event:
            text += " if event is not dm.START else dm.no_event()"
        return fill(text, Kind.STRING if name == "name" else Kind.ANY)

    def bare_state(self, name: str) -> Term | None:
        """The argument of Qt's `In(id)`, which has no quotes."""
        is_state = name in self.scope.states and not self.is_bound(name)
        return literal(name) if is_state else None

    def is_active(self, state: Term) -> Term:
        return fill("_0 in active", Kind.BOOL, state)
