"""The code for an operator or a function, given that of its operands."""

from __future__ import annotations

from ..diagnostics import nearest, quote
from ..spelling.literals import literal, tuple_of
from . import types as t
from .code import (
    Code,
    loaded,
    narrowed,
    required,
    taken,
    widened,
)
from .overloads import (
    BY_POSITIVE_CONSTANT,
    DISPATCHERS,
    OVERLOADS,
    Overload,
    no_overload,
)
from .patterns import translate
from .times import as_number
from .tree import (
    Call,
    Constant,
    Fault,
    ListOf,
    Node,
    refusal,
)
from .types import BOOL, DYN, Type

KEYS = ("string", "int", "bool")
_SCALARS = (*KEYS, "double", "duration", "timestamp")


def check_member(type: Type, node: Node) -> None:
    """A string that an enum does not have can only be a slip."""
    if type.kind != "string" or not type.names or not isinstance(node, Constant):
        return
    if isinstance(node.value, str) and node.value not in type.names:
        near = nearest(node.value, type.names)
        listing = f"it has {', '.join(map(quote, type.names[:8]))}"
        advice = f"did you mean {quote(near)}?" if near else listing
        raise Fault("type", node.offset, f"the enum has no {quote(node.value)}", advice)


def any_fails(*codes: Code) -> bool:
    return any(code.fails for code in codes)


def alike(codes: list[Code]) -> tuple[list[Code], Type]:
    type = t.common([code.type for code in codes])
    return [widened(code, type) for code in codes], type


def mismatch(node: Call, *arguments: Code) -> Fault:
    types = ", ".join([str(argument.type.required) for argument in arguments])
    return no_overload(node.offset, node.function, types)


def equality(node: Call, left: Code, right: Code) -> Code:
    if not t.is_comparable(left.type, right.type):
        raise mismatch(node, left, right)
    check_member(left.type, node.arguments[1])
    check_member(right.type, node.arguments[0])
    negated, fails = node.function == "_!=_", any_fails(left, right)
    for value, other in ((left, right), (right, left)):
        if other.text == "None" and value.source:
            return Code(f"{value.source} is {'not ' * negated}None", BOOL, fails, False)
    if left.type.kind == right.type.kind and left.type.kind in _SCALARS:
        return Code(f"{left} {node.function[1:3]} {right}", BOOL, fails, False)
    text = f"{'not ' * negated}cel.equal({loaded(left).text}, {loaded(right).text})"
    return Code(text, BOOL, fails, not negated)


def _is_key(key: Code, mapping: Code) -> bool:
    """Whether Python's own look-up is CEL's."""
    return key.type.kind == "string" or (
        key.type.kind in KEYS and key.type.kind == mapping.type.parts[0].kind
    )


def membership(node: Call, value: Code, among: Code) -> Code:
    fails, kind = any_fails(value, among), among.type.kind
    if kind != "dyn" and not (
        among.type.parts and t.is_comparable(value.type, among.type.parts[0])
    ):
        raise mismatch(node, value, among)
    if isinstance(listed := node.arguments[1], ListOf):
        for item in listed.items:
            check_member(value.type, item)
        members = [literal(i.value) for i in listed.items if isinstance(i, Constant)]
        is_plain = value.type.kind in KEYS and among.type.parts[0] == Type(
            value.type.kind
        )
        if is_plain and len(members) == len(listed.items):
            return Code(f"{value} in {tuple_of(members)}", BOOL, fails, False)
    if kind == "list":
        return Code(
            f"cel.listed({loaded(value).text}, {loaded(among).text})", BOOL, fails
        )
    if kind == "map" and _is_key(value, among):
        value = required(value)
        return Code(f"{value} in {among}", BOOL, fails or value.fails, False)
    return Code(
        f"cel.within({loaded(value).text}, {widened(among, DYN).text})", BOOL, True
    )


def indexing(node: Call, owner: Code, key: Code) -> Code:
    kind = owner.type.kind
    if kind == "dyn":
        return taken(Code(f"cel.index({owner.text}, {key.text})", DYN, True))
    wanted = owner.type.parts[0] if kind == "map" else t.INT
    if not owner.type.parts or not t.is_comparable(key.type, wanted):
        raise mismatch(node, owner, key)
    if kind == "list" and key.type == t.INT:
        text = f"cel.at({owner.text}, {key.text})"
    elif kind == "map" and _is_key(key, owner):
        text = f"cel.entry({owner.text}, {key.text})"
    else:
        text = f"cel.index(cel.dynamic({owner.text}), {key.text})"
    return taken(Code(text, owner.type.parts[-1], True))


def concatenation(node: Call, left: Code, right: Code) -> Code:
    if left.type.kind != right.type.kind or not t.is_comparable(left.type, right.type):
        raise mismatch(node, left, right)
    (left, right), type = alike([left, right])
    return Code(f"[*{left}, *{right}]", type, any_fails(left, right))


def matching(node: Call, text: Code) -> Code:
    pattern = node.arguments[1]
    if not (isinstance(pattern, Constant) and isinstance(pattern.value, str)):
        raise refusal(node.offset, "matches() with a pattern that is not a literal")
    if text.type.kind != "string":
        raise mismatch(node, text, Code("", t.STRING))
    try:
        compiled = f"cel.pattern({literal(translate(pattern.value))})"
    except ValueError as error:
        raise refusal(pattern.offset, str(error), "simplify the pattern") from None
    return Code(f"{compiled}.search({text.text}) is not None", BOOL, text.fails, False)


def overloaded(node: Call, arguments: list[Code]) -> Code:
    function, count = node.function, len(arguments)
    if function not in OVERLOADS:
        raise refusal(node.offset, f"the function {function}")
    sized = [o for o in OVERLOADS[function] if len(o.parameters) == count]
    if not sized and function.startswith("get"):
        raise refusal(
            node.offset, f"{function} with a time zone", "leave it out for UTC"
        )
    if not sized:
        raise refusal(node.offset, f"{function} with {count - 1} arguments")
    kinds = [argument.type.kind for argument in arguments]
    fitting = [
        overload
        for overload in sized
        if all(
            k in ("dyn", p.kind)
            for k, p in zip(kinds, overload.parameters, strict=True)
        )
    ]
    if not fitting:
        raise mismatch(node, *arguments)
    chosen, last = fitting[0], node.arguments[-1]
    # A `dyn` int can be ordered against a double, though no overload says so.
    if len(fitting) > 1 or ("dyn" in kinds and function[1] in "<>"):
        result = t.common([overload.result for overload in fitting])
        text = DISPATCHERS[function].format(*[widened(a, DYN) for a in arguments])
        return Code(text, result, True, function[1] not in "<>")
    arguments = list(map(narrowed, arguments, chosen.parameters))
    if function[1] in "<>":
        arguments = list(map(as_number, arguments))
    quick = BY_POSITIVE_CONSTANT.get((function, chosen.result))
    if quick and isinstance(last, Constant) and float(last.value or 0) > 0:
        chosen = Overload(chosen.parameters, chosen.result, quick)
    fails = chosen.fails or any_fails(*arguments)
    return Code(
        chosen.template.format(*arguments), chosen.result, fails, chosen.is_atom
    )
