"""IR 1.1: written only when it is needed, and read back without loss."""

import json

import pytest

import crucible_gen
from crucible_gen.formats.python.writer import to_dsl
from tests.support.charts import chart, document, history, load, on, ref, region, state
from tests.support.corpus import cases

SECOND = 10**9


def later(*states, **keys):
    return chart(*states, schemaVersion="1.1", **keys)


def written(of):
    return json.loads(of.to_json())


def test_every_added_key_comes_back(extended):
    loaded = load(extended)
    assert {d.code for d in loaded.temper(lint=False)} == {"unhandled-event"}
    assert json.dumps(written(loaded), sort_keys=True) == json.dumps(
        extended, sort_keys=True
    )


def test_the_xstate_corpus_goes_through_the_ir_unchanged():
    found = cases("xstate")
    assert len(found) == 336
    for case in found:
        original = load(case["machine"])
        text = original.to_json()
        assert json.loads(text)["schemaVersion"] == "1.1"
        assert crucible_gen.loads(text) == original, case["name"]


def test_what_1_0_can_say_is_written_as_1_0():
    steps = [{"action": ref("a")}, {"assign": ref("b")}, {"raise": "c"}]
    loaded = later(
        state("s", on("go", targets=["s"], steps=steps)), semantics="crucible"
    )
    plain = on("go", "s", effects="a", assigns="b", raise_=["c"])
    assert written(loaded) == document(state("s", plain))
    assert crucible_gen.convert(loaded, "ir").warnings == ()


def test_a_1_0_document_keeps_added_keys_as_unknown_ones():
    ir = document(state("a", tags="mine", timeout=[1]))
    loaded = load(ir)
    assert written(loaded) == ir
    assert loaded.root.children[0].tags == ()
    advice = [(d.severity, d.help) for d in loaded.temper(lint=False)]
    assert advice == [("warning", 'write "schemaVersion": "1.1"')] * 2


def test_the_warning_about_go_is_given_only_on_request():
    loaded = later(state("a", tags=["x"]), state("b", tags=["y"]), microstepLimit=3)
    assert loaded.temper(lint=False) == ()
    found = crucible_gen.convert(loaded, "ir").warnings
    assert [(d.severity, d.code) for d in found] == [("warning", "misread-by-go")] * 2
    assert [d.message.split('"')[1] for d in found] == ["tags", "microstepLimit"]
    at = found[0].location
    assert at.text[at.column - 1 :].startswith('["x"]')


@pytest.mark.parametrize(
    ("timeout", "seconds"),
    [
        (5000, 5),
        ("PT0.5S", 0.5),
        ("pt1h30m", 5400),
        ("P1W1D", 8 * 86400),
        ("P1Y1MT1M", 395 * 86400 + 60),
    ],
)
def test_a_timeout_is_a_timer(timeout, seconds):
    loaded = later(state("a", timeout=timeout, onTimeout="b"), state("b"))
    instance = loaded.quench().cast(None)
    (timer,) = instance.start.effects
    assert timer.delay == seconds * SECOND
    assert instance.fire(timer.event).state == "b"
    assert written(loaded)["schemaVersion"] == "1.0"


def test_the_branches_of_an_invocations_timeout_share_a_timer():
    branches = [{"guards": [ref("retry")], "to": "b"}, {"to": "c"}]
    call = {"src": ref("child"), "kind": 1, "timeout": 1000, "onTimeout": branches}
    loaded = later(state("a", invoke=[call]), state("b"), state("c"))
    machine = loaded.quench({"retry": lambda context, event: context})
    kinds = [effect.kind for effect in machine.cast(True).start.effects]
    assert kinds == ["crucible.scheduleAfter", "crucible.spawnActor"]
    assert [machine.cast(c).fire("after.a.1s").state for c in (True, False)] == [
        "b",
        "c",
    ]


def test_xstate_by_hand():
    memory = history("h", deep=True) | {"historyDefaults": ["l2", "r"]}
    left = state("l", state("l1"), state("l2", on("home", targets=[""], reenter=True)))
    both = {"name": "p", "isParallel": True, "children": [left, state("r"), memory]}
    other = state("q", region("only", state("q1")))
    loaded = later(state("a", on("go", "h")), both, other, semantics="xstate")
    assert loaded.root.children[2].children[0].kind == "compound"
    assert crucible_gen.loads(loaded.to_json()) == loaded
    instance = loaded.quench().cast(None)
    assert instance.fire("go").configuration == ("l2", "r")
    assert instance.fire("home").configuration == ("a",)


def test_every_added_key_goes_through_the_dsl(extended):
    namespace = {}
    exec(to_dsl(load(extended)), namespace)  # noqa: S102

    def meaning(document):
        """Without the keys that the DSL adds for the Go kernel."""
        return {
            key: value
            for key, value in document.items()
            if key not in ("from", "internal") and value != ""
        }

    assert json.loads(namespace["m"].to_json(), object_hook=meaning) == extended
