"""What is wrong with an expression, and where."""

import json
import sys

import pytest

import crucible_gen
from crucible_gen import ChartError
from crucible_gen.cel.library import Checker
from tests.gen.cel.random_cel import FIELDS
from tests.gen.cel.writing import cel_chart, field, rich
from tests.support.charts import chart, document, on, ref, state


def problems(make, *arguments, **keys):
    with pytest.raises(ChartError) as caught:
        make(*arguments, **keys)
    return caught.value.diagnostics


def marked(problem):
    at = problem.location
    return at.text[at.column - 1 :][: at.length]


@pytest.mark.parametrize(
    ("source", "code", "mark", "words"),
    [
        ("i > 1 and b", "syntax", "and", "CEL writes &&"),
        ("d > duration('1d')", "syntax", "'1d'", '"1d" is not a duration'),
        ("t > timestamp('2030-02-30T00:00:00Z')", "syntax", None, "not a timestamp"),
        ("colr == 'red'", "unknown-field", "colr", 'did you mean "color"?'),
        ("b == True", "unknown-field", "True", 'did you mean "true"?'),
        ('s == "é😀" &&\n o.lable == s', "unknown-field", "lable", '"label"?'),
        ("os.all(e, e.y > 0)", "unknown-field", "y", 'it has "x", "w", "label"'),
        ("i + 1.0 > f", "type", "+", "+ does not apply to (int, double)"),
        ("o.x < o.w", "type", "<", "< does not apply to (int, double)"),
        ("n == 'a'", "type", "==", "(int, string)"),
        ("i == null", "type", "==", "only a nullable field"),
        ("color in ['red', 'gren']", "type", "'gren'", 'did you mean "green"?'),
        ("len(xs) > 0", "type", "len", 'did you mean "size"?'),
        ("s.startswith('a')", "type", "startswith", '"startsWith"?'),
        ("o.x && b", "type", None, "a condition must be a bool, but this is int"),
        ("i + 1", "type", '"i + 1"', "a guard must be a bool, but this is int"),
        ("1u > 0u", "unsupported", "1u", "a uint cannot"),
        ("uint(i) > uint(j)", "unsupported", None, "the function uint"),
        ("size(b'a') > 0", "unsupported", None, "a bytes value"),
        ("t.getHours('Europe/Paris') > 8", "unsupported", None, "with a time zone"),
        ("duration(s) > d", "unsupported", None, "duration() of a string"),
        ("s.matches(u)", "unsupported", None, "a pattern that is not a literal"),
        ("s.matches('(?i)a')", "unsupported", "'(?i)a'", "`(?i)` in a pattern"),
        ("'%d'.format([1]) == s", "unsupported", None, "the function format"),
        ("size({p: 1}) > 0", "unsupported", "{", "a map with dyn keys"),
        ("(" * 99 + "b" + ")" * 99, "syntax", None, "recursion limit"),
    ],
)
def test_a_faulty_guard(source, code, mark, words):
    (problem,) = problems(cel_chart, FIELDS, {"g": source})
    assert (problem.code, problem.within) == (f"cel-{code}", 'the guard "g"')
    assert words in f"{problem.message} {problem.help}"
    assert mark in (None, marked(problem))


@pytest.mark.parametrize(
    ("source", "code", "mark", "words"),
    [
        ("i + 1", "type", "+", "must be a map literal"),
        ("{s: 1}", "type", "s", "a field's name, in quotes"),
        ("{'colour': 'red'}", "unknown-field", "'colour'", 'did you mean "color"?'),
        ("{'i': 1, 'i': 2}", "type", "'i'", "given twice"),
        ("{'i': f}", "type", "f", '"i" takes int, but this is double'),
        ("{'i': null}", "type", "null", "but this is null"),
        ("{'xs': fs}", "type", "fs", "takes list(int), but this is list(double)"),
        ("{'color': 'blue'}", "type", "'blue'", 'the enum has no "blue"'),
        ("{'o': {'x': 1}}", "type", "{", 'has no "w"'),
    ],
)
def test_a_faulty_assign(source, code, mark, words):
    (problem,) = problems(cel_chart, FIELDS, assigns={"a": source})
    assert (problem.code, marked(problem)) == (f"cel-{code}", mark)
    assert words in f"{problem.message} {problem.help}"


def test_every_faulty_expression_is_reported():
    found = problems(cel_chart, FIELDS, {"g": "one > two", "h": "i >"})
    assert [p.code for p in found] == ["cel-unknown-field"] * 2 + ["cel-syntax"]


def test_params_are_refused():
    only = state("s", on("go", "s", guards=ref("g", least=1)))
    keys = {"context": {"fields": FIELDS}, "meta": rich({"g": "b"})}
    assert [p.code for p in problems(chart, only, **keys)] == ["cel-params"]


def test_a_schema_is_needed():
    only = state("s", on("go", "s", guards="g"))
    found = problems(chart, only, meta=rich({"g": "b"}))
    assert [p.code for p in found] == ["cel-no-schema"]


def test_the_library_is_needed_only_for_an_expression_in_use(monkeypatch):
    monkeypatch.setitem(sys.modules, "cel_expr_python.cel", None)
    (problem,) = problems(cel_chart, [field("absent", "bool")], {"g": "absent"})
    assert problem.code == "cel-not-installed"
    assert 'pip install "cel-expr-python' in problem.help
    assert chart(state("s"), meta=rich({"g": "?"})).quench().cast().state == "s"


def test_an_expression_is_checked_once(monkeypatch):
    checked, check = [], Checker.check
    monkeypatch.setattr(Checker, "check", lambda s, t: checked.append(t) or check(s, t))
    only = state("s", on("a", "s", guards="g"), on("b", "s", guards="g"))
    fields = [field("once", "bool")]
    ir = document(only, context={"fields": fields}, meta=rich({"g": "!once"}))
    loaded = crucible_gen.loads(json.dumps(ir))
    assert loaded.temper(lint=False) == ()
    assert loaded.quench().cast().fire("b").ok
    assert checked == ["!once"]
