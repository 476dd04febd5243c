"""Checkpoints, and moves that fail at every point."""

import asyncio
import itertools
import json
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from datetime import timedelta

import pytest

import crucible_runtime as rt
from crucible_gen.dsl import forge, state
from crucible_runtime import cluster as cl
from tests.support.nodes import LONG, TIMEOUT, context, courier, order, until

HALF = timedelta(minutes=30)
POINTS = list(itertools.product(("ping", "offer", "commit"), ("request", "reply")))


@pytest.fixture(scope="module")
def breaking():
    return forge("courier", state("walking")).quench()


def at_point(net, point, action):
    """Do something just before that message of a move would arrive, once."""

    def fault(request, leg):
        if (request["op"], leg) == point and request["life"] and not fault.done:
            fault.done = True
            return action()
        return None

    fault.done, net.fault = False, fault
    return fault


def notes(net):
    return [data for _, event, data in net.effects if event == "note"]


def test_a_checkpoint_keeps_the_tree_and_its_deadlines(net):
    host, _ = net.host(order("failed"), {"courier": courier()})
    host.send("note", 1)
    net.clock.advance(HALF)
    saved = cl.Checkpoint.from_json(cl.capture(host).to_json())
    assert saved == cl.capture(host)
    net.clock.advance(HALF / 2)
    actors = {"courier": courier("added"), "other": courier()}
    there = cl.restore(saved, order("failed"), actors=actors, clock=net.clock)
    assert there.actor("c").instance.context == {"n": 1, "log": [1]}
    assert there.actor("c").timers == host.actor("c").timers
    net.clock.advance(HALF / 2)
    assert there.actor("c").instance.state == "late"


def test_a_checkpoint_goes_from_one_kind_of_host_to_the_other(net):
    async def on_a_loop(saved):
        async with cl.restore(saved, courier(), host=rt.AsyncHost) as host:
            await host.send("note", 2)
            return cl.capture(host)

    with rt.Host(courier().cast({"log": [1]})) as host:
        saved = asyncio.run(on_a_loop(cl.capture(host)))
    ref = net.nodes["a"].restore(saved, "courier", node="b")
    assert context(net.nodes["a"], ref) == {"log": [1, 2]}
    with pytest.raises(cl.IncompatibleChartError):
        net.nodes["a"].restore(saved, "order", node="b")
    assert net.nodes["b"].running == (ref,)


def test_a_breaking_change_anywhere_in_the_tree_is_refused(net, breaking):
    actors = {"courier": courier(), "other": courier()}
    saved = cl.capture(net.host(order("failed"), actors)[0])
    far = net.nodes["a"].remote("b", "courier")
    for machine, given, reason in [
        (breaking, actors, r"machine 'courier': breaking"),
        (order("failed"), actors | {"other": breaking}, r"child 'other': breaking"),
        (order("failed"), {"other": courier()}, "child 'courier': there is no such"),
        (order("failed"), actors | {"other": far}, "it ran beside its parent"),
    ]:
        with pytest.raises(cl.IncompatibleChartError, match=reason) as caught:
            cl.restore(saved, machine, actors=given, clock=net.clock)
        assert caught.value.reasons


@pytest.mark.parametrize("text", ["", "[]", '{"checkpointVersion":2}', "{}"])
def test_what_is_no_checkpoint_is_refused(text):
    with pytest.raises(rt.SnapshotError, match="checkpoint"):
        cl.Checkpoint.from_json(text)


def test_refs_and_deadlines_outlive_the_old_node(net):
    a, c = net.nodes["a"], net.nodes["c"]
    ref = c.spawn("order", node="a", id="o")
    net.clock.advance(HALF)
    moved = c.move(ref, "b")
    assert (moved, moved.node, net.where(ref)) == (ref, "b", ["b"])
    assert c.move(c.move(c.move(ref, "a"), "b"), "b").node == "b"
    a.close()
    c.deliver(ref, "note", 1)
    net.start("d").deliver(ref, "note", 2)
    net.start("a")
    net.start("e").deliver(ref, "note", 3)
    assert notes(net) == [1, 2, 3]
    net.clock.advance(HALF)
    assert [name for name, _, _ in net.effects[3:]] == ["b", "b"]


def test_a_move_that_is_refused_leaves_the_actor_where_it_was(net, breaking):
    a = net.nodes["a"]
    ref = a.spawn("order", id="o")
    net.start("newer", {"other": breaking})
    net.start("small", size_limit=16_384)
    a.deliver(ref, "note", "x" * 20_000)
    a.spawn("courier", node="b", id="o")
    for target, reason in [
        ("newer", cl.IncompatibleChartError),
        ("small", cl.MessageTooLargeError),
        ("b", cl.ActorExistsError),
        ("nowhere", cl.NodeUnreachableError),
    ]:
        with pytest.raises(reason) as caught:
            net.nodes["c"].move(ref, target)
        assert net.where(ref) == ["a"]
        assert not getattr(caught.value, "maybe_done", False)
        a.deliver(ref, "note", target)
    assert notes(net)[1:] == ["newer", "small", "b", "nowhere"]


def test_a_service_in_flight_is_called_again_only_by_consent(net):
    d = net.start("d", hold=True)
    ref = d.spawn("courier")
    d.deliver(ref, "weigh")
    with pytest.raises(cl.ActorBusyError):
        d.move(ref, "b")
    d.move(ref, "b", restart_services=True)
    assert d.capture(ref).snapshot.current == "late"


@pytest.mark.parametrize("point", POINTS, ids="-".join)
@pytest.mark.parametrize("outage", [0, 3])
def test_a_lost_message_or_a_partition(net, point, outage):
    a, c = net.nodes["a"], net.nodes["c"]
    ref = a.spawn("courier")
    sent = [c.post(ref, "note", 0)]

    def lose():
        sent.extend(c.post(ref, "note", number) for number in (1, 2, 3))
        net.cut |= {"b"} if outage else set()
        return False

    fault = at_point(net, point, lose)
    with suppress(cl.PendingError, cl.NodeUnreachableError):
        a.move(ref, "b")
    for _ in range(outage * 5):
        net.wait(0.2)
        assert len(net.where(ref)) <= 1
    sent.append(c.post(ref, "note", 4))
    net.cut.clear()
    net.wait()
    assert fault.done
    assert net.where(ref) == ["a" if outage and point[0] == "ping" else "b"]
    assert [each.result(0) for each in sent] == [None] * 5
    assert notes(net) == context(c, ref)["log"] == [0, 1, 2, 3, 4]
    for address, payload in list(net.sent):  # all of it again, very late
        net.wires.request(address, payload, timeout=TIMEOUT)
    net.clock.advance(2 * HALF)
    assert len(net.where(ref)) == 1 and len(net.effects) == 6  # the timer fired once


@pytest.mark.parametrize("point", POINTS, ids="-".join)
@pytest.mark.parametrize("victim", ["source", "target"])
def test_a_node_dies(net, point, victim):
    c, name = net.nodes["c"], "a" if victim == "source" else "b"
    ref = c.spawn("courier", node="a")
    c.deliver(ref, "note", 0)
    at_point(net, point, lambda: net.kill(name))
    with suppress(cl.ClusterError):
        c.move(ref, "b")
    net.wait(3)
    assert len(net.where(ref)) <= 1
    net.start(name)
    net.wait()
    if victim == "source" and POINTS.index(point) <= POINTS.index(("offer", "request")):
        assert net.where(ref) == []  # it died with its node, before it had left
        return
    if (victim, point) == ("target", ("commit", "reply")):
        assert net.where(ref) == []  # it died with its node, after it had arrived
        ref = c.restore(net.errors.pop().checkpoint, "courier", node="b")
    else:
        assert net.where(ref) == ["b" if victim == "source" else "a"]
    c.deliver(ref, "note", 1)
    assert notes(net) == context(c, ref)["log"] == [0, 1]


def test_a_commit_that_may_have_arrived_is_never_taken_back(net):
    a = net.nodes["a"]
    ref = a.spawn("courier")
    at_point(net, ("commit", "request"), lambda: net.kill("b") or False)
    with pytest.raises(cl.PendingError) as caught:
        a.move(ref, "b")
    net.start("b")
    net.wait()
    assert isinstance(caught.value.future.exception(0), cl.MoveLostError)
    assert net.where(ref) == []
    assert net.errors.pop().checkpoint.snapshot.current == "riding"


@pytest.mark.parametrize("point", POINTS, ids="-".join)
@pytest.mark.parametrize("who", ["parent", "child"])
def test_a_link_holds_while_either_end_moves(net, point, who):
    a, b, c = net.nodes.values()
    d = net.start("d")
    for node in (a, d) if who == "parent" else (a,):
        node.register("courier", node.remote("b", "courier"))
    parent = a.spawn("order")
    (child,) = b.running

    def talk():
        for number in range(3):
            c.post(parent, "echo", number)
            c.post(child, "echo", str(number))
        return False

    at_point(net, point, talk)
    ref = c.move(parent if who == "parent" else child, "d")
    net.wait()
    net.nodes["a" if who == "parent" else "b"].close()
    net.wait(3)
    assert net.where(ref) == ["d"]
    c.deliver(parent, "finish")
    net.wait()
    heard = [data for _, _, data in net.effects]
    assert [each for each in heard if isinstance(each, int)] == [0, 1, 2]
    assert [each for each in heard if isinstance(each, str)] == ["0", "1", "2"]
    assert heard[6:] == [None, {"n": 1}]


def test_a_link_holds_through_a_move_that_is_refused(net):
    a = net.nodes["a"]
    a.register("courier", a.remote("b", "courier"))
    ref = a.spawn("order")
    with pytest.raises(cl.IncompatibleChartError, match="ran on another node"):
        a.move(ref, "c")
    net.wait(3)
    a.deliver(ref, "echo", 1)
    assert net.effects == [("a", "echoed", 1)]


def test_an_actor_can_go_back_before_its_source_has_heard_that_it_arrived(net):
    a, b = net.nodes["a"], net.nodes["b"]
    ref = a.spawn("courier")
    net.fault = lambda request, leg: (request["op"], leg) != ("commit", "reply")
    assert a.move(ref, "b").node == "b"  # the target itself says so
    with pytest.raises(cl.PendingError) as back:
        b.move(ref, "a")
    net.fault = lambda request, leg: None
    net.wait()
    assert back.value.future.result(0).node == "a"
    assert net.where(ref) == ["a"]


def test_an_offer_that_is_told_to_wait_may_be_held(net):
    """A transport may repeat an offer, and give the sender the second answer."""
    a, plug = net.nodes["a"], net.plugs["a"]
    ref, request = a.spawn("courier"), plug.request

    def repeating(address, payload, *, timeout):
        reply = request(address, payload, timeout=timeout)
        if b'"op":"offer"' in payload and reply.exception() is None:
            life = json.loads(reply.result())["life"]
            reply = Future()
            reply.set_result(json.dumps({"v": 1, "life": life, "wait": True}).encode())
            for served in list(net.plugs["b"].served):
                net.plugs["b"].withdraw(served, None)
        return reply

    plug.request = repeating
    with pytest.raises(cl.PendingError):
        a.move(ref, "b")
    assert net.where(ref) == []


def test_an_event_for_a_distant_child_that_misses_a_move_is_reported():
    transport, errors, go = cl.MemoryTransport(), [], threading.Event()
    actors = {"order": order("failed"), "other": courier()}
    options = {"actors": actors, "timeout": LONG, "on_error": errors.append}
    with (
        cl.Node("a", transport, **options) as a,
        cl.Node("b", transport, **options) as b,
        ThreadPoolExecutor() as pool,
    ):
        for node in (a, b):
            node.register("courier", node.remote("b", "other"))
        host = a.host(ref := a.spawn("order"))
        host.subscribe(lambda step: go.wait(60))
        pool.submit(host.send, "pong")
        until(host._turns._busy.locked)
        moving = pool.submit(a.move, ref, "b")
        until(lambda: host._system._outer)
        host.post("note", 1, to="c")
        go.set()
        assert moving.result(60).node == "b"
        until(lambda: errors)
    assert [error.event for error in errors if hasattr(error, "event")] == [("note", 1)]


def test_a_busy_async_host_is_captured_in_its_turn():
    async def main():
        async with rt.AsyncHost(courier().cast({}), on_effect=slowly) as host:
            host.post("note", 1)
            with pytest.raises(rt.SnapshotError, match="in_turn"):
                cl.capture(host)
            with pytest.raises(rt.SnapshotError, match="an instance's"):
                cl.capture(host, snapshot=host.instance.snapshot())
            return cl.capture(host, snapshot=await host.snapshot_in_turn())

    async def slowly(effect):
        await asyncio.sleep(0)

    saved = asyncio.run(main())
    assert saved.snapshot.context == {"log": [1]} and "log" not in repr(saved)


def test_a_sender_that_has_turned_to_the_target_finds_the_source_again(net):
    a, c = net.nodes["a"], net.nodes["c"]
    ref = c.spawn("courier", node="a")
    net.fault = lambda request, leg: (request["op"], leg) != ("offer", "reply")
    with pytest.raises(cl.PendingError):
        a.move(ref, "b")
    net.cut.add("a")
    sent = c.post(ref, "note", 1)  # "a" is silent, and "b" holds the offer
    net.wait(0.4)
    net.kill("b")
    net.fault = lambda request, leg: None
    net.cut.clear()
    net.start("b")
    net.wait()
    assert net.where(ref) == ["a"] and sent.exception(0) is None
    c.deliver(ref, "note", 2)
    assert notes(net) == [1, 2]
