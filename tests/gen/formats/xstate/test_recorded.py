"""What the corpus leaves out, against what XState did. See `recorded/record.mjs`."""

import json
from datetime import timedelta
from pathlib import Path

import pytest

from crucible_gen import loads
from crucible_gen.formats.xstate.writer import to_xstate
from crucible_runtime import Emitted, FakeClock, Host, Logged, assign

LINES = (Path(__file__).parent / "recorded" / "results.jsonl").read_text("utf-8")
CASES = {case["name"]: case for case in map(json.loads, LINES.splitlines())}
# Our effects in the last step, where docs/xstate.md says that they differ.
DIFFERENCES = {
    "emit-before-an-action": [
        {"emit": "SAID", "data": None},
        {"tag": "second", "n": 0, "data": None},
    ],
    "event-at-start": [{"event": "crucible.start"}],
}


def data_of(event):
    return str(event.data) if isinstance(event.data, Exception) else event.data


def boom(context, input):
    raise RuntimeError("boom")


BEHAVIORS = {
    "note": lambda c, e, *, tag: {"tag": tag, "n": c.get("n"), "data": data_of(e)},
    "name": lambda c, e: {"event": e.name},
    "inc": assign(lambda c, e: {**c, "n": c["n"] + 1}),
    "store": assign(lambda c, e: {**c, "last": data_of(e)}),
    "odd": lambda c, e: c["n"] % 2 == 1,
    "above": lambda c, e, *, n: c["n"] > n,
    "says": lambda c, e, *, data: data_of(e) == data,
    "short": lambda c, e: 100,
    "backoff": lambda c, e: 100 * 2 ** c["n"],
    "asked": lambda c, e: e.data["wait"],
    "echo": lambda c, input: input,
    "boom": boom,
    "held": lambda c, input: None,
}


def plain(effect):
    if isinstance(effect, Logged):
        return {"log": effect.message, "label": effect.label}
    if isinstance(effect, Emitted):
        return {"emit": effect.event, "data": effect.data}
    return effect


def observed(case):
    """What is seen after the start and after each step."""
    effects, errors = [], []
    instance = loads(json.dumps(case["machine"])).quench(BEHAVIORS).cast()
    actors = {
        k: loads(json.dumps(v)).quench(BEHAVIORS) for k, v in case["actors"].items()
    }

    def seen():
        if errors:
            error = errors[0]
            while error.__cause__:
                error = error.__cause__
            return {"failed": str(error)}
        new, effects[:] = list(map(plain, effects)), []
        return {
            "configuration": sorted(instance.configuration),
            "context": instance.context,
            "effects": new,
            "done": instance.done,
            "output": instance.output,
        }

    with Host(
        instance,
        clock=FakeClock(),
        on_effect=effects.append,
        on_error=errors.append,
        actors=actors,
        hold="held",
    ) as host:
        found = [seen()]
        for step in case["steps"]:
            if "event" in step:
                host.send(step["event"], step.get("data"))
            elif "settle" in step:
                host.settle(step["settle"], step["result"])
            elif "fail" in step:
                host.fail(step["fail"], RuntimeError(step["message"]))
            else:
                host.advance(timedelta(milliseconds=step["advance"]))
            found.append(seen())
    return found


def expected(case):
    return [case["start"], *[step["expect"] for step in case["steps"]]]


@pytest.mark.parametrize("name", CASES)
def test_it_does_what_xstate_did(name):
    *earlier, last = expected(CASES[name])
    if name in DIFFERENCES:
        assert last["effects"] != DIFFERENCES[name]
        last = last | {"effects": DIFFERENCES[name]}
    assert observed(CASES[name]) == [*earlier, last]


@pytest.mark.parametrize("name", CASES)
def test_it_is_written_back_as_the_same_chart(name):
    chart = loads(json.dumps(CASES[name]["machine"]))
    text, warnings = to_xstate(chart)
    assert (loads(text), warnings) == (chart, ())
