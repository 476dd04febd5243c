"""Charts from public projects compile and run, or are told their real defect."""

import json
from datetime import timedelta

import pytest

from crucible_gen import ChartError, load, loads
from crucible_gen.analysis.behaviors import signatures
from crucible_gen.formats.xstate.writer import to_xstate
from crucible_runtime import FakeClock, Host
from tests.support.charts import shared

RESULTS = {"guard": True, "delay": 1000}


def giving(result):
    return lambda context, event, **params: result


def run(chart, *steps):
    """Every guard holds, services succeed, and a number is milliseconds to wait."""
    behaviors = {s.name: giving(RESULTS.get(s.kinds[0])) for s in signatures(chart)}
    instance = chart.quench(behaviors).cast()
    with Host(instance, clock=FakeClock()) as host:
        for step in steps:
            if isinstance(step, int):
                host.advance(timedelta(milliseconds=step))
            else:
                assert host.send(step), step
    return " ".join(instance.configuration)


@pytest.mark.parametrize(
    ("name", "old", "steps", "leaves"),
    [
        (
            "audio-wizard",
            0,
            ["startWebsocket", "🟢 wsConnectSuccess", "startOrResumeRecording"],
            (
                "mediarecorder.recording websocket.connected.Receive"
                " websocket.connected.Send.done"
            ),
        ),
        (
            "collaborative-editor",
            1,
            ["KEY_PRESS", "KEY_PRESS", "CONTENT_CHANGED", 3000],
            "editing_session.typing network_sync.synced presence.active",
        ),
        ("payment-history", 2, ["SWITCH_CHECK", "NEXT", "PREVIOUS"], "method.check"),
        ("payment-saga", 0, ["authorize"], "Authorized"),
        (
            "text-editor",
            2,
            ["TOGGLE_BOLD", "NUMBERS"],
            "bold.on underline.off italics.off list.numbers",
        ),
        (
            "traffic-intersection",
            0,
            ["PED_REQUEST", 1000],
            (
                "operational.northSouth.yellow operational.eastWest.green"
                " operational.pedestrian.flashing"
            ),
        ),
    ],
)
def test_it_runs(name, old, steps, leaves):
    chart = load(shared(f"charts/wild/{name}.json"))
    assert [warning.code for warning in chart.warnings] == ["old-spelling"] * old
    assert run(chart, *steps) == leaves
    again = loads(to_xstate(chart).text)
    assert (again, again.warnings) == (chart, ())


def refused(name):
    path = shared(f"charts/wild/{name}.json")
    with pytest.raises(ChartError) as caught:
        load(path)
    (error,) = [d for d in caught.value.diagnostics if d.severity == "error"]
    return error, json.loads(path.read_bytes())


def test_activities_are_refused_and_the_advice_works():
    error, document = refused("download")
    assert error.help == 'write "invoke": {"src": "streamChunk"}'
    state = document["states"]["downloading"]
    state["invoke"] = {"src": state.pop("activities")}
    assert run(loads(json.dumps(document)), "START", "PAUSE") == "paused"


def test_a_child_without_its_dot_is_refused_and_the_advice_works():
    error, document = refused("two-factor-auth")
    assert (error.code, error.help) == ("unknown-target", 'write ".timeout"')
    state = document["states"]["authenticating"]["states"]["codeEntry"]
    state["after"]["10000"]["target"] = ".timeout"
    steps = "START_2FA", "SUBMIT_CODE", "VALIDATION_SUCCESS"
    assert run(loads(json.dumps(document)), *steps) == "success"
