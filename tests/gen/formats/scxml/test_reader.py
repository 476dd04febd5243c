"""What each part of SCXML becomes in the model."""

import pytest

from crucible_gen import loads
from crucible_gen.model import (
    Action,
    Assign,
    Cancel,
    Case,
    Code,
    Datum,
    Descriptor,
    Foreach,
    Foreign,
    Group,
    Holds,
    If,
    Link,
    Log,
    Param,
    Payload,
    Raise,
    Ref,
    Script,
    Send,
    Session,
    Store,
)

NAMESPACES = (
    'xmlns="http://www.w3.org/2005/07/scxml" xmlns:my="urn:my"'
    ' xmlns:c="urn:crucible:scxml"'
)


def chart(body, attributes=""):
    return loads(f"<scxml {NAMESPACES} {attributes}>{body}</scxml>")


def states(body):
    return {state.name: state for state, _ in chart(body).root.walk()}


def state(body):
    return states(f'<state id="a">{body}</state>')["a"]


def actions(body):
    return state(f"<onentry>{body}</onentry>").entry


def value(text, attributes=""):
    body = f'<datamodel><data id="x">{text}</data></datamodel><state/>'
    return chart(body, attributes).root.data[0].value


def test_the_root():
    plain = chart('<state id="a"/>')
    assert (plain.name, plain.semantics) == ("machine", "scxml")
    assert (plain.datamodel, plain.late_binding) == ("", False)
    assert (plain.root.name, plain.root.kind) == ("", "compound")
    full = chart("<state/>", 'name="door" datamodel="c89" binding="late"')
    assert (full.name, full.datamodel, full.late_binding) == ("door", "c89", True)


def test_kinds_and_default_entry():
    found = states("""
        <state id="a">
          <history id="h" type="deep"><transition target="c"><log/></transition></history>
          <state id="b"/><final id="c"/>
        </state>
        <parallel id="p"><state id="r"/><parallel id="empty"/></parallel>""")
    assert {name: s.kind for name, s in found.items() if name} == {
        "a": "compound",
        "h": "deep",
        "b": "atomic",
        "c": "final",
        "p": "parallel",
        "r": "atomic",
        "empty": "atomic",
    }
    assert (found[""].initial, found["a"].initial) == ((Link("a"),), (Link("b"),))
    assert (found["h"].initial, found["h"].initial_block) == ((Link("c"),), (Log(),))
    assert found["p"].initial == ()


def test_an_initial_element_may_lead_deep_and_run_actions():
    found = state("""
        <initial><transition target="x  y"><raise event="e"/></transition></initial>
        <parallel><state id="x"/><state id="y"/></parallel>""")
    assert found.initial == (Link("x"), Link("y"))
    assert found.initial_block == (Raise("e"),)


def test_generated_ids_are_stable_and_never_clash():
    inner = '<state id="a.b"><state/><final/><state/></state>'
    names = ["_a_b_state1", "_a_b_final1", "_a_b_state2"]
    for body in (inner, f"<state><state/></state>{inner}"):
        assert [child.name for child in states(body)["a.b"].children] == names
    assert list(states('<final/><state id="_final1"/>')) == ["", "_final1_", "_final1"]


def test_event_descriptors():
    (found,) = state('<transition event=" a  b.* c. d.e * .*"/>').transitions
    names = ["a", "b", "c", "d.e", "", ""]
    assert found.events == tuple(Descriptor(name, True) for name in names)


@pytest.mark.parametrize(
    ("attributes", "reenter", "condition"),
    [
        ('target="a"', True, None),
        ('target="a" type="internal" cond=""', False, None),
        ('type="external" cond=" x &lt; 1 "', False, Holds(Code("x < 1"))),
    ],
)
def test_transitions(attributes, reenter, condition):
    (found,) = state(f'<transition event="e" {attributes}/>').transitions
    assert (found.reenter, found.condition) == (reenter, condition)


def test_several_handlers_are_groups():
    found = state("<onexit><log/></onexit><onentry><log/></onentry><onexit/>")
    assert (found.entry, found.exit) == ((Log(),), (Group((Log(),)), Group(())))
    one, two = (Script(Code("a = 1")),), (Script(Code("b = 2")),)
    script = "<script>a = 1</script><state/>"
    assert chart(script).root.entry == one
    assert chart(script + "<script>b = 2</script>").root.entry == (
        Group(one),
        Group(two),
    )


@pytest.mark.parametrize(
    ("text", "source"),
    [
        ("\n    if a:\n      b = 1\n  ", "if a:\n  b = 1"),
        ("a = 1 \n      b = 2", "a = 1\nb = 2"),
        ("a = '''x \n  y'''", "a = '''x \n  y'''"),
        ("if a:\n  b = 1", "if a:\n  b = 1"),
        ("\n <![CDATA[\n  a = 1 < 2\n  b = 2\n]]>", "a = 1 < 2\nb = 2"),
    ],
)
def test_scripts_are_dedented(text, source):
    assert actions(f"<script>{text}</script>") == (Script(Code(source)),)


def test_executable_content():
    assert (
        actions("""
        <if cond="a"><log label="l" expr="1"/><elseif cond="b"/><else/><log/></if>
        <foreach array="xs" item="x" index="i"><assign location="y" expr="x"/></foreach>
        <assign location="y">[1]</assign>
        <cancel sendid="t"/><cancel sendidexpr="t"/>""")
        == (
            If(
                (
                    Case(Holds(Code("a")), (Log("l", Code("1")),)),
                    Case(Holds(Code("b"))),
                    Case(None, (Log(),)),
                )
            ),
            Foreach(Code("xs"), "x", "i", (Store(Code("y"), Code("x")),)),
            Store(Code("y"), [1]),
            Cancel("t"),
            Cancel(Code("t")),
        )
    )


def test_send():
    first, second = actions("""
        <send event="e" target="bad" type="worse" id="i" namelist="a b">
          <param name="p" expr="1"/><param name="q" location="c"/>
        </send>
        <send eventexpr="e" targetexpr="t" typeexpr="y" idlocation="i" delayexpr="d">
          <content>5</content>
        </send>""")
    params = (
        *(Param("a", Code("a"), True), Param("b", Code("b"), True)),
        *(Param("p", Code("1")), Param("q", Code("c"), True)),
    )
    assert first == Send("e", "bad", "worse", "i", payload=Payload(params))
    e, t, y, i, d = map(Code, "etyid")
    assert second == Send(e, t, y, "", i, d, Payload(content=5))


@pytest.mark.parametrize(
    ("text", "nanoseconds"),
    [
        ("2s", 2 * 10**9),
        (".5S", 5 * 10**8),
        ("0.07ms", 70_000),
        ("9007199.254740993s", 2**53 + 1),
        ("250", 25 * 10**7),
        ("", 0),
    ],
)
def test_delays_are_exact(text, nanoseconds):
    assert actions(f'<send event="e" delay="{text}"/>')[0].delay == nanoseconds


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (" \n ", None),
        ('{"a": [true, null]}', {"a": [True, None]}),
        ("{'a': (1, None),\n   'b': -2.5}", {"a": [1, None], "b": -2.5}),
        ("'  kept  '", "  kept  "),
        (" two\n\twords\u00a0too ", "two words\u00a0too"),
        *[(text, text) for text in ("NaN", "1e999", "...", "{a: 1}", "{[]: 1}")],
        ("{1: 2}", Code("{1: 2}")),
        ("<b my:n='1'>x\n &amp; <!-- y --><i></i></b>", '<b my:n="1">x &amp; <i/></b>'),
    ],
)
def test_text_as_a_value(text, expected):
    assert value(text) == expected


def test_values_are_frozen():
    with pytest.raises(TypeError):
        value("{'a': (1,)}")["a"].append(2)


def test_an_ecmascript_literal_is_code():
    assert value(" {a: 1} ", 'datamodel="ecmascript"') == Code("{a: 1}")
    assert value("a b", 'datamodel="ecmascript"') == "a b"


def test_data_and_done_data():
    found = states("""
        <state id="a"><datamodel><data id="x" expr="1"/><data id="y"/></datamodel></state>
        <final id="b"><donedata><content expr="x"/></donedata></final>""")
    assert found["a"].data == (Datum("x", Code("1")), Datum("y"))
    assert found["a"].done_data is None
    assert found["b"].done_data == Payload(content=Code("x"))


def test_a_service_is_never_opened():
    assert (
        state("""
        <invoke type="java" src="../A.java" id="j" autoforward="true"><finalize/></invoke>
        <invoke targettype="sql"><content>select 1</content></invoke>""").sessions
        == (
            Session("../A.java", "java", "j", autoforward=True, finalize=()),
            Session("", "sql", payload=Payload(content="select 1")),
        )
    )


def test_foreign_actions():
    assert (
        actions("""
        <my:send  to='a"b'
           my:n="1"> hello </my:send>
        <beep/>
        <say xmlns="urn:x" text="t"><b>x</b></say>""")
        == (
            Foreign(
                Ref("send", {"to": 'a"b', "n": "1", "text": "hello"}),
                '<my:send to="a&quot;b" my:n="1"> hello </my:send>',
            ),
            Foreign(Ref("beep"), "<beep/>"),
            Foreign(
                Ref("say", {"text": "t", "text_": '<b xmlns="urn:x">x</b>'}),
                '<say xmlns="urn:x" text="t"><b>x</b></say>',
            ),
        )
    )


def test_our_namespace():
    found = states("""
        <state id="a" c:tags='["x y"]'><onentry>
          <c:action name="ring" params='{"n": 2}'/><c:assign name="count"/>
          <raise event="e" c:data="[1]"/>
        </onentry></state>""")["a"]
    assert found.tags == ("x y",)
    ring = Action(Ref("ring", {"n": 2}))
    assert found.entry == (ring, Assign(Ref("count")), Raise("e", [1]))


def test_editor_layout_leaves_no_trace():
    body = """@<datamodel>@<data id="x" %>[1, @2]</data></datamodel>
        <state id="a" %>@<onentry %>@<my:beep %>@</my:beep><script>@x = 1</script></onentry>
          <transition event="e" target="a" %>@<raise event="f">@</raise></transition>
          <invoke><content>@<scxml>@<final/></scxml></content></invoke>
        </state>"""
    layout = '<qt:editorinfo geometry="1;2"/><viz:route/><!-- c --><?editor x?>'
    plain = chart(body.replace("@", "").replace("%", ""))
    drawn = chart(
        body.replace("@", layout).replace("%", 'qt:x="1"') + "<my:layout/>",
        'xmlns:qt="http://www.qt.io/2015/02/scxml-ext" xmlns:viz="urn:v"',
    )
    assert drawn == plain and drawn.warnings == ()
