"""Children on other nodes under each semantics, and in each kind of host."""

import asyncio
import queue
from datetime import timedelta
from functools import cache

import pytest

import crucible_gen
import crucible_runtime as rt
from crucible_gen.dsl import (
    final,
    forge,
    forward_to,
    invoke_actor,
    on,
    send_parent,
    state,
)
from crucible_runtime import cluster as cl
from tests.support.charts import shared
from tests.support.nodes import LONG, until

SCXML = """<scxml xmlns="http://www.w3.org/2005/07/scxml" version="1.0" name="m"
    datamodel="ecmascript">{}</scxml>"""
PARENT = """
<state id="s"><invoke id="k" type="kid"/>
  <transition event="hello pong"/>
  <transition event="ping finish"><send target="#_k" eventexpr="_event.name"/></transition>
  <transition event="done.invoke.k" target="idle"/>
  <transition event="error.platform.k" target="idle"/>
</state>
<state id="idle"><transition event="again" target="s"/></state>"""
KID = """
<state id="s"><onentry><send target="#_parent" event="hello"/></onentry>
  <transition event="ping"><send target="#_parent" event="pong"/></transition>
  <transition event="finish" target="end"/></state><final id="end"/>"""


def scxml(folder, body):
    (path := folder / "chart.scxml").write_text(SCXML.format(body))
    return crucible_gen.load(path)


@cache
def forged(semantics):
    kid = forge(
        "kid",
        state(
            "s",
            on("ping", do=send_parent("pong")),
            on("finish", to="end"),
            entry=send_parent("hello"),
        ),
        final("end"),
        semantics=semantics,
    )
    parent = forge(
        "parent",
        state(
            "s",
            invoke_actor("kid", id="k", on_done="done", on_error="error"),
            *(on(event) for event in ("hello", "pong")),
            *(on(event, do=forward_to("k")) for event in ("ping", "finish")),
            *(on(event, to="idle") for event in ("done", "error")),
        ),
        state("idle", on("again", to="s")),
        semantics=semantics,
    )
    return parent.quench(), kid.quench()


@pytest.mark.parametrize("kind", [rt.Host, rt.AsyncHost])
@pytest.mark.parametrize("semantics", ["crucible", "xstate", "scxml"])
def test_messages_completion_and_failure_in_real_time(semantics, kind, tmp_path):
    if semantics == "scxml":
        kid = scxml(tmp_path, KID).quench()
        parent = scxml(tmp_path, PARENT).quench({"kid": kid})
    else:
        parent, kid = forged(semantics)
    transport, heard, errors = cl.MemoryTransport(), queue.Queue(), []
    options = {"timeout": LONG, "on_error": errors.append}

    def inspect(seen):
        if seen.kind == "event" and seen.event.name not in ("ping", "finish", "again"):
            heard.put(seen.event)

    def story(send):
        def hears(name):
            event, data = heard.get(timeout=60)
            assert event.partition(".")[0] == name
            return data

        hears("hello")
        send("ping")
        hears("pong")
        send("finish")
        hears("done")
        send("again")
        hears("hello")
        a.stop(*b.running)
        assert hears("error").type == "NotRunningError"
        send("again")
        hears("hello")

    async def on_a_loop():
        async with rt.AsyncHost(parent.cast({}), **wiring) as host:
            await asyncio.to_thread(story, host.post)

    with (
        cl.Node("b", transport, actors={"kid": kid}, **options) as b,
        cl.Node("a", transport, **options) as a,
    ):
        wiring = {"inspector": inspect, "on_error": errors.append}
        wiring["actors"] = {"kid": a.remote("b", "kid")}
        if kind is rt.AsyncHost:
            asyncio.run(on_a_loop())
        else:
            with rt.Host(parent.cast({}), **wiring) as host:
                story(host.send)
        until(lambda: not b.running)
    assert heard.empty() and errors == []


def elsewhere(net, machine):
    """A host whose invoked charts, which were compiled with it, run on node "b"."""
    bound = machine._program.behaviors.items()
    kids = {name: kid for (_, name), kid in bound if isinstance(kid, rt.Machine)}
    for name, kid in kids.items():
        net.nodes["b"].register(name, kid)
    actors = {name: net.nodes["a"].remote("b", name) for name in kids}
    options = {"clock": net.clock, "on_error": net.errors.append}
    return rt.Host(machine.cast(), actors=actors, **options)


def test_the_w3c_tests_of_invoke_pass_across_nodes(net):
    files = sorted(shared("conformance/scxml/w3c").glob("*.scxml"))
    paths = [path for path in files if "<invoke" in path.read_text()]
    failed = []
    for path in paths:
        with elsewhere(net, crucible_gen.load(path).quench()) as host:
            host.advance(timedelta(minutes=2))
        failed += [path.stem] * (host.instance.configuration != ("pass",))
    # Its parent cancels the child on its last message, while `done.invoke` is on its way.
    assert (len(paths), failed) == (35, ["test236"])
    assert net.nodes["b"].running == ()
    # 229 forwards the child's last message to the child, which has ended by then.
    assert net.errors.pop().event.name == "eventReceived"


ASKING = """
<datamodel><data id="seen" expr="[]"/></datamodel>
<state id="s">
  <invoke id="k" autoforward="true"><content><scxml version="1.0" datamodel="ecmascript">
    <state id="s"><transition event="ask outer">
      <send id="answer" target="#_parent" event="told">
        <content expr="[_event.name, _event.sendid, _event.origintype]"/></send>
    </transition></state></scxml></content></invoke>
  <transition event="go">
    <send id="question" target="#_k" event="ask"/><send id="own" event="outer"/>
  </transition>
  <transition event="told">
    <assign location="seen" expr="seen.concat([[_event.data, _event.sendid, _event.invokeid]])"/>
  </transition>
</state>"""


def test_the_fields_of_an_scxml_event_travel_with_it(net, tmp_path):
    machine = scxml(tmp_path, ASKING).quench()
    near, far = rt.Host(machine.cast(), clock=net.clock), elsewhere(net, machine)
    for host in (near, far):
        host.send("go")
    seen = far.instance.context["seen"]
    assert seen == near.instance.context["seen"]
    assert [(data[:2], *rest) for data, *rest in seen] == [
        (["ask", "question"], "answer", "k"),
        (["outer", "own"], "answer", "k"),
    ]
