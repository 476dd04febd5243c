"""From a checked tree to one Python expression, and the functions that it calls.

A CEL error is an exception. Where CEL may absorb one, or has a loop, the code needs
statements, and that part becomes a function of the context and the loop variables.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from crucible_runtime.cel import TYPES

from ..diagnostics import quote
from ..spelling.literals import literal
from . import types as t
from .code import (
    SUBJECT,
    Code,
    container,
    field_of,
    narrowed,
    required,
    taken,
    widened,
)
from .library import CONTAINER, unknown_field
from .operators import (
    KEYS,
    alike,
    any_fails,
    concatenation,
    equality,
    indexing,
    matching,
    membership,
    mismatch,
    overloaded,
)
from .overloads import (
    LIST,
    MAP,
)
from .times import time_literal
from .tree import (
    Call,
    Constant,
    Fault,
    ListOf,
    Macro,
    MapOf,
    Name,
    Node,
    Select,
    refusal,
)
from .types import BOOL, DYN, Type

_CONSTANTS = {
    bool: BOOL,
    int: t.INT,
    float: t.DOUBLE,
    str: t.STRING,
    type(None): t.NULL,
}


class Lowering:
    def __init__(self, context: Type, stem: str) -> None:
        self.context = context
        self.stem = stem
        self.functions: list[str] = []
        self.loops: list[tuple[str, Code]] = []

    def lower(self, node: Node) -> Code:
        match node:
            case Constant(_, value):
                is_infinite = isinstance(value, float) and math.isinf(value)
                text = f'float("{value}")' if is_infinite else literal(value)
                return Code(text, _CONSTANTS[type(value)], is_atom=text[0] != "-")
            case Name():
                return self.name(node)
            case Select():
                return self.select(node, self.lower(node.operand))
            case ListOf(_, items):
                codes, item = alike([self.lower(item) for item in items])
                text = f"[{', '.join([code.held.text for code in codes])}]"
                return Code(text, t.list_of(item), any_fails(*codes))
            case MapOf():
                return self.map_literal(node)
            case Macro():
                return self.macro(node)
        match node.function:
            case "_&&_" | "_||_":
                return self.junction(node)
            case "_?_:_":
                test = self.condition(node.arguments[0])
                return self.choice(node, test, *map(self.lower, node.arguments[1:]))
        return self.call(node, [self.lower(argument) for argument in node.arguments])

    def condition(self, node: Node) -> Code:
        code = self.lower(node)
        if code.type.kind not in ("bool", "dyn"):
            message = f"a condition must be a bool, but this is {code.type}"
            raise Fault("type", node.offset, message, "compare it with something")
        return narrowed(code, BOOL)

    def name(self, node: Name) -> Code:
        for variable, code in reversed(self.loops):
            if variable == node.name:
                return taken(code)
        name = node.name.lstrip(".").removeprefix(f"{CONTAINER}.")
        if name in self.context.names:
            return field_of(Code(SUBJECT, self.context), name)
        if name in TYPES:
            return Code(f"cel.TYPES[{literal(name)}]", t.TYPE)
        raise refusal(node.offset, f"the name {name}")

    def select(self, node: Select, owner: Code) -> Code:
        if owner.type.kind == "object":
            if node.field not in owner.type.names:
                known = list(owner.type.names)
                raise unknown_field(node.offset + 1, node.field, "this object", known)
            field = field_of(required(owner), node.field)
            if node.is_test:
                return Code(f"{field.held} is not None", BOOL, field.fails, False)
            return field
        owner = narrowed(owner, MAP)
        if owner.type.kind != "map" or not t.is_comparable(
            owner.type.parts[0], t.STRING
        ):
            message = f"{owner.type} has no field {quote(node.field)}"
            raise Fault(
                "type", node.offset, message, "only objects and maps have fields"
            )
        if node.is_test:
            return Code(f"{literal(node.field)} in {owner}", BOOL, owner.fails, False)
        text = f"cel.entry({owner.text}, {literal(node.field)})"
        return taken(Code(text, owner.type.parts[1], True))

    def map_literal(self, node: MapOf) -> Code:
        keys = [required(self.lower(key)) for key, _ in node.entries]
        kinds = {key.type.kind for key in keys}
        if odd := sorted(kinds.difference(KEYS)):
            advice = "make each key a string, an int or a bool"
            raise refusal(node.offset, f"a map with {odd[0]} keys", advice)
        if kinds >= {"int", "bool"}:
            raise refusal(node.offset, "a map with both int and bool keys")
        values, item = alike([self.lower(value) for _, value in node.entries])
        type = t.map_of(t.common([key.type for key in keys]), item)
        pairs = list(zip(keys, values, strict=True))
        constants = {key.value for key, _ in node.entries if isinstance(key, Constant)}
        if len(constants) == len(keys):
            text = ", ".join([f"{key.text}: {value.held.text}" for key, value in pairs])
            return Code(f"{{{text}}}", type, any_fails(*values))
        text = ", ".join([f"({key.text}, {value.held.text})" for key, value in pairs])
        return Code(f"cel.mapping({text})", type, True)

    def choice(self, node: Call, test: Code, *branches: Code) -> Code:
        if not t.is_comparable(*[branch.type for branch in branches]):
            raise mismatch(node, test, *branches)
        (yes, no), type = alike(list(branches))
        fails = any_fails(test, yes, no)
        return Code(f"{yes} if {test} else {no}", type, fails, False)

    def call(self, node: Call, arguments: list[Code]) -> Code:
        first = arguments[0]
        match node.function, node.arguments:
            case "_==_" | "_!=_", _:
                return equality(node, *arguments)
            case "@in", _:
                return membership(node, first, container(arguments[1]))
            case "_[_]", (operand, Constant(offset, str(field))) if (
                first.type.kind == "object"
            ):
                return self.select(Select(offset, operand, field, False), first)
            case "_[_]", _:
                return indexing(node, container(first), required(arguments[1]))
            case "_+_", _ if "list" in (first.type.kind, arguments[1].type.kind):
                return concatenation(node, *[narrowed(a, LIST) for a in arguments])
            case "dyn", _:
                return widened(first, DYN)
            case "type", _:
                return Code(f"type({widened(first, DYN).text})", t.TYPE, first.fails)
            case "matches", _:
                return matching(node, narrowed(first, t.STRING))
            case "duration" | "timestamp", (Constant(offset, str(text)),):
                return time_literal(node.function, text, offset)
            case "duration" | "timestamp", _ if first.type.kind in ("string", "dyn"):
                construct = (
                    f"{node.function}() of a {first.type.kind} that is not a literal"
                )
                raise refusal(
                    node.offset, construct, "give the field that type instead"
                )
        return overloaded(node, [container(argument) for argument in arguments])

    def junction(self, node: Call) -> Code:
        terms = [self.condition(term) for term in _terms(node, node.function)]
        is_or = node.function == "_||_"
        if not any_fails(*terms[:-1]):
            text = (" or " if is_or else " and ").join(map(format, terms))
            return Code(text, BOOL, terms[-1].fails, False)
        body = [line for term in terms[:-1] for line in _deciding(term, is_or)]
        body += _deciding(replace(terms[-1], fails=False), is_or)
        return self.function(_absorbing(body, is_or), BOOL, True)

    def macro(self, node: Macro) -> Code:
        source = container(self.lower(node.source))
        if source.type == DYN:
            source = Code(f"cel.iterable({source.text})", LIST, True)
        if not source.type.parts:
            message = f"a macro needs a list or a map, but this is {source.type}"
            raise Fault("type", node.source.offset, message, "check the schema")
        item = f"item{len(self.loops) + 1}" if self.loops else "item"
        self.loops.append((node.variable, Code(item, source.type.parts[0])))
        test = node.test and self.condition(node.test)
        result = node.result and self.lower(node.result)
        self.loops.pop()
        fails = any_fails(source, *[code for code in (test, result) if code])
        loop = [f"{item}: Any", f"for {item} in {source.text}:"]
        if test and node.name in ("all", "exists"):
            decisive = node.name == "exists"
            loop += _indented(_deciding(test, decisive))
            body = (
                _absorbing(loop, decisive)
                if test.fails
                else [*loop, f"return {not decisive}"]
            )
            return self.function(body, BOOL, fails)
        step = [f"found.append({result.held.text})" if result else "count += 1"]
        loop += _indented([f"if {test.text}:", *_indented(step)] if test else step)
        if result:
            body = ["found: list[Any] = []", *loop, "return found"]
            return self.function(body, t.list_of(result.type), fails)
        return self.function(["count = 0", *loop, "return count == 1"], BOOL, fails)

    def function(self, body: list[str], type: Type, fails: bool) -> Code:
        name = f"{self.stem}__{len(self.functions) + 1}"
        variables = [SUBJECT, *[code.text for _, code in self.loops]]
        parameters = ", ".join([f"{variable}: Any" for variable in variables])
        heading = (
            f"def {name}({parameters}) -> {'bool' if type == BOOL else 'list[Any]'}:"
        )
        lines = [heading, *_indented(body)]
        self.functions.append("\n".join(lines).replace(SUBJECT, "context"))
        return Code(f"{name}({', '.join(variables)})", type, fails)


def _terms(node: Node, operator: str) -> Iterator[Node]:
    if isinstance(node, Call) and node.function == operator:
        for argument in node.arguments:
            yield from _terms(argument, operator)
    else:
        yield node


def _indented(lines: list[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def _deciding(term: Code, decisive: bool) -> list[str]:
    """Return if a term settles the matter, and keep its error in case none does."""
    lines = [
        f"if {term.text}:" if decisive else f"if not {term}:",
        f"    return {decisive}",
    ]
    if not term.fails:
        return lines
    keeping = ["except cel.EvaluationError as caught:", "    error = error or caught"]
    return ["try:", *_indented(lines), *keeping]


def _absorbing(body: list[str], decisive: bool) -> list[str]:
    ending = ["if error:", "    raise error", f"return {not decisive}"]
    return ["error: Exception | None = None", *body, *ending]
