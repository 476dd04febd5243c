"""A damaged length of time is refused, or becomes a timer that a clock can hold."""

import json
from xml.sax.saxutils import quoteattr

import pytest

import crucible_runtime as rt
from crucible_gen import loads
from crucible_gen.dsl import after, forge, state
from crucible_gen.formats.ir.timeouts import duration_text
from crucible_gen.simulation.script import parse_script
from crucible_runtime.expressions import parse_duration

from .campaign import campaign
from .demands import read

WORDS = [*"0159.,+-eE _PTHMSDWYsmh", "ms", "us", "µs", "ns", "inf", "1e400", "9" * 30]
GO = ["1h30m", "1.5s", "250ms", "0", "-2562047h47m16.854775807s"]


def in_ir(text):
    first = {"name": "a", "timeout": text, "onTimeout": "a"}
    head = {"schemaVersion": "1.1", "name": "m", "initial": "a", "hasInitial": True}
    return loads(json.dumps({**head, "states": [first]}), "chart")


def in_xstate(text):
    first = {"after": {text: "a"}}
    return loads(json.dumps({"initial": "a", "states": {"a": first}}), "chart")


def in_scxml(text):
    send = f'<onentry><send event="e" delay={quoteattr(text)}/></onentry>'
    return loads(f'<scxml><state id="a">{send}</state></scxml>', "chart")


def in_python(text):
    """`load` turns an error in a chart's own code into a diagnostic."""
    try:
        timer = after(text, to="a")
    except (TypeError, ValueError) as error:
        assert str(error).startswith("a delay is")
        return None
    return forge("m", state("a", timer))


def delays(chart):
    first = chart.root.children[0]
    timers = [each.timer for each in first.transitions if each.timer]
    return [each.delay for each in (*timers, *first.entry)]


@pytest.mark.parametrize(
    "reader, samples, file",
    [
        (in_ir, ["PT1.5S", "P1Y2M3W4DT5H6M7,5S"], "chart"),
        (in_xstate, ["1000", "1.5e3", "0x10", "PT5S"], "chart"),
        (in_scxml, ["1.5s", "200ms", "5"], "chart"),
        (in_python, GO, __file__),
    ],
    ids=["ir", "xstate", "scxml", "python"],
)
def test_in_a_chart(reader, samples, file):
    def one(mutator):
        text = mutator.text(mutator.choice(samples), WORDS)
        chart = read(lambda: reader(text), file)
        fixed = [d for d in delays(chart) if isinstance(d, int)] if chart else []
        assert all(0 <= delay < 2**63 for delay in fixed)
        return fixed

    campaign(one, 150)


def test_in_a_guard_or_a_simulation():
    def one(mutator):
        text = mutator.text(mutator.choice(GO), WORDS)
        read(lambda: parse_script(f"+{text}", "events"), "events")
        if (length := parse_duration(text)) is not None and abs(length) < 2**63:
            assert parse_duration(duration_text(length)) == length
        return length is not None

    campaign(one, 500)


def test_in_a_running_send():
    send = '<send event="e" delayexpr="_event.data"/>'
    first = f'<transition event="go">{send}</transition>'
    first += '<transition event="error.execution" target="b"/>'
    machine = loads(
        f'<scxml datamodel="python"><state id="a">{first}</state><state id="b"/></scxml>'
    ).quench()

    def one(mutator):
        text = mutator.text(mutator.choice(["1.5s", "200ms", "5"]), WORDS)
        step = machine.cast().fire("go", text)
        timers = [each for each in step.effects if isinstance(each, rt.ScheduleAfter)]
        assert all(0 <= each.delay < 2**63 for each in timers)
        assert (step.state == "b") != bool(step.effects)
        return timers

    campaign(one, 500)
