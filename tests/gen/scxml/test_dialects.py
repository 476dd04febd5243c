"""What charts from other processors, and from drafts of the standard, take for granted."""

from datetime import timedelta

import pytest

import crucible_runtime as rt
from crucible_gen import ChartError
from tests.support.scxml_charts import logs, scxml, text_of


def warnings_of(chart):
    return [(each.code, each.message) for each in chart.temper(lint=False)]


@pytest.mark.parametrize("datamodel", ["python", "ecmascript"])
def test_a_state_that_does_not_exist_is_not_active(datamodel):
    chart = scxml(
        """<state id="idle">
        <transition event="go" cond="In('idel')" target="wrong"/>
        <transition event="go" cond="!In('gone')" target="right">
          <script>seen = [In('gone'), In('gone')]</script><log expr="seen"/></transition>
        <transition event="error" target="wrong"/></state>
        <state id="right"/><state id="wrong"/>""",
        datamodel=datamodel,
    )
    found = chart.temper(lint=False)
    assert [(w.code, w.location.line) for w in found] == [
        ("bad-value", line) for line in (2, 3, 4)
    ]
    assert found[0].help == 'did you mean "idle"?'
    step = chart.quench(require_all=True).cast().fire("go")
    assert (step.state, logs(step)) == ("right", [[False, False]])


@pytest.mark.parametrize(
    ("text", "seconds"), [("2m", 120), ("1.5h", 5400), (".5d", 43200), ("2ms", 0.002)]
)
def test_a_delay_takes_the_units_of_the_schema(text, seconds):
    sends = (
        f"""<send event="e" delay="{text}"/><send event="e" delayexpr="'{text}'"/>"""
    )
    chart = scxml(f'<state><transition event="go">{sends}</transition></state>')
    effects = chart.quench().cast().fire("go").effects
    assert [effect.delay for effect in effects] == [round(seconds * 10**9)] * 2


@pytest.mark.parametrize("text", ["m", "5sm", "5min", "1h30m", "5ſ"])
def test_other_units_are_refused(text):
    body = '<state><transition event="go"><send event="e" {}/></transition></state>'
    with pytest.raises(ChartError, match="is not a time"):
        scxml(body.format(f'delay="{text}"'))
    step = scxml(body.format(f"""delayexpr="'{text}'" """)).quench().cast().fire("go")
    assert step.effects == () and "a delay is written" in str(step.trace.microsteps)


def test_the_spellings_of_drafts_keep_their_meaning():
    chart = scxml("""<datamodel><data name="n" expr="1"/></datamodel>
        <state id="job"><transition event="done.state.job" next="over"/>
          <state id="a"><onentry><send sendid="t" event="late" delay="1s"/></onentry>
            <onexit><cancel sendid="t"/><assign name="n" expr="n + 1"/></onexit>
            <transition event="go" target="b"/></state>
          <state id="b" final="true"/></state>
        <state id="over"><transition event="late" target="a"/></state>""")
    assert [warning.code for warning in chart.warnings] == ["old-spelling"] * 5
    instance = chart.quench().cast()
    with rt.Host(instance, clock=rt.FakeClock()) as host:
        host.send("go")
        host.advance(timedelta(seconds=2))
    assert (instance.state, instance.context["n"]) == ("over", 2)


def test_a_state_with_transitions_is_not_made_final():
    chart = scxml('<state final="true"><transition event="e"/></state>')
    assert [warning.code for warning in chart.warnings] == ["unknown-attribute"]
    assert not chart.quench().cast().done


def test_a_script_with_control_flow_is_not_called_unreadable():
    script = "<script>var n = 0; if (n) { n = 2 }</script>"
    assert warnings_of(scxml(f"{script}<state/>", datamodel="ecmascript")) == [
        ("opaque-code", "this is not compiled: the script does more than assign")
    ]


def test_either_name_of_the_processor_holds_outside_conditions_too():
    chart = scxml("""<state><onentry><send event="e"/></onentry><transition event="e">
        <script>is_other = _event.origintype != 'scxml'</script>
        <log expr="[_event.origintype == 'scxml', is_other]"/></transition></state>""")
    found = []
    with rt.Host(chart.quench().cast(), clock=rt.FakeClock(), on_effect=found.append):
        assert [effect.message for effect in found] == [[True, False]]


def test_a_missing_target_fails_at_run_time_only_in_a_child():
    body = """<state id="a"><transition event="error.execution" target="end"/>
        <onentry><raise event="e"/></onentry><transition event="e" target="nowhere"/>
        </state><final id="end"/>"""
    with pytest.raises(ChartError, match="unknown-target"):
        scxml(body)
    chart = scxml(f"""<state><invoke><content>{text_of(body)}</content></invoke>
        <transition event="done.invoke" target="heard"/></state><final id="heard"/>""")
    assert warnings_of(chart) == [("unknown-target", 'there is no state "nowhere"')]
    with rt.Host(chart.quench().cast(), clock=rt.FakeClock()) as host:
        assert host.instance.state == "heard"
