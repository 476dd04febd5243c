"""Expressions in ECMAScript."""

import json

import pytest

from crucible_gen.datamodel import condition, expression
from tests.gen.datamodel.evaluating import run, scope, value
from tests.gen.datamodel.random_ecmascript import RECORDED, as_recorded

VALUES = [
    ("!zero == yes", True),
    ("[yes === 1, yes == 1, digits == 12, digits === 12]", [False, True, True, False]),
    ("[empty && n, blank || d.a, zero ?? 1, d.z ?? 1]", [7, 1, 0, 1]),
    ("[d.a || d.z.z, d.z && d.z.z]", [1, None]),
    ("3 > 2 > 1", False),
    ("[-n % 3, 6 / 2, 2 ** 3 ** 2, 1 + 2 + 'a' + 1 + 2]", [-1, 3, 512, "3a12"]),
    ("zero ? 1 : n ? 2 : 3", 2),
    (
        "{a: 1, 'b c': [], 2: n, [s]: 0, n,}",
        {"a": 1, "b c": [], "2": 7, "a.b.c": 0, "n": 7},
    ),
    ("{...d, b: [...xs, 4]}", {"a": 1, "b": [3, 1, 2, 4]}),
    (
        "[typeof nothing, typeof null, typeof absent]",
        ["undefined", "object", "undefined"],
    ),
    ("[d.z?.y.x, d?.b?.c[0], nothing?.trim(), xs?.[9]]", [None, 5, None, None]),
    (r"'\u{1F600}\ud83d\ude00\x41\q\0'", "\U0001f600\U0001f600Aq\0"),
    ("`a${`b${{k: n}.k}`}$ // c`", "ab7$ // c"),
    ("/* one */ n // and the rest\n + 1;", 8),
    ("['a' in d, 'name' in _event, 3 in xs]", [True, True, False]),
    ("[xs instanceof Array, Math.PI > 3]", [True, True]),
    ("[String(1e21), String(1.5e-7), String(2.5 * 2)]", ["1e+21", "1.5e-7", "5"]),
    ("[(2.5).toFixed(), (1.005).toFixed(2), n.toString()]", ["3", "1.00", "7"]),
    ("xs.map(context => xs.find((dm) => dm > context) ?? n)", [7, 3, 3]),
    ("Object.entries(JSON.parse('{\"a\": [1]}'))", [["a", [1]]]),
    ("_event.name.substr(_event.name.lastIndexOf('.')+1)", "now"),
    ("s.split('.', 1)", ["a"]),
    # Where it differs on purpose.
    ("xs + [4]", [3, 1, 2, 4]),
    ("[xs == [3, 1, 2], d.b === {c: [5]}, d.z === null]", [True, True, True]),
    # Python, where the text is not ECMAScript.
    ("not zero and nothing is None", True),
    ("d.get('a') == True", True),
    ("len(xs) // 2", 1),
    ("[xs[-1], n in [7], '-'.join(['a', 'b'])]", [2, True, "a-b"]),
]


@pytest.mark.parametrize(("source", "expected"), VALUES)
def test_value(source, expected):
    assert json.dumps(value(source, "ecmascript")) == json.dumps(expected)


def test_it_agrees_with_what_node_gave():
    lines = RECORDED.read_text(encoding="utf-8").splitlines()
    assert len(lines) > 400
    for source, expected in map(json.loads, lines):
        found = as_recorded(value(source, "js"))
        assert found == expected, source
        assert isinstance(found, bool) == isinstance(expected, bool), source
        truth = bool(expected) and expected != {"number": "NaN"}
        assert bool(run(condition(source, scope("js")))) == truth, source


@pytest.mark.parametrize("source", ["empty", "{}", "'0'", "!NaN", "empty && !blank"])
def test_what_is_true(source):
    assert run(condition(source, scope("JavaScript")))


@pytest.mark.parametrize(
    "source", ["d.z.y", "nothing.length", "n.trim()", "s.map(x => x)", "s in s"]
)
def test_what_throws(source):
    with pytest.raises(TypeError):
        value(source, "js")


@pytest.mark.parametrize(
    ("source", "text"),
    [
        ("s == 'idle' || n === 5", "context['s'] == 'idle' or context['n'] == 5"),
        ("yes === true", "context['yes'] is True"),
        ("n != null", "context['n'] is not None"),
        ("n * half", "dm.js.number(context['n']) * dm.js.number(context['half'])"),
        (
            "n + 1",
            "context['n'] + 1 if type(context['n']) is int else dm.js.add(context['n'], 1)",
        ),
        ("1 + 2 * 3", "1 + 2 * 3"),
    ],
)
def test_evident_types_are_inline(source, text):
    assert expression(source, scope("js")).text == text
