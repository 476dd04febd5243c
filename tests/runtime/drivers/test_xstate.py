"""Where a host carries out effects differently under `xstate` semantics."""

from datetime import timedelta

import pytest

import crucible_runtime as rt
from crucible_gen.dsl import (
    final,
    forge,
    invoke_actor,
    on,
    ref,
    send_parent,
    send_to,
    spawn,
    state,
    stop_actor,
)

BEHAVIORS = {
    "tell": lambda context, event: event,
    "crash": lambda context, event: 1 / 0,
    "echo": lambda context, input: input,
}
SECOND = timedelta(seconds=1)


def machine(*parts, semantics="xstate", **more):
    return forge("m", *parts, semantics=semantics).quench(BEHAVIORS | more)


def visitor(semantics="xstate", on_error=None, **actions):
    """Its state `in` invokes the child `k`."""
    kid = invoke_actor("kid", id="k", system_id="only", on_error=on_error)
    return machine(
        state("out", on("go", to="in")),
        state("in", kid, on("go", to="out"), **actions),
        semantics=semantics,
    ).cast()


def listener():
    return machine(state("s", on("hi", do="tell"), on("die", do="crash")))


@pytest.mark.parametrize("when", ["entry", "exit"])
@pytest.mark.parametrize("address", [{"target": "k"}, {"system_id": "only"}])
@pytest.mark.parametrize("semantics", ["xstate", "crucible"])
def test_a_state_sends_to_its_own_child(hosts, semantics, address, when):
    top = visitor(semantics, **{when: send_to(**address, event="hi")})
    host = hosts(top, actors={"kid": listener()})
    host.send("go")
    host.send("go")
    errors = [type(error) for error in hosts.taken_errors()]
    if semantics == "xstate":
        assert (hosts.effects, errors) == ([rt.Event("hi")], [])
    else:
        assert (hosts.effects, errors) == ([], [rt.DeliveryError])


def test_an_entry_means_its_own_child_and_not_one_further_up(hosts):
    inner = invoke_actor("leaf", id="k")
    middle = machine(state("s", inner, entry=send_to("k", event="hi")))
    hosts(visitor(), actors={"kid": middle, "leaf": listener()}).send("go")
    assert hosts.effects == [rt.Event("hi")]


def test_a_last_message_is_passed_down(hosts):
    inner = invoke_actor("leaf", id="l")
    middle = machine(state("s", inner, on("bye", do=send_to("l", event="hi"))))
    top = visitor(exit=send_to("k", event="bye"))
    host = hosts(top, actors={"kid": middle, "leaf": listener()})
    host.send("go")
    host.send("go")
    assert hosts.effects == [rt.Event("hi")]


@pytest.mark.parametrize("on_error", [None, "oops"])
def test_a_failure_on_a_last_message_is_reported_once(hosts, on_error):
    top = visitor(on_error=on_error, exit=send_to("k", event="die"))
    host = hosts(top, actors={"kid": listener()})
    host.send("go")
    host.send("go")
    (error,) = hosts.taken_errors()
    assert (type(error), error.src, top.state) == (rt.ActorError, "kid", "out")


def test_children_that_never_fall_silent_are_stopped(hosts):
    leaf = machine(state("s", on("ping", do=send_parent("ping"))))
    inner = invoke_actor("leaf", id="l")
    middle = machine(state("s", inner, on("ping", do=send_to("l", event="ping"))))
    top = visitor(exit=send_to("k", event="ping"))
    host = hosts(top, actors={"kid": middle, "leaf": leaf}, capacity=9)
    host.send("go")
    host.send("go")
    assert top.state == "out"
    assert [type(error) for error in hosts.taken_errors()] in ([], [rt.DeliveryError])


def spawner():
    job = spawn("echo", id="j", input={"k": 1}, on_done="fine")
    return machine(
        state(
            "a",
            on("one", do=job),
            on("any", do=spawn("echo")),
            on("stop", do=stop_actor("j")),
            on("fine", do="tell"),
        ),
    )


def test_a_spawned_service_reports_its_result(hosts):
    hosts(spawner().cast()).send("one")
    assert hosts.effects == [rt.Event("fine", {"k": 1})]


def test_spawned_services_are_named_saved_and_stopped(hosts):
    host = hosts(spawner().cast(), hold="echo")
    for event in ("any", "one", "any"):
        host.send(event)
    host = hosts.restore(spawner(), host.snapshot(), hold="echo")
    assert host.actor(()).services == ("echo#1", "j", "echo#2")
    host.send("stop")
    assert host.actor(()).services == ("echo#1", "echo#2")


@pytest.mark.parametrize("semantics, rings", [("xstate", 2), ("crucible", 1)])
def test_two_delayed_raises_with_one_id(hosts, semantics, rings):
    later = ref("crucible.schedule", event="ring", delay=10**9, id="bell")
    bell = machine(
        state("a", on("set", do=later), on("ring", do="tell")), semantics=semantics
    )
    host = hosts(bell.cast())
    host.send("set")
    host.send("set")
    hosts.restore(bell, host.snapshot()).advance(SECOND)
    assert hosts.effects == [rt.Event("ring")] * rings


@pytest.mark.parametrize(
    "keys, output", [({"output": 1}, 1), ({"output_key": "n"}, 7), ({}, 0)]
)
def test_a_top_level_final_state_of_the_dsl_gives_its_output(keys, output):
    parts = state("a", on("go", to="z")), final("z", **keys)
    instance = forge("m", *parts, semantics="xstate", output=0).quench().cast({"n": 7})
    instance.fire("go")
    assert instance.output == output
