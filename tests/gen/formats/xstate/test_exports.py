"""Charts as editors and other tools write them: what they lost is said, and the rest runs."""

import json

import pytest

from crucible_gen import ChartError, convert, loads


def read(a, **top):
    return loads(json.dumps({"initial": "a", "states": {"a": a, "b": {}}} | top))


def marked(chart):
    places = [(each.code, each.location) for each in chart.warnings]
    return [(code, at.text[at.column - 1 :][: at.length]) for code, at in places]


CODE = "{{({ input }) => ({ level: input.level })}}"


def test_a_context_that_is_code_is_left_to_the_caller():
    chart = read({"on": {"GO": "b"}}, context=CODE)
    assert marked(chart) == [("ignored-key", '"context"')]
    machine = chart.quench()
    assert machine.cast().context == {}
    assert machine.cast({"level": 3}).fire("GO").state == "b"
    assert json.loads(convert(chart, "xstate").text)["context"] == CODE


@pytest.mark.parametrize(
    ("key", "a", "top"),
    [
        ("input", {"invoke": {"src": "pump", "input": CODE}}, {}),
        ("params", {"entry": {"type": "ring", "params": CODE}}, {}),
        ("output", {}, {"output": CODE}),
    ],
)
def test_other_code_has_no_effect_and_is_kept(key, a, top):
    chart = read(a, **top)
    assert marked(chart) == [("ignored-key", f'"{key}"')]
    assert CODE in convert(chart, "xstate").text


def test_a_field_that_is_code_stays_text():
    context = {"since": "{{Date.now()}}", "greeting": "{{name}}, hello"}
    chart = read({}, context=context)
    assert marked(chart) == [("bad-value", '"{{Date.now()}}"')]
    assert chart.quench().cast().context == context


@pytest.mark.parametrize("key", ["guard", "actions"])
def test_a_placeholder_in_two_branches_may_have_been_two_functions(key):
    name = "inline:m.a#GO[-1]#fn"
    twice = read({"on": {"GO": [{key: name, "target": "b"}, {key: name}]}})
    assert marked(twice) == [("bad-value", f'"{name}"')]
    assert not read({"on": {"GO": [{key: "named"}, {key: "named"}]}}).warnings


@pytest.mark.parametrize(
    ("key", "a"),
    [
        ("final", {"final": True}),
        ("timeout", {"timeout": "PT1S"}),
        ("context", {"on": {"GO": {"target": "b", "context": {"level": 1}}}}),
        ("context", {"on": {"GO": {"context": {"level": 1}}}}),
        ("retry", {"invoke": {"src": "pump", "retry": {"maxAttempts": 2}}}),
    ],
)
def test_a_key_that_works_in_another_dialect_is_not_dropped_in_silence(key, a):
    assert marked(read(a)) == [("ignored-key", f'"{key}"')]


def test_a_guard_as_v4_serialised_it():
    guard = {"type": "xstate.guard", "name": "isFull"}
    chart = read({"on": {"GO": {"target": "b", "guard": guard}}})
    assert [each.code for each in chart.warnings] == ["old-spelling"]
    step = chart.quench({"isFull": lambda context, event: False}).cast().fire("GO")
    assert step.outcome == "guardFailed"


def test_an_actor_may_be_addressed_as_stately_s_schema_does():
    send = {"type": "xstate.sendTo", "params": {"actorRef": "pump", "event": "STOP"}}
    (effect,) = read({"entry": send}).quench().cast().start.effects
    assert (effect.target_id, effect.event) == ("pump", "STOP")


def test_a_definition_is_one_error_that_says_how_to_get_the_config():
    def initial(*targets):
        return {"target": targets, "source": "#m", "actions": [], "eventType": None}

    with pytest.raises(ChartError) as caught:
        read({"initial": initial(), "entry": [None]}, initial=initial("#m.a"))
    (found,) = caught.value.diagnostics
    assert "machine.config" in found.help
