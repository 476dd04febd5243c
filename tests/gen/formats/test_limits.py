"""Charts up to the limits work, and larger ones are refused by name."""

import json

import pytest

from crucible_gen import ChartError, limits, loads
from tests.support.charts import ROOT, document, load, on, ref, region, state


def nested(levels, parallel, **keys):
    inner = state("leaf", on("go", "out", **keys))
    for level in range(1, levels):
        if parallel:
            other = region("other", state(f"side{level}"))
            inner = state(level, region("main", inner), other)
        else:
            inner = state(level, inner)
    return document(inner, state("out", on("back", "leaf")))


def negated(levels):
    guard = {"op": "stateIn", "in": "out"}
    for _ in range(1, levels):
        guard = {"op": "not", "children": [guard]}
    return guard


def wrapped(levels):
    return json.loads('{"k":' * levels + "0" + "}" * levels)


def refusal(text):
    with pytest.raises(ChartError) as caught:
        loads(text if isinstance(text, (str, bytes)) else json.dumps(text))
    return [d.code for d in caught.value.diagnostics]


def test_ten_thousand_states():
    ir = document(*[state(n, on("next", (n + 1) % 10_000)) for n in range(10_000)])
    assert json.loads(load(ir).to_json()) == ir


@pytest.mark.parametrize("parallel", [False, True])
@pytest.mark.parametrize("levels", [64, limits.STATE_DEPTH])
def test_deep_states(levels, parallel):
    ir = nested(levels, parallel)
    assert json.loads(load(ir).to_json()) == ir
    instance = load(ir).quench().cast(None)
    assert instance.fire("go").state == "out"
    assert instance.fire("back").state == "leaf"


def test_every_depth_limit_at_once():
    ir = nested(
        limits.STATE_DEPTH,
        parallel=True,
        guardExpr=negated(limits.GUARD_DEPTH),
        effects=ref("note", **wrapped(limits.VALUE_DEPTH)),
        meta=wrapped(limits.VALUE_DEPTH),
    )
    assert json.loads(load(ir).to_json()) == ir
    machine = load(ir).quench({"note": lambda context, event, k: k})
    assert list(machine.cast(None).fire("go").effects) == [wrapped(63)]


@pytest.mark.parametrize(
    "ir",
    [
        nested(limits.STATE_DEPTH + 1, parallel=False),
        nested(limits.STATE_DEPTH + 1, parallel=True),
        nested(1, False, guardExpr=negated(limits.GUARD_DEPTH + 1)),
        nested(1, False, meta=wrapped(limits.VALUE_DEPTH + 1)),
        nested(1, False, effects=ref("note", **wrapped(limits.VALUE_DEPTH + 1))),
        document(state("a"), context={"x": wrapped(limits.VALUE_DEPTH)}),
        "[" * 1_000_000,
    ],
    ids=["states", "regions", "guard", "meta", "params", "schema", "json"],
)
def test_too_deep(ir):
    assert refusal(ir) == ["too-deep"]


def test_too_many_states(monkeypatch):
    assert refusal(document(*map(state, range(limits.STATES + 1)))) == ["too-large"]
    monkeypatch.setattr(limits, "STATES", 50)
    assert len(load(document(*map(state, range(50)))).root.children) == 50
    assert refusal(document(*map(state, range(51)))) == ["too-large"]


def test_too_large_a_file_is_not_parsed():
    assert refusal(bytes(limits.FILE_BYTES + 1)) == ["too-large"]


def test_the_docs_state_the_limits():
    page = (ROOT / "docs" / "charts.md").read_text(encoding="utf-8")
    for row in (
        f"| File size | {limits.FILE_BYTES >> 20} MiB |",
        f"| States | {limits.STATES:,} |",
        f"| Nesting of states | {limits.STATE_DEPTH} |",
        f"| Nesting of a guard expression | {limits.GUARD_DEPTH} |",
        f"the context schema | {limits.VALUE_DEPTH} |",
    ):
        assert row in page
