"""What can be told about a text without compiling it."""

import pytest

from crucible_gen.datamodel import (
    is_variable,
    named_call,
    reads_event_fields,
    state_guard,
)
from crucible_gen.model import AllOf, AnyOf, InState, Link, Not
from tests.gen.datamodel.evaluating import scope

A, B = InState(Link("a")), InState(Link("b.1"))


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (" In( 'a' )\n", A),
        ('!In("b.1")', Not(B)),
        ("In('a') || !In('a') && In('b.1')", AnyOf((A, AllOf((Not(A), B))))),
        ("not (In('a') or In('b.1')) and In(a)", AllOf((Not(AnyOf((A, B))), A))),
        *[(text, None) for text in ("", "!", "In('a') &&", "(In('a')", "In('a'))")],
        *[
            (text, None)
            for text in ("In(n)", "In(_name)", "In('a') && n", "In('a') In(a)")
        ],
    ],
)
def test_state_guard(source, expected):
    assert state_guard(source, "ecmascript", {"n"}) == expected


def test_a_bare_id_needs_the_declared_names():
    assert state_guard("In(a)", "ecmascript") is None


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (" isReady ", ("isReady", {})),
        ("isReady()", ("isReady", {})),
        (
            "mod(m=3, r=[-1, true, {'a': 'b'}])",
            ("mod", {"m": 3, "r": [-1, True, {"a": "b"}]}),
        ),
        *[
            (text, None)
            for text in ("n", "len()", "Date()", "true", "_x", "a.b()", "f(1)")
        ],
        *[
            (text, None)
            for text in ("f(a=n)", "f(**{})", "f(a=1, a=2)", "f(a=1e999)", "!f")
        ],
    ],
)
def test_named_call(source, expected):
    assert named_call(source, scope()) == expected


def test_is_variable():
    assert all(map(is_variable, ["Var1", "$", "a$b", "größe", "from", "new"]))
    others = ["", "_a", "1a", "a-b", "a.b", "'continue'", "continue", "null", "True"]
    assert not any(map(is_variable, others))


def test_reads_event_fields():
    assert all(map(reads_event_fields, ["_event", "_event.type", "_event['name']"]))
    assert all(map(reads_event_fields, ["_event.names", "_event.data; _event->x"]))
    assert not any(
        map(reads_event_fields, ["_event.name", "_event.data.x", "my_event"])
    )
