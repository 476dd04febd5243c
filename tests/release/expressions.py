"""Charts whose inline code calls the helpers that the runtime has for expressions."""

import json
from dataclasses import dataclass
from datetime import timedelta
from xml.sax.saxutils import quoteattr

from crucible_gen.dsl import after, field, final, forge, on, ref, schema_of, state
from tests.gen.cel import random_cel
from tests.gen.cel.writing import cel_chart
from tests.gen.datamodel import test_ecmascript_text, test_python_text
from tests.gen.datamodel.evaluating import CONTEXT
from tests.gen.datamodel.random_ecmascript import RECORDED
from tests.support.scxml_charts import scxml

CEL_CONTEXT = {
    "i": 7,
    "j": -2,
    "s": "a,b,a",
    "u": " A\n",
    "f": 2.5,
    "b": True,
    "color": "red",
    "d": "1h30m",
    "t": "2024-02-29T23:59:59Z",
    "n": None,
    "nd": None,
    "ns": ["a"],
    "xs": [3, 0, 1],
    "fs": [0.1],
    "m": {"a": 1},
    "byid": {"1": "a"},
    "no": None,
    "o": {"x": 1, "w": 2.0, "label": "a"},
    "os": [],
    "p": 2,
    "q": [1],
    "out": None,
}
RARE = [
    "Object.values(d)",
    "' a '.trimStart().repeat(2).trimEnd()",
    "_event.origintype == 'scxml'",
]


@dataclass
class Kiln:
    soak: timedelta
    limits: dict[str, int]


def charts():
    """Each is a name, a chart, a context and a script."""
    for seed in range(4):
        guards, assigns = random_cel.expressions(seed, 100)
        chart = cel_chart(random_cel.FIELDS, guards, assigns)
        yield f"cel-{seed}", chart, CEL_CONTEXT, [[name] for name in guards | assigns]
    lines = RECORDED.read_text(encoding="utf-8").splitlines()
    rows = [*map(json.loads, lines), *test_ecmascript_text.VALUES]
    yield "ecmascript", *_logging("ecmascript", [*[row[0] for row in rows], *RARE])
    yield "python", *_logging("python", [row[0] for row in test_python_text.VALUES])
    yield "core", *_core()


def _logging(datamodel, texts):
    """An event for each text, which logs its value."""
    data = [
        f'<data id="{name}" expr={quoteattr(json.dumps(value))}/>'
        for name, value in CONTEXT.items()
    ]
    moves = [
        f'<transition event="e{n}"><log expr={quoteattr(text)}/></transition>'
        for n, text in enumerate(texts)
    ]
    body = f"""
        <datamodel>{"".join(data)}</datamodel>
        <state id="on">
          <invoke id="child">
            <content><scxml><final id="end"/></scxml></content>
            <finalize><assign location="d.b.c[0]" expr="n"/></finalize>
          </invoke>
          <invoke id="other" namelist="n">
            <content><scxml><final id="end"/></scxml></content>
            <finalize/>
          </invoke>
          {"".join(moves)}
        </state>
        <state id="off"/>
    """
    script = [[f"e{n}", {"x": 4}] for n in range(len(texts))]
    return scxml(body, datamodel=datamodel), None, script


def _core():
    is_soaked = field("soak") > timedelta(minutes=1)
    chart = forge(
        "kiln",
        state(
            "cold", on("light", to="hot", when=is_soaked & (field("limits.top") > 9))
        ),
        state("hot", after(ref("patience"), to="fired")),
        final("fired"),
        schema=schema_of(Kiln),
    )
    return chart, {"soak": "2m", "limits": {"top": 10}}, [["light"], 1499, 1]
