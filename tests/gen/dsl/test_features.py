"""What the DSL says beyond IR 1.0, run under both semantics."""

from dataclasses import dataclass
from datetime import timedelta

import pytest

from crucible_gen import dsl, loads
from crucible_gen.dsl import (
    after,
    assigning,
    branch,
    choice,
    done,
    exact,
    field,
    final,
    forbid,
    forge,
    guard,
    invoke_actor,
    on,
    raising,
    ref,
    region,
    respond,
    send_to,
    spawn_all,
    state,
)
from crucible_gen.formats.python.writer import to_dsl
from crucible_runtime import (
    FakeClock,
    Host,
    MicrostepOverflowError,
    OutputError,
    RespondToSender,
)


@dataclass(frozen=True)
class Receipt:
    total: int


@pytest.fixture(params=["crucible", "xstate"])
def make(request):
    def forged(*parts, **keys):
        chart = forge("m", *parts, semantics=request.param, **keys)
        assert chart.temper(lint=False) == ()
        assert loads(chart.to_json()).to_json() == chart.to_json()
        return chart

    return forged


def test_the_machine_is_a_state(make):
    chart = make(
        region("l", state("a", tags="idle"), state("b", tags=["busy", "hot"])),
        region("r", state("x"), state("y")),
        on("both", to=["b", "y"]),
        after("1s", to="a"),
        entry="hello",
        tags="up",
    )
    instance = chart.quench({"hello": lambda context, event: "hi"}).cast(None)
    greeting, timer = instance.start.effects
    assert (greeting, timer.event) == ("hi", "after.1s")
    assert instance.fire("both").configuration == ("b", "y")
    assert sorted(instance.tags) == ["busy", "hot", "up"]
    assert instance.fire("after.1s").state == "a"


def test_a_choice_takes_its_first_branch_that_holds(make):
    sizing = choice("size", branch(to="big", when=field("n") > 9), branch(to="small"))
    chart = make(state("a", on("go", to="size")), sizing, state("big"), state("small"))
    machine = chart.quench()
    assert [machine.cast({"n": n}).fire("go").state for n in (10, 9)] == [
        "big",
        "small",
    ]


def test_prefixes_and_names_that_look_like_them(make):
    inner = state("a", on(exact("x.*"), "y", to="c"), forbid("key.secret.*"))
    machine = make(
        state("p", inner, on("key.*", to="b")), state("b"), state("c")
    ).quench()
    events = ["key", "key.up.left", "keys", "key.secret.1", "x.*", "x.1", "y"]
    reached = [machine.cast(None).fire(event).state for event in events]
    assert reached == ["b", "b", "a", "a", "c", "a", "c"]


def test_done_transitions_climb(make):
    inner = state("c", state("a", on("go", to="f")), final("f"), done(to="p"))
    both = state("p", region("l", final("x")), region("r", final("y")), done(to="end"))
    assert make(inner, both, state("end")).quench().cast(None).fire("go").state == "end"


def test_a_block_runs_in_the_order_written(make):
    steps = ["show", assigning("add"), raising("next", {"by": 5}), "show"]
    chart = make(
        state("a", on("go", to="b")),
        state("b", on("next", do=[assigning("add"), "show"]), entry=steps),
        private="next",
    )
    behaviors = {
        "show": lambda n, event: n,
        "add": lambda n, event: n + (event.data or {"by": 1})["by"],
    }
    instance = chart.quench(behaviors).cast(1)
    assert list(instance.fire("go").effects) == [1, 2, 7]
    assert not instance.fire("next")


@pytest.mark.parametrize("length", [1500, "PT1.5S", timedelta(seconds=1.5)])
def test_a_delay_and_a_timeout_take_the_same_lengths(length):
    delayed = state("a", after(length, to="b"))
    limited = state("a", timeout=length, on_timeout="b")
    for waiting in (delayed, limited):
        assert waiting.transitions[0].timer.delay == 1_500_000_000


@pytest.mark.parametrize(
    "length, error", [(True, TypeError), ("1500", TypeError), (-1, ValueError)]
)
def test_what_is_no_length_is_no_delay(length, error):
    with pytest.raises(error, match="a delay is"):
        after(length, to="b")


def test_timeouts_and_computed_delays(make):
    waits = [after(ref("wait", times=n), assign=ref("mark", n=n)) for n in (1, 2)]
    chart = make(
        state("a", *waits, timeout=timedelta(seconds=5), on_timeout="b"),
        state(
            "b", timeout=1000, on_timeout=[branch(to="a", when="no"), branch(to="c")]
        ),
        state("c"),
    )
    behaviors = {
        "wait": lambda context, event, *, times: 1000 * times,
        "mark": lambda context, event, *, n: (*context, n),
        "no": lambda context, event: False,
    }
    instance = chart.quench(behaviors).cast(())
    host, seen = Host(instance, clock=FakeClock()), []
    for seconds in (1, 1, 3, 1):
        host.advance(timedelta(seconds=seconds))
        seen.append((instance.state, instance.context))
    assert seen == [("a", (1,)), ("a", (1, 2)), ("b", (1, 2)), ("c", (1, 2))]


def test_results(make):
    machine = make(
        state("a", on("ok", to="paid"), on("no", to="failed")),
        final("paid", output_key="receipt"),
        final("failed", output="declined", error=True),
        output_type=Receipt,
    ).quench()

    def ended(event, total):
        instance = machine.cast({"receipt": {"total": total}})
        instance.fire(event)
        return instance.failed, instance.output

    assert ended("ok", 3) == (False, {"total": 3})
    assert ended("no", 3) == (True, "declined")
    with pytest.raises(OutputError, match="total"):
        ended("ok", "three")


@pytest.mark.parametrize(
    ("join", "count"), [("any", 1), (2, 2), ("all", 3), (guard("has", id="b"), 2)]
)
def test_a_join_is_decided(make, join, count):
    children = [invoke_actor("child", id=id) for id in "abc"]
    group = spawn_all(*children, join=join, on_done="joined")
    parent = make(state("wait", group, on("joined", to="ready")), state("ready"))
    child = make(state("busy", on("end", to="over")), final("over")).quench()
    behaviors = {"has": lambda context, event, *, id: id in event.data["done"]}
    instance = parent.quench(behaviors).cast(None)
    host = Host(instance, actors={"child": child})
    for id in "abc"[:count]:
        assert instance.state == "wait"
        host.send("end", to=id)
    assert instance.state == "ready"


def test_the_microstep_limit(make):
    count = on("go", when=field("n") < 9, assign="add", raises="go")
    behaviors = {"add": lambda context, event: {"n": context["n"] + 1}}
    machine = make(state("a", count), microstep_limit=5).quench(behaviors)
    assert machine.cast({"n": 7}).fire("go")
    with pytest.raises(MicrostepOverflowError):
        machine.cast({"n": 0}).fire("go")


def test_under_xstate_a_region_is_a_state_and_the_root_a_target():
    both = state(
        "p",
        region("l", state("a", on("go", to="b")), state("b")),
        state("r", on("again", to="l"), on("home", to="", reenter=True)),
        parallel=True,
    )
    instance = forge("m", both, semantics="xstate").quench().cast(None)
    steps = map(instance.fire, ["go", "again", "go", "home"])
    assert [step.state for step in steps] == ["b", "a", "b", "a"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: state("a", tag="x"), "did you mean tags="),
        (lambda: forge("m", state("a"), privat="x"), "did you mean private="),
        (lambda: state("a", timeout=5, on_timeout=on("x")), "a target, or branch"),
        (lambda: spawn_all("child"), "holds invoke_actor"),
        (lambda: spawn_all(join=field("n") > 1), "or guard"),
        (lambda: forge("m", state("a"), output_type=Receipt(1)), "is a class"),
    ],
)
def test_a_wrong_argument_says_what_to_write(call, message):
    with pytest.raises(TypeError, match=message):
        call()


@pytest.mark.parametrize("reply", [respond("quote", data={"price": 4}), "price"])
def test_a_reply_carries_data(make, reply):
    clerk = make(state("idle", on("ask", do=reply))).quench(
        {
            "price": lambda context, event: RespondToSender(
                event="quote", data={"price": 4}
            )
        }
    )
    buyer = make(
        state(
            "asking",
            invoke_actor("clerk", id="k"),
            on("go", do=send_to("k", event="ask")),
            on("quote", assign="keep"),
        )
    ).quench({"keep": lambda context, event: event.data})
    with Host(buyer.cast(), clock=FakeClock(), actors={"clerk": clerk}) as host:
        host.send("go")
        assert host.instance.context == {"price": 4}


def test_output_is_the_result_of_a_chart_as_it_is_of_a_final_state(make):
    described = {"output": {"description": "A number."}}
    for end, expected in (final("end"), 1), (final("end", output=2), 2):
        chart = make(end, output=1, extra=described)
        assert chart.quench().cast().output == expected
        written = {"__name__": "converted"}
        exec(to_dsl(chart), written)  # noqa: S102
        assert written["m"].to_json() == chart.to_json()


def test_each_part_has_a_public_type():
    parts = {
        dsl.State: [state("a"), final("a"), dsl.history("h"), region("r", state("a"))],
        dsl.Transition: [on("a"), after("1s"), branch(), done(), forbid("a")],
        dsl.Invocation: [dsl.invoke("f"), invoke_actor("f")],
        dsl.Join: [spawn_all(invoke_actor("f"))],
        dsl.Action: ["f", ref("f"), respond("a"), assigning("f"), raising("a")],
        dsl.Reference: [ref("f"), dsl.cel("true")],
        dsl.Condition: [guard("f"), field("a") > 1],
        dsl.Operand: [field("a"), dsl.literal(1)],
    }
    assert {getattr(dsl, n) for n in dsl.__all__ if n[0].isupper()} == set(parts)
    for kind, made in parts.items():
        assert all(isinstance(part, kind) for part in made), kind
