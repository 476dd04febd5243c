"""Seeded random expressions and contexts, and the library's verdict on them.

For a long run: `python -m tests.gen.cel.random_cel FIRST_SEED LAST_SEED`.
"""

import re
import sys
from collections import Counter
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from enum import Enum
from random import Random
from types import SimpleNamespace

from crucible_runtime import AssignError, GuardError
from crucible_runtime.cel import EvaluationError
from tests.gen.cel.writing import cel_chart, field

Color = Enum("Color", {"RED": "red", "GREEN": "green"})
POINT = [
    field("x", "int"),
    field("w", "float"),
    field("label", "string", nullable=True),
]
FIELDS = [
    *[field(name, "int") for name in "ij"],
    *[field(name, "string") for name in "su"],
    field("f", "float"),
    field("b", "bool"),
    field("d", "duration"),
    field("t", "time"),
    field("color", "enum", enum=["red", "green"]),
    field("n", "int", nullable=True),
    field("nd", "duration", nullable=True),
    field("ns", "list", elem={"kind": "string"}, nullable=True),
    field("xs", "list", elem={"kind": "int"}),
    field("fs", "list", elem={"kind": "float"}),
    field("m", "map", elem={"kind": "int"}),
    field("byid", "map", key={"kind": "int"}, elem={"kind": "string"}),
    field("o", "object", fields=POINT),
    field("no", "object", fields=POINT, nullable=True),
    field("os", "list", elem={"kind": "object", "fields": POINT}),
    *[field(name, "any") for name in ("p", "q", "out")],
]

INTS = [0, 1, 2, 3, -1, -2, 7, -7, 100, 2**31, 2**53 + 1, 2**63 - 1, -(2**63)]
DOUBLES = [0.0, -0.0, 1.0, 2.0, -2.5, 0.1, 1e-5, 1234567.5, 2.0**53, 2.0**63, 1e308]
STRINGS = [
    "",
    "a",
    "b",
    "ab",
    "a,b,a",
    " A\n",
    "é😀a",
    "12",
    "-3",
    "1.5e3",
    "true",
    "0x1F",
]
DURATIONS = [timedelta(seconds=s) for s in (0, 1.5, -3725.5, 86400, 9e9, -9e9)]
TIMES = [
    datetime(*parts, tzinfo=UTC)
    for parts in [
        (2024, 2, 29, 23, 59, 59, 999000),
        (1969, 12, 31, 1, 2, 3, 4),
        (2, 1, 1),
        (9999, 12, 31),
    ]
]
PATTERNS = [
    "a",
    "^a.*a$",
    "A$",
    r"^\d+$",
    r"\s",
    r"[^a-c\s]",
    "(a|b){2}",
    r"\ba\b",
    "^.{3}$",
    r"\W",
]

# A capital letter in angle brackets is an expression of that type; `v` is a loop variable.
LEAVES = {
    "I": ["i", "j", "o.x", *map(str, INTS[:7]), *map(str, INTS)],
    "F": ["f", "o.w", *map(repr, DOUBLES)],
    "S": ["s", "u", "(color + '')", *map(repr, STRINGS)],
    "B": [
        "b",
        "true",
        "false",
        "(n == null)",
        "(no != null)",
        "(color == 'red')",
        "has(m.a)",
    ],
    "D": ["d", "duration('1h30m')", "duration('-1.5ms')", "duration('1ns')"],
    "T": ["t", "timestamp('2024-03-01T00:30:00.000000001+02:00')"],
    "L": ["xs", "[1, 2, 0]"],
    "W": ["['a', 'b']", "s.split(',')"],
    "M": ["m", "{'a': 1, 'b': 0}"],
    "Y": [
        "p",
        "q",
        "dyn(null)",
        *[f"dyn({v})" for v in ("n", "nd", "o", "no", "os", "fs", "byid", "ns")],
    ],
}
ORDER = ["==", "!=", "<", "<=", ">", ">="]
CLOCK = ["Hours", "Minutes", "Seconds", "Milliseconds"]
CALENDAR = ["FullYear", "Month", "Date", "DayOfMonth", "DayOfWeek", "DayOfYear"]
RULES = {
    "I": [
        *[f"<I> {op} <I>" for op in "+-*/%" * 3],
        *[
            "-(<I>)",
            "<I> / 2",
            "<I> % 3",
            "n + <I>",
            "no.x + 0",
            "<Y> + <I>",
            "<I> % <Y>",
        ],
        *[f"size(<{k}>)" for k in "SLMWY"],
        *[f"int(<{k}>)" for k in "IFSTY"],
        *[
            "<L>[<I>]",
            "<L>[0]",
            "<L>[<Y>]",
            "<M>[<S>]",
            "<M>.a",
            "os[<I>].x + 0",
            "size(ns)",
        ],
        *["<S>.indexOf(<S>)", "<S>.indexOf(<S>, <I>)", "<S>.lastIndexOf(<S>)"],
        *[f"<T>.get{part}()" for part in CLOCK + CALENDAR],
        *[f"<D>.get{part}()" for part in CLOCK],
        "<Y>.getHours()",
    ],
    "F": [
        *[f"<F> {op} <F>" for op in "+-*/"],
        *[f"double(<{k}>)" for k in "IFSY"],
        *["-(<F>)", "<F> / 4.0", "fs[<I>]", "<Y> * <F>", "(fs + [<F>])[1]"],
    ],
    "S": [
        *[f"string(<{k}>)" for k in "ISBDT"],
        *[
            "<S> + <S>",
            "string(f)",
            "string(p)",
            "string(double(<I>))",
            "byid[<I>]",
            "<W>[<I>]",
        ],
        *[
            "<S>.charAt(<I>)",
            "<S>.substring(<I>)",
            # The library wrongly refuses an end that is the string's size, so stay short of it.
            "(<S> + '....').substring(1, <I> % 4)",
            "(<S> + '....').substring(<I>, 2)",
        ],
        *[f"<S>.{name}()" for name in ("trim", "lowerAscii", "upperAscii", "reverse")],
        *["<S>.replace(<S>, <S>)", "<W>.join(<S>)", "<W>.join()", "o.label + <S>"],
    ],
    "B": [
        *[f"<{k}> {op} <{k}>" for k in "IFSBDTYY" for op in ORDER],
        *[f"<Y> {op} <{k}>" for k in "IFS" for op in ("==", "<")],
        *["<B> && <B>", "<B> || <B>", "<B> || <B> || <B>", "!<B>"] * 8,
        *[
            "<Y> || <B>",
            "<B> && <Y>",
            "bool(<S>)",
            "bool(<Y>)",
            "n == <I>",
            "nd == <D>",
        ],
        *["<L> == <L>", "<M> != <M>", "<W> == ns", "fs == [<F>]", "o == no", "o in os"],
        *[
            "<I> in <L>",
            "<S> in <M>",
            "<S> in <W>",
            "<F> in fs",
            "<I> in byid",
            "n in [1, 2]",
        ],
        *[
            "<Y> in <Y>",
            "<Y> in <L>",
            "<Y> in <M>",
            "<Y> in byid",
            "<S> in ['a', '']",
            "has(<M>.b)",
        ],
        *[
            "has(dyn(<Y>).a)",
            "type(<Y>) == type(<Y>)",
            "type(<Y>) == int",
            "<Y> == null",
        ],
        *[f"<S>.{name}(<S>)" for name in ("contains", "startsWith", "endsWith")],
        *[f"<S>.matches(r'{pattern}')" for pattern in PATTERNS],
        *[
            f"{source}.{macro}(v{kind}, <B:{kind}>)"
            for macro in ("all", "exists", "exists_one")
            for source, kind in [
                ("<L>", "I"),
                ("<L>", "I"),
                ("<M>", "S"),
                ("fs", "F"),
                ("<Y>", "Y"),
            ]
        ],
        "os.exists(each, each.x > <I> && each.label != null)",
    ],
    "D": [
        "<D> + <D>",
        "<D> - <D>",
        "<T> - <T>",
        "nd - duration('1s')",
        "duration(<D>)",
    ],
    "T": ["<T> + <D>", "<D> + <T>", "<T> - <D>", "timestamp(<I>)"],
    "L": [
        *[
            "[<I>, <I>]",
            "<L> + <L>",
            "[] + <L>",
            "<L>.map(vI, <I:I>)",
            "<L>.filter(vI, <B:I>)",
        ],
        *[
            "<L>.map(vI, <B:I>, <I:I>)",
            "<W>.map(vS, <I:S>)",
            "os.map(each, each.x + 0)",
        ],
    ],
    "W": ["<S>.split(<S>)", "[<S>]", "<L>.map(vI, <S:I>)", "ns + <W>"],
    "M": ["{'a': <I>}", "{<S>: <I>, 'c' + <S>: <I>}"],
    "Y": [
        *[f"dyn(<{k}>)" for k in "IFSBDTLM"],
        *[f"dyn(<Y> {op} <Y>)" for op in "+-*/"],
        *["dyn(-(<Y>))", "dyn(<Y>[<Y>])", "dyn(<Y>[0])", "dyn(<Y>.a)", "dyn(<Y>.w)"],
        *["dyn([<Y>, <F>, o][<I>])", "dyn({'a': <Y>, 'w': fs})", "dyn(<Y> + <L>)"],
    ],
}


def expression(random, kind, depth, variables=()):
    if depth == 0 or random.random() < 0.12:
        if kind in variables and random.random() < 0.7:
            return f"v{kind}"
        leaf = random.choice(LEAVES[kind])
        return f"({leaf})" if leaf[0] == "-" else leaf

    def fill(hole):
        return expression(random, hole[1], depth - 1, (*variables, hole[2]))

    rule = random.choice([*RULES[kind], f"<B> ? <{kind}> : <{kind}>"])
    return f"({re.sub('<([A-Z]):?([A-Z])?>', fill, rule)})"


def expressions(seed, count):
    """Guards and assigns by name."""
    random, guards, assigns = Random(seed), {}, {}
    for number in range(count):
        kind = random.choice("BBBIIFS")
        source = expression(random, kind, random.randint(1, 4))
        if kind == "B":
            guards[f"g{number}"] = source
        else:
            assigns[f"a{number}"] = f"{{'out': {source}}}"
    return guards, assigns


def context(random):
    pick = random.choice

    def some(make):
        return [make() for _ in range(random.randint(0, 3))]

    def integer():
        return pick(INTS[:7] + INTS)

    def point():
        return {"x": integer(), "w": pick(DOUBLES[:5]), "label": pick([None, "a"])}

    def anything():
        containers = [[1, 2.0], ["a", None], {"a": 1, "w": [1]}, {1: "a"}, {True: 1}]
        return pick(
            pick(
                [
                    INTS[:4],
                    INTS,
                    DOUBLES,
                    STRINGS,
                    [True, False, None],
                    DURATIONS,
                    TIMES,
                    containers,
                ]
            )
        )

    return {
        **{name: integer() for name in "ij"},
        **{name: pick(STRINGS) for name in "su"},
        "f": pick([*DOUBLES, float("inf"), float("nan")]),
        "b": pick([True, False]),
        "d": pick(DURATIONS),
        "t": pick(TIMES),
        "color": pick(["red", "green"]),
        "n": pick([None, integer()]),
        "nd": pick([None, *DURATIONS[:2]]),
        "ns": pick([None, ["a", "b"], []]),
        "xs": some(integer),
        "fs": some(lambda: pick(DOUBLES)),
        "m": dict(some(lambda: (pick(STRINGS[:4]), integer()))),
        "byid": dict(some(lambda: (pick(INTS[:4]), pick(STRINGS)))),
        "o": point(),
        "no": pick([None, point()]),
        "os": some(point),
        "p": anything(),
        "q": anything(),
        "out": None,
    }


def as_json(plain):
    """The same context, as a snapshot would bring it back."""
    changed = {
        k: plain[k] // timedelta(microseconds=1) * 1000
        for k in ("d", "nd")
        if plain[k] is not None
    }
    changed["t"] = plain["t"].isoformat()
    changed["byid"] = {str(key): value for key, value in plain["byid"].items()}
    changed["fs"] = [int(f) if f in (1, 2) else f for f in plain["fs"]]
    return plain | changed


def as_objects(plain):
    """The same context, in a Python programmer's classes."""
    changed = {k: plain[k] and SimpleNamespace(**plain[k]) for k in ("o", "no")}
    changed["os"] = tuple(SimpleNamespace(**point) for point in plain["os"])
    changed["xs"] = tuple(plain["xs"])
    changed["fs"] = [Decimal(repr(f)) for f in plain["fs"]]
    changed["color"] = Color(plain["color"])
    return SimpleNamespace(**plain | changed)


def oracle(plain):
    """The library's result for a text in one context."""
    from cel_expr_python import cel
    from cel_expr_python.ext import ext_strings

    # Its binding takes a time only for a variable that is declared to be one.
    times = {timedelta: cel.Type.DURATION, datetime: cel.Type.TIMESTAMP}
    types = {name: times.get(type(v), cel.Type.DYN) for name, v in plain.items()}
    library = cel.NewEnv(variables=types, extensions=[ext_strings.ExtStrings()])

    def evaluate(source):
        result = library.compile(source, disable_check=True).eval(data=plain)
        return "error" if result.type() == cel.Type.ERROR else repr(result.value())

    return evaluate


def ours(machine, name, start):
    instance = machine.cast(start)
    try:
        step = instance.fire(name)
    except (GuardError, AssignError) as error:
        assert (error.behavior, instance.context) == (name, start)
        return "error" if type(error.__cause__) is EvaluationError else repr(error)
    if name[0] == "g":
        return repr(step.ok)
    return repr(
        (instance.context if type(start) is dict else vars(instance.context))["out"]
    )


def compare(seed, count=100, contexts=6):
    """The disagreements, and how often each kind of result came up."""
    guards, assigns = expressions(seed, count)
    machine = cel_chart(FIELDS, guards, assigns).quench()
    random, wrong, seen = Random(seed), [], Counter()
    for plain in [context(random) for _ in range(contexts)]:
        evaluate = oracle(plain)
        for name, source in (guards | assigns).items():
            wanted = evaluate(source if name in guards else source[8:-1])
            seen[wanted if wanted in ("error", "True", "False") else "value"] += 1
            for start in (plain, as_json(plain), as_objects(plain)):
                if (got := ours(machine, name, start)) != wanted:
                    used = {
                        k: v for k, v in plain.items() if re.search(rf"\b{k}\b", source)
                    }
                    wrong.append((source, used, wanted, got))
    return wrong, seen


if __name__ == "__main__":
    total = Counter()
    for seed in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
        wrong, seen = compare(seed)
        total += seen + Counter(wrong=len(wrong))
        for case in {case[0]: case for case in wrong}.values():
            print(seed, *case, sep=" | ")
    print(dict(total))
