"""Corners of the algorithm, and of the short cuts that the engine takes through it."""

import pytest

import crucible_gen
import crucible_runtime as rt
from tests.benchmarks.large_scxml import many_wildcards
from tests.support.scxml_charts import logs, scxml

DATA = '<datamodel><data id="n" expr="0"/></datamodel>'


def cast(body):
    return scxml(body, datamodel="python").quench().cast()


def test_a_failing_eventless_condition_raises_one_error_for_each_microstep():
    instance = cast(f"""{DATA}<state id="a"><transition event="go" target="b"/></state>
        <state id="b"><transition cond="1 // n" target="a"/></state>""")
    trace = instance.fire("go").trace
    errors = [text for text in trace.microsteps if text.startswith("error.execution")]
    assert (instance.state, len(errors)) == ("b", 1)


def test_an_eventless_condition_sees_the_states_after_the_transition():
    instance = cast(f"""{DATA}<state id="a"><transition event="go" target="b"/></state>
        <state id="b"><transition cond="In('b') and n == 0" target="c"/></state>
        <state id="c"/>""")
    step = instance.fire("go")
    assert (step.entered, step.trace.microsteps) == (("b", "c"), ("always",))


def test_leaves_with_the_same_candidates_try_them_once():
    instance = cast(f"""{DATA}<parallel id="p"><state id="a"/><state id="b"/>
        <transition event="go" cond="1 // n"/>
        <transition event="error"><log label="error"/></transition></parallel>""")
    assert logs(instance.fire("go")) == ["error"]


def test_a_history_state_does_not_enter_what_was_never_left():
    instance = cast("""<state id="p">
        <history id="h" type="deep"><transition target="b"/></history>
        <state id="q"><state id="a"><transition event="go" target="h"/></state>
        <state id="b"/></state></state>""")
    step = instance.fire("go")
    assert (step.exited, step.entered) == (("a",), ("b",))


def test_the_last_donedata_is_evaluated_after_the_last_exit():
    instance = cast(
        f"""{DATA}<final id="f"><onexit><assign location="n" expr="1"/></onexit>
        <donedata><content expr="[n, In('f')]"/></donedata></final>"""
    )
    assert instance.output == [1, False]


def test_a_step_that_never_settles_is_undone():
    instance = cast("""<state id="a"><transition event="go" target="b"/></state>
        <state id="b"><transition target="b"/></state>""")
    for _ in range(2):
        with pytest.raises(rt.MicrostepOverflowError):
            instance.fire("go")
        assert instance.state == "a"


def toggles(count, content=""):
    region = """<state id="r{0}">
        <state id="a{0}"><transition event="t{0}" target="b{0}">{1}</transition></state>
        <state id="b{0}"><transition event="t{0}" target="a{0}"/></state></state>"""
    regions = "".join(region.format(i, content) for i in range(count))
    return f'<parallel id="p">{regions}</parallel>'


def test_a_chart_that_reads_nothing_takes_each_step_once():
    machine = scxml(toggles(2, '<log label="on"/>')).quench()
    one, other = machine.cast({"mine": 1}), machine.cast({"mine": 2})
    step = one.fire("t0")
    assert other.fire("t0") is step and logs(step) == ["on"]
    assert (other.configuration, other.context) == (("b0", "a1"), {"mine": 2})
    assert one.fire("unknown").error is not other.fire("unknown").error


def test_a_chart_that_reads_an_event_takes_each_step_anew():
    machine = scxml(toggles(2, '<log expr="_event.data"/>')).quench()
    assert [logs(machine.cast().fire("t0", n)) for n in (1, 2)] == [[1], [2]]


def test_the_steps_that_are_kept_are_bounded():
    instance = cast(toggles(12))
    for number in range(1, 2**12):  # a Gray code, which visits every configuration
        instance.fire(f"t{(number & -number).bit_length() - 1}")
    assert instance.configuration == (*[f"a{i}" for i in range(11)], "b11")
    assert len(instance.machine._program._recall.known) < 2**11


def test_wildcards_among_many_events_are_not_multiplied_out():
    small, large = (crucible_gen.loads(many_wildcards(n), "c.scxml") for n in (40, 160))
    sizes = [len(chart.to_python(format=False)) for chart in (small, large)]
    assert sizes[1] < 5 * sizes[0]
    machine = small.quench()
    assert machine.cast({"n": -2}).fire("e2") and machine.cast({"n": -3}).fire("e2")
    assert not machine.cast({"n": -2}).fire("e4")
