"""The functions and methods that ECMAScript text may call."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

from . import js_operators as operators
from .js_parser import Node
from .refusals import Refusal, Unknown, shown, suggestion
from .terms import Kind, Term, call, fill

if TYPE_CHECKING:
    from .js_translator import Translator


class _Entry(NamedTuple):
    function: str
    kind: Kind
    fewest: int = 1
    most: float = 1
    takes_numbers: bool = False


_G, _M = "dm.js_globals.", "dm.js_methods."
_FUNCTIONS = {
    "Array.isArray": _Entry(_G + "is_array", Kind.BOOL),
    "Boolean": _Entry("dm.js.truthy", Kind.BOOL),
    "JSON.parse": _Entry(_G + "parse_json", Kind.ANY),
    "JSON.stringify": _Entry(_G + "stringify", Kind.STRING),
    "Math.abs": _Entry("abs", Kind.NUMBER, 1, 1, True),
    "Math.ceil": _Entry(_G + "ceil", Kind.NUMBER, 1, 1, True),
    "Math.floor": _Entry(_G + "floor", Kind.NUMBER, 1, 1, True),
    "Math.max": _Entry(_G + "greatest", Kind.NUMBER, 0, math.inf, True),
    "Math.min": _Entry(_G + "least", Kind.NUMBER, 0, math.inf, True),
    "Math.pow": _Entry("dm.js.power", Kind.NUMBER, 2, 2, True),
    "Math.round": _Entry(_G + "rounded", Kind.NUMBER, 1, 1, True),
    "Math.sign": _Entry(_G + "sign", Kind.NUMBER, 1, 1, True),
    "Math.sqrt": _Entry(_G + "sqrt", Kind.NUMBER, 1, 1, True),
    "Math.trunc": _Entry(_G + "trunc", Kind.NUMBER, 1, 1, True),
    "Number": _Entry("dm.js.number", Kind.NUMBER),
    "Number.isFinite": _Entry(_G + "is_finite", Kind.BOOL),
    "Number.isInteger": _Entry(_G + "is_integer", Kind.BOOL),
    "Number.isNaN": _Entry(_G + "is_nan", Kind.BOOL),
    "Object.entries": _Entry(_G + "entries", Kind.LIST),
    "Object.keys": _Entry(_G + "keys", Kind.LIST),
    "Object.values": _Entry(_G + "values", Kind.LIST),
    "String": _Entry("dm.js.text", Kind.STRING),
    "isFinite": _Entry(_G + "is_finite", Kind.BOOL, 1, 1, True),
    "isNaN": _Entry(_G + "is_nan", Kind.BOOL, 1, 1, True),
    "parseFloat": _Entry(_G + "parse_float", Kind.NUMBER),
    "parseInt": _Entry(_G + "parse_int", Kind.NUMBER, 1, 2),
}
_METHODS = {
    "at": _Entry(_M + "at", Kind.ANY),
    "charAt": _Entry(_M + "char_at", Kind.STRING, 0),
    "charCodeAt": _Entry(_M + "char_code_at", Kind.NUMBER, 0),
    "concat": _Entry(_M + "concat", Kind.ANY, 0, math.inf),
    "endsWith": _Entry(_M + "ends_with", Kind.BOOL, 1, 2),
    "hasOwnProperty": _Entry("dm.js.owns", Kind.BOOL),
    "includes": _Entry(_M + "includes", Kind.BOOL, 1, 2),
    "indexOf": _Entry(_M + "index_of", Kind.INT, 1, 2),
    "join": _Entry(_M + "join", Kind.STRING, 0),
    "lastIndexOf": _Entry(_M + "last_index_of", Kind.INT, 1, 2),
    "padEnd": _Entry(_M + "pad_end", Kind.STRING, 1, 2),
    "padStart": _Entry(_M + "pad_start", Kind.STRING, 1, 2),
    "repeat": _Entry(_M + "repeat", Kind.STRING),
    "replace": _Entry(_M + "replace", Kind.STRING, 2, 2),
    "replaceAll": _Entry(_M + "replace_all", Kind.STRING, 2, 2),
    "slice": _Entry(_M + "sliced", Kind.ANY, 0, 2),
    "split": _Entry(_M + "split", Kind.LIST, 1, 2),
    "startsWith": _Entry(_M + "starts_with", Kind.BOOL, 1, 2),
    "substr": _Entry(_M + "substr", Kind.STRING, 0, 2),
    "substring": _Entry(_M + "substring", Kind.STRING, 0, 2),
    "toFixed": _Entry(_M + "to_fixed", Kind.STRING, 0),
    "toLowerCase": _Entry("str.lower", Kind.STRING, 0, 0),
    "toString": _Entry(_M + "to_string", Kind.STRING, 0, 0),
    "toUpperCase": _Entry("str.upper", Kind.STRING, 0, 0),
    "trim": _Entry(_M + "trim", Kind.STRING, 0, 0),
    "trimEnd": _Entry(_M + "trim_end", Kind.STRING, 0, 0),
    "trimStart": _Entry(_M + "trim_start", Kind.STRING, 0, 0),
}
_LOOPS = {  # _0 is the array, _1 an item, and _2 the body of the arrow function
    "every": ("all(_2 for _1 in _0)", Kind.BOOL),
    "filter": ("[_1 for _1 in _0 if _2]", Kind.LIST),
    "find": ("next((_1 for _1 in _0 if _2), None)", Kind.ANY),
    "findIndex": ("next((_3 for _3, _1 in enumerate(_0) if _2), -1)", Kind.INT),
    "map": ("[_2 for _1 in _0]", Kind.LIST),
    "some": ("any(_2 for _1 in _0)", Kind.BOOL),
}
CONSTANTS = {"Math.E": math.e, "Math.PI": math.pi, "Number.MAX_SAFE_INTEGER": 2**53 - 1}
GLOBALS = frozenset(
    {name.partition(".")[0] for name in _FUNCTIONS}
    | {"Date", "Error", "Function", "In", "Map", "RegExp", "Set", "eval"}
)


def translate(js: Translator, function: Node, arguments: list[Node]) -> Term:
    match function:
        case Node("name", "In"):
            if len(arguments) != 1:
                raise Refusal("In takes the id of one state")
            state = arguments[0]
            bare = state.kind == "name" and js.names.bare_state(state.value)
            return js.names.is_active(bare or js.value(state))
        case Node("name", name):
            return _function(js, name, arguments)
        case Node(
            "dot", name, (Node("name", owner),)
        ) if owner in GLOBALS and not js.names.is_bound(owner):
            return _function(js, f"{owner}.{name}", arguments)
        case Node("dot", name, (receiver,)):
            return _method(js, receiver, name, arguments)
    raise Refusal("only built-in functions and methods can be called")


def _function(js: Translator, name: str, arguments: list[Node]) -> Term:
    if name not in _FUNCTIONS or js.names.is_bound(name):
        raise (Refusal if "." in name else Unknown)(
            f"{shown(name)} is not a built-in function", suggestion(name, _FUNCTIONS)
        )
    entry = _FUNCTIONS[name]
    terms = _arguments(js, name, entry, arguments)
    if entry.takes_numbers:
        terms = [operators.number(term) for term in terms]
    return call(entry.function, entry.kind, *terms)


def _method(js: Translator, owner: Node, name: str, arguments: list[Node]) -> Term:
    if name in _LOOPS:
        return _loop(js, owner, name, arguments)
    if name not in _METHODS:
        raise Unknown(
            f"the method {shown(name)} is not one that an expression can call",
            suggestion(name, [*_METHODS, *_LOOPS]),
        )
    entry, receiver = _METHODS[name], js.value(owner)
    if name == "join" and receiver.kind is Kind.STRING:
        raise Unknown("in ECMAScript, join is a method of the array")
    kind = entry.kind
    if name in ("concat", "slice") and receiver.kind in (Kind.STRING, Kind.LIST):
        kind = receiver.kind
    return call(entry.function, kind, receiver, *_arguments(js, name, entry, arguments))


def _arguments(
    js: Translator, name: str, entry: _Entry, nodes: list[Node]
) -> list[Term]:
    if not entry.fewest <= len(nodes) <= entry.most:
        count = "1 argument" if len(nodes) == 1 else f"{len(nodes)} arguments"
        raise Refusal(f"{shown(name)} is not translated with {count}")
    return [js.value(node) for node in nodes]


def _loop(js: Translator, owner: Node, name: str, arguments: list[Node]) -> Term:
    if [argument.kind for argument in arguments] != ["arrow"]:
        raise Unknown(f"{name} takes one arrow function, such as x => x > 0")
    array = js.value(owner)
    if array.kind is not Kind.LIST:
        array = call(_M + "array", Kind.LIST, array)
    _, parameter, (body,) = arguments[0]
    with js.names.nested():
        item = js.names.bind(parameter)
        result = js.value(body) if name == "map" else js.test(body)
    index = [js.names.fresh()] if name == "findIndex" else []
    return fill(*_LOOPS[name], array, item, result, *index)
