"""A chart that converts with no `changed-meaning` does the same under both semantics.

Set CRUCIBLE_SEEDS to try more random charts.
"""

import json
import os
from dataclasses import replace

from crucible_gen import loads
from crucible_gen.formats.xstate.writer import to_xstate
from crucible_runtime import MicrostepOverflowError, assign
from tests.support import corpus
from tests.support.charts import load
from tests.support.random_charts import RandomChart

COUNT = int(os.environ.get("CRUCIBLE_SEEDS", "10"))
BEHAVIORS = corpus.BEHAVIORS | {
    "mix": assign(
        lambda context, event, k: corpus.BEHAVIORS["mix"](context, event, k=k)
    ),
    "mod2": corpus.BEHAVIORS["mod"],
    "sometimes": lambda context, event: None,
    "n < 500000": lambda context, event: context["n"] < 500_000,
    "500000 < n": lambda context, event: context["n"] > 500_000,
}


def history(chart, events):
    """Leaves by their own keys, the context and the user's effects, after each step."""
    seen = []
    try:
        instance = chart.quench(BEHAVIORS).cast({"n": 7})
        for event in [None, *events]:
            step = instance.start if event is None else instance.fire(event)
            leaves = [str(name).split(".")[-1] for name in instance.configuration]
            effects = [effect for effect in step.effects if isinstance(effect, dict)]
            seen.append((leaves, instance.context, effects, instance.done))
    except MicrostepOverflowError:
        seen.append("overflow")
    return seen


def pruned(state, places):
    """Without the transitions at these places, or the exits of regions that are at one."""
    if state.site.locate() in places and state.kind == "parallel":
        state = replace(state, children=tuple(map(without_exits, state.children)))
    return replace(
        state,
        children=tuple(pruned(child, places) for child in state.children),
        transitions=tuple(
            t for t in state.transitions if t.site.locate() not in places
        ),
    )


def without_exits(state):
    return replace(state, exit=(), children=tuple(map(without_exits, state.children)))


def is_compared(seed):
    """Takes out what the conversion warns of. False if warnings are left even so."""
    made = RandomChart(seed)
    made.ir["initial"] = made.ir["states"][0]["name"]
    for state in made.states:
        for key in ("onDone", "invoke", *["isFinal"] * (seed % 8 > 0)):
            state.pop(key, None)
    chart, events = load(made.ir), made.script(40)
    for _ in range(3):
        text, warnings = to_xstate(chart)
        places = {w.location for w in warnings if w.code == "changed-meaning"}
        if not places:
            assert history(loads(text), events) == history(chart, events), seed
            return True
        chart = replace(chart, root=pruned(chart.root, places))
    return False


def test_random_charts():
    assert sum(map(is_compared, range(COUNT))) > COUNT // 2


def test_every_xstate_chart_comes_back_the_same():
    for case in corpus.cases("xstate")[::5]:
        chart = loads(json.dumps(case["machine"]))
        text, warnings = to_xstate(chart)
        assert (loads(text), warnings) == (chart, ()), case["name"]
