import pytest

from tests.support.charts import (
    always,
    document,
    final,
    history,
    on,
    ref,
    region,
    state,
    wildcard,
)


@pytest.fixture
def everything():
    """A document with every kind of IR object in it."""
    total = {"op": "field", "path": "order.total"}
    minute = {"op": "literal", "literal": {"type": "duration", "value": "1m"}}
    terms = [
        {"op": "leaf", "ref": ref("ready")},
        {"op": "not", "children": [{"op": "stateIn", "in": "x"}]},
        {"op": "lt", "children": [total, minute]},
        {"op": "in", "children": [dict(total)], "set": [{"type": "int", "value": 0}]},
    ]
    call = {"src": ref("work", n=1), "id": "w", "input": {"a": [1]}, "onDone": "go"}
    child = {"src": ref("child"), "kind": 1, "systemId": "s", "onError": 0}
    fields = [
        {"name": "order", "kind": "object", "fields": [{"name": "total"}]},
        {"name": "size", "kind": "enum", "enum": ["s", "l"], "nullable": True},
        {"name": "by", "kind": "map", "key": {"kind": "int"}, "elem": {"kind": "time"}},
    ]
    return document(
        state(
            "a",
            state("a1", on("go", "p", guardExpr={"op": "or", "children": terms})),
            state(0, on(0, "a1", after=5, reenter=True), always("z", guards="ready")),
            history("h", deep=True, default=0),
            on("no", forbidden=True),
            wildcard(effects=ref("crucible.sendTo", target="w", event="go")),
            onEntry=ref("note", text="hi"),
            onExitAssign="count",
            invoke=[call, child],
            meta={"crucible.py/requires": [ref("ready")]},
        ),
        state(
            "p",
            region("left", state("x", on("go", "y", raise_=["no"])), final("y")),
            region("right", state("u", on("back", "h", assigns="count"))),
            onDone="note",
        ),
        final("z"),
        id="all",
        version="3",
        context={"fields": fields},
    )
