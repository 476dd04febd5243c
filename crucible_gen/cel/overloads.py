"""The Python for each operator and function, by the types of its arguments."""

from __future__ import annotations

from typing import NamedTuple

from .tree import Fault
from .types import (
    BOOL,
    DOUBLE,
    DURATION,
    DYN,
    INT,
    STRING,
    TIMESTAMP,
    Type,
    list_of,
    map_of,
)


class Overload(NamedTuple):
    parameters: tuple[Type, ...]
    result: Type
    template: str
    """`{0}` is an argument as an operand, and `{0.text}` where any expression will do."""
    fails: bool = False

    @property
    def is_atom(self) -> bool:
        return self.template.startswith(
            ("cel.", "len(", "str(", "float(", "bool(", "{0}.")
        )


def _int64(text: str) -> str:
    return f"number if -(2**63) <= (number := {text}) < 2**63 else cel.overflow()"


def _each(
    types: tuple[Type, ...], result: Type, template: str, fails: bool = False
) -> list[Overload]:
    return [Overload((type,), result, template, fails) for type in types]


LIST, MAP = list_of(DYN), map_of(DYN, DYN)
_ONE, _TWO, _THREE = (
    "({0.text})",
    "({0.text}, {1.text})",
    "({0.text}, {1.text}, {2.text})",
)
_TEXTS = (STRING, STRING)
_ORDERINGS = ("<", "<=", ">", ">=")
_CLOCK = ("getHours", "getMinutes", "getSeconds", "getMilliseconds")
_CALENDAR = (
    "getFullYear",
    "getMonth",
    "getDate",
    "getDayOfMonth",
    "getDayOfWeek",
    "getDayOfYear",
)

OVERLOADS: dict[str, list[Overload]] = {
    "!_": [Overload((BOOL,), BOOL, "not {0}")],
    "-_": [
        Overload((INT,), INT, _int64("-{0}"), True),
        Overload((DOUBLE,), DOUBLE, "-{0}"),
    ],
    "_+_": [
        Overload((INT, INT), INT, _int64("{0} + {1}"), True),
        Overload((DOUBLE, DOUBLE), DOUBLE, "{0} + {1}"),
        Overload(_TEXTS, STRING, "{0} + {1}"),
        Overload((DURATION, DURATION), DURATION, "cel.add" + _TWO, True),
        Overload((TIMESTAMP, DURATION), TIMESTAMP, "cel.add" + _TWO, True),
        Overload((DURATION, TIMESTAMP), TIMESTAMP, "cel.add" + _TWO, True),
    ],
    "_-_": [
        Overload((INT, INT), INT, _int64("{0} - {1}"), True),
        Overload((DOUBLE, DOUBLE), DOUBLE, "{0} - {1}"),
        Overload((DURATION, DURATION), DURATION, "cel.subtract" + _TWO, True),
        Overload((TIMESTAMP, DURATION), TIMESTAMP, "cel.subtract" + _TWO, True),
        Overload((TIMESTAMP, TIMESTAMP), DURATION, "cel.subtract" + _TWO, True),
    ],
    "_*_": [
        Overload((INT, INT), INT, _int64("{0} * {1}"), True),
        Overload((DOUBLE, DOUBLE), DOUBLE, "{0} * {1}"),
    ],
    "_/_": [
        Overload((INT, INT), INT, "cel.quotient" + _TWO, True),
        Overload((DOUBLE, DOUBLE), DOUBLE, "cel.ratio" + _TWO),
    ],
    "_%_": [Overload((INT, INT), INT, "cel.remainder" + _TWO, True)],
    **{
        f"_{symbol}_": [
            Overload((type, type), BOOL, f"{{0}} {symbol} {{1}}")
            for type in (BOOL, INT, DOUBLE, STRING, DURATION, TIMESTAMP)
        ]
        for symbol in _ORDERINGS
    },
    "size": _each((STRING, LIST, MAP), INT, "len" + _ONE),
    "bool": _each((BOOL, STRING), BOOL, "cel.to_bool" + _ONE, True),
    "int": _each((INT, DOUBLE, STRING, TIMESTAMP), INT, "cel.to_int" + _ONE, True),
    "double": [
        *_each((INT, DOUBLE), DOUBLE, "float" + _ONE),
        Overload((STRING,), DOUBLE, "cel.to_double" + _ONE, True),
    ],
    "string": [
        *_each((INT, STRING), STRING, "str" + _ONE),
        *_each((BOOL, DOUBLE, DURATION, TIMESTAMP), STRING, "cel.to_string" + _ONE),
    ],
    "duration": [Overload((DURATION,), DURATION, "{0}")],
    "timestamp": [
        Overload((TIMESTAMP,), TIMESTAMP, "{0}"),
        Overload((INT,), TIMESTAMP, "cel.from_seconds" + _ONE, True),
    ],
    **{
        name: _each(
            (TIMESTAMP, DURATION) if name in _CLOCK else (TIMESTAMP,),
            INT,
            f'cel.part({{0.text}}, "{name}")',
        )
        for name in (*_CLOCK, *_CALENDAR)
    },
    "contains": [Overload(_TEXTS, BOOL, "{1} in {0}")],
    "startsWith": [Overload(_TEXTS, BOOL, "{0}.startswith({1.text})")],
    "endsWith": [Overload(_TEXTS, BOOL, "{0}.endswith({1.text})")],
    "charAt": [Overload((STRING, INT), STRING, "cel.char_at" + _TWO, True)],
    "indexOf": [
        Overload(_TEXTS, INT, "{0}.find({1.text})"),
        Overload((*_TEXTS, INT), INT, "cel.index_of" + _THREE, True),
    ],
    "lastIndexOf": [Overload(_TEXTS, INT, "{0}.rfind({1.text})")],
    "substring": [
        Overload((STRING, INT), STRING, "cel.substring" + _TWO, True),
        Overload((STRING, INT, INT), STRING, "cel.substring" + _THREE, True),
    ],
    "replace": [Overload((*_TEXTS, STRING), STRING, "{0}.replace({1.text}, {2.text})")],
    "split": [Overload(_TEXTS, list_of(STRING), "cel.split" + _TWO)],
    "join": [
        Overload((LIST,), STRING, "cel.join" + _ONE, True),
        Overload((LIST, STRING), STRING, "cel.join" + _TWO, True),
    ],
    "trim": [Overload((STRING,), STRING, "cel.trim" + _ONE)],
    "lowerAscii": [Overload((STRING,), STRING, "cel.lower_ascii" + _ONE)],
    "upperAscii": [Overload((STRING,), STRING, "cel.upper_ascii" + _ONE)],
    "reverse": [Overload((STRING,), STRING, "{0}[::-1]")],
}

DISPATCHERS: dict[str, str] = {
    "-_": "cel.negate" + _ONE,
    "_+_": "cel.add" + _TWO,
    "_-_": "cel.subtract" + _TWO,
    "_*_": "cel.multiply" + _TWO,
    "_/_": "cel.divide" + _TWO,
    **{f"_{symbol}_": f"cel.order{_TWO} {symbol} 0" for symbol in _ORDERINGS},
    "size": "cel.size" + _ONE,
    **{name: f"cel.to_{name}{_ONE}" for name in ("bool", "int", "double", "string")},
    **{name: OVERLOADS[name][0].template for name in _CLOCK},
}
"""What picks the overload at run time, when a `dyn` argument leaves several."""

BY_POSITIVE_CONSTANT: dict[tuple[str, Type], str] = {
    ("_/_", INT): "number // {1} if (number := {0.text}) >= 0 else -(-number // {1})",
    ("_%_", INT): "number % {1} if (number := {0.text}) >= 0 else -(-number % {1})",
    ("_/_", DOUBLE): "{0} / {1}",
}
"""Division that cannot fail."""

FUNCTIONS = [*filter(str.isalpha, OVERLOADS), "dyn", "matches", "type"]


def no_overload(offset: int, function: str, types: str) -> Fault:
    shown = {"_[_]": "indexing", "_?_:_": "? :"}.get(function, function.strip("_@"))
    names = set(types.split(", "))
    advice = "convert an argument, or compare it with the context's schema"
    if function == "_?_:_":
        advice = "it takes a bool and two values of one type; dyn(...) lets them differ"
    elif names == {"int", "double"}:
        advice = (
            "CEL does not mix them: write 1.0 for 1, or use double(...) or int(...)"
        )
    elif "null" in names:
        advice = "only a nullable field can be null"
    return Fault("type", offset, f"{shown} does not apply to ({types})", advice)
