"""Two names for one thing: the event processor, and a history state as a default."""

import crucible_gen
import crucible_runtime as rt

URI = "http://www.w3.org/TR/scxml/#SCXMLEventProcessor"


def test_a_stored_origintype_equals_either_name_after_a_snapshot():
    machine = crucible_gen.loads(f"""
    <scxml><datamodel><data id="kind"/></datamodel>
      <state id="a"><onentry><send event="e"/></onentry>
        <transition event="e"><assign location="kind" expr="_event.origintype"/></transition>
        <transition event="other" cond="kind != 'scxml'" target="b"/>
        <transition event="both" cond="'scxml' == kind and kind == '{URI}'" target="b"/>
      </state><state id="b"/></scxml>""").quench()
    with rt.Host(machine.cast(), clock=rt.FakeClock()) as host:
        text = host.instance.snapshot().to_json()
    instance = machine.restore(rt.Snapshot.from_json(text))
    assert not instance.fire("other")
    assert instance.fire("both").state == "b"


def test_a_history_state_may_default_to_a_deeper_one():
    machine = crucible_gen.loads("""
    <scxml><state id="out"><transition event="in" target="h"/></state>
      <state id="p">
        <history id="h" type="deep"><transition target="g"><log label="h"/></transition></history>
        <state id="first"/>
        <state id="q">
          <history id="g"><transition target="y"><log label="g"/></transition></history>
          <state id="x"/><state id="y"/>
        </state></state></scxml>""").quench()
    step = machine.cast().fire("in")
    assert step.entered == ("p", "q", "y")
    assert [effect.label for effect in step.effects] == ["h", "g"]
