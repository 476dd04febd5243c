"""What one node of a release said to another, and was answered."""

import json
import re
from datetime import timedelta
from decimal import Decimal

import crucible_runtime as rt
from crucible_gen.dsl import forge, invoke_actor, state
from crucible_runtime.cluster import MemoryTransport, Node
from tests.release.story import Added, Basket

_DRAWN = re.compile("[0-9a-f]{24}")


def _node(name, transport, shop):
    actors = {"order": rt.Child(shop.machine, context=lambda input: Basket())}
    actors |= shop.options["actors"]
    return Node(name, transport, clock=shop.clock, actors=actors)


def record(shop):
    """Each is an address, a request and its reply."""
    exchanges = []

    class Tapped(MemoryTransport):
        def request(self, address, payload, *, timeout):
            reply = super().request(address, payload, timeout=timeout)
            if reply.exception() is None:
                exchanges.append([address, payload.decode(), reply.result().decode()])
            return reply

    transport = Tapped()
    parent = forge(
        "parent", state("waiting", invoke_actor("packer", id="far"))
    ).quench()
    with _node("a", transport, shop) as a, _node("b", transport, shop):
        first = a.spawn("order", node="b", id="first")
        a.deliver(a.ref("first", node="b"), "add", Added(Decimal(2)))
        a.restore(a.capture(first), "order", node="b", id="copy")
        a.stop(first)
        a.move(a.spawn("packer", id="moved"), "b")
        actors = {"packer": a.remote("b", "packer")}
        rt.Host(parent.cast(), clock=shop.clock, actors=actors).close()
        return list(exchanges)


def replay(shop, exchanges):
    """Says it all to a node of today, and gives the context of each of its actors."""
    transport, drawn = MemoryTransport(), {}

    def today(text):
        return _DRAWN.sub(lambda found: drawn.get(found[0], found[0]), text)

    def compare(old, new):
        if isinstance(old, dict):
            for key in old:
                compare(old[key], new[key])
        elif isinstance(old, list):
            for pair in zip(old, new, strict=True):
                compare(*pair)
        elif isinstance(old, str) and _DRAWN.fullmatch(old):
            assert drawn.setdefault(old, new) == new
        else:
            assert old == new

    with _node("b", transport, shop) as node:
        for address, request, reply in exchanges:
            payload = today(request).encode()
            answer = transport.request(address, payload, timeout=timedelta(seconds=5))
            compare(json.loads(reply), json.loads(answer.result(60)))
        return {ref.id: node.host(ref).instance.context for ref in node.running}
