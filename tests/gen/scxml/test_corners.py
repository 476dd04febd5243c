"""Corners of the standard that its own tests leave out."""

import pytest

import crucible_runtime as rt
from crucible_gen import ChartError, load, loads
from crucible_gen.dsl import forge, state
from crucible_gen.formats.scxml.writer import to_scxml
from tests.support.scxml_charts import logs, scxml, text_of

NAME = '<log expr="_event.name"/>'


def logged(chart, *events):
    found, errors = [], []
    options = {"on_effect": found.append, "on_error": errors.append}
    with rt.Host(chart.quench().cast(), clock=rt.FakeClock(), **options) as host:
        for event in events:
            host.send(event)
    assert not errors
    return [effect.message for effect in found]


def invoking(child, attributes=""):
    return f'<invoke id="kid" {attributes}><content>{text_of(child)}</content></invoke>'


def leaving(child, attributes="", onexit=""):
    """A parent that cancels its child on `go`, and logs whatever else it hears."""
    return scxml(f"""<state id="p">
        <state id="a">{invoking(child, attributes)}<onexit>{onexit}</onexit>
          <transition event="go" target="b"/></state>
        <state id="b"/><transition event="*">{NAME}</transition></state>""")


def test_the_exit_handlers_of_a_cancelled_child_can_read_the_event():
    child = '<state><onexit><log expr="[_event.name, _event.type]"/></onexit></state>'
    assert logged(leaving(child), "go") == [["crucible.cancel", "platform"]]


def test_a_child_takes_what_was_sent_before_it_was_cancelled():
    child = f"""<state><transition event="save" target="f">{NAME}
        <send target="#_parent" event="unheard"/></transition></state><final id="f"/>"""
    sends = '<send target="#_kid" event="save"/>' * 2
    assert logged(leaving(child, onexit=sends), "go") == ["save"]


def test_a_child_cannot_put_off_its_cancellation():
    child = f"""<state><onexit><log expr="'left'"/></onexit>
        <transition event="*">{NAME}<send event="again"/></transition></state>"""
    assert logged(leaving(child, 'autoforward="true"'), "go") == ["go", "left"]


def test_the_event_that_cancels_is_forwarded_to_a_grandchild():
    listener = f'<state><transition event="go">{NAME}</transition></state>'
    child = "<state>" + invoking(listener, 'autoforward="true"') + "</state>"
    assert logged(leaving(child, 'autoforward="true"'), "go") == ["go"]


def test_a_child_that_fails_on_its_last_event_is_reported():
    child = """<state><transition event="go" target="loop"/></state>
        <state id="loop"><transition target="loop"/></state>"""
    machine, errors = leaving(child, 'autoforward="true"').quench(), []
    with rt.Host(machine.cast(), on_error=errors.append) as host:
        host.send("go")
    assert [type(error) for error in errors] == [rt.ActorError]


def test_a_long_chain_of_elseif_is_flat():
    """Python cannot compile some thousands of `elif`."""
    arms = "".join(f'<elseif cond="n == {n}"/><log expr="{n}"/>' for n in range(40))
    body = f"""<datamodel><data id="n"/></datamodel><state><onentry>
        <if cond="n == -1">{arms}<else/><log label="else"/></if></onentry></state>"""
    chart = scxml(body)
    assert "elif" not in chart.to_python()
    machine = chart.quench()
    taken = [logs(machine.cast({"n": n}).start) for n in (-1, 0, 39, 40)]
    assert taken == [[], [0], [39], ["else"]]


@pytest.mark.parametrize(
    "setter", ['<foreach array="[1]" item="x"/>', "<script>x = 1</script>"]
)
def test_typeof_asks_about_a_variable_that_is_not_set_yet(setter):
    ask = '<log expr="typeof x"/>'
    body = f"<state><onentry>{ask}{setter}{ask}</onentry></state>"
    assert logged(scxml(body, datamodel="ecmascript")) == ["undefined", "number"]


@pytest.mark.parametrize("datamodel", ["ecmascript", "JavaScript", "js"])
def test_an_object_in_the_text_of_data_under_each_name_of_the_language(datamodel):
    body = '<datamodel><data id="x">{a: 1}</data></datamodel><state/>'
    assert scxml(body, datamodel=datamodel).quench().cast().context == {"x": {"a": 1}}


@pytest.mark.parametrize("delay", ["1e300", "1e308", "'99999999999999999999s'"])
def test_a_computed_delay_has_the_limit_of_a_written_one(delay):
    body = f"""<state><onentry><send event="e" delayexpr="{delay}"/></onentry>
        <transition event="*">{NAME}</transition></state>"""
    assert logged(scxml(body)) == ["error.execution"]


@pytest.mark.parametrize(
    "src", ["FILE:a/kid.scxml", "a//./kid.scxml", "a/../a/kid.scxml"]
)
def test_srcexpr_takes_the_spellings_that_src_does(src, tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "a" / "kid.scxml").write_text(text_of("<final/>"))
    body = f"""<state><invoke id="kid" srcexpr="'{src}'"/>
        <transition event="*">{NAME}</transition></state>"""
    (tmp_path / "top.scxml").write_text(text_of(body))
    assert logged(load(tmp_path / "top.scxml")) == ["done.invoke.kid"]


@pytest.mark.parametrize("name", ["_event", "_sessionid", "_invoked", "_donedata"])
def test_a_variable_of_the_system_cannot_be_declared(name):
    with pytest.raises(ChartError, match="the system's own variable"):
        scxml(f'<datamodel><data id="{name}" expr="1"/></datamodel><state/>')


def test_a_key_of_the_system_is_not_written_as_data():
    text, warnings = to_scxml(forge("m", state("a"), first_context={"_serial": 1}))
    assert [warning.code for warning in warnings] == ["changed-meaning"]
    assert not loads(text).root.data


def test_data_declared_twice_is_refused_in_ir():
    body = """<datamodel><data id="one"/></datamodel>
        <state><datamodel><data id="two"/></datamodel></state>"""
    with pytest.raises(ChartError) as caught:
        loads(scxml(body).to_json().replace('"two"', '"one"'))
    assert [problem.code for problem in caught.value.diagnostics] == ["duplicate-data"]


@pytest.mark.parametrize(
    "body",
    [
        '<state><onentry><send event="e" target="#_parent">{}</send></onentry></state>',
        "<state><invoke>{}<content><scxml><final/></scxml></content></invoke></state>",
        "<final><donedata>{}</donedata></final>",
    ],
)
def test_a_param_that_another_replaces_gets_a_warning(body):
    chart = scxml(body.format('<param name="p" expr="1"/><param name="p" expr="2"/>'))
    assert [each.code for each in chart.temper(lint=False)] == ["ignored-markup"]
