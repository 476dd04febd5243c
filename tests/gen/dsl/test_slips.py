"""Slips that Python lets through, and what the DSL says about each."""

from dataclasses import dataclass

import pytest

from crucible_gen import dsl, load
from crucible_gen.dsl import cel, field, forge, guard, on, ref, state
from crucible_gen.formats.python.writer import to_dsl
from crucible_gen.model import Ref


@dataclass
class Order:
    total: int = 0


def run(source):
    return eval(source, {**vars(dsl), "Order": Order})


@pytest.mark.parametrize("make", ["ref", "cel"])
@pytest.mark.parametrize("form", ["{0} and {0}", "{0} or {0}", "not {0}"])
def test_a_reference_is_not_true_or_false(make, form):
    for term in (f"{make}('a')", f"annotate({make}('a'), dict(x=1))"):
        with pytest.raises(TypeError, match="Use & for and"):
            run(form.format(term))


def test_references_take_the_operators():
    when = (cel("total > 0") & ~ref("big", over=5)) | ref("big", over=9)
    chart = forge("m", state("a", on("go", when=when)), context=Order)
    machine = chart.quench({"big": lambda context, event, over: context.total > over})
    allowed = [machine.cast(Order(total)).can("go") for total in (0, 1, 7, 10)]
    assert allowed == [False, True, False, True]


def test_a_chart_holds_plain_references():
    move = dsl.after(ref("d"), when=ref("g"), do=ref("x"), assign=cel("{}"))
    join = dsl.spawn_all(dsl.invoke_actor(ref("s"), id="s"), join=ref("j"))
    held = [move.timer.delay, *move.guards, *[item.ref for item in move.block]]
    held += [join.need, join.children[0].src, guard(ref("g")).guard.ref]
    held += state("a", requires=ref("r")).requires
    assert {type(each) for each in held} == {Ref}


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("on('e', when=lambda c, e: True)", "cannot hold a lambda"),
        ("on('e', when=field('x') is None)", "To test for None"),
        ("guard('a') & (field('x') is not None)", "To test for None"),
        ("field('total') + 1", "in CEL"),
        ("2 * field('total')", "in CEL"),
        ("len(field('items'))", "in CEL"),
        ("'a' in field('items')", "in CEL"),
        ("on('e', when='total > 0')", "reads as an expression"),
        ("guard('a') | 'x == 1'", "reads as an expression"),
        ("guard('a && b')", "reads as an expression"),
        ("state('a', requires='!paid')", "reads as an expression"),
        ("state(assigning('x'))", "not by an assign"),
        (
            "forge('m', state('a'), context=Order, first_context={'total': 1})",
            r"must be an Order.*first_context=Order\(",
        ),
    ],
)
def test_the_message_says_what_to_write(source, message):
    with pytest.raises((TypeError, ValueError), match=message):
        run(source)


def test_a_name_that_reads_as_an_expression_survives_conversion(tmp_path):
    when = [ref("n > 0"), ref("n < 9") | field("open")]
    chart = forge("m", state("a", on("go", when=when)))
    (tmp_path / "m.py").write_text(to_dsl(chart))
    assert load(tmp_path / "m.py").to_json() == chart.to_json()
