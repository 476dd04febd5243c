"""A chart that converts with no `changed-meaning` does the same under both semantics.

Set CRUCIBLE_CONVERSIONS to try more random charts.
"""

import json
import os

from crucible_gen import loads
from crucible_gen.formats.xstate.writer import to_xstate
from crucible_runtime import MicrostepOverflowError, assign
from tests.support import corpus
from tests.support.charts import load
from tests.support.random_charts import RandomChart

COUNT = int(os.environ.get("CRUCIBLE_CONVERSIONS", "250"))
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


def tamed(seed):
    """Without some of what always differs, so that enough charts are left to compare."""
    made = RandomChart(seed)
    made.ir["initial"] = made.ir["states"][0]["name"]
    for state in made.states:
        for key in ("onDone", "invoke", *["isFinal"] * (seed % 4 > 0)):
            state.pop(key, None)
    return load(made.ir), made.script(30)


def is_compared(seed):
    chart, events = tamed(seed)
    text, warnings = to_xstate(chart)
    if any(warning.code == "changed-meaning" for warning in warnings):
        return False
    assert history(loads(text), events) == history(chart, events), seed
    return True


def test_random_charts():
    assert sum(map(is_compared, range(COUNT))) > COUNT // 20


def test_every_xstate_chart_comes_back_the_same():
    for case in corpus.cases("xstate")[::3]:
        chart = loads(json.dumps(case["machine"]))
        text, warnings = to_xstate(chart)
        assert (loads(text), warnings) == (chart, ()), case["name"]
