"""Short ways to write charts that have CEL."""

from tests.support.charts import chart, on, state


def field(name, kind, **keys):
    return {"name": name, "kind": kind, **keys}


def rich(sources):
    entries = {name: {"source": s, "dialect": "cel"} for name, s in sources.items()}
    return {"crucible.expr/rich": entries}


def cel_chart(fields, guards=None, assigns=None):
    """One state, with an event for each expression. Both go by the expression's name."""
    guards, assigns = guards or {}, assigns or {}
    transitions = [on(name, internal=True, guards=name) for name in guards]
    transitions += [on(name, internal=True, assigns=name) for name in assigns]
    return chart(
        state("s", *transitions),
        context={"fields": fields},
        meta=rich(guards | assigns),
    )
