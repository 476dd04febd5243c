"""`crucible convert`, and that the DSL can say all that the IR can."""

import json
from dataclasses import replace

import pytest
from click.testing import CliRunner

import crucible_gen
from crucible_gen import limits
from crucible_gen.cli import main
from crucible_gen.formats.python.writer import to_dsl
from crucible_gen.model import Chart
from tests.support import corpus
from tests.support.charts import (
    ROOT,
    always,
    chart,
    document,
    load,
    on,
    ref,
    region,
    shared,
    state,
)
from tests.support.hostile import hostile_chart
from tests.support.random_charts import RandomChart

WASHER = str(ROOT / "examples/washer/washer.json")


def through_dsl(original):
    namespace = {"__name__": "converted"}
    exec(to_dsl(original), namespace)  # noqa: S102
    (converted,) = [value for value in namespace.values() if isinstance(value, Chart)]
    return converted


def module(of):
    return replace(of, source="").to_python(format=False)


def code(of):
    """A module without the chart's own text, which has its inert keys."""
    head, _, rest = module(of).partition("    source=(\n")
    return head + rest.partition("\n    ),\n")[2]


def test_what_go_wrote_comes_back_exactly():
    for case in corpus.sample(corpus.cases("crucible")[::3], 3):
        if not case["name"].startswith("corrected"):
            converted = through_dsl(load(case["machine"]))
            assert json.loads(converted.to_json()) == case["machine"]


@pytest.mark.parametrize(
    "name", ["fooddelivery-order", "connection", "scenario-document"]
)
def test_the_upstream_examples_come_back_exactly(name):
    path = shared(f"conformance/crucible/upstream/examples/{name}.json")
    converted = through_dsl(crucible_gen.load(path))
    assert json.loads(converted.to_json()) == json.loads(path.read_text())


@pytest.mark.parametrize("seed", range(40))
def test_any_chart_gives_the_same_code_by_way_of_the_dsl(seed):
    original = load(RandomChart(seed).ir)
    converted = through_dsl(original)
    assert code(converted) == code(original)
    assert module(converted) == module(crucible_gen.loads(converted.to_json()))


def test_awkward_names_and_great_depth_survive():
    deep = state("leaf")
    for level in range(limits.STATE_DEPTH - 1):
        deep = state(f"p{level}", region("r", deep))
    for original in hostile_chart(), chart(deep, name="state"):
        assert code(through_dsl(original)) == code(original)


def test_meta_and_unknown_keys_survive_at_every_level():
    marks = {"meta": {"k": [1]}, "x-tool": {"a": None}}
    operands = [
        {"op": "field", "kind": "core", "path": "n", **marks},
        {
            "op": "literal",
            "kind": "core",
            "literal": {"type": "float", "value": 1, "x": 1},
        },
    ]
    terms = [{"op": "lt", "kind": "core", "children": operands, **marks}]
    terms += [{"op": "leaf", "ref": ref("g") | marks, **marks}]
    transition = on(
        "go",
        "a",
        guardExpr={"op": "or", "children": terms, **marks},
        srcLine=3,
        **marks,
    )
    transition |= {"from": "a", "effects": [ref("crucible.cancel", id="t") | marks]}
    call = {"src": ref("work") | marks, "onDone": "", "onError": "", **marks}
    leaf = state("a", transition, invoke=[call], **marks)
    leaf["meta"] = {"k": 2, "crucible.py/requires": [ref("g", n=1)]}
    ir = document(
        state("p", region("r", leaf) | marks), input={"description": "x"}, **marks
    )
    assert json.loads(through_dsl(load(ir)).to_json()) == ir


def test_the_command_writes_a_readable_chart_that_converts_back(tmp_path):
    output = tmp_path / "washer.py"
    result = CliRunner().invoke(
        main, ["convert", WASHER, "--to", "dsl", "-o", str(output)]
    )
    assert result.exit_code == 0
    text = output.read_text()
    assert '        on("start", to="running", when=field("load_kg") > 0),\n' in text
    assert 'state("washing", after("30m", event="next", to="rinsing")),\n' in text
    back = CliRunner().invoke(main, ["convert", str(output), "--to", "ir"])
    assert code(crucible_gen.loads(back.stdout)) == code(crucible_gen.load(WASHER))


def test_an_existing_file_is_replaced_only_with_force(tmp_path):
    output = tmp_path / "mine.json"
    output.write_text("mine")
    arguments = ["convert", WASHER, "--to", "ir", "-o", str(output)]
    result = CliRunner().invoke(main, arguments)
    assert (result.exit_code, output.read_text()) == (1, "mine")
    assert "--force" in result.stderr
    assert CliRunner().invoke(main, [*arguments, "--force"]).exit_code == 0
    assert json.loads(output.read_text())["name"] == "washer"


def test_a_timer_on_a_transition_with_no_event_of_its_own_survives():
    original = chart(
        state(
            "a",
            always("b", guards="g", after=5) | {"on": "tick"},
            on("x", forbidden=True, after=0),
        ),
        state("b"),
    )
    assert code(through_dsl(original)) == code(original)


def test_an_xstate_chart_gives_the_same_code_by_way_of_the_dsl():
    for case in corpus.cases("xstate")[::12]:
        original = load(case["machine"])
        assert code(through_dsl(original)) == code(original), case["name"]


def test_only_conversion_to_the_ir_warns_about_go():
    ir = json.dumps(document(state("a", tags=["x"]), schemaVersion="1.1"))
    as_ir, as_dsl = (
        CliRunner().invoke(main, ["convert", "-", "--to", to], input=ir)
        for to in ("ir", "dsl")
    )
    assert (as_ir.exit_code, json.loads(as_ir.stdout)) == (0, json.loads(ir))
    assert 'warning[misread-by-go]: this needs "tags"' in as_ir.stderr
    assert (as_dsl.stderr, 'state("a", tags="x")' in as_dsl.stdout) == ("", True)
