"""Each kind of change, with its verdicts held against a runner."""

import copy
import json
from datetime import timedelta

import pytest

import crucible_gen
import crucible_runtime as rt
from crucible_gen import dsl
from crucible_runtime.durable import DivergenceError, Runner
from crucible_runtime.durable.stores.memory import MemoryStore
from crucible_runtime.evolution import compare
from tests.support.charts import (
    always,
    chart,
    document,
    final,
    history,
    load,
    on,
    ref,
    region,
    state,
    wildcard,
)

HOUR = 3600 * 10**9
BEHAVIORS = {
    "ok": lambda context, event, **params: params.get("is_so", True),
    "never": lambda context, event: False,
    "say": lambda context, event, **params: ["say", params],
    "ring": lambda context, event: "ring",
    "count": lambda context, event: {"n": context["n"] + 1},
    "fetch": lambda context, input: 1,
}
SHOP = document(
    state("idle", on("go", "busy", guards="ok", effects=["say", "ring"])),
    state(
        "busy",
        state("one", on("next", "two")),
        state("two", on("late", "one", after=HOUR)),
        history("back"),
        on("pause", "paused"),
        on("split", "both"),
    ),
    state("paused", on("resume", "back"), on("end", "over")),
    state(
        "both",
        region("left", state("l", on("poke", effects="say"))),
        region("right", state("r", on("poke", effects="ring"))),
        on("pause", "paused"),
    ),
    final("over"),
)
STORY = ["go", "next", "pause", "resume", "split", "poke", "pause", "end"]


class Editing:
    def __init__(self):
        self.ir = copy.deepcopy(SHOP)
        self.top = self.ir["states"]
        self.idle, self.busy, self.paused, self.both, self.over = self.top
        self.one, self.two, self.back = self.busy["children"]
        self.go = self.idle["transitions"][0]
        self.late = self.two["transitions"][0]


def edited(edit):
    edit(editing := Editing())
    return load(editing.ir | {"schemaVersion": "1.1"})


def add(owner, transition, at=9):
    owner.setdefault("transitions", []).insert(at, transition)


def wrap(e):
    e.top[2] = state("held", e.paused)


def move_out(e):
    e.busy["children"].remove(e.two)
    e.top.append(e.two)


# The edit; the kinds, with `!` before a breaking one; what it does to stored instances.
CASES = [
    (lambda e: e.ir.update(name="other"), "!machine_renamed", "resume"),
    (lambda e: e.ir.update(initial="paused"), "!initial_changed", ""),
    (lambda e: e.ir.update(id="x"), "metadata_changed", ""),
    (lambda e: e.ir.update(microstepLimit=10**6), "limit_relaxed", ""),
    (lambda e: e.ir.update(privateEvents=["go"]), "!limit_tightened", "replay"),
    (lambda e: e.ir.update(sensitive=["n"]), "sensitive_changed", ""),
    (lambda e: e.ir.update(colour="red"), "!unknown", ""),
    (lambda e: e.top.append(state("more")), "state_added", ""),
    (lambda e: e.over.pop("isFinal"), "!final_changed", "resume"),
    (lambda e: e.busy.update(initialChild="two"), "!initial_child_changed", "replay"),
    (lambda e: e.back.update(historyType=2), "!history_changed " * 2, "resume"),
    (lambda e: e.idle.update(ownedBy="ops"), "metadata_changed", ""),
    (lambda e: e.idle.update(tags=["calm"]), "tags_changed", ""),
    (lambda e: e.busy.update(onEntry=[ref("ring")]), "effect_added", "replay"),
    (lambda e: e.idle.update(onExitAssign=[ref("count")]), "!steps_changed", "replay"),
    (
        lambda e: e.idle.update(invoke=[{"src": ref("fetch")}]),
        "!invoke_changed",
        "resume",
    ),
    (lambda e: e.idle.update(transitions=[]), "!transition_removed", "replay"),
    (lambda e: e.go.update(to="paused"), "!transition_retargeted", "replay"),
    (lambda e: e.go.update(waitMode=1), "waitmode_changed", ""),
    (lambda e: e.go.update(meta={"a": 1}), "!unknown_structural_delta", ""),
    (
        lambda e: e.go.update(assigns=[ref("count")]),
        "!unknown_structural_delta",
        "replay",
    ),
    (lambda e: e.go.update(eventLess=True), "!eventless_changed", "replay"),
    (lambda e: e.go["guards"].append(ref("never")), "guard_added", "replay"),
    (lambda e: e.go["effects"].pop(), "effect_removed", "replay"),
    (lambda e: e.go["effects"].reverse(), "effects_reordered", "replay"),
    (
        lambda e: e.go["effects"][0].update(params={"a": 1}),
        "effect_params_changed",
        "replay",
    ),
    (
        lambda e: e.go["guards"][0].update(params={"is_so": False}),
        "!guard_params_changed",
        "replay",
    ),
    (
        lambda e: e.go.update(guardExpr={"op": "stateIn", "in": "over"}),
        "!guard_structure_changed",
        "replay",
    ),
    (lambda e: e.late.update(after=2 * HOUR), "!unknown_structural_delta", "replay"),
    (lambda e: add(e.idle, on("next", "over")), "transition_added", ""),
    (lambda e: add(e.two, on("skip", "one")), "transition_added", ""),
    (lambda e: add(e.two, on("skip"), 0), "!timer_changed transition_added", "resume"),
    (
        lambda e: add(e.one, on("slow", after=HOUR)),
        "!timer_changed transition_added",
        "resume",
    ),
    (
        lambda e: add(e.two, on("pause")),
        "!event_intercepted transition_added",
        "replay",
    ),
    (lambda e: add(e.two, wildcard()), "!event_intercepted transition_added", "replay"),
    (lambda e: add(e.paused, always("over")), "!eventless_changed", "replay"),
    (lambda e: e.both["regions"].reverse(), "!regions_reordered", "replay"),
    (
        lambda e: e.both["regions"].append(region("middle", state("m"))),
        "!configuration_changed state_added",
        "resume",
    ),
    (lambda e: e.both["regions"].pop(), "!state_removed", "resume"),
    (
        lambda e: e.paused.update(children=[state("p")], initialChild="p"),
        "!configuration_changed state_added",
        "resume",
    ),
    (move_out, "!state_removed state_added", "resume"),
]


@pytest.fixture(scope="module")
def stored():
    """A checkpoint after each part of the story, and a journal of all of it."""
    machine = load(SHOP).quench(BEHAVIORS)

    def fill():
        store, clock = MemoryStore(), rt.FakeClock()
        for length in range(len(STORY) + 1):
            runner = Runner(machine, store, clock=clock, checkpoint_every=1)
            handle = runner.start(str(length), {"n": 0})
            for event in STORY[:length]:
                assert handle.fire(event)
        handle = Runner(machine, store, clock=clock).start("journal", {"n": 0})
        for event in STORY:
            assert not handle.fire("skip")
            assert handle.fire(event)
        return store, clock

    return fill


def harm_done(new, store, clock):
    with Runner(new.quench(BEHAVIORS), store, clock=clock) as runner:
        for id in [*map(str, range(len(STORY) + 1)), "journal"]:
            try:
                runner.recover(id)
            except rt.CrucibleError:
                return "replay" if id == "journal" else "resume"
    return ""


def kinds(found):
    return ["!" * change.breaking + change.kind for change in found.changes]


def harm_said(found):
    return "" if found.replays else "replay" if found.resumes else "resume"


@pytest.mark.parametrize(("edit", "expected", "harm"), CASES)
def test_a_change_is_classed_and_its_verdicts_are_exact(stored, edit, expected, harm):
    new = edited(edit)
    found = compare(load(SHOP), new)
    assert kinds(found) == expected.split()
    assert found.bump == ("major" if "!" in expected else "minor")
    assert harm_said(found) == harm == harm_done(new, *stored())


def test_a_state_that_only_gets_a_new_parent_resumes(stored):
    found = compare(load(SHOP), new := edited(wrap))
    assert kinds(found) == ["!state_removed", "state_added", "state_added"]
    assert found.resumes and harm_done(new, *stored()) != "resume"


def test_what_does_nothing_is_no_change():
    def edit(e):
        e.go.update({"from": "idle", "srcLine": 9, "reenter": False, "raise": []})
        e.busy["transitions"].reverse()
        e.top.reverse()
        e.ir["version"] = "2"

    found = compare(load(SHOP), edited(edit))
    assert (found.changes, found.bump, found.replays) == ((), "patch", True)


def test_rivals_are_paired_by_their_guards_and_their_order_counts():
    rivals = [on("go", "a", guards="x"), on("go", "b", guards="y")]
    old, new = (chart(state("a", *r), state("b")) for r in (rivals, rivals[::-1]))
    assert kinds(compare(old, new)) == ["!transition_reordered"]


def test_values_that_python_holds_equal_differ():
    charts = [chart(state("a", onEntry=ref("say", n=n))) for n in (1, True, 1.0)]
    for new in charts[1:]:
        assert kinds(compare(charts[0], new)) == ["effect_params_changed"]


def test_keys_of_1_1_take_effect_when_the_version_goes_up():
    ir = document(state("a", on("go", "a", prefix=True)))
    found = compare(load(ir), load(ir | {"schemaVersion": "1.1"}))
    assert found.breaking and not found.replays


def test_an_unknown_key_of_a_later_version_is_taken_to_matter():
    old, new = (document(state("a", ttl=n), schemaVersion="1.7") for n in (1, 2))
    assert not compare(old, new).resumes


@pytest.mark.parametrize(
    ("old", "reason"),
    [
        (state("a", on("x", raise_=["e"])), "sends it to itself"),
        (state("a", invoke=[{"src": ref("fetch")}]), "service may have yielded"),
        (state("a", invoke=[{"src": ref("kid"), "kind": 1}]), "another machine"),
        (state("a", onEntry=ref("crucible.sendParent", event="up")), "another machine"),
        (state("a", wildcard()), "another transition"),
    ],
)
def test_a_refused_event_can_be_in_a_journal_after_all(old, reason):
    new = copy.deepcopy(old)
    add(new, on("e"))
    (change,) = [c for c in compare(chart(old), chart(new)).changes if not c.breaking]
    assert not change.replays and reason in change.message


def test_a_childs_start_and_refusals_are_in_its_parents_journal():
    parent = chart(
        state("p", on("go", "q")), state("q", invoke=[{"src": ref("kid"), "kind": 1}])
    )
    old, new = (chart(state("a"), state("b"), name="kid", initial=s) for s in "ab")
    assert compare(old, new).replays and not compare(old, new, child=True).replays
    store = MemoryStore()
    Runner(parent.quench(), store, actors={"kid": old.quench()}).start("i").fire("go")
    with pytest.raises(DivergenceError):
        Runner(parent.quench(), store, actors={"kid": new.quench()}).recover("i")


def with_fields(*fields):
    return chart(state("a"), context={"fields": list(fields)})


def test_a_schema_change_is_breaking_but_more_values_do_no_harm():
    size = {"name": "size", "kind": "enum", "enum": ["s", "m"]}
    wider = with_fields(size | {"enum": ["s", "m", "l"]})
    found = compare(with_fields(size), wider)
    assert kinds(found) == ["!context_schema_changed"] and found.replays
    assert not compare(wider, with_fields(size)).resumes
    assert not compare(wider, with_fields()).resumes


def test_cel_text_bears_on_the_states_that_use_it():
    def with_text(text):
        meta = {"crucible.expr/rich": {"big": {"source": text, "dialect": "cel"}}}
        context = {"fields": [{"name": "n", "kind": "int"}]}
        return chart(
            state("a"), state("b", on("go", guards="big")), meta=meta, context=context
        )

    (change,) = compare(with_text("n > 1"), with_text("n > 2")).changes
    assert (change.kind, change.states) == ("expression_changed", ("b",))


def test_a_payload_type_matters_only_for_an_event_that_the_old_chart_takes():
    def declaring(event):
        meta = {"crucible.py/events": [{"event": event, "payload": "int"}]}
        return document(state("a", on("go")), meta=meta)

    old = document(state("a", on("go")))
    assert kinds(compare(old, declaring("go"))) == ["!payload_changed"]
    assert compare(old, declaring("new")).replays


SCXML = """<scxml><datamodel><data id="n" expr="0"/></datamodel>
<state id="a"><onentry><log expr="n"/><assign location="n" expr="n + 1"/></onentry>
<transition event="x.y" target="a"/><transition event="x"/>
<invoke><content><scxml><state id="in"/></scxml></content></invoke></state></scxml>"""


@pytest.mark.parametrize(
    ("old", "new", "expected", "harm"),
    [
        ("n + 1", "n + 2", "!content_changed", "replay"),
        ('<log expr="n"/>', "", "log_changed", "replay"),
        ('expr="0"', 'expr="1"', "!data_changed", "replay"),
        ("<datamodel>", '<datamodel><data id="m"/>', "!data_changed", "resume"),
        ("<invoke>", '<invoke id="k">', "!invoke_changed", "resume"),
        ('<state id="in"/>', '<final id="in"/>', "!final_changed", "resume"),
        (
            '<transition event="x.y" target="a"/><transition event="x"/>',
            '<transition event="x"/><transition event="x.y" target="a"/>',
            "!transition_reordered",
            "replay",
        ),
    ],
)
def test_scxml(old, new, expected, harm):
    found = compare(*map(crucible_gen.loads, (SCXML, SCXML.replace(old, new))))
    assert expected in kinds(found) and harm_said(found) == harm
    assert all(change.states in (("a",), ()) for change in found.changes)


def test_renames_make_a_migration_that_works(stored):
    names = {"busy": "active", "one": "first", "two": "second", "r": "east"}
    text = json.dumps(SHOP)
    for old, new in names.items():
        text = text.replace(f'"{old}"', f'"{new}"')
    machine = crucible_gen.loads(text).quench(BEHAVIORS)
    found = compare(load(SHOP).quench(BEHAVIORS), machine)
    assert found.renames == names
    store, clock = stored()
    with Runner(machine, store, clock=clock) as runner:
        handle = runner.migrate("2", found.migration())
        assert handle.instance.state == "second"
        clock.advance(timedelta(hours=1))
        handle.tick()
        assert handle.instance.state == "first"


def test_obstacles_are_those_of_one_instance():
    found = compare(load(SHOP), edited(move_out))
    instance, blocked = load(SHOP).quench(BEHAVIORS).cast({"n": 0}), []
    for event in STORY[:3]:
        assert instance.fire(event)
        blocked.append(bool(found.obstacles(instance.snapshot())))
    assert blocked == [False, True, True]  # at the last, it only remembers the state


@pytest.mark.parametrize(
    ("old", "new", "is_breaking", "is_enough"),
    [
        ("1.2.3", "2.0.0", True, True),
        ("1.2.3", "1.3.0", True, False),
        ("v1.9", "v1.10", False, True),
        ("1.2.3", "1.2.4", False, False),
        ("2", "1.5", False, False),
        ("1", "", False, False),
        ("blue", "blue", False, False),
        ("blue", "green", True, True),
        ("", "", True, True),
    ],
)
def test_the_version_is_held_to_the_bump(old, new, is_breaking, is_enough):
    after = document(state("a", isFinal=is_breaking), state("b"), version=new)
    found = compare(document(state("a"), version=old), after)
    assert (found.version_note == "") is is_enough


@pytest.mark.parametrize(
    "bad", ["", "[]", "{}", {"states": [3]}, {"states": [{"invoke": 1}]}]
)
def test_what_is_not_a_chart_is_refused(bad):
    with pytest.raises(ValueError, match="not IR"):
        compare(SHOP, bad)


GUARDED, PLAIN = dsl.on("e", to="y", when="ok"), dsl.on("e", to="y")
NEW, ANY = dsl.on("e", to="z", when="new"), dsl.on_any(to="z")


@pytest.mark.parametrize("semantics", ["crucible", "xstate", "scxml"])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ([PLAIN], [NEW, PLAIN]),
        ([GUARDED], [NEW, GUARDED]),
        ([GUARDED], [GUARDED, NEW]),
        ([PLAIN], [ANY, PLAIN]),
        ([PLAIN], [PLAIN, ANY]),
        ([PLAIN], [dsl.on("e.*", to="z"), PLAIN]),
        ([dsl.on_any(to="y")], [NEW, dsl.on_any(to="y")]),
        ([dsl.on_any(to="y")], [dsl.on_any(to="y"), NEW]),
        ([GUARDED], [GUARDED, dsl.forbid("e")]),
    ],
)
def test_a_new_transition_breaks_just_if_it_wins_over_an_old_one(semantics, old, new):
    charts = [
        dsl.forge(
            "m", dsl.state("a", *ways), *map(dsl.state, "yz"), semantics=semantics
        )
        for ways in (old, new)
    ]
    behaviors = dict.fromkeys(["ok", "new"], BEHAVIORS["ok"])
    was, now = (each.quench(behaviors).cast().fire("e").state for each in charts)
    assert was == "y" and compare(*charts).breaking == (now != "y")


def _with_timeout(*events):
    waiting = dsl.state("a", *map(dsl.on, events), timeout=500, on_timeout="z")
    return dsl.forge("m", waiting, dsl.state("z"))


def _with_ir_timeout(*events):
    waiting = state("a", *[{"on": event} for event in events])
    waiting |= {"timeout": 500, "onTimeout": "z"}
    return load(document(waiting, state("z")) | {"schemaVersion": "1.1"})


def _with_after(*events):
    waiting = {"on": {event: {} for event in events}, "after": {"500": "z"}}
    config = {"id": "m", "initial": "a", "states": {"a": waiting, "z": {}}}
    return crucible_gen.loads(json.dumps(config))


@pytest.mark.parametrize("make", [_with_timeout, _with_ir_timeout, _with_after])
def test_a_new_transition_does_not_move_a_timer_that_the_author_cannot_place(make):
    old, new = make("one"), make("one", "two")
    found = compare(old, new)
    assert (found.bump, found.resumes, found.replays) == ("minor", True, True)
    store, clock = MemoryStore(), rt.FakeClock()
    with Runner(old.quench(), store, clock=clock) as runner:
        runner.start("i").fire("one")
    clock.advance(timedelta(seconds=1))
    with Runner(new.quench(), store, clock=clock) as runner:
        assert runner.recover("i").instance.state == "z"
