"""Locations and scripts, and how the runtime stores and iterates."""

import pytest

from crucible_gen.datamodel import Place, Refused, assigned_names, location, script
from crucible_runtime import datamodel as dm
from tests.gen.datamodel.evaluating import CONTEXT, run, scope

either = pytest.mark.parametrize("datamodel", ["python", "ecmascript"])


def changes(source, datamodel):
    context = CONTEXT
    for place, value in script(source, scope(datamodel)):
        path = tuple(run(key, context) for key in place.path)
        context = dm.put(context, place.name, path, run(value, context))
    return {k: v for k, v in context.items() if k not in CONTEXT or v is not CONTEXT[k]}


@either
@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (" \n ", {}),
        ("# nothing", {}),
        ("/* nothing */ ;", {}),
        ("\n    a = 1\n  b = a + 1\n\tn += b", {"a": 1, "b": 2, "n": 9}),
        ("  a = '''x\n  y'''  # it's kept\n  b = 2", {"a": "x\n  y", "b": 2}),
        ("a = b = n", {"a": 7, "b": 7}),
        ("xs += [4]", {"xs": [3, 1, 2, 4]}),
        ("d.b.c[0] *= 2; d['new'] = 1", {"d": {"a": 1, "b": {"c": [10]}, "new": 1}}),
        ("var a = 1, b; // two\nlet c = [a]\nvar n", {"a": 1, "b": None, "c": [1]}),
        ("n++\n--zero\ndigits++", {"n": 8, "zero": -1, "digits": 13}),
        ("const a = n\n  - 2; nothing ??= a", {"a": 5, "nothing": 5}),
    ],
)
def test_script(source, expected, datamodel):
    assert changes(source, datamodel) == expected


def test_subscripts_in_ecmascript():
    found = changes("xs[xs.length] = 4; d.b[n] = 1", "js")
    assert found == {"xs": [3, 1, 2, 4], "d": {"a": 1, "b": {"c": [5], "7": 1}}}


@either
@pytest.mark.parametrize(
    "source",
    [
        *(
            "f()",
            "n",
            "import os",
            "if n:\n  n = 1",
            "if (n) n = 1",
            "n = f()",
            "a += 1",
        ),
        *(
            "n, s = s, n",
            "a.b = 1",
            "n = 1 s = 2",
            "n = d.a = 1",
            "true = 1",
            "xs[1:] = xs",
        ),
    ],
)
def test_other_scripts_are_refused(source, datamodel):
    found = script(source, scope(datamodel))
    assert isinstance(found, Refused) and not found.is_hopeless


@either
def test_assigned_names(datamodel):
    assert assigned_names("a = 1; b.c = 2; d += 1; _e = 3", datamodel) == {"a"}
    assert assigned_names("var a, $b = f();", datamodel) == {"a", "$b"}
    assert assigned_names("a = 1; f()", datamodel) == frozenset()


@either
def test_location(datamodel):
    known = scope(datamodel)
    assert location(" n ", known) == Place("n")
    place = location("d.b['c'][zero]", known)
    assert (place.name, [run(key) for key in place.path]) == ("d", ["b", "c", 0])
    for source in ("", "foo.bar.baz ", "n + 1", "len(xs)", "d.__class__", "null"):
        assert not location(source, known).is_hopeless
    for source in ("_event", "_event.data.x", "_sessionid", "_name", "_other"):
        assert location(source, known).is_hopeless
        assert script(f"{source} = 1", known).is_hopeless


def test_put_shares_what_it_does_not_change():
    after = dm.put(CONTEXT, "d", ("a",), 2)
    assert (after["d"]["a"], CONTEXT["d"]["a"]) == (2, 1)
    assert after["d"]["b"] is CONTEXT["d"]["b"]


@pytest.mark.parametrize(
    ("name", "path", "error"),
    [
        ("d", ("z", "y"), KeyError),
        ("d", (1,), TypeError),
        ("xs", (3,), IndexError),
        ("xs", ("a",), TypeError),
        ("nothing", ("a",), TypeError),
        ("s", (0,), TypeError),
    ],
)
def test_put_needs_a_place(name, path, error):
    with pytest.raises(error):
        dm.put(CONTEXT, name, path, 1)


def test_items():
    original = [[1]]
    copy = dm.items(original)
    assert copy is not original and copy[0] is original[0]
    assert [dm.items(x) for x in ((1,), {"a": 1}, {2, 1})] == [[1], ["a"], [1, 2]]
    for other in ("ab", 1, None, iter([1])):
        with pytest.raises(TypeError):
            dm.items(other)


def test_the_session_id():
    assert dm.session_id({}, "kiln") == "kiln"
    found = dm.io_processors({"_sessionid": "7"}, "kiln")
    assert found[dm.SCXML_PROCESSOR] == found["scxml"] == {"location": "#_scxml_7"}
