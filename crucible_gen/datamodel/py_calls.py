"""The built-ins and methods that Python text may call.

A method is called through its type, as in `str.replace(x, ...)`, or after a check. So a
payload's own method of the same name, such as `Path.replace`, is out of reach.
"""

from __future__ import annotations

import ast
from typing import TYPE_CHECKING

from .names import check_attribute
from .refusals import Refusal, Unknown, shown, suggestion
from .terms import Kind, Term, call, fill, literal

if TYPE_CHECKING:
    from .py_translator import Translator


def _table(**names: str) -> dict[str, Kind]:
    return {name: Kind[kind] for kind, text in names.items() for name in text.split()}


_FUNCTIONS = _table(
    ANY="abs max min pow round sum",
    BOOL="all any bool",
    INT="int len ord",
    NUMBER="float",
    STRING="bin chr format hex oct repr str",
    LIST="list sorted tuple",
    DICT="dict",
    SET="frozenset set",
    LAZY="range reversed",
    ROW="divmod",
    ROWS="enumerate zip",
)
BUILT_INS = frozenset({*_FUNCTIONS, "In", "hasattr", "isinstance"})
_ITERATE = {"all", "any", "dict", "enumerate", "list", "max", "min", "sorted", "sum"}
_KEYS = {"abs", "float", "int", "len", "str"}
_TYPES = {
    **{name: name for name in ("bool", "dict", "float", "int", "str")},
    **dict.fromkeys(("list", "tuple"), "(list, tuple)"),
}
_OF_STRINGS = _table(
    BOOL="endswith isalnum isalpha isascii isdecimal isdigit islower isnumeric isspace "
    "istitle isupper startswith",
    INT="find rfind rindex",
    STRING="capitalize casefold center join ljust lower lstrip removeprefix removesuffix "
    "replace rjust rstrip strip swapcase title upper zfill",
    LIST="rsplit split splitlines",
    ROW="partition rpartition",
)
_OF_SEQUENCES = _table(INT="count index")
_OF_MAPPINGS = _table(LAZY="keys values", ROWS="items")
_OF_SETS = _table(
    BOOL="isdisjoint issubset issuperset",
    SET="difference intersection symmetric_difference union",
)
_METHODS = {"get": Kind.ANY} | _OF_STRINGS | _OF_SEQUENCES | _OF_MAPPINGS | _OF_SETS


def translate(python: Translator, node: ast.Call) -> Term:
    match node.func:
        case ast.Name(name):
            return _function(python, name, node)
        case ast.Attribute(owner, name):
            return _method(python, owner, name, node)
    raise Refusal("only built-in functions and methods can be called")


def _function(python: Translator, name: str, node: ast.Call) -> Term:
    if name not in BUILT_INS or name in python.names.locals:
        raise Unknown(
            f"{shown(name)} is not a built-in function", suggestion(name, BUILT_INS)
        )
    if name not in _FUNCTIONS:
        return _special(python, name, node)
    if name in ("set", "frozenset") and node.args:
        arguments = [python.iterable(argument) for argument in node.args]
    elif name == "len":
        arguments = [python.term(argument) for argument in node.args]
        arguments = [
            python.settled(term) if term.kind in (Kind.LAZY, Kind.ROWS) else term
            for term in arguments
        ]
    elif name in _ITERATE and len(node.args) == 1 and not _is_display(node.args[0]):
        arguments = [python.iterable(node.args[0])]
    else:
        arguments = [Term(argument) for argument in python.elements(node.args)]
    function = "list" if name == "tuple" else name
    term = _with_keywords(python, call(function, _FUNCTIONS[name], *arguments), node)
    return call("dm.keyed", Kind.DICT, term) if name == "dict" and arguments else term


def _is_display(node: ast.expr) -> bool:
    return isinstance(node, (ast.Starred, ast.Dict, ast.DictComp))


def _special(python: Translator, name: str, node: ast.Call) -> Term:
    match name, node.args, node.keywords:
        case "In", [state], []:
            bare = isinstance(state, ast.Name) and python.names.bare_state(state.id)
            return python.names.is_active(bare or python.value(state))
        case "hasattr", [owner, ast.Constant(str(attribute))], []:
            check_attribute(attribute)
            return call("dm.has", Kind.BOOL, python.value(owner), literal(attribute))
        case "isinstance", [value, types], []:
            parts = types.elts if isinstance(types, ast.Tuple) else [types]
            found = [_TYPES.get(getattr(part, "id", ""), "") for part in parts]
            if found and all(found):
                listed = ", ".join(found)
                return fill(
                    f"isinstance(_0, ({listed}))", Kind.BOOL, python.value(value)
                )
    takes = {
        "In": "the id of one state",
        "hasattr": "a value and a name in quotes",
        "isinstance": f"a value and any of {', '.join(sorted(_TYPES))}",
    }
    raise Refusal(f"{name} takes {takes[name]}")


def _method(python: Translator, owner: ast.expr, name: str, node: ast.Call) -> Term:
    if name not in _METHODS:
        raise Unknown(
            f"the method {shown(name)} is not one that an expression can call",
            suggestion(name, _METHODS),
        )
    kind = _METHODS[name]
    if name in ("startswith", "endswith") and node.args[:1]:
        first, rest = node.args[0], node.args[1:]
        prefix = python.term(first) if isinstance(first, ast.Tuple) else None
        nodes = [(prefix or python.value(first)).node, *python.elements(rest)]
    else:
        nodes = python.elements(node.args)
    arguments = [Term(argument) for argument in nodes]
    if name == "get":
        if node.keywords or not 1 <= len(arguments) <= 2:
            raise Refusal("get takes a key, and perhaps a default")
        return call("dm.get", kind, python.table(owner), *arguments)
    receiver = python.value(owner)
    if name in _OF_STRINGS and receiver.kind is not Kind.STRING:
        kinds = [type(getattr(each, "value", None)) for each in node.args]
        if name == "join" and (receiver.kind is Kind.LIST or kinds in ([], [str])):
            raise Unknown("in Python, join is a method of the separator")
        term = call(f"str.{name}", kind, receiver, *arguments)
        return _with_keywords(python, term, node)
    if name in _OF_SETS:
        receiver = call("set", Kind.SET, receiver)
    elif name not in _OF_STRINGS:
        check = "dm.mapping" if name in _OF_MAPPINGS else "dm.sequence"
        receiver = call(check, Kind.ANY, receiver)
    method = ast.Attribute(receiver.node, name)
    return _with_keywords(python, Term(ast.Call(method, nodes, []), kind), node)


def _with_keywords(python: Translator, term: Term, node: ast.Call) -> Term:
    assert isinstance(term.node, ast.Call)
    sorts = getattr(node.func, "id", "") in ("max", "min", "sorted")
    for keyword in node.keywords:
        if keyword.arg is None or keyword.arg.startswith("_"):
            raise Refusal("a call cannot have ** or a keyword that begins with _")
        if sorts and keyword.arg == "key":  # it gets called, so it cannot be data
            name = getattr(keyword.value, "id", "")
            if name not in _KEYS or python.names.is_bound(name):
                raise Refusal(f"key can only be one of {', '.join(sorted(_KEYS))}")
            value = fill(name, Kind.ANY)
        else:
            value = python.value(keyword.value)
        term.node.keywords.append(ast.keyword(keyword.arg, value.node))
    return term
