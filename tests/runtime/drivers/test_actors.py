from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal

import pytest

import crucible_runtime as rt
from crucible_gen.dsl import (
    after,
    final,
    forge,
    forward_to,
    invoke,
    invoke_actor,
    on,
    ref,
    respond,
    send_parent,
    send_to,
    spawn,
    state,
    stop_actor,
)

SECOND = timedelta(seconds=1)
BEHAVIORS = {
    "say": lambda context, event, *, word: (word, event.data),
    "keep": lambda context, event: {**(context or {}), "kept": event.data},
    "crash": lambda context, event: 1 / 0,
    "work": lambda context, input: {}["down"],
}


def say(word):
    return ref("say", word=word)


def machine(*states, name="m", **keys):
    return forge(name, *states, **keys).quench(BEHAVIORS)


WORKER = machine(
    state(
        "working",
        on("finish", to="finished", assign="keep"),
        on("crash", do="crash"),
        on("serve", to="serving"),
        on("ping", do=[say("pinged"), respond("pong")]),
        on("report", do=send_parent("news")),
        after("10s", to="finished"),
        entry=say("started"),
    ),
    state("serving", invoke("work")),
    final("finished"),
    name="worker",
)


def parent(*parts, src="worker", **routes):
    busy = state(
        "busy", invoke_actor(src, id="kid", **routes), on("leave", to="idle"), *parts
    )
    return machine(busy, state("idle", on("back", to="busy")))


def test_input_goes_in_and_output_comes_out(hosts):
    top = parent(on("ok", to="idle", assign="keep"), on_done="ok", input={"n": 1})
    host = hosts(top.cast(), actors={"worker": WORKER})
    assert host.send("finish", "result", to="kid").state == "finished"
    assert host.instance.context == {"kept": {"n": 1, "kept": "result"}}
    assert not host.actor().children


@dataclass(frozen=True)
class Job:
    price: Decimal
    tries: int = 3


def test_input_becomes_the_childs_own_class_or_what_a_child_makes_of_it(hosts):
    typed = machine(final("f"), context=Job)
    top = parent(
        on("ok", assign="keep"),
        src=ref("job", scale=2),
        on_done="ok",
        input={"price": "1.5"},
    )
    assert hosts(top.cast(), actors={"job": typed}).instance.context == {
        "kept": Job(Decimal("1.5"))
    }
    custom = rt.Child(
        typed,
        context=lambda input, *, scale: Job(Decimal(input["price"]) * scale),
        output=lambda instance: instance.context.price,
    )
    assert hosts(top.cast(), actors={"job": custom}).instance.context == {"kept": 3}


def test_machines_send_respond_forward_and_tell_their_parent(hosts):
    top = parent(
        on("ask", do=send_to(system_id="sys", event="ping")),
        on("ping", do=forward_to("kid")),
        on("poll", do=send_to("kid", event="report")),
        on("pong", do=say("pong")),
        on("news", do=say("news")),
        system_id="sys",
    )
    host = hosts(top.cast(), actors={"worker": WORKER})
    for event in "ask", "ping", "poll":
        host.send(event, 5)
    assert hosts.effects == [
        ("started", None),
        ("pinged", None),
        ("pong", None),
        ("pinged", 5),
        ("pong", None),
        ("news", None),
    ]


def test_an_event_with_nowhere_to_go_is_reported_with_the_event(hosts):
    stop_first = [
        send_to("kid", event="finish"),
        stop_actor("kid"),
        send_to("kid", event="late"),
    ]
    top = parent(on("go", do=[*stop_first, send_parent("up"), respond("back")]))
    hosts(top.cast(), actors={"worker": WORKER}).send("go")
    errors = hosts.taken_errors()
    assert {type(error) for error in errors} == {rt.DeliveryError}
    assert [error.event.name for error in errors] == ["late", "up", "back", "finish"]


def test_leaving_a_state_stops_its_actors_and_theirs(hosts):
    seen, actors = [], {"middle": parent(), "worker": WORKER}
    host = hosts(parent(src="middle").cast(), actors=actors, inspector=seen.append)
    assert host.actor(("kid", "kid")).timers
    host.send("leave")
    assert [(i.phase, i.actor) for i in seen if i.kind == "actor"] == [
        ("spawned", ("kid",)),
        ("spawned", ("kid", "kid")),
        ("stopped", ("kid", "kid")),
        ("stopped", ("kid",)),
    ]
    assert host.clock.pending == 0


def test_a_childs_result_from_an_earlier_visit_is_dropped(hosts):
    last_words = machine(
        state("a", on("end", to="f", do=send_parent("again"))), final("f")
    )
    top = parent(
        on("again", to="busy", reenter=True), on("ok", to="idle"), on_done="ok"
    )
    host = hosts(top.cast(), actors={"worker": last_words})
    host.send("end", to="kid")
    assert (host.instance.state, host.actor("kid").instance.state) == ("busy", "a")


def test_spawned_actors_outlive_the_state_and_are_given_ids(hosts):
    twice = [spawn("worker", on_done="ok")] * 2
    top = machine(
        state("a", on("go", to="b", do=twice)), state("b", on("ok", do=say("ok")))
    )
    host = hosts(top.cast(), actors={"worker": WORKER})
    host.send("go")
    assert list(host.actor().children) == ["worker#1", "worker#2"]
    with pytest.raises(rt.NotRunningError, match="several"):
        host.send("finish", to="worker")
    host.advance(10 * SECOND)
    assert hosts.effects[2:] == [("ok", {}), ("ok", {})]


@pytest.mark.parametrize(
    ("event", "error"), [("crash", rt.ActionError), ("serve", rt.ServiceError)]
)
def test_a_childs_failure_is_the_data_of_the_error_event(hosts, event, error):
    top = parent(on("bad", to="idle", assign="keep"), on_error="bad")
    host = hosts(top.cast(), actors={"worker": WORKER})
    host.send(event, to="kid")
    assert type(host.instance.context["kept"]) is error


def test_a_child_that_cannot_start_has_failed(hosts):
    host = hosts(parent(on("bad", to="idle", assign="keep"), on_error="bad").cast())
    assert "add it to actors=" in str(host.instance.context["kept"])
    clash = machine(state("a", entry=[spawn("worker", system_id="s")] * 2))
    hosts(clash.cast(), actors={"worker": WORKER})
    assert "system id 's' is in use" in str(*hosts.taken_errors())
    endless = parent()
    hosts(endless.cast(), actors={"worker": endless})
    assert "nested more than 100 deep" in str(*hosts.taken_errors())


def test_a_failure_climbs_until_it_is_taken_and_else_is_reported(hosts):
    actors = {"middle": parent(on_error="nobody listens"), "worker": WORKER}
    caring = parent(on("bad", to="idle", assign="keep"), src="middle", on_error="bad")
    host = hosts(caring.cast(), actors=actors)
    host.send("crash", to=("kid", "kid"))
    assert (host.instance.context["kept"].path, hosts.errors) == (("kid", "kid"), [])
    host = hosts(parent(src="middle").cast(), actors=actors)
    host.send("crash", to=("kid", "kid"))
    (error,) = hosts.taken_errors()
    assert (error.src, error.__cause__.src) == ("middle", "worker")
    assert type(error.__cause__.__cause__) is rt.ActionError
    assert host.send("leave").ok


def supervised(hosts, policy):
    supervisor = rt.Supervisor({"worker": policy})
    options = {"actors": {"worker": WORKER}, "supervisor": supervisor}
    return hosts(parent().cast(), **options), supervisor, options


def test_stop_contains_a_failure(hosts):
    host, supervisor, _ = supervised(hosts, rt.Stop())
    host.send("crash", to="kid")
    assert (host.actor().children, supervisor.handled[0].policy) == ({}, rt.Stop())


def test_restart_has_a_budget_which_forget_renews(hosts):
    host, supervisor, _ = supervised(hosts, rt.Restart(2))
    for crashes in 2, 3:
        host.forget("kid")
        for _ in range(crashes):
            assert hosts.errors == []
            host.send("crash", to="kid")
    assert hosts.effects.count(("started", None)) == 5
    assert [type(h.policy) for h in supervisor.handled] == [rt.Restart] * 4 + [
        rt.Escalate
    ]
    assert type(*hosts.taken_errors()) is rt.ActorError


def test_backoff_grows_to_its_limit_and_survives_a_snapshot(hosts):
    host, _, options = supervised(hosts, rt.Backoff(4, SECOND, 5 * SECOND))
    for wait in 1, 2, 4, 5:
        host.send("crash", to="kid")
        host.advance(wait * SECOND - SECOND / 10)
        host = hosts.restore(host.instance.machine, host.snapshot(), **options)
        with pytest.raises(rt.DeliveryError, match="is down"):
            host.send("ping", to="kid")
        host.advance(SECOND / 10)
        assert host.actor("kid").instance.state == "working"
    host.send("crash", to="kid")
    assert type(*hosts.taken_errors()) is rt.ActorError


@pytest.mark.parametrize("call", [lambda h: h.send("leave"), lambda h: h.forget("kid")])
def test_a_restart_that_is_waiting_can_be_called_off(hosts, call):
    host, _, _ = supervised(hosts, rt.Backoff(1, SECOND, SECOND))
    host.send("crash", to="kid")
    call(host)
    host.advance(2 * SECOND)
    assert hosts.effects == [("started", None)]


def test_a_snapshot_holds_the_whole_tree(hosts):
    middle = parent(
        on("ok", do=send_parent("heard")),
        on_done="ok",
        system_id="deep",
        input={"n": 1},
    )
    top, actors = parent(on("heard", to="idle"), src="middle"), {
        "middle": middle,
        "worker": WORKER,
    }
    host = hosts(top.cast(), actors=actors)
    host.advance(4 * SECOND)
    saved = host.snapshot()
    restored = hosts.restore(top, saved, actors=actors)
    assert restored.actor("deep").instance.context == {"n": 1}
    restored.advance(5 * SECOND)
    assert restored.instance.state == "busy"
    restored.advance(SECOND)
    assert (restored.instance.state, hosts.effects) == ("idle", [("started", None)])
    assert top.restore(saved).state == "busy"
    with pytest.raises(rt.SnapshotError, match="no child machine 'worker'"):
        hosts.restore(top, saved, actors={"middle": middle})


def test_an_actor_system_alone():
    top = parent(on("ok", to="idle"), after("1s", to="idle"), on_done="ok")
    instance, effects, clock = top.cast(), [], rt.FakeClock()
    system = rt.ActorSystem(
        instance, {"worker": WORKER}, clock=clock, on_effect=effects.append
    )
    system.absorb(instance.start.effects)
    clock.advance(9 * SECOND)
    assert (system.tick(), effects) == ([], [("started", None)])
    assert [step.state for step in system.deliver("kid", "finish")] == ["idle"]
    system.absorb(instance.fire("back").effects)
    clock.advance(10 * SECOND)
    assert [step.state for step in system.tick()] == ["idle"]


def test_a_failure_is_reported_even_if_its_actor_is_stopped_first(hosts):
    child = machine(
        state("a", on("bye", do=send_parent("leave")), on("crash", do="crash"))
    )
    both = [send_to("kid", event="bye"), send_to("kid", event="crash")]
    host = hosts(parent(on("go", do=both)).cast(), actors={"worker": child})
    host.send("go")
    (error,) = hosts.taken_errors()
    assert (host.instance.state, type(error.__cause__)) == ("idle", rt.ActionError)


def test_a_message_to_a_child_that_is_done_is_reported(hosts):
    both = [send_to("kid", event="finish"), send_to("kid", event="ping")]
    hosts(parent(on("go", do=both)).cast(), actors={"worker": WORKER}).send("go")
    assert [error.event.name for error in hosts.taken_errors()] == ["ping"]


def test_what_a_child_said_in_an_earlier_visit_is_dropped(hosts):
    child = machine(
        state("a", on("talk", do=[send_parent("again"), send_parent("leave")]))
    )
    top = parent(on("again", to="busy", reenter=True))
    host = hosts(top.cast(), actors={"worker": child})
    host.send("talk", to="kid")
    assert host.instance.state == "busy"


def test_nothing_starts_once_on_error_has_closed_the_host():
    top = machine(
        state("a", on("go", to="b", do=send_parent("x"))),
        state("b", after("1h"), invoke("work")),
    )
    errors = []
    host = rt.Host(
        top.cast(),
        clock=rt.FakeClock(),
        on_error=lambda e: errors.append(e) or host.close(),
    )
    host.send("go")
    assert (len(errors), host.clock.pending) == (1, 0)
