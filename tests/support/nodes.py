"""Charts for the cluster's tests, a network that fails on demand, and nodes as processes."""

import json
import subprocess
import sys
import time
from concurrent.futures import Future
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache

from crucible_gen.dsl import (
    after,
    final,
    forge,
    forward_to,
    invoke,
    invoke_actor,
    on,
    respond,
    send_parent,
    send_to,
    state,
)
from crucible_runtime import FakeClock, Host, SendParent
from crucible_runtime.cluster import MemoryTransport, NatsTransport, Node
from tests.support.charts import ROOT

TIMEOUT = timedelta(seconds=5)
LONG = timedelta(seconds=60)
"""In real time, for what should happen at once."""


@dataclass(frozen=True)
class Parcel:
    weight: int
    due: datetime


def crash(context, event):
    raise ValueError("the van broke down")


BEHAVIORS = {
    "log": lambda c, e: {**c, "log": [*c.get("log", ()), e.data]},
    "hear": lambda c, e: {**c, "heard": [*c.get("heard", ()), (e.name, e.data)]},
    "show": lambda c, e: (e.name, e.data),
    "echo": lambda c, e: SendParent(event="echoed", data=e.data),
    "crash": crash,
    "weigh": lambda c, input: 3,
}


@cache
def courier(*more):
    return forge(
        "courier",
        state(
            "riding",
            on("note", assign="log", do="show"),
            on("echo", do="echo"),
            on("parcel", do=("show", "echo")),
            on("ping", do=respond("pong")),
            on("ask", do=send_to("other", event="ping")),
            on("pong", do=send_parent("pong")),
            on("crash", do="crash"),
            on("finish", to="arrived", do=send_parent("bye")),
            on("lose", to="lost"),
            on("weigh", to="weighing"),
            after("1h", to="late", do="show"),
        ),
        state("weighing", invoke("weigh", on_done="weighed"), on("weighed", to="late")),
        state("late"),
        final("arrived"),
        final("lost", error=True, output={"where": "sea"}),
        *(state(name) for name in more),
        events={"parcel": Parcel},
    ).quench(BEHAVIORS)


@cache
def order(on_error=None):
    """It passes the courier's events on, and shows what it hears."""
    told = ("note", "echo", "parcel", "ping", "ask", "crash", "finish", "lose")
    heard = ("echoed", "pong", "bye")
    return forge(
        "order",
        state(
            "shipping",
            invoke_actor(
                "courier", id="c", input={"n": 1}, on_done="done", on_error=on_error
            ),
            invoke_actor("other", id="other"),
            *(on(event, do=forward_to("c")) for event in told),
            *(on(event, do="show") for event in heard),
            on("done", to="closed", do="show"),
            on("failed", to="closed", do="show"),
            on("cancel", to="closed"),
        ),
        state("closed", on("again", to="shipping")),
    ).quench(BEHAVIORS)


class Plug:
    """One life of a node's connection to a `Network`."""

    def __init__(self, network, name):
        self.network, self.name, self.dead = network, name, False
        self.size_limit, self.served = network.wires.size_limit, {}

    def serve(self, address, handler):
        def receive(payload):
            reply = handler(payload)
            reply.plug = self
            return reply

        self.served[address] = receive
        return self.network.wires.serve(address, receive)

    def withdraw(self, address, handler):
        return self.network.wires.withdraw(address, self.served.pop(address, None))

    def request(self, address, payload, *, timeout):
        network, heard = self.network, Future()
        request = json.loads(payload)

        def passes(leg):
            if self.dead or {self.name, address[2:]} & network.cut:
                return False
            return network.fault(request, leg) is not False and not self.dead

        def answered(reply):
            if reply.exception() is not None:
                heard.set_exception(reply.exception())
            elif passes("reply") and not reply.plug.dead:
                heard.set_result(reply.result())

        if passes("request"):
            network.sent.append((address, payload))
            network.wires.request(address, payload, timeout=timeout).add_done_callback(
                answered
            )
        return heard


class Network:
    """Nodes on one fake clock. `fault(request, leg)` loses a message by returning False."""

    def __init__(self):
        self.wires, self.clock = MemoryTransport(), FakeClock()
        self.fault = lambda request, leg: None
        self.cut, self.sent = set(), []
        self.nodes, self.plugs = {}, {}
        self.effects, self.errors = [], []

    def start(self, name, actors=None, **options):
        plug = self.plugs[name] = Plug(self, name)
        usual = {"courier": courier(), "other": courier(), "order": order("failed")}
        self.nodes[name] = Node(
            name,
            plug,
            actors=usual | (actors or {}),
            clock=self.clock,
            on_effect=lambda effect: plug.dead or self.effects.append((name, *effect)),
            on_error=lambda error: plug.dead or self.errors.append(error),
            **{"types": [Parcel], **options},
        )
        return self.nodes[name]

    def kill(self, name):
        """Nothing that it does from now on is seen by anyone."""
        plug = self.plugs[name]
        plug.dead = True
        for address in list(plug.served):
            plug.withdraw(address, None)
        del self.nodes[name]

    def host(self, machine, actors, **options):
        heard = []
        host = Host(
            machine.cast({}),
            clock=self.clock,
            actors={"other": courier(), **actors},
            on_effect=heard.append,
            on_error=self.errors.append,
            **options,
        )
        return host, heard

    def wait(self, timeouts=1.5):
        self.clock.advance(timeouts * TIMEOUT)

    def where(self, ref):
        return [name for name, node in self.nodes.items() if ref in node.running]


def context(node, ref):
    return node.capture(ref).snapshot.context


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


class NodeProcess:
    """A node in a process of its own, which ends when its input does."""

    def __init__(self, url, name, timeout):
        command = [sys.executable, "-m", __name__, url, name, str(timeout)]
        self.process = subprocess.Popen(
            command, cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    def tell(self, line):
        print(line, file=self.process.stdin, flush=True)
        return self.process.stdout.readline().strip()

    def kill(self):
        if self.process.returncode is None:
            self.process.kill()
            self.process.communicate()


def serve(url, name, timeout):
    actors = {"courier": courier(), "other": courier(), "order": order("failed")}
    options = {"actors": actors, "types": [Parcel]}
    with (
        NatsTransport(url, timeout=LONG) as transport,
        Node(name, transport, timeout=timedelta(seconds=timeout), **options) as node,
    ):
        for line in sys.stdin:
            if line.startswith("couriers on "):
                node.register("courier", node.remote(line.split()[-1], "courier"))
            print(len(node.running), flush=True)


if __name__ == "__main__":
    serve(sys.argv[1], sys.argv[2], float(sys.argv[3]))
