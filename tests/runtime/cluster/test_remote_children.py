"""A chart does not know where its children run."""

import asyncio
import random
import threading
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import pytest

import crucible_runtime as rt
from crucible_gen.dsl import (
    final,
    forge,
    forward_to,
    invoke,
    invoke_actor,
    on,
    spawn_all,
    state,
)
from crucible_runtime import cluster as cl
from tests.support.nodes import BEHAVIORS, Parcel, courier, order

PARCEL = Parcel(3, datetime(2030, 1, 2, tzinfo=UTC))


def shipping(net, on_error="failed", **options):
    actors = {"courier": net.nodes["a"].remote("b", "courier")}
    return net.host(order(on_error), actors, **options)


@pytest.mark.parametrize("other", [None, "b", "c"])
def test_a_parent_hears_the_same_wherever_its_children_run(net, other):
    a = net.nodes["a"]
    far = {"courier": a.remote("b", "courier")}
    far |= {"other": a.remote(other, "other")} if other else {}
    stories = []
    for actors in ({"courier": courier()}, far):
        host, heard = net.host(order("failed"), actors)
        for event, data in ("echo", 1), ("echo", PARCEL), ("ping", None), ("ask", None):
            host.send(event, data)
        host.send("echo", 2, to="c")
        host.send("finish")
        stories.append(heard)
    assert stories[0] == stories[1]
    assert stories[1][1:] == [
        *[("echoed", PARCEL), ("pong", None), ("pong", None), ("echoed", 2)],
        *[("bye", None), ("done", {"n": 1})],
    ]
    assert [node.running for node in net.nodes.values()] == [(), (), ()]
    assert net.clock.pending == 0


@pytest.mark.parametrize("seed", range(20))
def test_the_order_holds_when_messages_are_lost(net, seed):
    dice, lost = random.Random(seed), set()

    def fault(request, leg):
        first = request["request"] not in lost and dice.random() < 0.5
        return not (first and not lost.add(request["request"]))

    net.fault = fault
    host, heard = shipping(net)
    for number in range(12):
        host.send("echo", number)
        net.wait(dice.random() / 5)
    host.send("finish")
    net.wait(3)
    echoes = [("echoed", number) for number in range(12)]
    assert heard == [*echoes, ("bye", None), ("done", {"n": 1})]
    assert net.clock.pending == 0


def test_leaving_the_state_stops_the_child_and_its_late_messages_are_stale(net):
    host, heard = shipping(net)
    (first,) = net.nodes["b"].running
    assert net.nodes["a"].ref(host.actor("c")) == first
    net.cut.add("b")
    net.nodes["b"].deliver(first, "echo", "late")
    host.send("cancel")
    host.send("again")
    net.cut.clear()
    net.wait()
    (second,) = net.nodes["b"].running
    assert second != first and heard == []
    host.close()
    assert net.nodes["b"].running == ()


def test_failures_reach_the_parent(net):
    host, heard = shipping(net)
    host.send("crash")
    host.send("again")
    host.send("lose")
    host.send("again")
    net.nodes["c"].stop(*net.nodes["b"].running)
    crashed, lost, stopped = (error for _, error in heard)
    assert isinstance(crashed, rt.RecordedError) and crashed.type == "ActionError"
    assert "van broke" in str(crashed)
    assert isinstance(lost, rt.FinalStateError)
    assert (lost.state, lost.output) == ("lost", {"where": "sea"})
    assert stopped.type == "NotRunningError"
    assert net.nodes["b"].running == ()


@pytest.mark.parametrize("when", ["before", "after"])
def test_a_failure_that_crosses_the_stop_is_reported_on_the_childs_node(net, when):
    host, heard = shipping(net)
    net.cut.add("b")
    if when == "before":
        net.nodes["b"].deliver(*net.nodes["b"].running, "crash")
    else:
        host.send("crash")
    host.send("cancel")
    net.cut.clear()
    net.wait()
    assert "van broke" in str(net.errors.pop())
    assert heard == [] and net.clock.pending == 0


def test_a_failure_that_waits_behind_the_stop_is_reported_by_the_host(net):
    host, heard = shipping(net)
    (child,) = net.nodes["b"].running

    def crash_and_cancel(step):
        unsubscribe()
        net.nodes["b"].post(child, "crash")
        host.send("cancel")

    unsubscribe = host.subscribe(crash_and_cancel)
    host.send("pong")
    error = net.errors.pop()
    assert isinstance(error, rt.ActorError) and "van broke" in str(error)
    assert heard == [("pong", None)]


def test_a_child_that_cannot_start_fails_with_the_reason(net):
    a, alone = net.nodes["a"], cl.Node("alone", clock=net.clock)
    for kind, reason in [
        (a.remote("b", "pilot"), cl.UnknownMachineError),
        (a.remote("z", "courier"), cl.NodeUnreachableError),
        (alone.remote("b", "courier"), cl.NoTransportError),
    ]:
        _, heard = net.host(order("failed"), {"courier": kind})
        net.wait(1)
        assert [(event, type(error)) for event, error in heard] == [("failed", reason)]


def test_restart_then_escalate(net):
    supervisor = rt.Supervisor({"courier": rt.Restart(2)})
    host, _ = shipping(net, None, supervisor=supervisor)
    lives = set()
    for _ in range(3):
        lives |= {*net.nodes["b"].running}
        host.send("crash")
    assert len(lives) == 3 and net.nodes["b"].running == ()
    assert isinstance(net.errors.pop(), rt.ActorError)
    assert isinstance(supervisor.handled[-1].policy, rt.Escalate)


def test_backoff_outlasts_the_death_of_a_node(net):
    backoff = rt.Backoff(5, timedelta(seconds=10), timedelta(minutes=1))
    supervisor = rt.Supervisor({"courier": backoff})
    host, heard = shipping(net, None, supervisor=supervisor)
    net.kill("b")
    net.wait(1.2)
    assert isinstance(supervisor.handled[0].error.__cause__, cl.NodeUnreachableError)
    b = net.start("b")
    net.wait(1)
    assert b.running == ()
    net.wait(1)
    host.send("echo", 1)
    assert heard == [("echoed", 1)] and len(supervisor.handled) == 1


@pytest.mark.parametrize("restarts", [False, True])
def test_a_dead_node_is_a_failure_of_its_children(net, restarts):
    host, heard = shipping(net)
    net.kill("b")
    if restarts:
        net.start("b")
    host.send("note", "too late")
    net.wait(1.2)
    reason = cl.UnknownActorError if restarts else cl.NodeUnreachableError
    assert [(event, type(error)) for event, error in heard] == [("failed", reason)]
    assert net.errors.pop().event == ("note", "too late")


def test_children_of_a_dead_node_are_stopped_but_not_those_of_a_quiet_one(net):
    shipping(net)
    net.wait(20)
    assert len(net.nodes["b"].running) == 1
    net.kill("a")
    net.wait(1.2)
    assert net.nodes["b"].running == ()
    net.errors.clear()


def test_idle_children_share_their_requests(net):
    for _ in range(20):
        shipping(net)
    net.wait(1)
    net.sent.clear()
    net.wait(1)
    assert len(net.sent) == 2 * 5 and len(net.nodes["b"].running) == 20


@pytest.mark.parametrize("closed", "ab")
def test_closing_a_node_ends_both_sides_at_once(net, closed):
    _, heard = shipping(net)
    net.nodes[closed].close()
    assert [event for event, _ in heard] == ["failed"]
    assert "is closed" in str(heard[0][1])
    assert net.nodes["b"].running == ()
    assert net.clock.pending == 0


def test_data_that_cannot_travel_is_reported_and_the_link_goes_on(net):
    host, heard = shipping(net)
    for event, data in ("echo", object()), ("echo", "x" * 2_000_000), ("parcel", 1):
        host.send(event, data)
        error = net.errors.pop()
        assert isinstance(error, rt.DeliveryError) and error.event.name == event
    host.send("echo", 1)
    assert heard == [("echoed", 1)]


def test_a_join_of_children_on_three_nodes_survives_a_snapshot(net):
    a = net.nodes["a"]
    children = [invoke_actor(n, id=n, input={"at": n}) for n in ("x", "y", "z")]
    machine = forge(
        "fleet",
        state(
            "out",
            spawn_all(*children, join=2, on_done="back"),
            on("back", to="in", do="show"),
        ),
        final("in"),
    ).quench(BEHAVIORS)
    actors = {"x": a.remote("b", "other"), "y": courier(), "z": a.remote("c", "other")}
    host, heard = net.host(machine, actors)
    host.send("finish", to="x")
    saved = cl.Checkpoint.from_json(cl.capture(host).to_json())
    host.send("finish", to="y")
    done = {"x": {"at": "x"}, "y": {"at": "y"}}
    assert heard == [("back", {"done": done, "failed": {}})]
    assert net.nodes["c"].running == ()

    options = {"actors": actors, "clock": net.clock, "on_effect": heard.append}
    cl.restore(saved, machine, **options).send("finish", to="y")
    assert heard[1][1]["done"] == done
    assert "not saved" in str(heard[1][1]["failed"]["z"])


@dataclass(frozen=True)
class Account:
    pin: str = "s3cret-pin"
    opened: datetime = datetime(2030, 1, 2, tzinfo=UTC)


def test_a_context_class_comes_back_as_itself_and_errors_show_no_secret(net):
    def leak(context, event):
        raise ValueError(context.pin)

    machine = forge(
        "account",
        state("open", on("crash", do="leak"), on("finish", to="shut")),
        final("shut"),
        sensitive="pin",
    ).quench({"leak": leak}, context_type=Account)
    net.nodes["a"].register("account", machine)
    net.nodes["b"].register("courier", rt.Child(machine, context=lambda _: Account()))
    host, heard = shipping(net)
    for event in ("finish", "again", "crash"):
        host.send(event)
    assert heard[0] == ("done", Account())
    assert "ValueError" in str(heard[1][1]) and "s3cret" not in str(heard[1][1])


def test_a_machine_that_spawns_itself_across_nodes_comes_to_an_end(net):
    machine = forge("deep", state("s", invoke_actor("next"))).quench()
    for here, there in "ab", "ba":
        net.nodes[here].register("deep", machine)
        net.nodes[here].register("next", net.nodes[here].remote(there, "deep"))
    ref = net.nodes["a"].spawn("deep")
    assert isinstance(error := net.errors.pop(), rt.ActorError)
    assert str(error).endswith("nested more than 100 deep")
    assert (net.nodes["a"].running, net.nodes["b"].running) == ((ref,), ())


def test_an_async_host_in_real_time():
    async def main(a):
        heard = []
        actors = {"courier": a.remote("b", "courier"), "other": courier()}
        instance = order("failed").cast({})
        async with rt.AsyncHost(
            instance, actors=actors, on_effect=heard.append
        ) as host:
            for number in range(300):
                await host.send("echo", number)
            await host.send("finish")
            await host.wait_for("closed", timeout=timedelta(seconds=60))
        return heard

    transport, patient = cl.MemoryTransport(), {"timeout": timedelta(seconds=60)}
    with (
        cl.Node("a", transport, **patient) as a,
        cl.Node("b", transport, actors={"courier": courier()}, **patient),
    ):
        heard = asyncio.run(main(a))
    assert [data for _, data in heard] == [*range(300), None, {"n": 1}]


def test_an_xstate_chart_invokes_a_child_elsewhere(net):
    machine = forge(
        "order",
        state(
            "s",
            invoke("courier", id="c", on_done="done"),
            on("finish", do=forward_to("c")),
            on("done", to="end"),
        ),
        final("end"),
        semantics="xstate",
    ).quench()
    host, _ = net.host(machine, {"courier": net.nodes["a"].remote("b", "courier")})
    assert len(net.nodes["b"].running) == 1
    host.send("finish")
    assert host.instance.done and net.nodes["b"].running == ()


def test_a_busy_actor_holds_its_senders_back_and_its_node_still_answers():
    go, heard, transport = threading.Event(), [], cl.MemoryTransport()
    options = {"actors": {"courier": courier()}, "timeout": timedelta(seconds=60)}

    def handle(effect):
        heard.append(go.wait(60) and effect[1])

    with (
        cl.Node("a", transport, **options) as a,
        cl.Node("b", transport, capacity=2, on_effect=handle, **options),
    ):
        ref = a.spawn("courier", node="b", id="slow")
        early = [a.post(ref, "note", number) for number in range(5)]
        early[0].result(60)
        assert a.ref("slow", node="b") == ref
        late = [a.post(ref, "note", number) for number in range(5, 900)]
        assert a.ref("slow", node="b") == ref
        assert not late[-1].done()
        go.set()
        a.stop(ref)
    assert heard == [*range(900)]


def test_an_input_that_cannot_travel_fails_the_child(net):
    start = rt.SpawnActor(id="c", src={"name": "far"}, input={"x": object()})
    machine = forge("m", state("s", entry="start")).quench(
        {"start": lambda c, e: start}
    )
    net.host(machine, {"far": net.nodes["a"].remote("b", "courier")})
    assert isinstance(net.errors.pop().__cause__, cl.EncodingError)
    with pytest.raises(cl.EncodingError, match="the input is not plain JSON"):
        net.nodes["a"].spawn("courier", input={"x": object()})


def test_a_node_may_close_after_the_loop_of_a_host_has_ended(net):
    async def main():
        actors = {"courier": net.nodes["a"].remote("b", "courier"), "other": courier()}
        async with rt.AsyncHost(order().cast({}), actors=actors) as host:
            net.cut.add("b")
            await host.send("note", 1)

    asyncio.run(main())
    net.nodes["a"].close()
