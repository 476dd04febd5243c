"""What the DSL's verbs mean, and how it refuses what has no meaning."""

import enum
import json
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal

import pytest

import crucible_gen
import crucible_runtime as rt
from crucible_gen import dsl
from crucible_gen.dsl import (
    after,
    always,
    field,
    final,
    forbid,
    forge,
    guard,
    history,
    in_state,
    invoke,
    on,
    on_any,
    ref,
    region,
    state,
)
from tests.support.charts import envelopes


@dataclass(frozen=True)
class Order:
    total: int = 0
    gift: bool = False


class Size(enum.Enum):
    BIG = "big"


def ir(*states, **keys):
    return json.loads(forge("m", *states, **keys).to_json())


def test_a_chart_is_written_as_the_go_kernel_writes_it():
    document = ir(
        state(
            "a",
            on(
                "go",
                to="b",
                when=["ok", field("n") > 1],
                do=ref("say", word="hi"),
                raises="next",
            ),
            on("poke", assign="bump", wait_mode="fire_and_forget"),
            always(to="b", when="ready"),
            invoke("work", on_done="go", input={"n": (1, 2)}),
            entry="hello",
            exit_assign=["x", "y"],
            owned_by="ops",
        ),
        final("b", meta={"note": "end"}),
        version="1.2.0",
    )
    operands = [
        {"op": "field", "kind": "core", "path": "n"},
        {"op": "literal", "kind": "core", "literal": {"type": "int", "value": 1}},
    ]
    assert document == {
        "schemaVersion": "1.0",
        "name": "m",
        "version": "1.2.0",
        "initial": "a",
        "hasInitial": True,
        "states": [
            {
                "name": "a",
                "ownedBy": "ops",
                "transitions": [
                    {
                        "from": "a",
                        "to": "b",
                        "on": "go",
                        "guards": [{"name": "ok"}],
                        "guardExpr": {"op": "gt", "kind": "core", "children": operands},
                        "effects": [{"name": "say", "params": {"word": "hi"}}],
                        "raise": ["next"],
                    },
                    {
                        "from": "a",
                        "to": "",
                        "on": "poke",
                        "assigns": [{"name": "bump"}],
                        "internal": True,
                        "waitMode": 1,
                    },
                    {
                        "from": "a",
                        "to": "b",
                        "on": "",
                        "guards": [{"name": "ready"}],
                        "eventLess": True,
                    },
                ],
                "onEntry": [{"name": "hello"}],
                "onExitAssign": [{"name": "x"}, {"name": "y"}],
                "invoke": [
                    {
                        "src": {"name": "work"},
                        "input": {"n": [1, 2]},
                        "onDone": "go",
                        "onError": "",
                    }
                ],
            },
            {"name": "b", "isFinal": True, "meta": {"note": "end"}},
        ],
    }


def test_hierarchy_regions_history_and_wildcards():
    chart = forge(
        "m",
        state(
            "on",
            history("was", deep=True),
            state(
                "both",
                region(
                    "left", state("l1", on("step", to="l2")), state("l2", forbid("off"))
                ),
                region(
                    "right",
                    state("r1"),
                    state("r2", on("step", to="r1", when=in_state("l2"))),
                    initial="r2",
                ),
            ),
            on("off", to="off"),
            on("kill", to="off"),
        ),
        state("off", on_any(to="was")),
    )
    instance = chart.quench().cast()
    assert instance.configuration == ("l1", "r2")
    steps = instance.fire_seq(["step", "off", "kill", "anything"]).steps
    assert [step.configuration for step in steps] == [
        ("l2", "r1"),
        ("l2", "r1"),
        ("off",),
        ("l2", "r1"),
    ]


def test_a_part_can_be_used_in_many_states():
    timeout = after(timedelta(seconds=90), to="end")
    chart = forge(
        "m", state("a", timeout, on("go", to="b")), state("b", timeout), final("end")
    )
    instance = chart.quench().cast()
    (timer,) = instance.start.effects
    assert (timer.event, timer.delay) == ("after.a.1m30s", 90 * 10**9)
    instance.fire("go")
    assert not instance.fire(timer.event)
    assert instance.fire("after.b.1m30s").state == "end"


def test_guarded_alternatives_for_one_delay_share_a_timer():
    waiting = state("a", after("5s", to="b", when=field("n") > 0), after("5s", to="c"))
    instance = forge("m", waiting, state("b"), state("c")).quench().cast({"n": 0})
    (timer,) = instance.start.effects
    assert instance.fire(timer.event).state == "c"


def test_the_built_in_actions():
    actions = [
        dsl.spawn(
            "kid", id="k", input={"n": 1}, system_id="s", on_done="d", on_error="e"
        ),
        dsl.send_to("k", event="hi"),
        dsl.forward_to(system_id="s"),
        dsl.send_parent("up"),
        dsl.respond(0),
        dsl.stop_actor("k"),
        dsl.cancel("t"),
    ]
    child = dsl.invoke_actor("kid", id="own", system_id="sys")
    effects = forge("m", state("a", child, entry=actions)).quench().cast().start.effects
    spawned = {
        "id": "k",
        "src": {"name": "kid"},
        "input": {"n": 1},
        "onDone": "d",
        "onError": "e",
    }
    assert [(e["kind"][9:], e["payload"]) for e in envelopes(effects[:7])] == [
        ("spawnActor", spawned | {"systemId": "s"}),
        ("sendTo", {"targetId": "k", "event": "hi"}),
        ("forwardEvent", {"systemId": "s"}),
        ("sendParent", {"event": "up"}),
        ("respondToSender", {"event": 0}),
        ("stopActor", {"id": "k"}),
        ("cancelScheduled", {"id": "t"}),
    ]
    assert (type(effects[7]), effects[7].id, effects[7].system_id) == (
        rt.SpawnActor,
        "own",
        "sys",
    )


@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        ((field("n") > 1) & (field("n") < 3) & "yes", True),
        ("no" | (field("n") >= 2), True),
        (~guard("yes") | (field("n") != 2), False),
        (3 <= field("n"), False),
        (field("n") < field("price"), True),
        (field("price") == Decimal("9.99"), True),
        (field("size") == Size.BIG, True),
        (field("size").is_in("small", Size.BIG), True),
        (field("wait") > timedelta(minutes=1), True),
        (field("flag"), True),
        (~field("flag"), False),
        (field("flag") & guard("above", limit=5), False),
        (dsl.any_of("no", dsl.all_of("yes", in_state("a"))), True),
    ],
)
def test_conditions(condition, expected):
    behaviors = {
        "yes": lambda context, event: True,
        "no": lambda context, event: False,
        "above": lambda context, event, *, limit: context["n"] > limit,
    }
    context = {
        "n": 2,
        "price": Decimal("9.99"),
        "size": Size.BIG,
        "wait": timedelta(hours=1),
        "flag": True,
    }
    machine = forge("m", state("a", on("go", when=condition))).quench(behaviors)
    assert machine.cast(context).fire("go").ok is expected


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: (field("a") > 0) and (field("b") > 0), "Use & for and"),
        (lambda: guard("a") or guard("b"), "Use & for and"),
        (lambda: not field("a"), "~ for not"),
        (lambda: 0 < field("a") < 9, "a chain such as"),
        (lambda: field("a") in (1, 2), r"\.is_in"),
        (lambda: field("a") > 0 & field("b") > 0, "in parentheses"),
        (lambda: field("a") > None, "use a named guard or cel"),
        (lambda: field("a").is_in([1, 2]), r"is_in\(\*values\)"),
        (lambda: on("go", when=True), "True is not a guard"),
        (lambda: on("go", target="b"), "no target=; it has to, when"),
        (lambda: on("go", assigns="x"), r"did you mean assign=\?"),
        (lambda: on("go", do=print), 'write "print" in quotes'),
        (lambda: on("go", do=dsl.cel("1")), "not an action"),
        (lambda: on("go", to=state("b")), "the target is named by .*, not by a state"),
        (lambda: after(0.5, to="b"), "whole milliseconds or text"),
        (lambda: ref("a", at=object()), "params.at is .* only JSON values"),
        (lambda: state("a", [on("go")]), r"put \* before a list"),
        (
            lambda: state("a", state("b"), region("r", state("c"))),
            "both regions and states",
        ),
        (lambda: forge("m"), "at least one state"),
        (lambda: region("r", state("a"), on("go")), "put it in a state"),
        (lambda: forge("m", state("a"), context=Order()), "first_context="),
        (lambda: forge("m", state("a"), events={"go": "import os"}), "is not a type"),
    ],
)
def test_a_wrong_argument_says_what_to_write(build, message):
    with pytest.raises(TypeError, match=message):
        build()


def test_a_diagnostic_points_at_the_argument():
    chart = forge(
        "m", state("é", on("go", to="ctra", when=in_state("nil"))), state("cart")
    )
    found = {d.code: d.location for d in chart.temper(lint=False)}
    for code, text in ("unknown-target", '"ctra"'), ("unknown-state", '"nil"'):
        at = found[code]
        assert at.file == __file__
        assert at.text[at.column - 1 :][: at.length] == text
    with pytest.raises(crucible_gen.ChartError, match='did you mean "cart"'):
        chart.quench()


def test_a_class_of_the_charts_own_file_works_in_memory_but_not_in_a_module():
    chart = forge(
        "m",
        state("a", on("go", when=field("total") > 0)),
        context=Order,
        first_context=Order(total=3),
        events={"go": list[Order] | None},
    )
    machine = chart.quench()
    saved = machine.cast().snapshot().to_json()
    assert machine.restore(rt.Snapshot.from_json(saved)).context == Order(total=3)
    with pytest.raises(crucible_gen.ChartError) as raised:
        chart.to_python()
    assert [d.code for d in raised.value.diagnostics] == ["unimportable-class"] * 2
    assert "move Order to the top level of a module" in raised.value.diagnostics[0].help


def test_types_are_named_under_meta():
    events = {"a": Decimal | None, "b": dict[str, tuple[int, ...]], 3: None, "d": list}
    chart = forge("m", state("a"), events=events, first_context={"n": 1})
    meta = json.loads(chart.to_json())["meta"]
    assert [(e["event"], e["payload"]) for e in meta["crucible.py/events"]] == [
        ("a", "decimal:Decimal | None"),
        ("b", "dict[str, tuple[int, ...]]"),
        (3, "None"),
        ("d", "list[Any]"),
    ]
    again = crucible_gen.loads(chart.to_json())
    assert (again.payloads, again.quench().cast().context) == (chart.payloads, {"n": 1})


@pytest.mark.parametrize(
    "text",
    [
        "os:system('x')",
        "a:b\nimport os",
        "exit",
        "a:class",
        "int, str",
        "x:y[",
        "a:b c:d",
        ".a:b",
    ],
)
def test_text_that_is_not_a_type_never_reaches_a_module(text):
    document = ir(state("a"))
    document["meta"] = {"crucible.py/events": [{"event": "go", "payload": text}]}
    with pytest.raises(crucible_gen.ChartError) as raised:
        crucible_gen.loads(json.dumps(document))
    assert [d.code for d in raised.value.diagnostics] == ["bad-type"]
