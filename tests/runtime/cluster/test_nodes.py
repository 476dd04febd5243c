"""Spawning, delivering and stopping by ref, and what a node does with bad messages."""

import json
import queue
import random
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import pytest

from crucible_gen.dsl import after, forge, state
from crucible_runtime import (
    Child,
    FakeClock,
    Host,
    MailboxFullError,
    SystemClock,
)
from crucible_runtime import cluster as cl
from crucible_runtime.durable import Runner, open_store
from tests.support.charts import ROOT
from tests.support.nodes import BEHAVIORS, TIMEOUT, Parcel, context, courier, crash

PARCEL = Parcel(3, datetime(2030, 1, 2, tzinfo=UTC))


def test_spawn_deliver_and_stop_on_another_node(net):
    a, b = net.nodes["a"], net.nodes["b"]
    ref = a.spawn("courier", node="b", id="c1", input={"log": ["first"]})
    assert (ref.node, ref.id, ref.src) == ("b", "c1", "courier")
    assert a.ref("c1", node="b") == b.ref("c1") == ref
    assert (a.running, b.running) == ((), (ref,))
    a.deliver(ref, "note", "second")
    assert b.host(ref).instance.context == {"log": ["first", "second"]}
    a.post(ref, "note", "last")
    a.stop(ref)
    assert b.running == ()
    assert net.effects[-1] == ("b", "note", "last")
    assert net.clock.pending == 0


def test_a_node_with_no_transport_serves_its_own_actors():
    with cl.Node("a", actors={"courier": courier()}, clock=FakeClock()) as node:
        ref = node.spawn("courier")
        node.deliver(ref, "note", 1)
        assert context(node, ref) == {"log": [1]}
        with pytest.raises(cl.NoTransportError):
            node.spawn("courier", node="b")
        with pytest.raises(cl.NoTransportError):
            node.deliver(cl.ActorRef("b", "c", "courier", "key"), "note")
    with pytest.raises(cl.NodeClosedError):
        node.deliver(ref, "note")


def test_an_unknown_actor_and_an_unreachable_node_are_told_apart(net):
    a = net.nodes["a"]
    gone, kept = a.spawn("courier", node="b"), a.spawn("courier", node="b")
    a.stop(gone)
    with pytest.raises(cl.UnknownActorError):
        a.deliver(gone, "note")
    assert net.clock.now() == 0
    for fail, maybe_done in (net.cut.add, True), (net.kill, False):
        net.cut.clear()
        fail("b")
        began = net.clock.now()
        with pytest.raises(cl.NodeUnreachableError) as caught:
            a.deliver(kept, "note")
        assert caught.value.maybe_done is maybe_done
        assert net.clock.now() - began == TIMEOUT.total_seconds() * 1e9
    net.start("b")
    with pytest.raises(cl.UnknownActorError):
        a.deliver(kept, "note")


def test_only_registered_machines_start_and_names_are_unique(net):
    a, b = net.nodes["a"], net.nodes["b"]
    b.register("far", b.remote("c", "courier"))
    for src in ("os:system", "far"):
        with pytest.raises(cl.UnknownMachineError):
            a.spawn(src, node="b")
    b.register("broken", Child(courier(), context=lambda input: crash(None, None)))
    with pytest.raises(cl.SpawnError, match="van broke"):
        a.spawn("broken", node="b", id="x")
    ref = a.spawn("courier", node="b", id="x")
    with pytest.raises(cl.ActorExistsError):
        a.spawn("courier", node="b", id="x")
    with pytest.raises(cl.NodeExistsError):
        cl.Node("b", net.wires)
    assert b.running == (ref,)


def test_a_replacement_takes_over_the_refs(net):
    a = net.nodes["a"]
    ref = a.spawn("courier", node="b", id="x", input={"log": ["old"]})
    assert a.spawn("courier", node="b", id="x", replace=True) == ref
    a.deliver(ref, "note", "new")
    assert context(a, ref) == {"log": ["new"]}
    assert net.clock.pending == 1


@pytest.mark.parametrize("seed", range(10))
def test_losses_and_repeats_neither_repeat_nor_reorder_events(net, seed):
    a, dice, lost = net.nodes["a"], random.Random(seed), set()

    def fault(request, leg):
        first = request["request"] not in lost and dice.random() < 0.4
        return not (first and not lost.add(request["request"]))

    net.fault = fault
    ref = a.spawn("courier", node="b")
    for number in range(30):
        (a.post if number % 4 else a.deliver)(ref, "note", number)
    assert context(a, ref) == {"log": [*range(30)]}
    for address, payload in dice.sample(net.sent, len(net.sent)):
        net.wires.request(address, payload, timeout=TIMEOUT)
    assert context(a, ref) == {"log": [*range(30)]}
    assert lost and net.nodes["b"].running == (ref,)


def test_a_spawn_that_may_have_happened_is_not_repeated_after_a_restart(net):
    a = net.nodes["a"]
    a.spawn("courier", node="b")

    def die_before_answering(request, leg):
        if leg == "reply":
            net.fault = lambda request, leg: None
            net.kill("b")
            net.start("b")

    net.fault = die_before_answering
    with pytest.raises(cl.NodeRestartedError) as caught:
        a.spawn("courier", node="b")
    assert caught.value.maybe_done and net.nodes["b"].running == ()


def test_payloads_keep_their_types_or_are_refused(net):
    a = net.nodes["a"]
    b = net.start("plain", types=())
    ref = a.spawn("courier", node=b.name)
    a.deliver(ref, "parcel", PARCEL)
    a.deliver(ref, "note", ref)
    assert net.effects == [("plain", "parcel", PARCEL), ("plain", "note", ref)]
    assert "no parent" in str(net.errors.pop())
    with pytest.raises(cl.EncodingError, match="types="):
        a.deliver(ref, "note", PARCEL)
    with pytest.raises(cl.EncodingError, match="weight should be int") as caught:
        a.deliver(ref, "parcel", {"weight": "s3cret", "due": "2030-01-02"})
    assert "s3cret" not in str(caught.value)
    for unwritable in (object(), float("nan")):
        with pytest.raises(cl.EncodingError):
            a.post(ref, "note", unwritable)
    with pytest.raises(TypeError):
        a.post(ref, True)
    assert len(net.effects) == 2


def test_size_and_backlog_are_bounded(net):
    a = net.start("small", size_limit=20_000, capacity=50)
    ref = a.spawn("courier", node="b")
    with pytest.raises(cl.MessageTooLargeError):
        a.post(ref, "note", "x" * 20_000)
    net.cut.add("b")
    sent = [a.post(ref, "note", "x" * 5000) for _ in range(51)]
    assert isinstance(sent.pop().exception(), MailboxFullError)
    net.cut.clear()
    net.wait(0.2)
    assert [each.result(0) for each in sent] == [None] * 50
    assert max(len(payload) for _, payload in net.sent) <= 20_000
    with pytest.raises(cl.MessageTooLargeError, match="over the limit of 20,000"):
        context(net.nodes["a"], a.spawn("courier", input={"log": ["x" * 18_000]}))


def misshapen(value):
    """The value with each of its parts in turn missing, or of another type."""
    yield from (None, -1, "?", [[]], {"kind": {}})
    if isinstance(value, dict):
        for key in value:
            yield {k: v for k, v in value.items() if k != key}
            if key not in ("snapshot", "chart"):
                yield from ({**value, key: each} for each in misshapen(value[key]))
    elif isinstance(value, list) and value:
        yield from ([each, *value[1:]] for each in misshapen(value[0]))


def test_text_that_is_no_request_gets_an_error(net):
    deep, large = b"[" * 100_000, b" " * 20_001 + b"{}"
    net.start("small", size_limit=20_000)
    for node, payload in [
        *(("b", p) for p in (b"", b"\xff", b"[]", b"{}", b'{"v":NaN}', deep)),
        ("b", b'{"v":1,"life":"","op":"eval","request":"","from":"a"}'),
        ("small", large),
        ("b", b'{"v":2}'),
    ]:
        reply = json.loads(
            net.wires.request(f"n-{node}", payload, timeout=TIMEOUT).result(0)
        )
        wanted = "MessageTooLargeError" if payload is large else "WireError"
        assert reply["error"] == wanted
    assert "version 2; this node reads 1" in reply["message"]


def test_every_misshapen_request_is_answered_and_harms_no_other_actor(net):
    a = net.nodes["a"]
    kept = a.spawn("courier", node="b")
    net.sent.clear()
    a.register("courier", a.remote("b", "courier"))
    ref = a.spawn("order")
    a.deliver(ref, "note", 1)
    other = a.spawn("other", id="o")
    a.move(other, "b")
    a.deliver(other, "note", 1)
    a.capture(a.ref(a.spawn("other", node="b").id, node="b"))
    samples = {json.loads(p)["op"]: json.loads(p) for to, p in net.sent if to == "n-b"}
    assert samples.keys() >= {"link", "offer", "commit", "deliver", "spawn", "find"}
    for number, request in enumerate(r for s in samples.values() for r in misshapen(s)):
        if isinstance(request, dict) and isinstance(request.get("request"), str):
            request = {**request, "request": str(number)}
        reply = net.wires.request(
            "n-b", json.dumps(request).encode(), timeout=TIMEOUT
        ).result(0)
        assert json.loads(reply).keys() & {"ok", "error", "restarted"}
    a.deliver(kept, "note", 1)
    assert context(a, kept) == {"log": [1]}


def test_importing_the_cluster_does_not_import_nats():
    script = "import sys, crucible_runtime.cluster; print('nats' in sys.modules)"
    said = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True)
    assert said == "False\n"


def test_a_handler_that_blocks_the_hosts_clock_does_not_stop_the_nodes_own():
    outcomes, clock = queue.Queue(), SystemClock()

    def ask_nobody(effect):
        try:
            node.ref("x", node="nowhere")
        except cl.PendingError as late:
            outcomes.put(late.future.exception(30))
        except cl.NodeUnreachableError as error:
            outcomes.put(error)

    chart = forge("bell", state("s", after("1ms", to="t", do="show")), state("t"))
    short = timedelta(milliseconds=50)
    with (
        cl.Node("a", cl.MemoryTransport(), clock=clock, timeout=short) as node,
        Host(chart.quench(BEHAVIORS).cast(), clock=clock, on_effect=ask_nobody),
    ):
        assert isinstance(outcomes.get(timeout=40), cl.NodeUnreachableError)


def test_a_durable_runner_refuses_a_child_on_another_node():
    machine = forge("lamp", state("on")).quench()
    with (
        cl.Node("here", cl.MemoryTransport()) as node,
        pytest.raises(TypeError, match="node"),
    ):
        Runner(
            machine, open_store("memory:"), actors={"far": node.remote("there", "far")}
        )
