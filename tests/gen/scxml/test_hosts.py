"""`<send>`, `<cancel>` and `<invoke>`, carried out by the hosts."""

import asyncio
import json
from datetime import timedelta

import pytest

import crucible_runtime as rt
from tests.support.charts import chart, final, on, ref, state
from tests.support.scxml_charts import scxml, through_json, variables
from tests.support.scxml_samples import family_chart

HALF = timedelta(milliseconds=500)
STORY = [HALF, "hello", *[HALF] * 5, "hello", *[HALF] * 3]
HEARD = [
    ["saw.hello", "listener"],
    ["saw.ring", "worker"],
    ["saw.poke", "worker"],
    ["saw.hello", "listener"],
]
ENDING = "finished", 100, HEARD, ["listener left", {"sum": 40}]


@pytest.fixture(scope="module")
def family():
    return family_chart().quench()


def options(logs=None, **more):
    def log(effect):
        logs.append(effect.label or effect.message)

    def fail(error):
        pytest.fail(f"the host reported {error!r}")

    return {"clock": rt.FakeClock(), "on_effect": log, "on_error": fail, **more}


def play(host, story):
    for part in story:
        (host.send if isinstance(part, str) else host.advance)(part)
    return host.instance


def ending(instance, logs):
    return instance.state, instance.output, instance.context["heard"], logs


@pytest.mark.parametrize("cut", range(len(STORY) + 1))
def test_a_family_goes_on_from_a_snapshot_taken_anywhere(family, cut):
    logs = []
    with rt.Host(family.cast(), **options(logs)) as host:
        play(host, STORY[:cut])
        snapshot, kept = through_json(host.snapshot()), [*logs]
        assert ending(play(host, STORY[cut:]), logs) == ENDING
    with rt.Host.restore(family, snapshot, **options(kept)) as host:
        assert ending(play(host, STORY[cut:]), kept) == ENDING


def test_a_family_goes_on_from_a_snapshot_with_mail_waiting(family):
    """A listener runs between the steps that one event or timer causes."""
    saved = []
    with rt.Host(family.cast(), **options([])) as host:
        host.subscribe(lambda step: saved.append(host.snapshot()))
        play(host, [HALF * 9])
    assert len(saved) > 5
    for snapshot in saved:
        with rt.Host.restore(family, through_json(snapshot), **options([])) as host:
            assert ending(play(host, [HALF * 9]), [])[:3] == (
                "finished",
                100,
                HEARD[1:3],
            )


def test_a_family_runs_on_the_async_host_and_moves_to_another(family):
    async def tell(host, story):
        async with host:
            for part in story:
                await (host.send if isinstance(part, str) else host.advance)(part)
            return through_json(host.snapshot())

    async def main(logs):
        snapshot = await tell(rt.AsyncHost(family.cast(), **options(logs)), STORY[:4])
        host = rt.AsyncHost.restore(family, snapshot, **options(logs))
        await tell(host, STORY[4:])
        return ending(host.instance, logs)

    assert asyncio.run(main([])) == ENDING


def test_no_step_changes_an_earlier_snapshot(family):
    taken = []
    with rt.Host(family.cast(), **options([])) as host:
        for part in STORY:
            snapshot, context = host.snapshot(), host.instance.context
            taken.append((snapshot, snapshot.to_json(), context, json.dumps(context)))
            play(host, [part])
    for snapshot, text, context, written in taken:
        assert (snapshot.to_json(), json.dumps(context)) == (text, written)


def test_a_resumed_parent_starts_its_children(family):
    with rt.Host(family.resume("working"), **options([])) as host:
        assert play(host, [HALF * 8]).output == 100


TIMERS = """<state id="a">
    <onentry>
      <send event="t.1" delay="1s" id="x"/><send event="t.2" delay="2s" id="x"/>
      <send event="t.3" delay="3s"/><send event="t.3" delay="3s"/><send event="t.0"/>
    </onentry>
    <transition event="t"><log expr="_event.name"/></transition>
    <transition event="cancel"><cancel sendid="x"/></transition>
    <transition event="end" target="f"/>
  </state><final id="f"/>"""


@pytest.mark.parametrize(
    ("event", "wanted"),
    [("other", "t.0 t.1 t.2 t.3 t.3"), ("cancel", "t.0 t.3 t.3"), ("end", "t.0")],
)
def test_sends_that_share_an_id_all_arrive_or_are_all_cancelled(event, wanted):
    machine, logs = scxml(TIMERS).quench(), []
    with rt.Host(machine.cast(), **options(logs)) as host:
        snapshot = through_json(host.snapshot())
    with rt.Host.restore(machine, snapshot, **options(logs)) as host:
        play(host, [event, HALF * 8])
    assert logs == wanted.split()


def test_a_host_sends_what_the_cast_sent_after_an_early_fire():
    body = """<state id="a"><onentry><send event="t" delay="1s"/></onentry>
        <transition event="go" target="b"/></state>
        <state id="b"><transition event="t" target="c"/></state><state id="c"/>"""
    instance = scxml(body).quench().cast()
    instance.fire("go")
    with rt.Host(instance, **options()) as host:
        assert play(host, [HALF * 2]).state == "c"


def test_a_host_starts_each_invocation_once_after_an_early_fire():
    body = """<state id="p"><invoke id="x" type="work"/>
        <state id="a"><invoke id="y" type="work"><param name="k" expr="1"/></invoke>
        <transition event="go" target="b"/></state><state id="b"/></state>"""
    calls = []
    machine = scxml(body).quench({"work": lambda context, input: calls.append(input)})
    instance = machine.cast()
    instance.fire("go")
    with rt.Host(instance, **options()):
        assert len(calls) == 1 and not calls[0]


def test_a_send_to_a_parent_that_is_not_there_is_an_error_event():
    body = """<state id="a"><onentry><send event="x" target="#_parent"/></onentry>
        <transition event="error.communication" target="b"/></state><state id="b"/>"""
    with rt.Host(scxml(body).quench().cast(), **options()) as host:
        assert host.instance.state == "b"


def echo_in(semantics):
    """It answers `ping` with `pong`, and is then done."""
    answer = ref("crucible.sendParent", event="pong")
    states = state("a", on("ping", "f", effects=answer)), final("f")
    return chart(*states, schemaVersion="1.1", semantics=semantics).quench()


@pytest.mark.parametrize("semantics", ["crucible", "xstate"])
def test_an_scxml_parent_talks_to_a_child_of_another_format(semantics):
    body = """<state id="a"><invoke id="kid" type="echo"/>
        <transition event="go"><send event="ping" target="#_kid"/></transition>
        <transition event="pong"><log expr="[_event.invokeid, _event.data]"/></transition>
        <transition event="done.invoke.kid" target="b"/></state><state id="b"/>"""
    machine, logs = scxml(body).quench({"echo": echo_in(semantics)}), []
    with rt.Host(machine.cast(), **options(logs)) as host:
        snapshot = through_json(host.snapshot())
    with rt.Host.restore(machine, snapshot, **options(logs)) as host:
        assert play(host, ["go"]).state == "b"
    assert list(map(list, logs)) == [["kid", None]]


ECHO = """<datamodel><data id="k" expr="0"/></datamodel>
    <state id="a"><transition event="ping" target="f">
      <send event="pong" targetexpr="_event.origin" namelist="k"/></transition></state>
    <final id="f"><donedata><content expr="k + 1"/></donedata></final>"""


@pytest.mark.parametrize("semantics", ["crucible", "xstate"])
def test_a_parent_of_another_format_talks_to_an_scxml_child(semantics):
    call = {"id": "kid", "src": ref("echo"), "input": {"k": 4}, "onDone": "ended"}
    waiting = state(
        "a",
        on(
            "go",
            effects=ref("crucible.sendTo", target="kid", event="ping"),
            internal=True,
        ),
        on("pong", effects="note", internal=True),
        on("ended", "b", effects="note"),
        invoke=[call | {"kind": 1}],
    )
    notes, echo = [], scxml(ECHO).quench()
    parent = chart(waiting, state("b"), schemaVersion="1.1", semantics=semantics)
    machine = parent.quench({"note": lambda context, event: notes.append(tuple(event))})
    with rt.Host(machine.cast(), **options(actors={"echo": echo})) as host:
        snapshot = through_json(host.snapshot())
    with rt.Host.restore(machine, snapshot, **options(actors={"echo": echo})) as host:
        assert play(host, ["go"]).state == "b"
    assert notes == [("pong", {"k": 4}), ("ended", 5)]


def test_an_invocation_sees_a_done_event_that_nothing_took():
    body = """<datamodel><data id="n"/></datamodel><state id="a"><invoke type="work">
        <param name="last" expr="_event.name"/></invoke><final id="f"/></state>"""
    instance = scxml(body).quench({"work": lambda context, input: None}).cast()
    assert instance.start.effects[0].input == {"last": "done.state.a"}
    assert variables(instance) == {"n": None}


def test_the_failure_of_an_invocation_says_which_it_was():
    body = """<state id="a"><invoke id="x" type="work"/><transition event="error">
        <log expr="[_event.name, _event.type, _event.invokeid]"/></transition></state>"""
    machine, logs = scxml(body).quench({"work": lambda context, input: 1 / 0}), []
    with rt.Host(machine.cast(), **options(logs)):
        assert logs == [["error.platform.x", "platform", "x"]]


def test_the_event_of_a_delayed_send_is_refused_without_a_send_in_it():
    instance = scxml('<state id="a"/>').quench().cast()
    assert not instance.fire("crucible.send") and not instance.fire("crucible.send", {})
