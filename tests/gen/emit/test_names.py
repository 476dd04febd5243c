"""Any name works and stays distinct, and no chart text becomes code."""

import ast
import io
import json
import tokenize
from itertools import pairwise
from types import SimpleNamespace

import pytest

import crucible_runtime as rt
from crucible_gen.compiler import to_module
from crucible_gen.simulation.words import word
from crucible_gen.spelling.literals import literal
from crucible_gen.spelling.namer import attributes
from tests.support.hostile import NAMES, hostile_chart


@pytest.fixture(scope="module", params=["crucible", "xstate"])
def chart(request):
    return hostile_chart(request.param)


def behaviors():
    return {
        name: lambda context, event, /, name=name, **params: (name, params)
        for name in NAMES
        if name
    }


@pytest.mark.parametrize("format", [False, True])
def test_every_name_runs_as_itself(chart, format):
    namespace = {"__name__": "hostile"}
    exec(chart.to_python(format=format), namespace)  # noqa: S102
    machine = namespace["quench"](behaviors())
    assert json.loads(machine.to_json()) == json.loads(chart.to_json())
    instance = machine.cast(dict.fromkeys(NAMES, 1))
    assert set(machine.states) | {""} == set(NAMES)
    for name, following in pairwise(machine.states):
        assert instance.state == name
        step = instance.fire(name)
        assert step.state == following
        assert (name or "a_b", {name + "!": name}) in step.effects
        saved = rt.Snapshot.from_json(instance.snapshot().to_json())
        instance = machine.restore(saved)
        assert instance.resume_effects()[0].id.endswith(f":{following}:after:0")


def test_no_chart_text_is_in_the_code_or_steers_a_tool(chart):
    source = chart.to_python(format=False)
    tree = ast.parse(source)
    names = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    assert names.isdisjoint({"BOOM", "__import__", "exit"})
    tokens = tokenize.generate_tokens(io.StringIO(source).readline)
    comments = [token.string for token in tokens if token.type == tokenize.COMMENT]
    assert all(text.count("#") == 1 and text.isprintable() for text in comments)
    assert not any("coding" in line for line in source.split("\n")[:2])
    documented = (ast.Module, ast.ClassDef, ast.FunctionDef)
    for node in ast.walk(tree):
        if isinstance(node, documented):
            assert "BOOM" not in (ast.get_docstring(node) or "")


def test_behaviors_with_the_same_snake_case_form_stay_distinct(chart):
    by_name = behaviors()
    names = attributes(by_name)
    assert len(set(names.values())) == len(by_name)
    holder = SimpleNamespace(**{names[name]: by_name[name] for name in by_name})
    instance = chart.quench(holder).resume("a b", dict.fromkeys(NAMES, 1))
    assert ("a b", {"a b!": "a b"}) in instance.fire("a b").effects


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("在庫\u30fb引当", "在庫_引当"),
        ("ｱ\uff65ｲ", "ア_イ"),
        ("می\u200cرود", "می_رود"),
        ("a\U0002ebf0", "a"),
        ("\U0001e030", "u1e030"),
    ],
)
def test_an_identifier_does_not_depend_on_the_python_that_compiles(name, expected):
    """Python 3.13 allows these in an identifier, and 3.11 could not import them."""
    assert attributes([name]) == {name: expected}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("prüfen 在庫 ✅ 😀 🤖", '"prüfen 在庫 ✅ 😀 🤖"'),
        ("\U0001fae0", r'"\U0001fae0"'),  # Unicode 14: both Pythons would print it
        ("\U0001fae8\U0001f6dc", r'"\U0001fae8\U0001f6dc"'),  # 15: only 3.13 would
        ("\\\u2ffc\u200b", r'"\\\u2ffc\u200b"'),
    ],
)
def test_a_literal_does_not_depend_on_the_python_that_compiles(text, expected):
    assert literal(text) == expected
    assert ast.literal_eval(expected) == text
    assert word(text).isascii() == expected.isascii()  # as generated tests have it


def test_the_context_class_keeps_every_field(chart):
    context_type = to_module(chart).Context
    machine = chart.quench(behaviors(), context_type=context_type)
    saved = machine.resume("a b").snapshot().to_json()
    assert json.loads(saved)["context"] == dict.fromkeys(NAMES, "")
    instance = machine.restore(rt.Snapshot.from_json(saved))
    assert instance.context == context_type()
    assert instance.fire("a b").ok


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["hasItems", "HTTPError", "is-paid"], ["has_items", "http_error", "is_paid"]),
        (["a b", "a-b", "a_b"], ["a_b_2", "a_b_3", "a_b"]),
        (["aB", "a_b", "a_b_2"], ["a_b_3", "a_b", "a_b_2"]),
        (["class", "None", "2fa"], ["class_", "none", "n2fa"]),
        (["<", ">", "😀"], ["less_than_sign", "greater_than_sign", "u1f600"]),
        (["prüfen", "ﬁn", "fin"], ["prüfen", "fin_2", "fin"]),
    ],
)
def test_attribute_names(names, expected):
    assert [attributes(names)[name] for name in names] == expected
