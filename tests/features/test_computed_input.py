"""A child's input, computed from its parent's context: in a host, durably and remotely."""

import pytest

import crucible_runtime as rt
from crucible_gen.dsl import final, forge, invoke_actor, on, ref, state
from crucible_runtime.cluster import MemoryTransport, Node
from crucible_runtime.durable import Runner, open_store

COOK = forge(
    "cook",
    state("busy", on("plate", to="through"), on("drop", do="drop")),
    final("through"),
).quench({"drop": lambda *_: 1 / 0})
WAITER = forge(
    "waiter",
    state("idle", on("order", to="waiting", assign="keep")),
    state(
        "waiting",
        invoke_actor(ref("cook", extra=1), input={"dish": "soup"}, on_done="end"),
        on("move", assign="keep"),
        on("end", to="idle", assign="keep"),
    ),
).quench({"keep": lambda context, event: event.data})


def seated(table, input, *, extra):
    return input | {"table": table + extra}


def hosted(cook, **options):
    return rt.Host(
        WAITER.cast(0), clock=rt.FakeClock(), actors={"cook": cook}, **options
    )


def test_it_sees_the_step_that_starts_the_child_and_a_restart_asks_again():
    supervisor = rt.Supervisor(default=rt.Restart(1))
    with hosted(rt.Child(COOK, input=seated), supervisor=supervisor) as host:
        host.send("order", 6)
        assert host.actor("cook").instance.context == {"dish": "soup", "table": 7}
        host.send("move", 10)
        host.send("drop", to="cook")
        assert host.actor("cook").instance.context["table"] == 11


@pytest.mark.parametrize(
    "input, words",
    [(lambda *_, extra: 1 / 0, "by zero"), (lambda *_, extra: 5, "mapping")],
)
def test_a_fault_in_it_is_the_childs_failure(input, words):
    errors = []
    with hosted(rt.Child(COOK, input=input), on_error=errors.append) as host:
        assert host.send("order", 6)
    (error,) = errors
    assert isinstance(error, rt.ActorError) and words in str(error)


def test_it_is_replayed():
    actors = {"cook": rt.Child(COOK, input=seated)}
    runner = Runner(WAITER, open_store("memory:"), actors=actors)
    runner.start("w", 0).fire("order", 6)
    runner.fire("w", "move", 10)
    runner.fire("w", "plate", to="cook")
    assert runner.recover("w").instance.context == {"dish": "soup", "table": 7}


def test_it_is_sent_to_another_node():
    transport, clock = MemoryTransport(), rt.FakeClock()
    with (
        Node("hall", transport, clock=clock) as hall,
        Node("kitchen", transport, clock=clock, actors={"cook": COOK}),
        hosted(hall.remote("kitchen", "cook", input=seated)) as host,
    ):
        host.send("order", 6)
        host.send("plate", to="cook")
        assert host.instance.context == {"dish": "soup", "table": 7}
