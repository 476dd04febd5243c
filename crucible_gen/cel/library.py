"""Parsing and type checking, by cel-expr-python. Nothing else imports it."""

from __future__ import annotations

import re
from importlib import import_module
from typing import Any

from ..diagnostics import nearest, quote
from .overloads import FUNCTIONS, no_overload
from .tree import Fault, Node, decode, refusal
from .types import Type

_ERROR = re.compile(
    r"^(?:[A-Z_]+: )?ERROR: <input>:(-?\d+):(-?\d+): (.*)", re.MULTILINE
)
CONTAINER = "crucible_context"
"""Fields are declared in a namespace, so that one may be called `type` or `list`."""
_MACROS = ("all", "exists", "exists_one", "filter", "has", "map")


class Checker:
    """Raises `ImportError` if the library is not installed."""

    def __init__(self, context: Type) -> None:
        cel = import_module("cel_expr_python.cel")
        strings = import_module("cel_expr_python.ext.ext_strings")
        self.fields = {
            name: type
            for name, type in context.fields.items()
            if name.isascii() and name.isidentifier()
        }
        self._environment = cel.NewEnv(
            variables={
                f"{CONTAINER}.{name}": _declared(type, cel.Type)
                for name, type in self.fields.items()
            },
            container=CONTAINER,
            extensions=[strings.ExtStrings()],
        )

    def check(self, source: str) -> Node | list[Fault]:
        try:
            source.encode()
            return decode(self._environment.compile(source).serialize())
        except UnicodeError:
            return [Fault("syntax", None, "the text is not Unicode", "retype it")]
        except RuntimeError as error:
            report = re.sub(r" \[[A-Z_]+\]\Z", "", str(error))
        faults = []
        for line, column, message in _ERROR.findall(report):
            above = source.split("\n")[: max(0, int(line) - 1)]
            offset = sum(len(text) + 1 for text in above) + max(0, int(column) - 1)
            faults.append(self._fault(source, offset, message))
        if not faults:
            message = report.partition(": ")[2].partition("\n")[0]
            return [Fault("syntax", None, message, "split it into simpler expressions")]
        # After one syntax error, the rest are the parser finding its feet.
        return faults[:1] if faults[0].kind == "syntax" else faults

    def _fault(self, source: str, offset: int, message: str) -> Fault:
        if found := re.match(r"undeclared reference to '(.*?)'", message):
            name = found[1].lstrip(".")
            if re.match(rf"\.?({re.escape(name)})?\s*\(", source[offset:]):
                return _unknown_function(
                    source.rfind(name, 0, offset + len(name)), name
                )
            if name in self.fields:
                return refusal(offset, "a name with a leading dot", "leave the dot out")
            return unknown_field(
                offset, name.partition(".")[0], "the context", [*self.fields]
            )
        if found := re.match(
            r"found no matching overload for '(.*)' .* '\((.*)\)'", message
        ):
            types = found[2].replace("google.protobuf.", "").lower()
            return no_overload(offset, found[1], types.replace("null_type", "null"))
        if re.match("Syntax error|unsupported syntax|reserved|invalid", message):
            message = message.removeprefix("Syntax error: ")
            advice = "CEL writes &&, ||, !, true, false, null and test ? yes : no"
            return Fault("syntax", offset, f"this is not valid CEL: {message}", advice)
        return Fault("type", offset, message, "compare it with the context's schema")


def unknown_field(offset: int, name: str, owner: str, known: list[str]) -> Fault:
    near = {"True": "true", "False": "false", "None": "null"}.get(name) or nearest(
        name, known
    )
    listing = f"it has {', '.join(map(quote, known[:8]))}{', ...' * (len(known) > 8)}"
    advice = f"did you mean {quote(near)}?" if near else listing
    return Fault("field", offset, f"{owner} has no field {quote(name)}", advice)


def _unknown_function(offset: int, name: str) -> Fault:
    if name in _MACROS:
        message = f"the macro {name} does not take these arguments"
        return Fault("syntax", offset, message, "write it like items.all(x, x > 0)")
    near = "size" if name == "len" else nearest(name, [*FUNCTIONS, *_MACROS])
    advice = f"did you mean {quote(near)}?" if near else "use a named behavior"
    return Fault("type", offset, f"CEL has no function {quote(name)}", advice)


def _declared(type: Type, types: Any) -> Any:
    """The nearest of the library's types. Lowering checks what this leaves open."""
    if type.nullable or type.kind == "object":
        return types.DYN
    parts = [_declared(part, types) for part in type.parts]
    if parts:
        return (types.List if type.kind == "list" else types.Map)(*parts)
    return getattr(types, type.kind.upper())
