"""`simulate` as a function."""

import json
from datetime import timedelta

import pytest

import crucible_runtime as rt
from crucible_gen import ChartError, Names, load_names, simulate
from crucible_gen.dsl import (
    after,
    field,
    final,
    forge,
    invoke,
    invoke_actor,
    on,
    ref,
    spawn_all,
    state,
)
from crucible_gen.simulation import Notice, recording
from crucible_gen.simulation.script import command_text, parse_script
from crucible_gen.simulation.simulator import Simulator
from tests.support.scxml_charts import scxml


def order(semantics="crucible"):
    return forge(
        "order",
        state("cart", on("submit", to="paying", when=field("total") > 0, do="hold")),
        state(
            "paying",
            invoke("charge", on_done="paid", on_error="declined"),
            on("paid", to="placed", when=ref("genuine", strict=True)),
            on("declined", to="cart"),
            after("15m", to="expired"),
        ),
        final("placed"),
        final("expired"),
        first_context={"total": 1},
        semantics=semantics,
    )


@pytest.mark.parametrize("semantics", ["crucible", "xstate", "scxml"])
def test_events_results_and_timers(semantics):
    script = ["paid", "submit", ":fail charge", "submit", timedelta(hours=1)]
    run = simulate(order(semantics), script)
    assert [(f.cause, f.ok, *f.configuration) for f in run.frames] == [
        ("start", True, "cart"),
        ("event", False, "cart"),
        ("event", True, "paying"),
        ("result", True, "cart"),
        ("event", True, "paying"),
        ("timer", True, "expired"),
    ]
    assert run.frames[2].transitions == (("cart", "paying", None),)
    assert (run.frames[2].actions, run.frames[2].taken) == (("hold",), (("cart", 0),))
    assert (run.frames[-1].time, run.time) == (timedelta(minutes=15), script[-1])
    assert not run.raised


def test_an_unset_guard_holds_and_a_condition_is_evaluated():
    def end(**options):
        return simulate(order(), ["submit", ":done charge 7"], **options).frames[-1]

    assert end().guards == (("genuine(strict=true)", None),)
    assert (end().configuration, end().data) == (("placed",), 7)
    assert not end(guards={"genuine": False}).ok
    assert end(guards={"genuine(strict=true)": "error"}).raised
    assert end(context={"total": 0}, guards={"total>0": True}).ok
    for options in {"context": {"total": 0}}, {"guards": {"total > 0": False}}:
        refused = simulate(order(), ["submit"], **options).frames[-1]
        assert refused.error == "the guard did not hold: total > 0"


@pytest.mark.parametrize(
    ("script", "code", "help"),
    [
        ("submit, sumbit", "unknown-event", '"submit"'),
        (":guard genuin=true", "unknown-guard", '"genuine"'),
        (":guard genuine=maybe", "bad-script", "true, false"),
        (":guard genuine", "bad-script", "NAME=true"),
        ("submit, :done charg", "not-running", '"charge"'),
        ("submit, +1h, :done charge", "not-running", 'is in "expired"'),
        (":don charge", "bad-script", ":done"),
        ("+5", "bad-script", "30s"),
        ("submit {total}", "bad-script", "JSON"),
        ("submit NaN", "bad-script", "finite"),
    ],
)
def test_a_slip_is_located(script, code, help):
    with pytest.raises(ChartError) as caught:
        Simulator(order()).play([], parse_script(script))
    (problem,) = caught.value.diagnostics
    assert problem.code == code and help in problem.help
    assert script[problem.location.column - 1 :] == script.split(", ")[-1]


def test_a_script_reads_back():
    lines = [
        '"a, b" {"k": [1, ","]}',
        '"5"',
        "5",
        '"+x\\u001b"',
        "+1h30m",
        "+next",
        ':guard "x == 1"=false/(true/auto)',
        ':fail job "why"',
        ":from s 0 go",
    ]
    commands = parse_script("# remark\n" + ", ".join(lines))
    assert [command_text(command, Names()) for command in commands] == lines


def test_child_machines_are_ended_by_hand():
    cooks = [invoke_actor("cook", id=dish) for dish in ("soup", "pie")]
    chart = forge(
        "m",
        state("a", spawn_all(*cooks, on_done="ready"), on("ready", to="b")),
        state("b", invoke_actor("van")),
    )
    run = simulate(chart, [":done soup 1", ":done pie 2", ":fail van"])
    assert [frame.event for frame in run.frames] == [None, "ready"]
    assert run.frames[-1].data["done"] == {"soup": 1, "pie": 2}
    assert isinstance(run.log[-1], Notice) and "van" in run.log[-1].text


def test_a_computed_delay_can_be_set():
    chart = forge("m", state("a", after(ref("backoff"), to="b")), state("b"))
    assert simulate(chart, ["+next"]).time == timedelta(seconds=1)
    span = timedelta(minutes=2)
    assert simulate(chart, ["+next"], delays={"backoff": span}).time == span


def test_scxml_really_runs():
    chart = scxml("""<datamodel><data id="n" expr="0"/></datamodel>
        <state id="a">
          <invoke id="kid"><content><scxml><state id="s"><onentry>
            <send event="hello" target="#_parent" delay="2s"><param name="k" expr="4"/></send>
          </onentry></state></scxml></content></invoke>
          <transition event="hello add"><assign location="n" expr="n + _event.data.k"/>
          </transition>
          <transition cond="n == 7" target="b"/>
        </state><state id="b"/>""")
    run = simulate(chart, [rt.Event("add", {"k": 3}), "add", "+2s"])
    assert (run.configuration, run.frames[-1].context["n"]) == (("b",), 7)
    assert run.frames[2].faults[0].startswith("error.execution in a transition")
    assert run.frames[-1].cause == "message"
    assert {entry.actor for entry in run.log} == {(), ("kid",)}


def test_a_machine_that_never_stops_sending_is_halted(monkeypatch):
    monkeypatch.setattr(recording, "STEPS_AT_ONCE", 20)
    again = '<onentry><send event="go"/></onentry><transition event="go" target="a"/>'
    chart = scxml(f'<state id="a">{again}</state>')
    assert "sent itself 20 events" in simulate(chart, ["go"]).halted
    assert len(simulate(chart, ["go"], bare=True).frames) == 2


def test_what_is_sensitive_is_hidden():
    chart = forge("m", state("a"), first_context={"pin": 1234}, sensitive="pin")
    assert simulate(chart).frames[0].context == {"pin": "<redacted>"}


def test_names(tmp_path):
    def loaded(value, chart=None):
        (tmp_path / "names.json").write_text(json.dumps(value))
        return load_names(tmp_path / "names.json", chart=chart)

    own = {"states": {"0": "Draft"}, "events": {"0": "Submit"}}
    names = loaded({"a/m.json": {}, "b/m.json": own}, tmp_path / "b" / "m.json")
    assert names == loaded(own)
    assert (names.state(0), names.state(1), names.event(0)) == ("Draft", "1", "Submit")
    chart = forge("m", state(0, on(0, to=1)), state(1, on(1, to=0)))
    run = simulate(chart, ["Submit", "1", 0], names=names)
    assert [frame.event for frame in run.frames] == [None, 0, 1, 0]
    for bad in [], {"states": {"0": 1}}, {"states": {"0": "a", "1": "a"}}, {"x": {}}:
        with pytest.raises(ChartError, match="bad-names"):
            loaded(bad, "m.json")
