"""Deciding guards, by example and against evaluating them."""

import random
from dataclasses import dataclass
from datetime import timedelta
from itertools import product
from typing import Literal

import pytest

import crucible_gen
from crucible_gen.dsl import (
    all_of,
    any_of,
    cel,
    field,
    forge,
    guard,
    in_state,
    on,
    region,
    state,
)
from crucible_gen.linting import disjoint, satisfiable
from tests.gen.lint.witness import Witness
from tests.support.scxml_charts import scxml


@dataclass
class Context:
    n: int
    rate: float
    maybe: int | None
    flag: bool
    tier: Literal["gold", "plain"]
    name: str
    wait: timedelta


N, RATE, TIER, WAIT = map(field, ("n", "rate", "tier", "wait"))
REGIONS = region("l", state("l1"), state("l2")), region("r", state("r1"), state("r2"))
CHART = forge("m", state("p", *REGIONS), state("q"), context=Context)


@pytest.mark.parametrize(
    ("when", "never"),
    [
        ((N > 1) & (N < 2), True),
        ((RATE > 1) & (RATE < 2), False),
        (~(N > 1) & ~(N <= 1), True),
        (~(RATE > 1) & ~(RATE <= 1), False),
        (~(field("maybe") == 1) & (field("maybe") == 1), True),
        ((N >= 1) & (N <= 2) & (N != 1) & (N != 2), True),
        (N == 1.5, True),
        (N.is_in(1, 2) & (N > 2), True),
        ((TIER != "gold") & (TIER != "plain"), True),
        ((field("name") != "a") & (field("name") != "b"), False),
        ((field("name") > "b") & (field("name") < "a"), True),
        ((field("flag") != True) & (field("flag") != False), True),
        ((WAIT > timedelta(minutes=1)) & (WAIT < timedelta(seconds=60)), True),
        ((N < RATE) & (RATE < N), True),
        (guard("g") & ~guard("g"), True),
        (guard("g", k=1) & ~guard("g", k=2), False),
        (in_state("l1") & in_state("l2"), True),
        (in_state("l1") & in_state("r2"), False),
        (in_state("p") & ~in_state("l1") & ~in_state("l2"), True),
        (in_state("l1") & in_state("q"), True),
    ],
)
def test_contradictions(when, never):
    assert satisfiable(when, chart=CHART) is not never


def test_without_a_schema_a_field_can_be_anything():
    assert satisfiable((N > 1) & (N < 2))
    assert satisfiable((N == "1m") & (N == "60s"))
    assert disjoint(N < 1, N >= 1) and not disjoint(N <= 1, N >= 1)
    assert not disjoint(None, "g")


def test_the_source_is_active():
    assert not satisfiable(in_state("l2"), chart=CHART, source="l1")
    assert satisfiable(in_state("r2"), chart=CHART, source="l1")
    with pytest.raises(ValueError, match='there is no state "nowhere"'):
        satisfiable("g", chart=CHART, source="nowhere")


def test_a_guard_that_is_too_much_to_decide_may_hold():
    pairs = [guard(f"a{i}") | guard(f"b{i}") for i in range(40)]
    assert satisfiable(all_of(*pairs))


@pytest.mark.parametrize(
    ("text", "never"),
    [
        ("n > 5 && n < -3", True),
        ("5 < n && !(n >= 3)", True),
        ("tier in ['gold'] && tier != 'gold'", True),
        ("flag && !flag", True),
        ("n * 2 > 5 && !(n * 2 > 5)", True),
        ("n * 2 > 5 && !(n * 3 > 5)", False),
        ("rate > 1.0 && rate < 2.0", False),
    ],
)
def test_cel(text, never):
    pytest.importorskip("cel_expr_python")
    assert satisfiable(cel(text), chart=CHART) is not never
    assert disjoint(cel("n > 5"), N < 3, chart=CHART)


def with_conditions(conditions, datamodel):
    moves = "".join(
        f'<transition event="go" cond="{text.replace("&", "&amp;").replace("<", "&lt;")}"/>'
        for text in conditions
    )
    data = '<datamodel><data id="x"/><data id="y"/></datamodel>'
    return scxml(f'{data}<state id="a">{moves}</state>', datamodel=datamodel)


@pytest.mark.parametrize(
    ("datamodel", "conditions", "wanted"),
    [
        ("ecmascript", ["x > 5 && x < 3"], ["contradictory-guard"]),
        ("python", ["5 < x < 3"], ["contradictory-guard"]),
        ("python", ["x == 'a' and x == 'b'"], ["contradictory-guard"]),
        ("ecmascript", ["x == '1' && x == '1.0'"], []),
        ("ecmascript", ["x >= 0 && x <= 0 && x != 0"], []),  # null
        ("ecmascript", ["x === 1", "x == 1"], []),
        ("ecmascript", ["x > 1", "x > 5 && y"], ["shadowed-transition"]),
        ("ecmascript", ["y.z > 1 || x > 1", "x > 5"], []),  # the first can fail
        ("python", ["x > 1 and not In('a')"], ["contradictory-guard"]),
    ],
)
def test_scxml(datamodel, conditions, wanted):
    found = with_conditions(conditions, datamodel).temper()
    assert [each.code for each in found] == wanted


def draw(chance, atom, join, depth=2):
    if not depth or chance.random() < 0.3:
        return atom()
    word = chance.choice(["and", "and", "or", "not"])
    return join(word, [draw(chance, atom, join, depth - 1) for _ in range(2)])


def assert_sound(chart, values):
    witness = Witness(chart)
    machine = witness.quench({})
    for x, y in product(values, repeat=2):
        machine.cast({"x": x, "y": y}).fire("go")
    assert witness.refuted == set()
    return len(witness.claims)


def test_random_core_guards_against_a_run():
    chance = random.Random(1)

    def atom():
        method = chance.choice(["eq", "ne", "lt", "le", "gt", "ge"])
        return getattr(field(chance.choice("xy")), f"__{method}__")(chance.randrange(3))

    def join(word, terms):
        return ~terms[0] if word == "not" else (all_of, any_of)[word == "or"](*terms)

    claims = 0
    for _ in range(12):
        moves = [on("go", when=draw(chance, atom, join)) for _ in range(6)]
        # The findings of one line cannot be told apart, so it goes through the IR.
        chart = crucible_gen.loads(forge("m", state("a", *moves)).to_json())
        claims += assert_sound(chart, [-1, 0, 0.5, 1, 1.5, 2, 3, float("nan")])
    assert claims > 10


@pytest.mark.parametrize("datamodel", ["ecmascript", "python"])
def test_random_conditions_against_a_run(datamodel):
    chance, is_js = random.Random(2), datamodel == "ecmascript"
    words = {"and": "&&", "or": "||", "not": "!"} if is_js else {}
    symbols = ["==", "!=", "<", "<=", ">", ">=", *["===", "!=="] * is_js]

    def atom():
        subject = chance.choice(["x", "x", "x", "y.z"])
        return f"{subject} {chance.choice(symbols)} {chance.choice([0, 1, 0, 1, 'A'])}"

    def join(word, terms):
        mark = words.get(word, word)
        return (
            f"({mark} ({terms[0]}))"
            if word == "not"
            else f"({terms[0]} {mark} {terms[1]})"
        )

    values = [-1, 0, 0.5, 1, 2, None, "1", "a", "", True, [], {"z": 0}, {"z": 2}]
    claims = 0
    for _ in range(12):
        texts = [draw(chance, atom, join).replace("A", "'a'") for _ in range(6)]
        claims += assert_sound(with_conditions(texts, datamodel), values)
    assert claims > 3
