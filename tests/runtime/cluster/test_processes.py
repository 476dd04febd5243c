"""Nodes as processes, on a real server."""

import itertools
import logging
import queue
import threading
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

import pytest

import crucible_runtime as rt
from crucible_runtime import cluster as cl
from tests.support.nats import Nats
from tests.support.nodes import (
    LONG,
    NodeProcess,
    Parcel,
    context,
    courier,
    order,
    until,
)

PARCEL = Parcel(3, datetime(2030, 1, 2, tzinfo=UTC))


@pytest.fixture(scope="module")
def world():
    """A process for each name. Those that have been killed stay so."""
    with ExitStack() as stack:
        server = stack.enter_context(Nats())
        names = ("b", "c", "doomed", "parent", "source")
        processes = {
            name: stack.enter_context(NodeProcess(server.url, name, 60))
            for name in names
        }
        transport = stack.enter_context(cl.NatsTransport(server.url, timeout=LONG))
        node = stack.enter_context(
            cl.Node("a", transport, timeout=LONG, types=[Parcel])
        )
        assert [each.tell("") for each in processes.values()] == ["0"] * len(names)
        yield node, processes, transport, server


def shipping(node, where, heard):
    actors = {"courier": node.remote(where, "courier"), "other": courier()}
    return rt.Host(order("failed").cast({}), actors=actors, on_effect=heard.put)


def test_a_child_in_another_process(world):
    node, processes, _, _ = world
    with shipping(node, "b", heard := queue.Queue()) as host:
        for number in range(500):
            host.send("echo", number)
        host.send("parcel", PARCEL)
        host.send("finish")
        said = [heard.get(timeout=60)[1] for _ in range(503)]
        assert said == [*range(500), PARCEL, None, {"n": 1}]
        host.send("again")
        host.send("ping")
        assert heard.get(timeout=60) == ("pong", None)
        running = int(processes["b"].tell(""))
        host.send("cancel")
        until(lambda: int(processes["b"].tell("")) == running - 1)


def test_a_killed_node_fails_its_children_and_a_supervisor_starts_them_again(world):
    _, processes, transport, _ = world
    supervisor = rt.Supervisor({"courier": rt.Restart(1000)})
    heard, hasty = queue.Queue(), timedelta(seconds=0.5)
    with cl.Node("hasty", transport, timeout=hasty) as near:
        actors = {"courier": near.remote("doomed", "courier"), "other": courier()}
        options = {"actors": actors, "supervisor": supervisor, "on_effect": heard.put}
        with rt.Host(order().cast({}), on_error=lambda error: None, **options) as host:
            until(lambda: processes["doomed"].tell("") != "0")
            processes["doomed"].kill()
            until(lambda: supervisor.handled)
            cause = supervisor.handled[0].error.__cause__
            assert isinstance(cause, cl.NodeUnreachableError)
            with cl.Node("doomed", transport, actors={"courier": courier()}):
                until(lambda: host.send("ping") and not heard.empty())
    assert heard.get() == ("pong", None)


def test_the_children_of_a_killed_parent_are_stopped(world):
    node, processes, transport, _ = world
    options = {"actors": {"courier": courier()}, "timeout": timedelta(seconds=0.5)}
    with cl.Node("nursery", transport, **options) as nursery:
        processes["parent"].tell("couriers on nursery")
        until(lambda: nursery.running or not node.spawn("order", node="parent"))
        processes["parent"].kill()
        until(lambda: not nursery.running)
        assert nursery.running == ()


def test_moves_under_load_lose_nothing_and_the_source_may_then_die(world):
    node, processes, transport, _ = world
    ref, sent, enough = node.spawn("courier", node="source"), [], threading.Event()

    def load():
        for number in itertools.takewhile(lambda _: not enough.is_set(), range(3000)):
            sent.append(node.post(ref, "note", number))
            if number % 10 == 0:
                sent[-1].result(60)

    (loader := threading.Thread(target=load)).start()
    try:
        for target in ("b", "c", "source", "c", "b") * 2:
            assert node.move(ref, target).node == target
    finally:
        enough.set()
        loader.join()
    assert [each.result(60) for each in sent] == [None] * len(sent)
    processes["source"].kill()
    with cl.Node("stranger", transport, timeout=timedelta(seconds=10)) as stranger:
        assert context(stranger, ref)["log"] == [*range(len(sent))]
    assert processes["c"].tell("") == "0"
    node.stop(ref)


def test_a_link_outlasts_a_restart_of_the_server_and_no_password_shows(caplog):
    caplog.set_level(logging.DEBUG)
    password, options = "hunter2-s3cret", {"timeout": LONG, "reconnect_time_wait": 0.02}
    timeout = {"timeout": timedelta(seconds=10)}
    with (
        Nats("ada", password) as server,
        cl.NatsTransport(server.url, user="ada", password=password, **options) as one,
        cl.NatsTransport(
            server.url.replace("//", f"//ada:{password}@"), **options
        ) as two,
        cl.Node("a", one, **timeout) as a,
        cl.Node("b", two, actors={"courier": courier()}, **timeout),
        shipping(a, "b", heard := queue.Queue()) as host,
    ):
        for number in range(100):
            host.send("echo", number)
            if number == 50:
                server.restart()
        assert [heard.get(timeout=60)[1] for _ in range(100)] == [*range(100)]
    with pytest.raises(cl.NatsConnectError, match="closed") as caught:
        cl.Node("late", two)
    assert server.url in caplog.text
    assert password not in f"{caplog.text} {one!r} {two!r} {caught.value}"
