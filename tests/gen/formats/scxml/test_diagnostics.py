"""One fault gives one diagnostic, at the place that `^` marks."""

import pytest

from crucible_gen import ChartError, loads

ROOT = '<scxml xmlns:my="urn:my" xmlns:c="urn:crucible:scxml">\n{}</scxml>'.format


def state(body):
    return ROOT(f'<state id="a">\r\n\t{body}</state>')


def entry(body):
    return state(f"<onentry>{body}</onentry>")


def data(body):
    return state(f"<datamodel>{body}</datamodel>")


def default(attributes):
    return state(f'<initial><transition {attributes}/></initial><state id="b"/>')


ERRORS = {
    "unknown-attribute": [
        (state('<transition event="e" ^taget="a"/>'), 'mean "target"'),
        (state('<transition target="a" ^guard="x"/>'), 'mean "cond"'),
        (entry('<raise ^evnet="e"/>'), 'mean "event"'),
        (state('<transition target="b"/><state ^name="b"/>'), 'mean "id"'),
        (state('<invoke ^tpye="java" src="A.java"/>'), 'mean "type"'),
    ],
    "unknown-element": [
        (state("<^onEntry/>"), "mean <onentry>"),
        (state('<transition target="b"/><^stat id="b"/>'), "mean <state>"),
        (state("<^group><state/></group>"), "can hold"),
        (entry('<^asign location="x" expr="1"/>'), "mean <assign>"),
        (entry('<^c:acton name="x"/>'), "mean <crucible:action>"),
    ],
    "misplaced-element": [
        (ROOT("<final><^state/></final>"), "make this a <state>"),
        (ROOT('<state id="a"/><^transition target="a"/>'), "wrap"),
        (state("<^log/>"), "<onentry>"),
        (entry("<^else/>"), "directly in <if>"),
        (entry('<if cond="1"><else/><^elseif cond="2"/></if>'), "never reached"),
        (entry('<if cond="1"><^else><log/></else></if>'), "after it"),
        (entry("<script><^b/></script>"), "CDATA"),
    ],
    "missing-attribute": [
        (entry('<raise event="^"/>'), '"event"'),
        (entry("<^send/>"), '"event" or "eventexpr"'),
        (entry("<^cancel/>"), '"sendid"'),
        (entry("<^if/>"), '"cond"'),
        (entry('<^foreach array="[]"/>'), '"item"'),
        (entry('<^assign expr="1"/>'), '"location"'),
        (entry('<^assign location="x"/>'), '"expr"'),
        (entry('<send event="e"><^param name="p"/></send>'), '"expr" or "location"'),
        (data("<^data/>"), '"id"'),
        (state("<^invoke/>"), "which chart"),
    ],
    "missing-element": [
        ("<^scxml/>", "no states"),
        (state("<^initial/><state/>"), "<transition>"),
        (state("<invoke><^content>text</content></invoke>"), "<scxml>"),
    ],
    "conflicting-markup": [
        (entry('<send event="e" ^eventexpr="e"/>'), '"event" and "eventexpr"'),
        (entry('<send event="e" id="i" ^idlocation="x"/>'), '"idlocation"'),
        (entry('<send namelist="x"><^content/></send>'), '"namelist" and <content>'),
        (data('<data id="x" ^expr="1">2</data>'), '"expr" and content'),
        (state('<invoke srcexpr="x"><^content expr="y"/></invoke>'), '"srcexpr"'),
        (default('target="b" ^cond="1"'), "always taken"),
        (ROOT("<final><donedata/><^donedata/></final>"), "only one"),
    ],
    "bad-value": [
        (state('<transition event="e" type="^intrenal"/>'), 'mean "internal"'),
        (entry('<send event="e" delay="^-1s"/>'), "not a time"),
        (entry(f'<send event="e" delay="^{"9" * 20}s"/>'), "292 years"),
        (entry('<c:action name="x" params="^[]"/>'), "JSON object"),
        (entry('<raise event="e" c:data="^NaN"/>'), "JSON"),
        (state('<state c:tags="^[1]"/>'), "list of strings"),
    ],
    "duplicate-data": [(data('<data id="x"/>\n<data id="^x"/>'), "on line 3")],
    "duplicate-state": [(ROOT("<state id='a'/><state id = '^a'/>"), "twice")],
    "unknown-target": [(state('<transition event="é>" target="a\n ^b"/>'), '"b"')],
    "ignored-markup": [
        (state('<transition target="h"/><^history id="h"/>'), "ignored")
    ],
}
WARNINGS = {
    "unknown-attribute": [
        (state('<state ^intial="b"><state id="b"/></state>'), 'mean "initial"'),
        (state('<state ^colour="red"/>'), "ignored"),
    ],
    "old-spelling": [(state('<invoke ^targettype="java"/>'), '"type"')],
    "missing-element": [(state("<^history/><state/>"), "no default")],
    "missing-event": [(state("<^transition/>"), "never stops")],
    "ignored-markup": [
        (state('<^my:transition target="a"/>'), "not SCXML"),
        (state('<^ros_topic_callback target="a"/>'), "not SCXML"),
        (state('<state ^initial="a"/>'), "no child states"),
        (entry("<!-- c -->\n  ^x = 1"), "<script>"),
    ],
    "bad-value": [
        (entry('<send event="e" delay="^5"/>'), "milliseconds"),
        (entry('<if cond="^"/>'), "always holds"),
        (state('<transition event="a ^b*"/>'), "wildcard"),
        (state('<transition event="^a, b"/>'), "spaces"),
        (state('<state id="^b c"/>'), "white space"),
        ('<scxml xmlns="^https://w3.org/scxml"><state/></scxml>', "namespace"),
    ],
}


def cases(table):
    return [(code, *case) for code in table for case in table[code]]


def assert_marks(problem, text):
    before = text[: text.index("^")].split("\n")
    at = problem.location
    assert (at.line, at.column) == (len(before), len(before[-1]) + 1)
    assert at.text == text.replace("^", "").splitlines()[at.line - 1]


@pytest.mark.parametrize(("code", "text", "words"), cases(ERRORS))
def test_errors(code, text, words):
    with pytest.raises(ChartError) as caught:
        loads(text.replace("^", ""))
    (problem,) = [d for d in caught.value.diagnostics if d.severity == "error"]
    assert problem.code == code and words in str(problem)
    assert_marks(problem, text)


@pytest.mark.parametrize(("code", "text", "words"), cases(WARNINGS))
def test_warnings(code, text, words):
    (problem,) = loads(text.replace("^", "")).warnings
    assert problem.code == code and words in str(problem)
    assert_marks(problem, text)


def test_one_run_reports_every_fault():
    with pytest.raises(ChartError) as caught:
        loads(state('<onentry><raise/></onentry><transition target="b"/><log/>'))
    codes = [d.code for d in caught.value.diagnostics if d.severity == "error"]
    assert codes == ["missing-attribute", "unknown-target", "misplaced-element"]
