"""Damaged CEL, ECMAScript and Python in a chart are refused, left to a behavior, or run."""

import json
from functools import cache

import pytest

from crucible_gen import loads
from tests.support.charts import ROOT, document, on, state

from .campaign import campaign
from .demands import exercise, read

WORDS = [
    *"+-*/%<>!?:.,;=()[]{}&|^~`$@#\\",
    *("==", "!=", "===", "&&", "||", "**", "//", "<<", ">>>", "++", "+=", "?.", "=>"),
    *(
        " in ",
        " not ",
        " and ",
        " if ",
        " else ",
        " for ",
        "lambda ",
        "typeof ",
        "new ",
    ),
    *(
        "n",
        "s",
        "xs",
        "d",
        "_event",
        "_event.data",
        "_sessionid",
        "In",
        "In('a')",
        "len",
    ),
    *("true", "null", "None", "undefined", "NaN", "size", "has", "dyn", "type", "int"),
    *("0x1F", "0b2", "09", "1_0", "1u", "1j", "1n", ".5", "1e308", "1e999", "9" * 19),
    *(
        "'\\u{110000}'",
        "'\\ud800'",
        "'\\x'",
        "'\\N{x}'",
        "b'a'",
        "f'{n}'",
        "r'\\'",
        "/*",
    ),
]
PYTHON = [
    *("n + 1 > zero and not nothing", "xs[0] * 2 // n % 3", "d['b']['c'][-1]"),
    *("s.split('.')[1:].count('b')", "[x * n for x in xs if x > 1]", "f'{n:>3} {s!r}'"),
    *("{'k': (n, [s])} if In('a') else None", "max(len(xs), abs(-n), int('12'))"),
    *("_event.data.x == 4 or _event.name in ('go', 'stop')", "ready(m=3, k='a')"),
]
SCRIPTS = ["n = n + 1; d['a'] = [n]", "xs[0] += 2", "d.b.c = s", "var k = 1; k++"]
DATA = {"n": 7, "zero": 0, "s": "a.b", "xs": [3, 1], "d": {"a": 1, "b": {"c": [5]}}}
DATA |= {"half": -2.5, "digits": "12", "yes": True, "nothing": None, "empty": []}


@cache
def ecmascript():
    lines = (ROOT / "tests/gen/datamodel/recorded.jsonl").read_text("utf-8")
    return [json.loads(line)[0] for line in lines.splitlines()]


def scxml_as_ir(language):
    """The IR can hold text that XML cannot, such as a NUL."""
    data = "".join(f'<data id="{k}">{json.dumps(v)}</data>' for k, v in DATA.items())
    return loads(f"""
      <scxml datamodel="{language}"><datamodel>{data}</datamodel>
        <state id="a">
          <transition event="test" cond="VALUE" target="a"/>
          <transition event="keep"><assign location="PLACE" expr="VALUE"/></transition>
          <transition event="tell"><send event="e" delayexpr="VALUE"/></transition>
          <transition event="run"><script>SCRIPT</script><log expr="VALUE"/></transition>
        </state>
      </scxml>""").to_json()


@pytest.mark.parametrize("language", ["python", "ecmascript"])
def test_scxml(language):
    template = scxml_as_ir(language)
    values = PYTHON if language == "python" else ecmascript()

    def one(mutator):
        samples = {"VALUE": values, "PLACE": ["n", "d['b'].c[0]"], "SCRIPT": SCRIPTS}
        text, damaged = template, mutator.choice(["VALUE", "VALUE", *samples])
        for name, choices in samples.items():
            code = mutator.choice(choices)
            code = mutator.text(code, WORDS) if name == damaged else code
            text = text.replace(f'"{name}"', json.dumps(code))
        if chart := read(lambda: loads(text, "chart.json"), "chart.json"):
            exercise(chart, "chart.json", mutator)
        return chart and "opaque-code" not in [d.code for d in chart.temper(lint=False)]

    campaign(one, 60)


def test_cel():
    pytest.importorskip("cel_expr_python")
    from tests.gen.cel import random_cel
    from tests.gen.cel.writing import rich

    names = [field["name"] for field in random_cel.FIELDS]

    def one(mutator):
        key, kind = mutator.choice([("guards", "B"), ("assigns", "I")])
        source = random_cel.expression(mutator, kind, 2)
        source = source if key == "guards" else f"{{'{names[0]}': {source}}}"
        ir = document(
            state("a", on("go", "a", **{key: "it"})),
            context={"fields": random_cel.FIELDS},
            meta=rich({"it": mutator.text(source, WORDS + names * 4)}),
        )
        if chart := read(lambda: loads(json.dumps(ir), "chart.json"), "chart.json"):
            context = random_cel.as_json(random_cel.context(mutator))
            exercise(chart, "chart.json", mutator, context)
        return chart

    campaign(one, 150)
