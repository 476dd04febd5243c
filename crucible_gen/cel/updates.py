"""An assign: a map from fields of the context to values that fit them."""

from __future__ import annotations

from ..diagnostics import quote
from ..spelling.literals import literal
from .code import Code, loaded
from .library import unknown_field
from .lowering import Lowering
from .operators import check_member
from .tree import Call, Constant, Fault, ListOf, MapOf, Node
from .types import DYN, NOTHING, NULL, Type


def lower_updates(lowering: Lowering, node: Node) -> str:
    """The text of a dict of updates."""
    match node:
        case MapOf():
            return _fields(lowering, node, lowering.context, "the context")
        case Call(_, "dyn", (inner,)):
            return lower_updates(lowering, inner)
        case Call(_, "_?_:_", (test, yes, no)):
            condition = lowering.condition(test)
            first, second = lower_updates(lowering, yes), lower_updates(lowering, no)
            first = first if isinstance(yes, MapOf) else f"({first})"
            return f"{first} if {condition} else {second}"
    message = (
        "an assign must be a map literal of updates, or a choice between such maps"
    )
    raise Fault("type", node.offset, message, 'write it like {"count": count + 1}')


def _fields(lowering: Lowering, node: MapOf, record: Type, owner: str) -> str:
    written: dict[str, str] = {}
    for key, value in node.entries:
        if not (isinstance(key, Constant) and isinstance(key.value, str)):
            message = "the key of an update must be a field's name, in quotes"
            raise Fault("type", key.offset, message, 'write it like {"count": 0}')
        name = key.value
        if name not in record.names:
            raise unknown_field(key.offset, name, owner, list(record.names))
        if name in written:
            raise Fault(
                "type", key.offset, f"{quote(name)} is given twice", "remove one"
            )
        written[name] = _value(lowering, value, record.fields[name], name)
    if record is not lowering.context:
        for name, type in record.fields.items():
            if name not in written and not type.may_be_null:
                message = f"{owner} is replaced whole, but this has no {quote(name)}"
                raise Fault("type", node.offset, message, "give every field")
            written.setdefault(name, "None")
    return f"{{{', '.join([f'{literal(k)}: {text}' for k, text in written.items()])}}}"


def _value(lowering: Lowering, node: Node, wanted: Type, name: str) -> str:
    if isinstance(node, MapOf) and wanted.kind == "object":
        return _fields(lowering, node, wanted, quote(name))
    if isinstance(node, ListOf) and wanted.kind == "list":
        items = [_value(lowering, item, wanted.parts[0], name) for item in node.items]
        return f"[{', '.join(items)}]"
    check_member(wanted, node)
    code = lowering.lower(node)
    fits = _fits(code.type, wanted)
    if fits is False:
        message = f"{quote(name)} takes {wanted}, but this is {code.type}"
        raise Fault("type", node.offset, message, "convert it, or change the schema")
    if fits is None:
        return f"cel.load({_exact(code, wanted).text}, {literal(wanted.shape(enums=True))})"
    return _exact(code, wanted).text


def _exact(code: Code, wanted: Type) -> Code:
    """A field that is only copied keeps what CEL cannot see: a class, a Decimal's digits."""
    if code.type.kind == wanted.kind and wanted.kind in ("dyn", "double"):
        return code.held
    return loaded(code) if wanted == DYN and code.type.kind != "object" else code


def _fits(type: Type, wanted: Type) -> bool | None:
    """None if only the value can tell, or if it has to be converted."""
    if DYN in (type, wanted) or type == NOTHING:
        return True if wanted == DYN or type == NOTHING else None
    if type == NULL:
        return wanted.nullable
    verdicts: list[bool | None] = [None] * (type.nullable and not wanted.nullable)
    if (type.kind, wanted.kind) in (("int", "double"), ("map", "object")):
        return None
    if type.kind != wanted.kind or (
        type.kind == "object" and set(type.names) != set(wanted.names)
    ):
        return False
    if type.kind == "object":
        verdicts += [
            _fits(part, wanted.fields[name]) for name, part in type.fields.items()
        ]
    else:
        verdicts += map(_fits, type.parts, wanted.parts)
        if wanted.names and not (type.names and set(type.names) <= set(wanted.names)):
            verdicts.append(None)
    return False if False in verdicts else None if None in verdicts else True
