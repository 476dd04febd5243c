"""Messages that can never apply, and refused events."""

import json
import sys
from decimal import Decimal

import pytest

from crucible_gen.dsl import forge, on, state
from examples.order import behaviors, order_machine

GOOD = {
    "v": 1,
    "kind": "event",
    "machine": "door",
    "id": "a",
    "key": "k",
    "event": "knock",
}
MALFORMED = [
    b"",
    b"\xff\n",
    b"[" * 15_000,
    b"[]",
    *(
        json.dumps(GOOD | change).encode()
        for change in [
            {"v": 2},
            {"v": True},
            {"kind": ["start"]},
            {"kind": "start"},
            {"id": 1},
            {"key": None},
            {"event": None},
            {"event": True},
            {"data": float("nan")},
            {"context": []},
        ]
    ),
]


def test_what_cannot_be_read_is_kept_as_it_came_and_blocks_nothing(rig):
    rig.resize(1)
    rig.publisher.start("door", "a")
    for payload in [*MALFORMED, b"x" * 2**20]:
        rig.raw(payload)
    rig.raw(json.dumps(GOOD | {"data": "last"}).encode())
    rig.worker()
    assert rig.seen("a") == ["last"]
    *malformed, large = rig.publisher.set_aside()
    assert [(m.reason, m.payload) for m in malformed] == [
        ("malformed", p) for p in MALFORMED
    ]
    assert (large.reason, large.payload, large.instance) == (
        "too-large",
        b"x" * 1024,
        None,
    )
    with pytest.raises(ValueError, match="cannot be retried"):
        rig.publisher.retry(large)


def test_a_message_in_another_partition_than_its_id_is_not_applied(rig):
    rig.runner().start("a")
    rig.worker()
    rig.raw(json.dumps(GOOD).encode(), 1 - rig.stream._partition_of("a"))
    assert (rig.reasons(), rig.seen("a")) == (["malformed"], [])


def test_each_reason_is_told(rig):
    rig.resize(1)
    orders, publisher = rig.runner(order_machine.quench(behaviors)), rig.publisher
    orders.start("order")
    rig.runner(forge("door", state("other")).quench()).start("old")
    rig.worker(rig.runner(), orders)
    publisher.start("door", "a")
    publisher.start("os.system", "b")
    publisher.fire("door", "nobody", "knock")
    publisher.fire("door", "order", "knock")
    publisher.start("door", "order")
    publisher.start("order", "c", {"total": []})
    publisher.fire("order", "order", "add", {"sku": "tea"})
    publisher.fire("door", "old", "knock")
    publisher.fire("door", "a", "enter", key="too early")
    publisher.fire("door", "a", "knock", "last")
    assert rig.seen("a") == ["last"]
    listed = publisher.set_aside()
    assert [(each.instance, each.reason) for each in listed] == [
        ("b", "unknown-machine"),
        ("nobody", "unknown-instance"),
        ("order", "unknown-instance"),
        ("order", "id-taken"),
        ("c", "bad-data"),
        ("order", "bad-data"),
        ("old", "unloadable"),
        ("a", "refused"),
    ]
    assert (listed[-1].key, listed[-1].event) == ("too early", "enter")
    assert "state 'shut'" in listed[-1].detail
    assert orders.load("order").instance.context.total == Decimal(0)


def test_a_behavior_that_raises_is_tried_again_and_then_set_aside(rig, door_chart):
    calls = []

    def note(seen, event):
        calls.append(event.data)
        if event.data == "exit":
            sys.exit()
        if event.data == "always" or calls == ["once"]:
            raise OSError("no luck")
        return [*seen, event.data]

    rig.worker(rig.runner(door_chart.quench({"note": note})))
    rig.publisher.start("door", "a")
    for data in ("once", "always", "exit", "last"):
        rig.publisher.fire("door", "a", "knock", data)
    assert rig.seen("a") == ["once", "last"]
    assert rig.reasons() == ["failed", "failed"]
    assert "no luck" in rig.publisher.set_aside()[0].detail
    assert calls.count("always") == 3


def test_a_refused_event_stays_refused_until_it_is_retried(rig):
    rig.resize(1)
    rig.worker()
    rig.publisher.start("door", "a")
    rig.publisher.fire("door", "a", "enter", "early")
    rig.publisher.fire("door", "a", "open")
    assert rig.reasons() == ["refused"]
    (refused,) = rig.publisher.set_aside()
    rig.raw(refused.payload)
    assert rig.seen("a") == []
    rig.publisher.discard(refused)
    rig.raw(refused.payload)
    assert (rig.seen("a"), rig.reasons()) == ([], [])
    assert rig.publisher.retry(refused) == rig.publisher.retry(refused)
    assert (rig.seen("a"), rig.reasons()) == (["early"], [])


def test_sensitive_values_reach_no_reason_or_log(rig, caplog):
    def keep(context, event):
        raise ValueError(f"bad {context['pin']}")

    chart = forge("vault", state("on", on("set", assign="keep")), sensitive=["pin"])
    rig.worker(rig.runner(chart.quench({"keep": keep})))
    rig.publisher.start("vault", "a", {"pin": "hunter2-hunter2"})
    rig.publisher.fire("vault", "a", "set", {"pin": "hunter2-hunter2"})
    assert rig.reasons() == ["failed"]
    assert "set aside: failed" in caplog.text
    assert "hunter2" not in caplog.text + repr(rig.publisher.set_aside())
