"""One event that moves many regions. The work is counted in calls, not timed."""

import json
import sys

import pytest

from crucible_gen import loads
from tests.support.scxml_charts import logs, scxml

PLANNERS = ("topology.py", "microsteps.py", "planning.py")


def in_scxml(count, kind, target):
    regions = "".join(f"""<state id="r{i}"><state id="a{i}">
        <transition event="go" target="{target or f'b{i}'}"/></state>
        <{kind} id="b{i}"/></state>""" for i in range(count))
    return scxml(f'<parallel id="p">{regions}</parallel><state id="out"/>')


def in_xstate(count, kind, target):
    first = {"on": {"go": f"#{target}" if target else "b"}}
    last = {"type": "final"} if kind == "final" else {}
    region = {"initial": "a", "states": {"a": first, "b": last}}
    wide = {"type": "parallel", "states": {f"r{i}": region for i in range(count)}}
    states = {"p": wide, "out": {"id": "out"}}
    return loads(json.dumps({"id": "m", "initial": "p", "states": states}))


@pytest.mark.parametrize("make", [in_scxml, in_xstate])
@pytest.mark.parametrize(
    ("kind", "target"), [("state", ""), ("final", ""), ("state", "out")]
)
def test_planning_grows_with_the_regions_and_no_faster(make, kind, target):
    def calls(count):
        instance, made = make(count, kind, target).quench().cast(), []
        before = sys.getprofile()
        sys.setprofile(lambda frame, *_: made.append(frame.f_code.co_filename))
        try:
            step = instance.fire("go")
        finally:
            sys.setprofile(before)
        assert len(step.entered) == (1 if target else count)
        return sum(file.endswith(PLANNERS) for file in made)

    assert 0 < calls(32) <= 4.5 * calls(8)


def test_content_sees_each_exit_and_entry_as_it_happens():
    ask = """<log expr="''.join(s for s in 'abcd' if In(s))"/>"""
    both = f"<onentry>{ask}</onentry><onexit>{ask}</onexit>"
    chart = scxml(f"""<parallel>
        <state><state id="a">{both}<transition event="go" target="a">{ask}</transition>
          </state></state>
        <state><state id="b">{both}<transition event="go" target="c"/></state>
          <state id="c">{both}</state></state>
        <state id="d"/></parallel>""")
    assert logs(chart.quench().cast().fire("go")) == ["abd", "ad", "d", "ad", "acd"]
