"""Tags, outputs and error finals."""

from dataclasses import replace

import pytest

import crucible_runtime as rt
from crucible_gen.dsl import after, final, forge, invoke, on, region, state

CONTEXT = {"bill": {"total": 40}}


def ending(root=None, schema=None, **end):
    start = state("a", on("go", to="z"), tags="open")
    chart = forge("job", start, final("z", **end))
    chart = replace(chart, root=replace(chart.root, **root or {}), output_schema=schema)
    instance = chart.quench().cast(CONTEXT)
    assert (instance.output, instance.failed) == (None, False)
    assert instance.has_tag("open") and not instance.has_tag("ope")
    instance.fire("go")
    return instance


@pytest.mark.parametrize(
    "keys, output",
    [
        ({}, None),
        ({"output": 0, "root": {"output": 1}}, 0),
        ({"output_key": "bill.total", "schema": {"kind": "int"}}, 40),
        ({"root": {"output": [1]}}, [1]),
        ({"root": {"output_key": "bill"}}, {"total": 40}),
    ],
)
def test_the_final_state_gives_the_output_or_else_the_root(keys, output):
    instance = ending(**keys)
    assert (instance.output, instance.failed) == (output, False)
    assert not instance.has_tag("open")


def test_a_constant_output_is_the_readers_own():
    instance = ending(output=[1])
    instance.output.append(2)
    assert instance.output == [1]


def test_the_schema_is_not_for_an_error_finals_output():
    instance = ending(error=True, output="why", schema={"kind": "int"})
    assert (instance.output, instance.failed, instance.done) == ("why", True, True)


def test_a_bad_output_is_a_typed_error():
    schema = {"kind": "object", "fields": [{"name": "total", "kind": "string"}]}
    with pytest.raises(rt.OutputError) as caught:
        _ = ending(output_key="bill", schema=schema).output
    assert caught.value.field == "total"
    assert str(caught.value) == (
        "machine 'job', state 'z': output.total should be a string, but is 40"
    )
    with pytest.raises(rt.OutputError, match=r"context\.bill\.sum, which is missing"):
        _ = ending(output_key="bill.sum").output


@pytest.mark.parametrize("error, output", [(False, "b"), (True, "c")])
def test_among_regions_an_error_wins_and_then_the_first(error, output):
    finals = [
        final("a"),
        final("b", output="b"),
        final("c", output="c", error=error),
    ]
    regions = [region(f"r{n}", end) for n, end in enumerate(finals)]
    instance = forge("job", state("all", *regions)).quench().cast()
    assert (instance.output, instance.failed) == (output, error)


@pytest.mark.parametrize("semantics, count", [("crucible", 1), ("xstate", 0)])
def test_a_completed_machine_resumes_only_a_crucible_final_states_own(semantics, count):
    end = final("z", invoke("work"))
    parts = state("a", on("go", to="z")), end, after("1s", event="tick")
    machine = forge("job", *parts, semantics=semantics).quench({"work": print})
    assert len(machine.resume("a").resume_effects()) == 1
    assert len(machine.resume("z").resume_effects()) == count
    assert len(machine.resume("z").snapshot().pending.timers) == 0
