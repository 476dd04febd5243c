"""IR documents that hold one of everything. Each call gives a new one."""

from .charts import (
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


def extended():
    """A document with every key that IR 1.1 adds, but for timeouts and `xstate`'s."""
    steps = [{"assign": ref("count")}, {"raise": "tick", "data": {"n": 0}}]
    steps += [{"action": ref("note")}]
    children = [{"id": id, "src": ref("child")} for id in "ab"]
    joins = [
        {"children": children, "join": need, "onDone": "joined", "cancel": False}
        for need in ("any", 2, ref("enough", n=1))
    ]
    main = region(
        "main",
        state(
            "a",
            on("key", "c", prefix=True, after=5, timerEvent="key.late"),
            on("go", alsoOn=[{"on": 0}, {"on": "x", "prefix": True}], steps=steps),
            on("late", targets=["x", "u"], delay=ref("backoff", base=2)),
            entrySteps=steps,
            exitSteps=steps,
            spawnAll=joins,
            tags=["busy"],
        ),
        state("c", choice=[{"guards": [ref("ready")], "to": "a"}, {"to": "p"}]),
        state(
            "p",
            region("left", state("x"), final("y", output=False)),
            region("right", state("u"), final("v", outputKey="n", isError=True)),
            doneSteps=steps,
            doneEvent="finished",
        ),
    )
    root = {"transitions": [on("reset", "a")], "tags": ["up"], "output": 0, "x-by": 1}
    return {
        "schemaVersion": "1.1",
        "name": "m",
        "regions": [main, region("side", state("s"))],
        "root": root,
        "privateEvents": ["tick"],
        "microstepLimit": 16,
        "outputSchema": {"kind": "int"},
        "sensitive": ["card.pin"],
    }
