"""Each property, and the places that a chart can keep them in."""

import pytest

import crucible_gen
from crucible_gen import ChartError, verify
from crucible_gen.dsl import always, final, forge, on, region, state
from crucible_gen.formats.python.writer import to_dsl
from crucible_gen.formats.scxml.writer import to_scxml
from crucible_gen.formats.xstate.writer import to_xstate
from crucible_gen.simulation import compare_charts, run_scenario
from crucible_gen.verification import (
    Always,
    CanFinish,
    CanReach,
    Covered,
    Exclusive,
    Implies,
    Never,
    NoDeadlock,
    Reachable,
)
from tests.support import charts
from tests.support.scxml_charts import scxml

KEY = "crucible.py/properties"
SHOP = forge(
    "shop",
    state("cart", on("pay", to="check"), on("quit", to="limbo")),
    state("check", always(to="work", when="funds"), always(to="cart")),
    state(
        "work",
        region("box", state("open", on("seal", to="sealed")), state("sealed")),
        region("van", state("here", on("drive", to="gone")), state("gone")),
        on("deliver", to="end"),
    ),
    state("limbo"),
    state("orphan"),
    final("end"),
)


@pytest.mark.parametrize(
    ("asked", "verdict", "events"),
    [
        (Reachable("end"), "holds", ("pay", "deliver")),
        (Reachable("check"), "holds", ("pay",)),
        (Reachable("orphan"), "fails", None),
        (Reachable("end", avoiding=["gone"]), "holds", ("pay", "deliver")),
        (Reachable("end", avoiding=["check"]), "fails", None),
        (Reachable("limbo", avoiding=["cart"]), "fails", None),
        (Never("orphan"), "holds", None),
        (Never("check"), "fails", ("pay",)),
        (Exclusive(["open", "gone"]), "fails", ("pay", "drive")),
        (Exclusive(["cart", "work", "end"]), "holds", None),
        (Implies("gone", "sealed"), "fails", ("pay", "drive")),
        (Implies("gone", "work"), "holds", None),
        (NoDeadlock(), "fails", ("quit",)),
        (CanFinish(), "fails", ("quit",)),
        (CanReach("check"), "fails", ("pay",)),
        (Always(lambda now: not now.done, depth=1), "holds", None),
        (
            Always(lambda now: "end" not in now.active, depth=2),
            "fails",
            ("pay", "deliver"),
        ),
    ],
)
def test_a_verdict_with_a_shortest_path(asked, verdict, events):
    result = verify(SHOP, [asked]).results[0]
    assert (result.verdict, result.events) == (verdict, events)


def test_by_default_every_state_must_be_reachable():
    reachable, settles = verify(SHOP).results
    assert (reachable.verdict, reachable.states) == ("fails", ("orphan",))
    assert settles.verdict == "holds"


def test_an_invariant_of_a_state_that_is_only_passed_through_says_so():
    result = verify(SHOP, [Implies("check", "end")]).results[0]
    assert (result.verdict, result.detail) == ("holds", "but no step ends in check")


@pytest.mark.parametrize("bound", [{"limit": 2}, {"depth": 0}])
def test_at_a_bound_nothing_holds(bound):
    asked = [Reachable(), Never("orphan"), Exclusive(["cart", "end"]), CanFinish()]
    asked += [NoDeadlock(), Reachable("orphan"), Always(lambda now: True)]
    report = verify(SHOP, asked, **bound)
    assert {result.verdict for result in report.results} == {"unknown"}
    assert not report.ok


def test_finishing_says_when_it_depends_on_guards():
    def assumptions(*more):
        chart = forge("m", state("a", on("go", to="z", when="g"), *more), final("z"))
        report = verify(chart, [CanFinish(), NoDeadlock()])
        assert report.ok
        return [bool(result.assumes) for result in report.results[:2]]

    assert assumptions() == [True, True]
    assert assumptions(on("stay")) == [True, False]
    assert assumptions(on("quit", to="z")) == [False, False]


@pytest.mark.parametrize("semantics", ["crucible", "xstate", "scxml"])
def test_a_loop_within_a_step(semantics):
    def settles(**keys):
        loop = state("b", always(to="c", when="g", **keys)), state("c", always(to="b"))
        chart = forge("m", state("a", on("go", to="b")), *loop, semantics=semantics)
        result = verify(chart).results[-1]
        return result.verdict, result.events, bool(result.assumes)

    assert settles() == ("fails", ("go",), False)
    assert settles(assign="count") == ("holds", ("go",), True)


def test_coverage_and_the_scenarios_that_give_it():
    report = verify(SHOP)
    suite, shortest = report.covering_scenarios(), report.state_scenarios()
    assert all(run_scenario(SHOP, each).ok for each in suite + shortest[-2:])
    assert verify(SHOP, [Covered(suite)]).ok
    missed = verify(SHOP, [Covered(shortest[-1:])]).results[0]
    assert missed.states == ("sealed", "gone", "limbo")
    assert missed.transitions == (("cart", 1), ("check", 1), ("open", 0), ("here", 0))
    reloaded = crucible_gen.loads(SHOP.to_json())
    assert compare_charts(SHOP, reloaded, suite) == []
    assert compare_charts(SHOP, forge("shop", state("cart")), suite) == suite


def test_a_state_can_be_avoided_where_ways_meet_within_a_step():
    def diamond(name, to):
        ways = always(to=f"{name}1", when=name), always(to=f"{name}2")
        sides = [state(f"{name}{side}", always(to=to, assign="x")) for side in "12"]
        return state(name, *ways), *sides

    parts = *diamond("a", "b"), *diamond("b", "c"), *diamond("c", "end")
    chart = forge("m", state("idle", on("go", to="a")), *parts, final("end"))
    assert verify(chart, [Reachable("end", avoiding=["a1", "b1", "c1"])]).ok


def test_progress_is_reported():
    counts = []
    report = verify(SHOP, progress=counts.append)
    assert (counts[0], counts[-1]) == (1, report.configurations)


def test_properties_are_kept_in_every_format(tmp_path):
    kept = {"never": ["b"], "reachable": [{"state": "b", "avoiding": ["c"]}]}
    kept |= {"canFinish": True, "noDeadlock": False, "exclusive": [["a", "b"]]}
    ways = on("go", to="b"), on("end", to="c")
    chart = forge("m", state("a", *ways), state("b"), final("c"), meta={KEY: kept})
    xml = crucible_gen.loads(to_scxml(chart).text)
    xstate = crucible_gen.loads(to_xstate(xml).text)
    (tmp_path / "chart.py").write_text(to_dsl(xstate))
    again = crucible_gen.loads(to_scxml(xstate).text)
    python = crucible_gen.load(tmp_path / "chart.py")
    for each in chart, xml, xstate, again, python, crucible_gen.loads(xml.to_json()):
        assert {r.claim: r.verdict for r in verify(each).results} == {
            "b is never entered": "fails",
            "b is reachable avoiding c": "holds",
            "it can always still finish": "fails",
            "a, b exclude each other": "holds",
            "every step settles": "holds",
        }


@pytest.mark.parametrize(
    ("kept", "code", "marked"),
    [
        ([], "bad-property", "["),
        ({"canFinsh": True}, "bad-property", "true"),
        ({"never": "a"}, "bad-property", '"a"'),
        ({"implies": [["a"]]}, "bad-property", '["a"]'),
        ({"exclusive": [["a", "a"]]}, "bad-property", '["a", "a"]'),
        ({"reachable": [{"avoiding": []}]}, "bad-property", '{"avoiding"'),
        ({"never": ["a", "nope"]}, "unknown-state", '"nope"'),
    ],
)
def test_a_bad_property_is_located(kept, code, marked):
    with pytest.raises(ChartError) as caught:
        verify(charts.chart(charts.state("a"), meta={KEY: kept}))
    (problem,) = caught.value.diagnostics
    at = problem.location
    assert problem.code == code and at.text[at.column - 1 :].startswith(marked)


def test_scxml_properties_must_be_json():
    element = '<c:properties xmlns:c="urn:crucible:scxml">{never}</c:properties>'
    with pytest.raises(ChartError, match="must hold a JSON object"):
        scxml(element + '<state id="a"/>')


def test_a_result_is_replayed_with_the_guards_that_it_needs():
    report = verify(SHOP, [Never("gone"), Never("orphan")])
    run = report.replay(report.results[0])
    assert run.configuration == ("open", "gone")
    assert run.frames[1].guards == (("funds", True),)
    with pytest.raises(ValueError, match="no events to replay for: orphan is never"):
        report.replay(report.results[1])


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: verify(None), TypeError, "takes a Chart"),
        (lambda: verify(SHOP, ["end"]), TypeError, "not a property"),
        (lambda: verify(SHOP, limit=0), ValueError, "at least 1"),
        (lambda: crucible_gen.render({}), TypeError, "takes a Chart"),
        (lambda: crucible_gen.simulate(SHOP, "pay"), TypeError, r"\['pay'\]"),
        (lambda: crucible_gen.simulate(SHOP, [1.5]), TypeError, "no event"),
        (lambda: crucible_gen.generate_tests(SHOP), TypeError, "give its path"),
    ],
)
def test_a_wrong_argument_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
