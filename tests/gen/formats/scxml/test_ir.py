"""IR 1.1 says all that an SCXML chart can."""

import json

import pytest
from jsonschema import Draft202012Validator

from crucible_gen import ChartError, load, loads
from crucible_gen.formats.ir.writer import to_json
from crucible_gen.formats.scxml.writer import to_scxml
from crucible_gen.model import Code
from tests.support import charts
from tests.support.charts import ROOT, document, ref, shared, state
from tests.support.scxml_documents import EVERYTHING

SCHEMA = Draft202012Validator(
    json.loads((ROOT / "schema" / "crucible-ir.schema.json").read_bytes())
)


def with_steps(steps, **keys):
    keys = {"schemaVersion": "1.1", "semantics": "scxml", **keys}
    return document(state("a", entrySteps=steps), **keys)


def problems(ir):
    with pytest.raises(ChartError) as raised:
        charts.load(ir)
    return raised.value.diagnostics


def test_every_part_comes_back_and_fits_the_schema():
    chart = loads(EVERYTHING)
    again = loads(to_json(chart, compact=True))
    assert again == chart and again.warnings == ()
    assert again.to_json() == chart.to_json()
    SCHEMA.validate(json.loads(chart.to_json()))


def test_code_is_not_a_value_and_keys_keep_their_order():
    data = loads(loads(EVERYTHING).to_json()).root.data
    assert [datum.value for datum in data[:3]] == [Code("0"), 0, None]
    assert list(data[3].value) == ["z", "a"]


def test_every_part_can_be_written_as_scxml_again():
    chart = loads(EVERYTHING)
    text, warnings = to_scxml(loads(chart.to_json()))
    assert (loads(text), warnings) == (chart, ())


def test_the_conformance_charts_come_back():
    paths = sorted(shared("conformance/scxml").rglob("*.scxml"))
    assert len(paths) > 230
    for index, path in enumerate(paths):
        chart = load(path)
        assert loads(chart.to_json()) == chart, path.name
        if index % 8 == 0:
            SCHEMA.validate(json.loads(chart.to_json()))


@pytest.mark.parametrize(
    ("step", "code", "marked"),
    [
        ({"store": {"expr": "1"}}, "missing-key", "{"),
        (
            {"store": {"location": "n", "value": 0, "expr": "1"}},
            "conflicting-keys",
            '"expr"',
        ),
        ({"send": {"event": "e", "eventExpr": "e"}}, "conflicting-keys", '"eventExpr"'),
        ({"send": {"event": "e", "delay": -1}}, "bad-value", "-1"),
        ({"send": {"event": "e", "params": [{"name": "k"}]}}, "missing-key", "{"),
        ({"script": 3}, "wrong-type", "3"),
        ({"if": [{"guardExpr": {"op": "holds"}}]}, "missing-key", "{"),
        ({"foreach": {"array": "[]"}}, "missing-key", "{"),
    ],
)
def test_a_fault_is_located_and_the_schema_sees_it(step, code, marked):
    found = next(each for each in problems(with_steps([step])) if each.code == code)
    at = found.location
    assert at.text[at.column - 1 :][: at.length] == marked
    assert "if" in step or not SCHEMA.is_valid(with_steps([step]))


def test_a_key_that_would_be_dropped_gets_a_warning():
    chart = charts.load(with_steps([{"log": {"labl": "x", "colour": "red"}}]))
    assert {each.code for each in chart.warnings} == {"unknown-key", "ignored-key"}


@pytest.mark.parametrize(
    ("around", "limit"),
    [
        (lambda steps: {"if": [{"steps": steps}]}, 32),
        (lambda steps: {"foreach": {"array": "[]", "item": "i", "steps": steps}}, 12),
    ],
)
def test_nesting_is_limited(around, limit):
    steps = [{"raise": "e"}]
    for _ in range(limit):
        steps = [around(steps)]
    assert charts.load(with_steps([{"group": steps}])).root.children[0].entry
    assert [each.code for each in problems(with_steps([around(steps)]))] == ["too-deep"]


def test_child_charts_are_not_nested_or_named_twice():
    child = {"src": "kid", "chart": with_steps([])}
    nested = {"src": "kid", "chart": with_steps([], scxml={"charts": [child]})}
    for listed in ([nested], [child, child]):
        found = problems(with_steps([], scxml={"charts": listed}))
        assert [each.code for each in found] == ["bad-value"]


def test_content_needs_the_semantics():
    ir = with_steps([{"action": ref("a")}, {"log": {}}], semantics="xstate")
    assert [each.code for each in problems(ir)] == ["needs-scxml"]
