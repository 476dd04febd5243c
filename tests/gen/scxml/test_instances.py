"""The rest of an instance's methods, on SCXML charts."""

import pytest

import crucible_runtime as rt
from tests.support.scxml_charts import logs, scxml, through_json, variables

DOOR = """
  <datamodel><data id="n" expr="1"/></datamodel>
  <state id="shut">
    <transition event="open" cond="n > 0" target="ajar"/>
    <transition event="force" cond="n > 5" target="ajar"/>
    <transition event="code" cond="_event.data['pin'] == 7" target="ajar"/>
  </state>
  <state id="ajar">
    <datamodel><data id="angle" expr="n * 10"/></datamodel>
    <onentry><log expr="angle"/></onentry>
    <initial><transition target="narrow"><log label="default"/></transition></initial>
    <state id="narrow"/>
    <state id="wide"><onentry><log label="wide"/></onentry></state>
    <transition event="leave" target="gone"/>
  </state>
  <final id="gone"><donedata><param name="angle" expr="angle"/></donedata></final>
"""


@pytest.fixture(params=["early", "late"])
def door(request):
    return scxml(DOOR, datamodel="python", binding=request.param).quench()


def test_a_given_context_overrides_a_variable_and_is_left_alone(door):
    given = {"n": 3}
    assert logs(door.cast(given).fire("open")) == [30, "default"]
    assert given == {"n": 3}


def test_a_context_that_is_no_dict_is_refused(door):
    with pytest.raises(TypeError, match="so it is a dict"):
        door.cast(3)


def test_casting_into_a_state_enters_it_without_the_default(door):
    assert logs(door.cast(state="wide").start) == [10, "wide"]


def test_casting_into_a_compound_takes_its_default(door):
    assert logs(door.cast(state="ajar").start) == [10, "default"]


def test_casting_into_the_default_state_by_name_skips_the_default_content():
    body = """<state id="p"><initial><transition target="a"><log label="default"/>
        </transition></initial><state id="a"/></state>"""
    machine = scxml(body).quench()
    starts = [machine.cast(state=state).start for state in ("a", None, "p", "a")]
    assert list(map(logs, starts)) == [[], ["default"], ["default"], []]


def test_resuming_binds_what_is_missing_and_runs_no_content(door):
    instance = door.resume("wide", {"n": 2})
    assert (variables(instance), instance.start.effects) == ({"n": 2, "angle": 20}, ())
    instance.fire("leave")
    assert instance.output == {"angle": 20}


def test_resuming_in_a_final_state_gives_its_output(door):
    assert door.resume("gone", {"angle": 5}).output == {"angle": 5}


def test_can_and_enabled_events_judge_conditions(door):
    instance = door.cast()
    assert instance.enabled_events() == ("open",)
    assert instance.can("open.slowly") and not instance.can("opened")
    assert instance.can("code", {"pin": 7}) and not instance.can("code", {"pin": 8})
    assert instance.state == "shut"


def test_the_output_survives_a_snapshot_and_nothing_is_taken_after_it(door):
    instance = door.cast(check=True)
    assert instance.output is None
    instance.fire_seq(["open", "leave"])
    instance = door.restore(through_json(instance.snapshot()))
    assert (instance.done, instance.output) == (True, {"angle": 10})
    assert not instance.fire("open") and instance.enabled_events() == ()


def test_a_path_is_planned(door):
    assert door.plan_path("shut", "gone") == ("open", "leave")


def test_a_refusal_names_the_condition(door):
    with pytest.raises(rt.GuardFailedError, match="n > 5"):
        door.cast(strict=True).fire("force")


def test_an_assignment_deep_in_a_value_leaves_the_earlier_context_alone():
    body = """<datamodel><data id="d" expr="{'xs': [1, 2]}"/></datamodel><state id="a">
        <transition event="go"><assign location="d['xs'][0]" expr="9"/></transition></state>"""
    machine = scxml(body, datamodel="python").quench()
    instance = machine.cast()
    before = instance.context
    instance.fire("go")
    assert instance.context == {"d": {"xs": [9, 2]}}
    assert before == machine.cast().context == {"d": {"xs": [1, 2]}}
