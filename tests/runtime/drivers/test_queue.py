"""Order, bounds, errors and watching: the same in both hosts."""

import copy
import json
import random
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from decimal import Decimal

import pytest

import crucible_runtime as rt
from crucible_gen.dsl import (
    after,
    final,
    forge,
    invoke,
    invoke_actor,
    on,
    on_any,
    respond,
    send_to,
    state,
)

BEHAVIORS = {
    "name": lambda context, event: event.name,
    "data": lambda context, event: event.data,
    "crash": lambda context, event: 1 / 0,
    "work": lambda context, input: None,
}
ECHO = forge(
    "echo",
    state(
        "a",
        on("ping", do=["name", respond("pong")]),
        on("end", to="f"),
        on("crash", do="crash"),
    ),
    final("f"),
).quench(BEHAVIORS)
TOP = forge(
    "top",
    state(
        "a",
        invoke_actor("echo", id="kid", on_done="ended", on_error="failed"),
        invoke("work"),
        on("ask", do=["name", send_to("kid", event="ping")]),
        on("pay", do="data"),
        on("crash", do="crash"),
        on("kill", do=[send_to("kid", event="crash"), send_to("kid", event="ping")]),
        after("1m", to="b"),
        on_any(do="name"),
    ),
    state("b", after("1m", to="f")),
    final("f"),
    events={"pay": Decimal | None},
).quench(BEHAVIORS)
ACTORS = {"echo": ECHO}


def reacting(hosts, reactions, **options):
    """A host whose handler logs each effect, and calls back when it has a reaction."""

    def handler(effect):
        hosts.effects.append(effect)
        if effect in reactions:
            result = reactions[effect](getattr(host, "_host", host))
            hosts.effects.append("returned")
            return result
        return None

    host = hosts(TOP.cast(), actors=ACTORS, on_effect=handler, **options)
    return host


def test_a_send_from_a_handler_is_queued_behind_what_machines_have_sent(hosts):
    host = reacting(hosts, {"ask": lambda host: host.send("second")})
    host.send("ask")
    assert hosts.effects == ["ask", "returned", "ping", "second", "pong"]


def test_a_full_mailbox_is_an_error_that_keeps_the_event(hosts):
    def flood(host):
        for number in range(5):
            host.post("pay", number)

    reacting(hosts, {"flood": flood}, capacity=3).send("flood")
    (error,) = hosts.taken_errors()
    assert (type(error), error.effect) == (rt.EffectError, "flood")
    assert (type(error.__cause__), error.__cause__.event) == (
        rt.MailboxFullError,
        ("pay", 3),
    )
    assert hosts.effects == ["flood", 0, 1, 2]


def test_errors_in_handlers_listeners_and_inspectors_take_one_route(hosts):
    def broken(seen):
        if getattr(seen, "kind", "transition") == "transition":
            raise KeyError("broken")

    host = hosts(
        TOP.cast(inspector=broken), actors=ACTORS, on_effect=broken, inspector=broken
    )
    host.subscribe(broken)
    assert host.send("x").ok
    assert [type(e) for e in hosts.taken_errors()] == [
        KeyError,
        KeyError,
        rt.EffectError,
        KeyError,
    ]


def test_by_default_and_when_that_route_fails_errors_are_logged(hosts, caplog):
    for on_error in None, lambda error: 1 / 0:
        hosts(
            TOP.cast(), actors=ACTORS, on_effect=lambda e: {}[e], on_error=on_error
        ).send("x")
    assert [(r.name, r.levelname, r.exc_info[0]) for r in caplog.records] == [
        ("crucible", "ERROR", rt.EffectError),
        ("crucible", "ERROR", ZeroDivisionError),
    ]


def test_an_error_in_the_senders_own_step_is_raised_to_it(hosts):
    host = hosts(TOP.cast(), actors=ACTORS)
    with pytest.raises(rt.ActionError):
        host.send("crash")
    assert host.send("x").effects == ("x",)


def test_subscribers_see_each_step_until_they_leave(hosts):
    host, events = hosts(TOP.cast(), actors=ACTORS), []
    leave = host.subscribe(lambda step: events.append(step.event))
    host.send("ask")
    leave()
    host.send("x")
    assert events == ["ask", "pong"]


def test_the_inspector_sees_steps_and_messages_of_the_whole_tree(hosts):
    seen = []
    host = hosts(TOP.cast(), actors=ACTORS, inspector=seen.append)
    seen.clear()
    host.send("ask")
    steps = ["event", "transition", "snapshot"]
    assert [(i.phase or i.kind, i.actor, i.event.name) for i in seen] == [
        *[(kind, (), "ask") for kind in steps],
        *[(kind, ("kid",), "ping") for kind in ("sent", "delivered", *steps)],
        *[(kind, (), "pong") for kind in ("sent", "delivered", *steps)],
    ]
    assert [i.sender for i in seen if i.phase == "sent"] == [(), ("kid",)]


def test_a_snapshot_taken_in_a_handler_holds_the_mailboxes(hosts):
    saved = []

    def save(host):
        host.post("pay", Decimal("1.10"))
        saved.append(host.snapshot())

    reacting(hosts, {"ask": save}).send("ask")
    rest = hosts.effects[2:]
    hosts.effects.clear()
    hosts.restore(TOP, saved[0], actors=ACTORS)
    assert hosts.effects == rest == ["ping", Decimal("1.10"), "pong"]


def test_waiting_data_that_json_would_change_is_refused(hosts):
    reacting(
        hosts, {"go": lambda host: host.post("x", Decimal(1)) or host.snapshot()}
    ).send("go")
    assert "declare its type" in str(hosts.taken_errors()[0].__cause__)


@pytest.mark.parametrize(("event", "told"), [("end", "ended"), ("crash", "failed")])
def test_a_childs_end_that_its_parent_had_not_heard_of_is_told_once(hosts, event, told):
    saved = []

    def end_then_save(host):
        host.post(event, to="kid")
        host.post("save")

    reacting(
        hosts, {"go": end_then_save, "save": lambda h: saved.append(h.snapshot())}
    ).send("go")
    hosts.effects.clear()
    assert not hosts.restore(TOP, saved[0], actors=ACTORS).actor().children
    assert hosts.effects == [told]


def test_a_damaged_host_snapshot_is_refused_or_runs():
    with rt.Host(TOP.cast(), clock=rt.FakeClock(), actors=ACTORS, hold=True) as host:
        whole = host.snapshot().to_dict()
    whole["host"]["mailbox"].append({"to": ["kid"], "event": "ping", "from": []})
    chance, refused = random.Random(1), 0
    for _ in range(600):
        document = copy.deepcopy(whole)
        holder, key = document, "host"
        while (
            isinstance(holder[key], (dict, list))
            and holder[key]
            and chance.random() < 0.85
        ):
            holder = holder[key]
            key = chance.choice(
                list(holder) if isinstance(holder, dict) else range(len(holder))
            )
        holder[key] = chance.choice([None, 7, "x", [], {}, [[]], True])
        clock, snapshot = rt.FakeClock(), rt.Snapshot.from_json(json.dumps(document))
        try:
            with rt.Host.restore(
                TOP, snapshot, clock=clock, actors=ACTORS, on_error=id
            ) as host:
                host.advance(timedelta(minutes=5))
                host.snapshot().to_json()
        except rt.SnapshotError:
            refused += 1
        assert clock.pending == 0
    assert 300 < refused < 600


def test_a_closed_host_refuses_events_and_reports_those_it_had_taken(hosts):
    def close(host):
        host.post("late")
        return host.close()

    host = reacting(hosts, {"close": close})
    host.send("close")
    assert [error.event.name for error in hosts.taken_errors()] == ["late"]
    with pytest.raises(rt.HostClosedError):
        host.send("x")


def test_on_a_fake_clock_wait_for_moves_time():
    with rt.Host(TOP.cast(), clock=rt.FakeClock(), actors=ACTORS) as host:
        with pytest.raises(
            rt.WaitTimeoutError, match=r"in \['a'\], not in 'b', after 0:00:30"
        ):
            host.wait_for("b", timeout=timedelta(seconds=30))
        assert host.wait_for(lambda instance: instance.state == "b").current == "b"
        assert host.clock.now() == 60 * 10**9
        assert host.wait_for().status == rt.Status.DONE
        with pytest.raises(rt.WaitTimeoutError, match="no timer left"):
            host.wait_for("a")
        with pytest.raises(rt.UnknownStateError):
            host.wait_for("typo")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"on_efect": print}, "no option 'on_efect'"),
        ({"on_effect": []}, "is a function"),
        ({"actors": {"echo": ECHO.cast()}}, "is a Machine from quench"),
    ],
)
def test_a_wrong_option_is_refused(options, message):
    with pytest.raises(TypeError, match=message):
        rt.Host(TOP.cast(), **options)


def test_opentelemetry_gets_a_span_for_each_step():
    from opentelemetry.sdk.trace import TracerProvider
    from opentelemetry.sdk.trace.export import SimpleSpanProcessor
    from opentelemetry.sdk.trace.export.in_memory_span_exporter import (
        InMemorySpanExporter,
    )

    from crucible_runtime.otel import OpenTelemetryInspector

    provider, exporter = TracerProvider(), InMemorySpanExporter()
    provider.add_span_processor(SimpleSpanProcessor(exporter))
    inspector = OpenTelemetryInspector(provider.get_tracer("test"))
    with rt.Host(
        TOP.cast(), clock=rt.FakeClock(), actors=ACTORS, inspector=inspector
    ) as host:
        host.send("pay", Decimal(99))
        host.send("crash", to="kid")
    spans = {span.name: span for span in exporter.get_finished_spans()}
    assert dict(spans["top pay"].attributes) == {
        "crucible.machine": "top",
        "crucible.event": "pay",
        "crucible.from": ("a",),
        "crucible.to": ("a",),
        "crucible.outcome": "success",
    }
    assert spans["echo crash"].status.description == "ActionError"
    assert spans["crucible actor failed"].attributes["crucible.actor"] == "kid"


def test_waiting_events_and_due_timers_keep_their_order_through_a_snapshot(hosts):
    clock, saved = rt.FakeClock(), []

    def handler(effect):
        if effect == "stall":
            with ThreadPoolExecutor() as pool:
                pool.submit(host.post, "ask").result()
            clock.advance(timedelta(minutes=1))
            with ThreadPoolExecutor() as pool:
                pool.submit(host.post, "too late").result()
            saved.append(host.snapshot())

    host = rt.Host(TOP.cast(), clock=clock, actors=ACTORS, on_effect=handler)
    host.send("stall")
    restored = hosts.restore(TOP, saved[0], actors=ACTORS)
    assert (hosts.effects, restored.instance.state) == (["ask", "ping", "pong"], "b")


def test_an_async_on_error_is_refused_because_it_would_never_run():
    async def on_error(error): ...

    with pytest.raises(TypeError, match="not awaited"):
        rt.AsyncHost(TOP.cast(), on_error=on_error)
