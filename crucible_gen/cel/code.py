"""Pieces of Python that have a CEL type, and the conversions between them."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..spelling.literals import is_plain_name, literal
from .types import DYN, NOTHING, STRING, Type, loses_schema, map_of, needs_schema

SUBJECT = "\0"
"""Stands for the variable that holds the context. No literal has it unescaped."""

_CLASSES = {
    "bool": "bool",
    "int": "int",
    "double": "float",
    "string": "str",
    "list": "list",
}
_RUNTIME_NAMES = {
    "duration": "google.protobuf.Duration",
    "timestamp": "google.protobuf.Timestamp",
}


@dataclass(frozen=True, slots=True)
class Code:
    """In a format string, it has parentheses if it needs them."""

    text: str
    type: Type
    fails: bool = False
    """Whether it can be a CEL error."""
    is_atom: bool = True
    source: Code | None = None
    """The same value as the context holds it, before conversion."""

    def __format__(self, _: str) -> str:
        return self.text if self.is_atom else f"({self.text})"

    @property
    def held(self) -> Code:
        """The form to keep in a list or map, whose items are converted as they leave."""
        return self.source or self


def _once(code: Code) -> tuple[str, str]:
    """The text that evaluates it, and the text that then names its value."""
    if code.text == SUBJECT or code.text.isidentifier():
        return code.text, code.text
    return f"value := {code.text}", "value"


def taken(raw: Code, *, required: bool = False) -> Code:
    """A value out of the context or a container. With `required`, null is an error."""
    type = DYN if raw.type == NOTHING else raw.type
    checked, nullable = required and type.nullable, type.nullable and not required
    first, name = _once(raw)
    cls = (
        "dict"
        if type.kind == "map" and type.parts[0] == STRING
        else _CLASSES.get(type.kind)
    )
    operand = name if nullable or cls else raw.text
    operand = f"cel.present({operand})" if checked else operand
    is_atom = True
    if type == DYN:
        text = f"cel.dynamic({raw.text})"
    elif type.kind in ("object", "null", "type"):
        text, is_atom = (operand, True) if checked else (raw.text, raw.is_atom)
    else:
        text = f"cel.as_{type.kind}({operand}{_key_argument(type)})"
        if cls:
            test = f"type({first}) is {cls}"
            test += f" or {name} is None" * nullable
            text, is_atom = f"{name} if {test} else {text}", False
        elif nullable:
            first = first if first == name else f"({first})"
            text, is_atom = f"None if {first} is None else {text}", False
    type = type.required if required else type
    return Code(text, type, raw.fails or checked, is_atom, None if checked else raw)


def _key_argument(type: Type) -> str:
    if type.kind != "map" or type.parts[0] == STRING:
        return ""
    return ', "int"' if type.parts[0].kind == "int" else ', "dyn"'


def field_of(owner: Code, name: str) -> Code:
    type, key = owner.type.fields[name], literal(name)
    # The generated `Context` renames some fields, which `rt.read` can still find.
    if (
        is_plain_name(name)
        and name != "rt"
        and not name.startswith(("_", "Any", "Literal", "Context"))
    ):
        first, value = _once(owner)
        keyed = f"{value}.get({key})" if type.nullable else f"{value}[{key}]"
        text = f"{keyed} if rt.KEYED[type({first})] else {value}.{name}"
        return taken(Code(text, type, owner.fails, is_atom=False))
    reader = "cel.optional" if type.nullable else "rt.read"
    return taken(Code(f"{reader}({owner.text}, {key})", type, owner.fails))


def required(code: Code) -> Code:
    """For an operation on which null is an error."""
    if not code.type.nullable:
        return code
    if code.source:
        return taken(code.source, required=True)
    return Code(f"cel.present({code.text})", code.type.required, True)


def narrowed(code: Code, type: Type) -> Code:
    """For an operation that takes only one type, which a `dyn` may turn out not to be."""
    if code.type != DYN:
        return required(code)
    name = _RUNTIME_NAMES.get(type.kind, type.kind)
    return Code(f'cel.expect({code.text}, "{name}")', type, True)


def loaded(code: Code) -> Code:
    """A container with its items converted, if their classes would not tell how."""
    if not (code.type.parts and needs_schema(code.type)):
        return code
    text = f"cel.load({code.held.text}, {literal(code.type.shape())})"
    return Code(text, code.type, code.fails)


def widened(code: Code, type: Type) -> Code:
    """The same value, as a type that says less about it."""
    if type == DYN and code.type.parts:
        return Code(f"cel.dynamic({loaded(code).text})", DYN, code.fails)
    if loses_schema(code.type, type):
        return replace(loaded(code), type=type, source=None)
    return replace(
        code, type=type, source=code.source and replace(code.source, type=type)
    )


def container(code: Code) -> Code:
    """For an operation on lists and maps, to which an object is a map of its fields."""
    code = required(code)
    if code.type.kind != "object":
        return code
    return replace(loaded(code), type=map_of(STRING, DYN))
