"""One test for each construct on which the Go kernel is wrong (see docs/charts.md)."""

import pytest

import crucible_runtime as rt
from crucible_gen import ChartError
from tests.support.charts import (
    always,
    chart,
    final,
    history,
    on,
    ref,
    region,
    state,
    wildcard,
)

BEHAVIORS = {
    "say": lambda context, event, *, word: (word, context),
    "add": lambda context, event: context + 1,
    "no": lambda context, event: False,
    "positive": lambda context, event: context > 0,
    "broken": lambda context, event: 1 / 0,
    "work": lambda context, input: None,
}


def say(word):
    return ref("say", word=word)


def cast(*states, **keys):
    return chart(*states, **keys).quench(BEHAVIORS).cast(0)


def two_regions(*parts, a=(), b=(), **keys):
    return state(
        "p",
        region("ra", state("a1", on("a", "a2"), *a), state("a2")),
        region("rb", state("b1", on("b", "b2"), *b), state("b2")),
        *parts,
        **keys,
    )


def ids(effects):
    return [(effect.kind.removeprefix("crucible."), effect.id) for effect in effects]


def test_reentering_an_active_compound_enters_its_initial_branch_only():
    instance = cast(
        state(
            "c", on("again", "c", reenter=True), state("x", on("go", "y")), state("y")
        )
    )
    instance.fire("go")
    step = instance.fire("again")
    assert (step.exited, step.entered) == (("y", "c"), ("c", "x"))


def test_reentering_the_history_of_an_active_owner_records_and_restores():
    instance = cast(
        state(
            "c",
            on("again", "h", reenter=True),
            history("h"),
            state("x", on("go", "y")),
            state("y"),
        )
    )
    instance.fire("go")
    step = instance.fire("again")
    assert (step.exited, step.entered) == (("y", "c"), ("c", "y"))


def test_a_way_into_one_region_enters_the_others_by_default():
    owner = state("c", history("h", default="b2"), state("x"), two_regions())
    out = state("out", on("target", "a2"), on("recall", "h"))
    assert cast(out, owner).fire("target").configuration == ("a2", "b1")
    assert cast(out, owner).fire("recall").configuration == ("a1", "b2")
    assert cast(out, owner, initial="b2").configuration == ("a1", "b2")


def test_from_a_parallel_state_into_a_region_changes_that_region_only():
    instance = cast(state("top", on("above", "a2"), two_regions(on("own", "b2"))))
    step = instance.fire("own")
    assert (step.exited, step.entered, step.configuration) == (
        ("b1",),
        ("b2",),
        ("a1", "b2"),
    )
    step = instance.fire("above")
    assert (step.exited, step.entered, step.configuration) == (
        ("a1",),
        ("a2",),
        ("a2", "b2"),
    )


def test_leaving_a_region_exits_the_parallel_state():
    states = two_regions(a=[on("out", "out"), on("across", "b2")]), state("out")
    step = cast(*states).fire("out")
    assert (step.exited, step.configuration) == (("a1", "b1", "p"), ("out",))
    step = cast(*states).fire("across")
    assert (step.exited, step.entered) == (("a1", "b1", "p"), ("p", "a1", "b2"))


def test_eventless_transitions_on_and_above_a_parallel_state_are_ordinary():
    bump = on("bump", assigns="add")
    on_it = cast(two_regions(always("out", guards="positive"), a=[bump]), state("out"))
    assert on_it.fire("bump").exited == ("a1", "b1", "p")
    assert on_it.configuration == ("out",)
    b1 = {"op": "stateIn", "in": "b1"}
    into_region = always("b2", guards="positive", guardExpr=b1)
    above = cast(state("top", into_region, two_regions(a=[bump])))
    assert above.fire("bump").configuration == ("a1", "b2")


def test_flags_and_ancestor_targets_mean_the_same_inside_a_region():
    leaf = state(
        "y",
        on("internal", "x", internal=True),
        on("reenter", "y", reenter=True),
        on("blocked", forbidden=True),
        on("ancestor", "c"),
    )
    inner = state("c", on("blocked", "x"), state("x"), leaf)
    instance = cast(
        state("p", region("r", inner), region("q", state("z"))), initial="y"
    )
    for event, exited in (
        ("internal", ()),
        ("reenter", ("y",)),
        ("blocked", ()),
        ("ancestor", ()),
    ):
        step = instance.fire(event)
        assert (step.ok, step.exited, step.configuration) == (True, exited, ("y", "z"))


def nested():
    inner = two_regions(a=[on("all", "a2")], b=[on("all", "b2")])
    other = region("other", state("c1", on("all", "c2")), state("c2"))
    return state("outer", region("first", inner), other, on("leave", "out")), state(
        "out"
    )


def test_an_event_reaches_every_region_of_nested_parallel_states():
    assert cast(*nested()).fire("all").configuration == ("a2", "b2", "c2")


def test_a_nested_parallel_state_exits_all_its_regions():
    assert cast(*nested()).fire("leave").exited == ("a1", "b1", "p", "c1", "outer")


def test_a_compound_in_a_region_is_stopped_and_recorded_with_the_parallel_state():
    inner = state(
        "c",
        on("tick", after=5),
        history("h"),
        state("x", on("go", "y")),
        state("y"),
        invoke=[{"src": ref("work")}],
    )
    instance = cast(
        state("p", region("r", inner), region("q", state("z")), on("leave", "out")),
        state("out", on("back", "h")),
    )
    instance.fire("go")
    assert ids(instance.fire("leave").effects) == [
        ("cancelScheduled", "m:c:after:0"),
        ("stopService", "m:c:invoke:0"),
    ]
    assert instance.fire("back").configuration == ("y", "z")


def test_starts_and_stops_go_by_state_and_then_by_kind():
    calls = [{"src": ref("kid"), "kind": 1}, {"src": ref("work")}]
    leaf = state("x", on("tick", after=5), invoke=calls)
    parallel = state("p", region("r", leaf), on("leave", "out", after=9), invoke=calls)
    instance = cast(parallel, state("out"))
    of_p = ["m:p:after:0", "m:p:invoke:1", "m:p:actor:0"]
    of_x = ["m:x:after:0", "m:x:invoke:1", "m:x:actor:0"]
    assert [effect.id for effect in instance.start.effects] == of_p + of_x
    assert [effect.id for effect in instance.fire("leave").effects] == of_x + of_p


def test_done_of_a_parallel_state_sees_the_current_context_once_and_all_leaves():
    inner = state(
        "inner",
        region("r1", final("f1")),
        region("r2", state("x", on("last", "f2", assigns="add")), final("f2")),
    )
    first = region("ra", state("a", on("first", "fa")), final("fa"))
    parallel = state("p", first, region("rb", inner), on("poke"), onDone=say("p"))
    instance = cast(state("top", parallel, onDone=say("top")))
    assert instance.fire("first").effects == ()
    assert instance.fire("last").effects == (("p", 1), ("top", 1))
    assert instance.fire("poke").effects == ()


def test_done_runs_however_the_final_state_was_reached():
    owner = state("c", on("leave", "out"), history("h"), final("f"), onDone=say("c"))
    instance = cast(state("out", on("default", "c"), on("recall", "h")), owner)
    assert instance.fire("default").effects == (("c", 0),)
    instance.fire("leave")
    assert instance.fire("recall").effects == (("c", 0),)
    waiting = state("x", on("bump", assigns="add"), always("fx", guards="positive"))
    regions = region("r", waiting, final("fx")), region("q", final("fq"))
    assert cast(state("p", *regions, onDone=say("p"))).fire("bump").effects == (
        ("p", 1),
    )


def test_an_event_bubbles_from_a_nested_final_state():
    instance = cast(state("c", on("go", "out"), final("f")), state("out"))
    assert instance.done
    assert instance.fire("go").state == "out"


def test_a_raised_event_that_nothing_takes_is_dropped():
    start = state(
        "a", on("guarded", "b", raise_=["next"]), on("end", "f", raise_=["next"])
    )
    states = start, state("b", on("next", "a", guards="no")), final("f")
    for event, leaf in ("guarded", "b"), ("end", "f"):
        step = cast(*states).fire(event)
        assert (step.outcome, step.state) == ("success", leaf)


def test_a_forbidden_wildcard_lets_the_states_own_transitions_go_first():
    leaf = state("x", wildcard(forbidden=True), on("own", "y"))
    instance = cast(state("c", on("above", "y"), leaf, state("y")))
    step = instance.fire("above")
    assert (step.ok, step.state) == (True, "x")
    assert instance.fire("own").state == "y"


def test_a_wildcard_to_the_empty_name_is_internal():
    step = cast(state("a", wildcard("", effects=say("any")))).fire("whatever")
    assert (step.state, step.exited, step.effects) == ("a", (), (("any", 0),))


def test_a_guard_that_raises_inside_a_region_is_a_panic():
    instance = cast(two_regions(b=[on("a", "b2", guards="broken")]))
    with pytest.raises(rt.GuardError) as raised:
        instance.fire("a")
    assert raised.value.step.outcome == "guardPanic"
    assert instance.configuration == ("a1", "b1")


def test_pending_work_covers_every_active_state():
    owner = state("c", on("tick", after=5), state("x"), invoke=[{"src": ref("work")}])
    instance = cast(owner)
    snapshot = rt.Snapshot.from_json(instance.snapshot().to_json())
    assert snapshot.pending == rt.Pending(("m:c:after:0",), ("m:c:invoke:0",))
    expected = [("scheduleAfter", "m:c:after:0"), ("startService", "m:c:invoke:0")]
    assert ids(instance.start.effects) == expected
    assert ids(instance.machine.restore(snapshot).resume_effects()) == expected


def test_nested_states_are_checked_like_any_other():
    deep = state("c", state("x", on("go", "nowhere")))
    del deep["initialChild"]
    with pytest.raises(ChartError) as raised:
        chart(state("p", region("r", deep)))
    assert sorted(d.code for d in raised.value.diagnostics) == [
        "missing-key",
        "unknown-target",
    ]
    with pytest.raises(rt.BindingError) as unbound:
        chart(state("c", state("x", on("go", guards="missing")))).quench({})
    assert unbound.value.unbound == (("guard", "missing"),)
