"""What the recorded cases do not reach: large charts, failures, traces and rehearsals."""

import random
from datetime import timedelta

import pytest

import crucible_runtime as rt
from crucible_gen.dsl import (
    after,
    always,
    done,
    final,
    forge,
    history,
    on,
    raising,
    ref,
    region,
    state,
)

BEHAVIORS = {
    "add": rt.assign(lambda context, event: context + 1),
    "show": lambda context, event: (event.name, event.data),
    "small": lambda context, event: context < 3,
    "fail": lambda context, event: 1 / 0,
    "wait": lambda context, event: -1,
}


def cast(*parts, semantics="xstate", behaviors=BEHAVIORS, **keys):
    return forge("m", *parts, semantics=semantics, **keys).quench(behaviors).cast(0)


def placed(where, *states):
    """The same states where their steps are written out, or where they are planned."""
    if where == "alone":
        return states
    return [state("all", region("main", *states), region("side", state("still")))]


anywhere = pytest.mark.parametrize("where", ["alone", "in a region"])
either = pytest.mark.parametrize("semantics", ["crucible", "xstate"])


def test_many_regions_stay_right_when_plans_are_forgotten():
    def dial(r):
        states = [
            state(f"{r}.{i}", on(f"turn{r}", "all", to=f"{r}.{(i + 1) % 5}"))
            for i in range(5)
        ]
        return region(f"dial{r}", *states)

    instance = cast(state("panel", *map(dial, range(12))))
    instance.machine._chart.topology.capacity = 2
    instance.machine._program._runs._capacity = 20
    chance, expected = random.Random(1), [0] * 12
    for _ in range(600):
        r = chance.randrange(-3, 12)
        instance.fire("all" if r < 0 else f"turn{r}")
        expected = [(n + (r < 0 or i == r)) % 5 for i, n in enumerate(expected)]
        assert instance.configuration == tuple(
            f"{i}.{n}" for i, n in enumerate(expected)
        )


@pytest.mark.parametrize(("count", "is_polled"), [(3, False), (12, True)])
def test_guards_that_answer_in_ever_new_ways_keep_little(count, is_polled):
    def switch(r):
        def side(here, there):
            return state(f"{here}{r}", on("flip", to=f"{there}{r}", when=f"may{r}"))

        return region(f"switch{r}", side("off", "on"), side("on", "off"))

    guards = {f"may{r}": lambda c, e, r=r: e.data >> r & 1 for r in range(count)}
    panel = state("panel", *map(switch, range(count)))
    machine = forge("m", panel, semantics="xstate").quench(guards)
    machine._chart.topology.capacity = 4
    instance, chance, lit = machine.cast(), random.Random(1), 0
    table = machine._program._selections_of("flip")
    for _ in range(300):
        lit ^= (flipped := chance.getrandbits(count))
        assert instance.fire("flip", flipped).ok == bool(flipped)
        assert instance.configuration == tuple(
            f"{'on' if lit >> r & 1 else 'off'}{r}" for r in range(count)
        )
        assert sum(map(forks, table.known.values())) <= 64
    assert (table.at(instance._bits()).grow is None) == is_polled


def forks(tree):
    return isinstance(tree, dict) and 1 + sum(map(forks, tree.values()))


@anywhere
def test_a_trace_tells_assigns_from_actions(where):
    a = state("a", on("go", to="b", when="small", do=["add", "show"]), exit="add")
    trace = cast(*placed(where, a, state("b"))).fire("go").trace
    assert trace.guards_evaluated == ("small",)
    assert trace.assigns_applied == ("add", "add")
    assert trace.effects_emitted == ("show",)
    assert (trace.exited_states, trace.entered_states) == (("a",), ("b",))


@anywhere
@pytest.mark.parametrize("name", ["a", "chart", "result", "edge", "assign_a"])
def test_an_action_may_have_the_name_of_a_state_or_a_variable(where, name):
    states = placed(where, state(name, on("go", do=name)))
    instance = cast(*states, behaviors={name: BEHAVIORS["show"]})
    assert instance.fire("go").effects == (("go", None),)


def test_machines_of_one_chart_may_bind_a_name_differently():
    chart = forge("m", state("a", on("go", do="f")), semantics="xstate")
    assigning = chart.quench({"f": BEHAVIORS["add"]}).cast(0)
    acting = chart.quench({"f": lambda context, event: "effect"}).cast(0)
    assert (assigning.fire("go").effects, assigning.context) == ((), 1)
    assert (acting.fire("go").effects, acting.context) == (("effect",), 0)


@anywhere
@pytest.mark.parametrize(
    ("function", "error"),
    [
        (BEHAVIORS["fail"], rt.ActionError),
        (rt.assign(lambda context, event: 1 / 0), rt.AssignError),
    ],
)
def test_a_failure_is_named_and_changes_nothing(where, function, error):
    states = state("a", on("go", to="b", do="add")), state("b", entry="fail")
    instance = cast(*placed(where, *states), behaviors=BEHAVIORS | {"fail": function})
    before = instance.snapshot()
    assert instance.can("go")
    with pytest.raises(error) as raised:
        instance.fire("go")
    assert raised.value.behavior == "fail"
    assert instance.snapshot() == before


@anywhere
@either
def test_a_bad_delay_is_put_down_to_its_behavior(where, semantics):
    states = state("a", on("go", to="b")), state("b", after(ref("wait"), to="a"))
    instance = cast(*placed(where, *states), semantics=semantics)
    assert instance.can("go")
    assert instance.machine.plan_path("a", "b", 0) == ("go",)
    with pytest.raises(rt.ActionError) as raised:
        instance.fire("go")
    assert raised.value.behavior == "wait"


@anywhere
@either
def test_each_raise_has_its_own_data(where, semantics):
    a = state("a", on("go", do=raising("told", {"n": [1]})), on("told", do="show"))
    instance = cast(*placed(where, a), semantics=semantics)
    instance.fire("go").effects[0][1]["n"].append(2)
    assert instance.fire("go").effects == (("told", {"n": [1]}),)


def job(**keys):
    states = (
        state("a", on("go", to="end")),
        final("other", output=5),
        final("end", **keys),
    )
    return state("job", *states, done(do="show"), done_event="finished")


@anywhere
@either
@pytest.mark.parametrize("limits_off", [0, 31])
@pytest.mark.parametrize(
    ("keys", "data"), [({"output": [1]}, [1]), ({"output_key": "real"}, 0), ({}, None)]
)
def test_a_done_event_carries_the_output(
    where, semantics, limits_off, keys, data, thresholds
):
    thresholds(limits_off)
    instance = cast(*placed(where, job(**keys)), semantics=semantics)
    assert instance.enabled_events() == ("go",)
    assert instance.fire("go").effects == (("finished", data),)
    started = instance.machine.cast(0, state="end").start
    assert started.effects == (("finished", data),)


@either
def test_a_missing_output_is_named(semantics):
    instance = cast(job(output_key="a.b"), semantics=semantics)
    with pytest.raises(rt.ActionError, match=r"of 'end' is context\.a\.b, which is"):
        instance.fire("go")
    assert instance.state == "a"


@either
def test_a_machine_that_is_done_does_not_time_out(semantics):
    states = state("a", on("ok", to="f")), final("f"), final("late", error=True)
    instance = cast(*states, timeout=1000, on_timeout="late", semantics=semantics)
    with rt.Host(instance, clock=rt.FakeClock()) as host:
        assert "done" in host.send("ok").trace.microsteps
        host.advance(timedelta(seconds=2))
    assert instance.state == "f"
    assert instance.resume_effects() == ()


@anywhere
@either
@pytest.mark.parametrize(("limit", "settles"), [(2, False), (3, True)])
def test_the_limit_counts_the_turns_after_the_event(where, semantics, limit, settles):
    states = (
        state("a", on("go", to="b")),
        state("b", always(when="small", assign="add")),
    )
    instance = cast(*placed(where, *states), semantics=semantics, microstep_limit=limit)
    if settles:
        assert instance.fire("go") and instance.context == 3
    else:
        with pytest.raises(rt.MicrostepOverflowError, match="after 2 microsteps"):
            instance.fire("go")


@anywhere
@either
def test_a_private_event_is_refused_even_by_a_wildcard(where, semantics):
    a = state("a", on("go", raises="x.secret"), on("x.*", do="show"))
    instance = cast(*placed(where, a), semantics=semantics, private="x.secret")
    assert "private" in str(instance.fire("x.secret").error)
    assert instance.fire("go").effects == (("x.secret", None),)
    assert instance.fire("x.other").effects == (("x.other", None),)


def test_a_history_state_with_several_defaults_as_the_way_in():
    pair = state(
        "pair",
        region("left", state("l1"), state("l2", on("back", to="l1"))),
        region("right", state("r1"), state("r2")),
    )
    recall = history("last", deep=True, default=["l2", "r2"])
    instance = cast(
        state("in", recall, pair, on("out", to="away"), initial="last"),
        state("away", on("return", to="in")),
    )
    assert instance.configuration == ("l2", "r2")
    instance.fire_seq(["back", "out", "return"])
    assert instance.configuration == ("l1", "r2")


def test_a_parallel_machine_that_has_completed_refuses_events():
    def part(name):
        return region(
            name, state(f"{name}1", on(name, to=f"{name}2")), final(f"{name}2")
        )

    instance = cast(part("a"), part("b"), on("poke", do="show"))
    instance.fire("a")
    assert instance.fire("poke")
    instance.fire("b")
    assert instance.done
    assert "has completed" in str(instance.fire("poke").error)
    assert instance.enabled_events() == ()


@either
@pytest.mark.parametrize("raises", [None, "other"])
def test_instances_in_one_place_share_their_numbers(semantics, raises):
    def dial(r):
        first = state(f"{r}.0", on("turn", to=f"{r}.1", raises=raises))
        inner = state(f"{r}.in", history(f"{r}.h"), first, state(f"{r}.1"))
        return region(f"dial{r}", inner)

    panel = state("panel", *map(dial, range(6)), on("leave", to="away"))
    one = cast(panel, state("away"), semantics=semantics)
    other = one.machine.cast(0)
    assert one.fire("turn") and other.fire("turn")
    assert one._config > 256 and one._config is other._config
    assert one.fire("leave") and other.fire("leave")
    assert one._history > 256 and one._history is other._history
