"""Children that start together, and the one event for what comes of them."""

from dataclasses import dataclass
from datetime import timedelta

import pytest

import crucible_runtime as rt
from crucible_gen.dsl import (
    final,
    forge,
    invoke_actor,
    on,
    ref,
    send_to,
    spawn_all,
    state,
    stop_actor,
)


@dataclass(frozen=True)
class Job:
    n: int = 0


WORKER = forge(
    "worker",
    state("busy", on("ok", to="well"), on("no", to="ill"), on("crash", do="crash")),
    final("well"),
    final("ill", error=True, output_key="n"),
).quench({"crash": lambda context, event: 1 / 0}, context_type=Job)
ACTORS = {"worker": WORKER}


def boss(
    *, need="all", to="ready", guard=None, keys="abc", semantics="crucible", **join
):
    """Each event of the join is an effect too."""
    children = tuple(
        invoke_actor("worker", id=key, input={"n": n}) for n, key in enumerate(keys, 1)
    )
    waiting = state(
        "waiting",
        spawn_all(*children, join=need, on_done="joined", **join),
        on("joined", to=to, do="tell"),
        on("broke", to=to, do="tell"),
        on("again", to="waiting", reenter=True),
        on("leave", to="ready"),
        on("hurry", do=send_to("a", event="ok")),
        on("drop", do=stop_actor("a")),
    )
    chart = forge("boss", waiting, state("ready"), semantics=semantics)
    return chart.quench({"tell": lambda context, event: event, "enough": guard})


def joined(**done):
    return rt.Event(
        "joined", {"done": {k: Job(n) for k, n in done.items()}, "failed": {}}
    )


@pytest.mark.parametrize("semantics", ["crucible", "xstate"])
@pytest.mark.parametrize(
    "need, done",
    [("all", {"b": 2, "a": 1, "c": 3}), ("any", {"b": 2}), (2, {"b": 2, "a": 1})],
)
def test_it_fires_once_enough_are_done(hosts, need, done, semantics):
    host = hosts(boss(need=need, to=None, semantics=semantics).cast(), actors=ACTORS)
    for key in done:
        assert hosts.effects == []
        host.send("ok", to=key)
    assert hosts.effects == [joined(**done)]
    assert list(hosts.effects[0].data["done"]) == list(done)
    assert host.actor().children == {}


def test_ids_are_fixed_by_the_chart_and_short_ones_are_addresses(hosts):
    instance = boss(need="any").cast()
    ids = [f"boss:waiting:join:0:{key}" for key in "abc"]
    assert list(instance.snapshot().pending.actors) == ids
    host = hosts(instance, actors=ACTORS)
    assert list(host.actor().children) == ids
    host.send("hurry")
    assert hosts.effects == [joined(a=1)]


def test_a_guard_is_asked_after_each_end(hosts):
    asked = []

    def enough(context, event, *, key):
        asked.append((context, list(event.data["done"]), list(event.data["failed"])))
        return key in event.data["done"]

    machine = boss(need=ref("enough", key="c"), guard=enough)
    host = hosts(machine.cast("mine"), actors=ACTORS)
    host.send("no", to="a")
    host.send("ok", to="c")
    assert asked == [("mine", [], ["a"]), ("mine", ["c"], ["a"])]
    assert host.instance.state == "ready"
    assert hosts.effects[0].data["failed"]["a"].output == 1


def test_a_guard_that_never_holds_does_not_hang(hosts):
    machine = boss(
        need=ref("enough"), guard=lambda c, e: False, keys="a", on_error="broke"
    )
    hosts(machine.cast(), actors=ACTORS).send("ok", to="a")
    ((name, error),) = hosts.effects
    assert (name, error.done, error.failed) == ("broke", {"a": Job(1)}, {})


def test_a_guard_that_raises_is_reported(hosts):
    machine = boss(need=ref("enough"), guard=lambda c, e: 1 / 0)
    host = hosts(machine.cast(), actors=ACTORS)
    host.send("ok", to="a")
    (error,) = hosts.taken_errors()
    assert (type(error), error.behavior) == (rt.GuardError, "enough")
    assert host.actor().children == {}


def test_the_first_failure_is_the_error_event(hosts):
    host = hosts(boss(need=2, on_error="broke", to=None).cast(), actors=ACTORS)
    host.send("ok", to="a")
    host.send("crash", to="b")
    ((name, error),) = hosts.effects
    assert (name, type(error), error.done) == ("broke", rt.JoinError, {"a": Job(1)})
    assert error.__cause__ is error.failed["b"]
    assert isinstance(error.__cause__, rt.ActionError)
    assert host.actor().children == {}


def test_with_no_error_event_failures_count_until_it_is_hopeless(hosts):
    host = hosts(boss(need=2).cast(), actors=ACTORS)
    host.send("no", to="a")
    assert hosts.errors == []
    host.send("no", to="c")
    (error,) = hosts.taken_errors()
    assert {key: e.output for key, e in error.failed.items()} == {"a": 1, "c": 3}
    assert (host.instance.state, host.actor().children) == ("waiting", {})


def test_a_hopeless_join_is_the_failure_of_a_child_that_owns_it(hosts):
    top = forge(
        "top", state("a", invoke_actor("boss", on_error="oops"), on("oops", do="tell"))
    ).quench({"tell": lambda context, event: event.data})
    hosts(top.cast(), actors={"boss": boss(keys="x"), **ACTORS}).send("no", to="worker")
    assert [list(error.failed) for error in hosts.effects] == [["x"]]


def test_a_child_that_is_stopped_has_failed(hosts):
    hosts(boss(on_error="broke").cast(), actors=ACTORS).send("drop")
    assert isinstance(hosts.effects[0].data.failed["a"], rt.NotRunningError)


def test_a_restart_comes_before_counting(hosts):
    supervisor = rt.Supervisor(default=rt.Restart(1))
    host = hosts(boss(keys="a").cast(), actors=ACTORS, supervisor=supervisor)
    host.send("crash", to="a")
    host.send("ok", to="a")
    assert hosts.effects == [joined(a=1)]


def test_without_cancel_the_rest_run_on_and_fire_nothing(hosts):
    machine = boss(need="any", cancel=False, to=None, on_error="broke")
    host = hosts(machine.cast(), actors=ACTORS)
    host.send("ok", to="a")
    host = hosts.restore(machine, host.snapshot(), actors=ACTORS)
    host.send("ok", to="b")
    host.send("no", to="c")
    assert hosts.effects == [joined(a=1)]
    assert [error.__cause__.output for error in hosts.taken_errors()] == [3]


def test_each_visit_counts_afresh(hosts):
    host = hosts(boss(need=2).cast(), actors=ACTORS)
    host.send("ok", to="a")
    host.send("again")
    host.send("ok", to="b")
    host.send("no", to="c")
    host.send("leave")
    assert (hosts.effects, host.actor().children) == ([], {})
    assert [error.path for error in hosts.taken_errors()] == [
        ("boss:waiting:join:0:c",)
    ]


def test_an_end_that_is_waiting_when_the_state_is_left_is_stale():
    instance = boss(need="any").cast()
    system = rt.ActorSystem(instance, ACTORS)
    system.absorb(instance.start.effects)
    system.fail("a", ValueError())
    system.absorb(instance.fire("again").effects)
    system._on_error = (lost := []).append
    assert system.tick() == []
    assert (len(system.root.children), len(lost)) == (3, 1)


def test_it_goes_through_a_snapshot_with_its_types(hosts):
    machine = boss(need=2, keys="abcd")
    host = hosts(machine.cast(), actors=ACTORS)
    host.send("ok", to="a")
    host.send("no", to="b")
    host.send("crash", to="c")
    saved = host.snapshot()
    host.send("ok", to="d")
    hosts.restore(machine, saved, actors=ACTORS).send("ok", to="d")
    data = hosts.effects[1].data
    assert data["done"] == {"a": Job(1), "d": Job(4)}
    assert data["failed"]["b"].output == 2
    assert isinstance(data["failed"]["c"], rt.RecordedError)


def test_a_backoff_goes_through_a_snapshot(hosts):
    wait = timedelta(seconds=1)
    options = {
        "actors": ACTORS,
        "supervisor": rt.Supervisor(default=rt.Backoff(1, wait, wait)),
    }
    machine = boss(keys="a")
    host = hosts(machine.cast(), **options)
    host.send("no", to="a")
    host = hosts.restore(machine, host.snapshot(), **options)
    host.advance(wait)
    host.send("ok", to="a")
    assert hosts.effects == [joined(a=1)]


def test_a_resumed_instance_starts_its_join_again(hosts):
    hosts(boss(keys="a").resume("waiting"), actors=ACTORS).send("ok", to="a")
    assert hosts.effects == [joined(a=1)]


def test_its_effects_have_envelopes():
    instance, registry = boss(need=2).cast(), rt.EffectRegistry()
    for effect in (*instance.start.effects, *instance.fire("leave").effects):
        assert registry.decode(registry.encode(effect)) == effect


def test_a_failure_that_a_join_holds_keeps_its_words_through_a_snapshot():
    child = forge(
        "child", state("a", on("ok", to="z"), on("no", do="boom")), final("z")
    )
    children = [invoke_actor("child", id=key) for key in "xy"]
    waiting = state(
        "w", spawn_all(*children, join="any", on_done="d"), on("d", assign="keep")
    )
    machine = forge("parent", waiting).quench({"keep": lambda _, event: event.data})
    actors = {"child": child.quench({"boom": lambda *_: 1 / 0})}
    with rt.Host(machine.cast(), clock=rt.FakeClock(), actors=actors) as host:
        host.send("no", to="x")
        saved = rt.Snapshot.from_json(host.snapshot().to_json())
        with rt.Host.restore(
            machine, saved, clock=rt.FakeClock(), actors=actors
        ) as again:
            for each in (host, again):
                each.send("ok", to="y")
            first, second = (h.instance.context["failed"]["x"] for h in (host, again))
    assert (second.type, str(second)) == (type(first).__name__, str(first))
