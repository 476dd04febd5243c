"""Lowered CEL against the library's evaluator, on the same expressions.

The library's program is compiled once. It is timed as a guard would have to call it,
with the context of the moment, and also with an activation that is built beforehand.
Ours is timed alone, as a requirement's function, and as a whole `fire` that it guards.
"""

from datetime import timedelta
from functools import partial
from itertools import repeat
from statistics import geometric_mean

from crucible_gen.formats.ir.shapes import REQUIRES
from tests.gen.cel.writing import field, rich
from tests.support.charts import chart, on, ref, state

from ..report import Goal, duration, number, table
from ..timing import per_operation

FIELDS = [
    field("subtotal", "int"),
    field("tip", "int"),
    field("priority", "string"),
    field("prices", "list", elem={"kind": "int"}),
    field("stock", "map", elem={"kind": "int"}),
    field("waited", "duration"),
]
CONTEXT = {
    "subtotal": 5500,
    "tip": 700,
    "priority": "express",
    "prices": [900, 1200, 400, 3000],
    "stock": {"tea": 3},
    "waited": timedelta(minutes=20),
}
EXPRESSIONS = [
    "subtotal + tip >= 6000",
    "subtotal >= 5000 && priority in ['fast', 'express']",
    "priority.startsWith('ex') && size(prices) > 2",
    "subtotal / tip > 9 || stock['tea'] > 0",
    "prices.exists(p, p > 2000)",
    "size(prices.filter(p, p % 200 == 0)) == 3",
    "waited > duration('15m')",
]
COLUMNS = {
    "alone": "lowered",
    "fire": "a whole `fire`",
    "library": "library",
    "prepared": "library, prepared",
}


def calling(function, first, second, count):
    for _ in repeat(None, count):
        function(first, second)


def evaluating(evaluate, activation, count):
    for _ in repeat(None, count):
        evaluate(activation).value()


def evaluating_afresh(evaluate, count):
    for _ in repeat(None, count):
        evaluate(data=CONTEXT).value()


def measure(source):
    from cel_expr_python import cel

    kinds = cel.Type
    types = [kinds.INT, kinds.INT, kinds.STRING, kinds.List(kinds.INT)]
    types += [kinds.Map(kinds.STRING, kinds.INT), kinds.DURATION]
    library = cel.NewEnv(variables=dict(zip(CONTEXT, types, strict=True)))
    evaluate, activation = library.compile(source).eval, library.Activation(CONTEXT)
    only = state("s", on("go", internal=True, guards="g"), meta={REQUIRES: [ref("g")]})
    machine = chart(only, context={"fields": FIELDS}, meta=rich({"g": source})).quench()
    guard, fire = machine._program.behaviors["guard", "g"], machine.cast(CONTEXT).fire
    assert evaluate(activation).value() is guard(CONTEXT, None) is fire("go").ok is True
    return per_operation(
        {
            "library": partial(evaluating_afresh, evaluate),
            "prepared": partial(evaluating, evaluate, activation),
            "alone": partial(calling, guard, CONTEXT, None),
            "fire": partial(calling, fire, "go", None),
        }
    )


def run():
    try:
        times = {source: measure(source) for source in EXPRESSIONS}
    except ImportError:
        yield "cel-expr-python is not installed."
        return

    def row(source, t):
        ratios = [number(t[key] / t["alone"]) + "x" for key in ("library", "prepared")]
        name = source.replace("|", r"\|")
        return [f"`{name}`", *[duration(t[key]) for key in COLUMNS], " / ".join(ratios)]

    header = ["expression", *COLUMNS.values(), "ratios"]
    yield table(header, [row(source, t) for source, t in times.items()])
    ratios = [t["library"] / t["alone"] for t in times.values()]
    yield Goal.at_least(
        "CEL against its library, geometric mean", geometric_mean(ratios), 10
    )
    yield Goal.at_least("CEL against its library, at worst", min(ratios), 10)
