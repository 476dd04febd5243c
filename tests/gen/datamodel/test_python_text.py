"""Expressions in Python."""

import json
import queue
from dataclasses import dataclass

import pytest

from crucible_gen.datamodel import Inline, condition, expression
from crucible_runtime import datamodel as dm
from tests.gen.datamodel.evaluating import EVENT, run, scope, value, with_data

VALUES = [
    ("\n   n +\n 1  # one more", 8),
    (
        "[true, false, null, undefined, True, None]",
        [True, False, None, None, True, None],
    ),
    ("n // 2, -n % 3, 2 ** -1, (-2) ** 2, n & 3", [3, 2, 0.5, 4, 3]),
    ("1 < n < 5", False),
    ("empty or blank or n", 7),
    ("'y' if not empty else 'n'", "y"),
    ("nothing is None and n is not null", True),
    ("d.b.c[0] + d['a'] + d.get('z', 10)", 16),
    ("xs[-1], xs[1:], s[::2], xs.length", [2, [1, 2], "abc", 3]),
    ("s.upper().split('.', maxsplit=1)", ["A", "B.C"]),
    ("s.startswith(('x', 'a')), s.count('.'), xs.index(2)", [True, 2, 2]),
    ("'-'.join(str(x) for x in xs)", "3-1-2"),
    ("'%s/%d' % (s, n)", "a.b.c/7"),
    ("f'{n:03}|{s!r}|{half:{n}.1f}|{{}}'", "007|'a.b.c'|   -2.5|{}"),
    ("f'''{d[\"a\"]}\n{'x'}'''", "1\nx"),
    ("[context + dm + n for context in xs for dm in [1] if context > 1]", [11, 10]),
    ("[[n for n in range(n)] for n in (1, 2)]", [[0], [0, 1]]),
    ("[len(s) for len_ in xs for _ in [0]]", [5, 5, 5]),
    ("{k: v for k, v in d.items() if k == 'a'}", {"a": 1}),
    ("{**d, 'b': 2, s: 3}", {"a": 1, "b": 2, "a.b.c": 3}),
    ("{7: 'x'}[n], {1: 'y'}.get(n, 'z')", ["x", "z"]),
    ("sorted(['bb', 'a'], key=len, reverse=True)", ["bb", "a"]),
    (
        "max(xs), min(1, n), sum(x for x in xs), round(half), abs(half)",
        [3, 1, 6, -2, 2.5],
    ),
    ("isinstance(xs, (str, tuple)), isinstance(n, float)", [True, False]),
    (
        "hasattr(d, 'a'), hasattr(d, 'keys'), hasattr(nothing, 'a')",
        [True, False, False],
    ),
    ("In('on'), In(off), In(s)", [True, False, False]),
    ("_name, _sessionid", ["kiln", "kiln"]),
    ("_ioprocessors['scxml'].location", "#_scxml_kiln"),
    ("_event.data.x + _event.data['x'] + _event.data.get('x')", 12),
    ("_event.name, _event.type, _event['origin']", ["go.now", "external", "#_scxml_1"]),
    ("_event", vars(EVENT)),
    # What a snapshot could not hold is a list.
    ("(1, (2, 3))", [1, [2, 3]]),
    ("{'b', 'a', 2, None}", [2, "a", "b", None]),
    ("[x for x in set(s)], ''.join({'b', 'a'})", [[".", "a", "b", "c"], "ab"]),
    ("range(2), reversed(xs), (x for x in xs)", [[0, 1], [2, 1, 3], [3, 1, 2]]),
    ("d.keys() if yes else ()", ["a", "b"]),
    ("list(zip(xs, s))[0], [p for p in enumerate('a')]", [[3, "a"], [[0, "a"]]]),
    (
        "divmod(n, 2), s.partition('.'), tuple(xs)",
        [[3, 1], ["a", ".", "b.c"], [3, 1, 2]],
    ),
    ("dict(zip('ab', xs)), [*d.items()][0]", [{"a": 3, "b": 1}, ["a", 1]]),
    (
        "set(xs) - {1}, d.keys() & {'a'}, set(xs).union([0])",
        [[2, 3], ["a"], [0, 1, 2, 3]],
    ),
    ("xs == (3, 1, 2), xs == {1, 2, 3}, {1} <= set(xs), xs in [(3, 1, 2)]", [True] * 4),
    ("d.keys() == {'b': 0, 'a': 0}.keys()", True),
    # ECMAScript, where the text is not Python.
    ("n > 1 && !zero", True),
    ("{a: 1}", {"a": 1}),
    ("'n=' + 1", "n=1"),
    ("xs.join('-') + s.indexOf('b') + Math.floor(half)", "3-1-22-3"),
    ("xs.join('-')", "3-1-2"),
]


@pytest.mark.parametrize(("source", "expected"), VALUES)
def test_value(source, expected):
    found = value(source)
    assert found == expected == json.loads(json.dumps(found))
    assert "\n" not in expression(source, scope()).text


@pytest.mark.parametrize(
    ("source", "text", "uses"),
    [
        ("n + 1 > 2", "context['n'] + 1 > 2", {"context"}),
        ("s in ('a', 'b')", "context['s'] in ('a', 'b')", {"context"}),
        ("not In('on')", "not 'on' in active", {"active"}),
        ("_event.name == 'go'", "event.name == 'go'", {"event"}),
    ],
)
def test_operators_are_inline(source, text, uses):
    assert condition(source, scope(has_event=True)) == Inline(text, frozenset(uses))


@pytest.mark.parametrize("datamodel", ["python", "ecmascript"])
class TestEitherLanguage:
    def test_constants(self, datamodel):
        found = expression("[1, -2.5, {'a': null}, true]", scope(datamodel))
        assert (found.is_constant, found.value) == (True, [1, -2.5, {"a": None}, True])
        assert not expression("[n]", scope(datamodel)).is_constant
        assert not expression("1e999", scope(datamodel)).is_constant
        assert condition(" \n", scope(datamodel)).value is True

    def test_before_the_first_event(self, datamodel):
        assert value("_event", datamodel, event=dm.START) is None
        assert not run(condition("_event", scope(datamodel)), event=dm.START)
        for source in ("_event.name", "_event.data", "_event.type", "_event['name']"):
            with pytest.raises(TypeError):
                value(source, datamodel, event=dm.START)

    def test_a_name_keeps_its_spelling(self, datamodel):
        context = {"\xb5": 1, "\u03bc": 2, "$a": 3, "from": 4, "sum": [5]}
        assert value("[\xb5, $a, from]", datamodel, context) == [1, 3, 4]
        assert value("\xb5", datamodel, context) == 1
        assert value("sum(sum)", datamodel, context) == 5


@dataclass
class Order:
    total: int = 3
    kind: type = int
    module: object = json

    def cancel(self):
        raise AssertionError


def test_a_payload_gives_its_data_and_nothing_else():
    event = with_data(Order())
    assert value("_event.data.total + _event.data.get('total')", event=event) == 6
    for name in ("cancel", "kind", "module", "absent"):
        with pytest.raises(AttributeError):
            value(f"_event.data.{name}", event=event)
        assert value(f"_event.data.{name}", "js", event=event) is None
    assert value("_event.data['__di' + 'ct__']", "js", event=event) is None


def test_a_payloads_own_methods_are_not_called(tmp_path):
    waiting = queue.Queue()
    waiting.put(1)
    assert value("_event.data.get(false)", event=with_data(waiting)) is None
    assert waiting.qsize() == 1
    (path := tmp_path / "a").touch()
    with pytest.raises(TypeError):
        value("_event.data.replace(str(_event.data) + 'b')", event=with_data(path))
    assert path.exists()


def test_a_payloads_tuple_equals_the_charts():
    assert value("_event.data == (1, 2)", event=with_data((1, 2))) is True


@pytest.mark.parametrize("source", ["{n: 1}", "dict([[1, 2]])", "{x: 0 for x in xs}"])
def test_a_key_that_a_snapshot_would_change_fails(source):
    with pytest.raises(TypeError, match="must be a string"):
        value(source)


@pytest.mark.parametrize(
    "source",
    [
        *("f'{d['k']}'", "f'{f'{n}'}'", "f'{\"\\n\".join(s)}'", "f'{n # c\n}'"),
        *("f'{\nn}'", "f'{n!r }'", "f'{n:{n:{n}}}'", "f'{c for c in s}'"),
        *("f'{n != 1=}'", "f'{n:{n=}}'", "rf'{n:\\x41}'", "f'{n:{{}}}'"),
    ],
)
def test_an_f_string_that_pythons_read_differently_is_refused_by_all(source):
    found = expression(source, scope("python"))
    assert found.reason == "not every Python can read this f-string"


def test_f_strings_that_all_read_alike_are_compiled():
    source = (
        """f'{{{"#"}\\N{BULLET}{n=}{n != 1}{10:#x}{f"{n!r:>{2}}"}' + "f'{'" # f'{"""
    )
    text = expression(source, scope("python")).text
    assert eval(text, {"context": {"n": 1}}) == "{#\N{BULLET}n=1False0xa 1f'{'"


def test_a_character_that_only_newer_pythons_know_is_escaped():
    found = expression("s + '\U0001fae8é'", scope("python"))
    assert found.text == "context['s'] + '\\U0001fae8é'"
