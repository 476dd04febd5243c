"""What is not compiled is a behavior, which may be bound or not."""

from types import SimpleNamespace

import pytest

import crucible_runtime as rt
from crucible_gen.analysis.behaviors import signatures
from tests.support.scxml_charts import scxml, variables
from tests.support.scxml_samples import OPAQUE, opaque_chart

CHART = opaque_chart()
NAMES = {signature.kinds[0]: signature.name for signature in signatures(CHART)}
FUNCTIONS = {
    "guard": lambda context, event: True,
    "expression": lambda context, event: 5,
    "assign": lambda context, event: {"n": context["n"] + 6},
    "action": lambda context, event, **params: ("beep", params),
    "service": lambda context, input: [input["k"], input["src"]],
}
RESULTS = {
    "guard": 0,
    "expression": 5,
    "assign": 6,
    "action": 0,
    "service": [7, "here"],
}

each_kind = pytest.mark.parametrize("kind", OPAQUE)


def mapping(functions):
    return {NAMES[kind]: function for kind, function in functions.items()}


def module(functions):
    rows = CHART.quench()._chart.behaviors
    return SimpleNamespace(**{r[2]: functions[r[0]] for r in rows if r[0] in functions})


def registry(functions):
    registry = rt.Registry()
    for kind, function in functions.items():
        getattr(registry, kind)(NAMES[kind])(function)
    return registry


each_way = pytest.mark.parametrize("way", [mapping, module, registry])


def reach(machine, kind, **options):
    instance, effects = machine.cast(**options), []
    with rt.Host(instance, clock=rt.FakeClock(), on_effect=effects.append) as host:
        host.send(kind)
    return instance.state, variables(instance)["n"], effects


@each_way
@each_kind
@pytest.mark.parametrize("check", [False, True])
def test_a_bound_one_is_called(kind, way, check):
    machine = CHART.quench(way({kind: FUNCTIONS[kind]}))
    effects = [("beep", {"times": "2"})] if kind == "action" else []
    assert reach(machine, kind, check=check) == ("ok", RESULTS[kind], effects)


@each_way
@each_kind
def test_an_unbound_one_is_an_error_event(kind, way):
    others = {other: FUNCTIONS[other] for other in FUNCTIONS if other != kind}
    assert reach(CHART.quench(way(others)), kind) == ("failed", 0, [])


@each_way
def test_require_all_names_those_that_are_missing(way):
    assert reach(CHART.quench(way(FUNCTIONS), require_all=True), "guard")[0] == "ok"
    with pytest.raises(rt.BindingError) as caught:
        CHART.quench(way({"guard": FUNCTIONS["guard"]}), require_all=True)
    named = [kind for kind, name in NAMES.items() if repr(name) in str(caught.value)]
    assert sorted(named) == ["action", "assign", "expression", "service"]


@pytest.mark.parametrize("check", [False, True])
@pytest.mark.parametrize("kind", ["guard", "expression", "assign", "action"])
def test_one_that_raises_is_an_error_event(kind, check):
    machine = CHART.quench(mapping({kind: lambda context, event, **params: 1 / 0}))
    assert reach(machine, kind, check=check) == ("failed", 0, [])


def test_a_service_that_raises_is_an_error_event():
    body = """<state id="a"><invoke id="x" type="fetch"/>
        <transition event="error.platform.x" target="b"/></state><state id="b"/>"""
    instance = scxml(body).quench({"fetch": lambda context, input: 1 / 0}).cast()
    with rt.Host(instance, clock=rt.FakeClock()):
        assert instance.state == "b"


def test_a_script_must_return_a_context():
    machine = CHART.quench(mapping({"assign": lambda context, event: 3}))
    assert reach(machine, "assign") == ("failed", 0, [])


def test_check_mode_allows_a_script_that_changes_nothing():
    machine = CHART.quench(mapping({"assign": lambda context, event: None}))
    assert (
        reach(machine, "assign", check=True)
        == reach(machine, "assign")
        == ("ok", 0, [])
    )


def test_check_mode_catches_a_change_in_place():
    machine = CHART.quench(mapping({"assign": lambda c, event: c.update(n=1) or c}))
    with pytest.raises(rt.MutationError):
        machine.cast(check=True).fire("assign")


def test_can_calls_no_script_or_action():
    calls = []
    note = dict.fromkeys(["assign", "action"], lambda c, e, **params: calls.append(e))
    instance = CHART.quench(mapping(note)).cast()
    assert (instance.can("assign"), instance.can("action"), calls) == (True, True, [])


def test_a_child_chart_is_given_its_behaviors_too():
    chart = scxml("""<state id="a"><invoke><content><scxml>
          <state id="c"><transition cond="door->isOpen()" target="f"/></state><final id="f"/>
        </scxml></content></invoke>
        <transition event="done.invoke" target="b"/></state><state id="b"/>""")
    instance = chart.quench(mapping({"guard": FUNCTIONS["guard"]})).cast()
    with rt.Host(instance, clock=rt.FakeClock()):
        assert instance.state == "b"
    with pytest.raises(rt.BindingError, match=NAMES["guard"]):
        chart.quench(require_all=True)
