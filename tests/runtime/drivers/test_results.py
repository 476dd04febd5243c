"""What a parent hears from a child, what XState invokes, and events sent with a delay."""

from dataclasses import replace
from datetime import timedelta

import pytest

import crucible_runtime as rt
from crucible_gen.dsl import final, forge, invoke, invoke_actor, on, ref, state

TELL = {"tell": lambda context, event: event}
SECOND = timedelta(seconds=1)


def child(**chart):
    return forge(
        "child",
        state("busy", on("ok", to="well"), on("no", to="ill"), on("quit", to="plain")),
        final("well", output_key="n"),
        final("ill", error=True, output={"why": "sick"}),
        final("plain"),
        **chart,
    ).quench()


def parent(call=invoke_actor, *, semantics="crucible", on_error="oops", **behaviors):
    started = call("kid", id="k", input={"n": 7}, on_done="fine", on_error=on_error)
    chart = forge(
        "parent",
        state(
            "a",
            replace(started, system_id="only"),
            on("fine", do="tell"),
            on("oops", do="tell"),
            on("leave", to="b"),
        ),
        state("b"),
        semantics=semantics,
    )
    return chart.quench(TELL | behaviors)


@pytest.mark.parametrize(
    "semantics, event, data",
    [("crucible", "ok", 7), ("crucible", "quit", {"n": 7}), ("xstate", "quit", None)],
)
def test_the_done_event_has_the_output(hosts, semantics, event, data):
    host = hosts(parent().cast(), actors={"kid": child(semantics=semantics)})
    host.send(event, to="k")
    assert hosts.effects == [rt.Event("fine", data)]


def test_an_error_final_is_a_failure_with_its_output(hosts):
    hosts(parent().cast(), actors={"kid": child()}).send("no", to="k")
    ((name, error),) = hosts.effects
    assert (name, type(error)) == ("oops", rt.FinalStateError)
    assert (error.state, error.output) == ("ill", {"why": "sick"})


def test_an_error_final_is_supervised(hosts):
    supervisor = rt.Supervisor(default=rt.Restart(1))
    host = hosts(
        parent(on_error=None).cast(), actors={"kid": child()}, supervisor=supervisor
    )
    host.send("no", to="k")
    assert host.actor("k").instance.state == "busy"
    host.send("no", to="k")
    assert [e.__cause__.output for e in hosts.taken_errors()] == [{"why": "sick"}]


def test_an_invalid_output_is_never_a_result(hosts):
    kid = rt.Child(child(output_schema={"kind": "string"}), output=lambda done: "fine")
    hosts(parent().cast(), actors={"kid": kid}).send("ok", to="k")
    assert [(name, type(data)) for name, data in hosts.effects] == [
        ("oops", rt.OutputError)
    ]


@pytest.mark.parametrize("place", ["quench", "host"])
def test_xstate_invokes_a_machine_from_either_place(hosts, place):
    given = {"kid": child()}
    machine = parent(invoke, semantics="xstate", **(given if place == "quench" else {}))
    actors = given if place == "host" else {}
    assert machine.services == {}
    host = hosts(machine.cast(check=True), actors=actors)
    assert host.actor("only").path == ("k",)
    hosts.restore(machine, host.snapshot(), actors=actors).send("ok", to="k")
    assert hosts.effects == [rt.Event("fine", 7)]
    host.send("leave")
    assert host.actor().children == {}


def test_xstate_invokes_a_function_too(hosts):
    hosts(parent(invoke, semantics="xstate", kid=lambda c, input: input["n"]).cast())
    assert hosts.effects == [rt.Event("fine", 7)]


def test_xstate_stops_a_service_as_it_would_a_child(hosts):
    stop = on("stop", do=ref("crucible.stopActor", id="k"))
    chart = forge("m", state("a", invoke("f", id="k"), stop), semantics="xstate")
    host = hosts(chart.quench({"f": lambda context, input: None}).cast(), hold=True)
    assert host.actor().services == ("k",)
    host.send("stop")
    assert host.actor().services == ()


def test_a_host_names_all_that_is_bound_nowhere(hosts):
    inner = forge("inner", state("a", invoke("x"), invoke("y")), semantics="xstate")
    machine = parent(invoke, semantics="xstate")
    with pytest.raises(rt.BindingError, match="machine 'inner' invokes 'y'") as caught:
        hosts(machine.cast(), actors={"z": inner.quench()})
    assert [name for _, name in caught.value.unbound] == ["kid", "x", "y"]


def reminding(**params):
    later = ref("crucible.schedule", event="ring", delay=10**9, **params)
    stop = ref("crucible.cancel", id="bell")
    moves = on("set", do=later), on("unset", do=stop), on("ring", do="tell")
    return forge("clock", state("a", *moves)).quench(TELL)


def test_delayed_events_with_no_id_all_arrive_with_their_data(hosts):
    machine = reminding(data={"n": [1]})
    host = hosts(machine.cast())
    host.send("set")
    host.send("set")
    host = hosts.restore(machine, host.snapshot())
    host.send("set")
    host.advance(SECOND)
    assert hosts.effects == [rt.Event("ring", {"n": [1]})] * 3
    hosts.effects[0].data["n"].append(2)
    assert hosts.effects[1].data == {"n": [1]}


def test_a_delayed_event_with_an_id_is_replaced_and_cancelled(hosts):
    host = hosts(reminding(id="bell").cast())
    host.send("set")
    host.send("set")
    host.advance(SECOND)
    host.send("set")
    host.send("unset")
    host.advance(SECOND)
    assert hosts.effects == [rt.Event("ring")]


def test_a_message_gives_each_receiver_its_own_copy_of_the_data(hosts):
    answer = rt.SendParent(event="fine", data={"items": [1]})
    kid = forge("kid", state("s", entry="answer")).quench(
        {"answer": lambda context, event: answer}
    )
    hosts(parent().cast(), actors={"kid": kid})
    assert hosts.effects == [rt.Event("fine", {"items": [1]})]
    hosts.effects[0].data["items"].append(2)
    assert answer.data == {"items": [1]}


@pytest.mark.parametrize("kind", [rt.SendTo, rt.SendParent])
@pytest.mark.parametrize("payload", [{"event": "e"}, {"event": "e", "data": {"k": 1}}])
def test_data_is_on_the_wire_only_if_there_is_some(kind, payload):
    registry = rt.EffectRegistry()
    envelope = registry.encode(kind(**payload))
    assert envelope["payload"] == payload
    assert registry.decode(envelope) == kind(**payload)
