"""Reading the IR and writing it back loses nothing, and gives one text."""

import json

import pytest

import crucible_gen
from tests.support.charts import chart, document, history, load, on, shared, state
from tests.support.corpus import cases

FREE_FORM = ("params", "input", "meta")


def objects(value):
    """Every IR object in a document."""
    if isinstance(value, list):
        for item in value:
            yield from objects(item)
    elif isinstance(value, dict):
        yield value
        for key in [key for key in value if key not in FREE_FORM]:
            yield from objects(value[key])


def exact(value):
    """Text in which 1, 1.0 and true differ."""
    return json.dumps(value, sort_keys=True)


def assert_kept(ir):
    assert exact(json.loads(load(ir).to_json())) == exact(ir)


def test_every_kind_of_object(everything):
    assert_kept(everything)
    assert load(everything).temper(lint=False) == ()


def test_unknown_keys_and_meta_at_every_level(everything):
    found = list(objects(everything))
    assert len(found) > 45
    for number, part in enumerate(found):
        part["x-tool"] = [number, None, {"deep": False}]
        part["annotation"] = 0
        part.setdefault("meta", {})["n"] = [number, 1.0, "é\ud800"]
    assert_kept(everything)
    assert load(everything).temper(lint=False) == ()


@pytest.mark.parametrize(
    "keys",
    [
        {"to": "", "from": "elsewhere", "waitMode": 2, "srcFile": "a.go", "srcLine": 3},
        {"to": "nowhere", "internal": True},
        {"to": "nowhere", "forbidden": True},
        {"eventLess": True, "wildcard": True, "guards": [{"name": "g"}]},
        {"wildcard": True, "after": 0},
        {"guards": [], "effects": None, "reenter": False, "guardExpr": None},
        {"on": ""},
        {"on": 0, "raise": [0, ""]},
    ],
)
def test_inert_keys_and_spelt_out_defaults(keys):
    assert_kept(document(state("a", transitions=[{"on": "go"} | keys])))


def test_an_empty_history_default_is_none():
    ir = document(state("a", state("b"), history("h", default="")), initial="h")
    assert_kept(ir)
    assert load(ir).root.children[0].children[1].initial == ()


def test_the_order_of_keys_makes_no_difference(everything):
    text = json.dumps(everything | {"zz": {"b": 1, "a": 2}, "aa": 1})
    backwards = json.loads(text, object_pairs_hook=lambda pairs: dict(pairs[::-1]))
    first, second = crucible_gen.loads(text, "chart.json"), load(backwards)
    assert first.to_json() == second.to_json()
    assert first.to_python(format=False) == second.to_python(format=False)


def test_the_canonical_text():
    written = '{"b":1,"hasInitial":true,"a":2,"initial":"é","states":[{"name":"é"}]}'
    assert crucible_gen.loads(written).to_json().splitlines() == [
        "{",
        '  "schemaVersion": "1.0",',
        '  "states": [',
        "    {",
        '      "name": "é"',
        "    }",
        "  ],",
        '  "initial": "é",',
        '  "hasInitial": true,',
        '  "a": 2,',
        '  "b": 1',
        "}",
    ]


def test_integer_names_are_not_their_text():
    numbered = chart(state(0, on(0, "0"), on("0", 1)), state("0"), state(1))
    machine = numbered.quench()
    assert machine.cast(None).state == 0
    assert machine.cast(None).fire(0).state == "0"
    assert machine.cast(None).fire("0").state == 1


def test_a_later_minor_version_is_kept():
    assert_kept(document(state("a"), schemaVersion="1.7", novelty={"a": 1}))


def test_the_corpus():
    for case in cases("crucible"):
        assert_kept({"schemaVersion": "1.0"} | case["machine"])


@pytest.mark.parametrize("folder", ["ir", "examples"])
def test_charts_exported_from_go(folder):
    paths = sorted(shared(f"conformance/crucible/upstream/{folder}").glob("*.json"))
    assert len(paths) >= 4
    for path in paths:
        assert_kept({"schemaVersion": "1.0"} | json.loads(path.read_bytes()))
        assert crucible_gen.load(path).temper(lint=False) == ()
