"""`to_scxml`: a chart that converts with no warning does the same afterwards.

Set CRUCIBLE_SEEDS to try more random charts.
"""

import json
import os
import re
from dataclasses import replace
from datetime import timedelta
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

import crucible_runtime as rt
from crucible_gen import ChartError, load, loads
from crucible_gen.cli import main
from crucible_gen.dsl import (
    after,
    always,
    cel,
    done,
    field,
    final,
    forbid,
    forge,
    guard,
    history,
    in_state,
    invoke,
    invoke_actor,
    on,
    on_any,
    raising,
    ref,
    region,
    spawn_all,
    state,
)
from crucible_gen.formats.scxml.writer import to_scxml
from crucible_gen.formats.xstate.writer import to_xstate
from crucible_gen.model import Named, walk_guard
from tests.support import charts, corpus
from tests.support.charts import ROOT, shared
from tests.support.hostile import NAMES
from tests.support.random_charts import ExtendedChart, RandomChart

COUNT = int(os.environ.get("CRUCIBLE_SEEDS", "12"))
SCXML = '<scxml xmlns="http://www.w3.org/2005/07/scxml" version="1.0">{}</scxml>'
BEHAVIORS = corpus.BEHAVIORS | {
    "mix": rt.assign(lambda c, e, k: corpus.BEHAVIORS["mix"](c, e, k=k)),
    "mod2": corpus.BEHAVIORS["mod"],
    "sometimes": lambda context, event: None,
}


def say(tag):
    return ref("emit", tag=tag)


def run(chart, script):
    """What can be seen after each event, or each number of milliseconds."""
    seen, effects = [], []
    try:
        instance = chart.quench(BEHAVIORS).cast({"n": 7})
        host = rt.Host(instance, clock=rt.FakeClock(), on_effect=effects.append)
        for item in [None, *script]:
            if isinstance(item, timedelta):
                host.advance(item)
            elif item is not None:
                host.send(item)
            now = instance.configuration, instance.context["n"], set(instance.tags)
            seen.append((*now, instance.done, effects[:]))
            effects.clear()
    except rt.MicrostepOverflowError:
        seen.append("overflow")
    return seen


def changes(chart):
    return [w for w in to_scxml(chart).warnings if w.code != "changed-failure"]


def pruned(state, places):
    """Without what is at these places, invocations, or the actions on actors."""
    state = replace(state, invocations=(), entry=own(state.entry), exit=own(state.exit))
    if state.site.locate() in places:
        kind = "atomic" if state.kind == "final" else state.kind
        state = replace(silenced(state), kind=kind, output=None)
    kept = [
        replace(each, block=own(each.block))
        for each in state.transitions
        if each.site.locate() not in places
        and not any(ref.site.locate() in places for ref in refs_of(each))
    ]
    children = tuple(pruned(child, places) for child in state.children)
    return replace(state, children=children, transitions=tuple(kept))


def own(block):
    return tuple(item for item in block if "'crucible." not in str(item))


def refs_of(transition):
    terms = walk_guard(transition.guard) if transition.guard else ()
    return [term.ref for term in terms if isinstance(term, Named)]


def silenced(state, below=False):
    children = state.children
    if below or state.kind == "parallel":
        children = tuple(silenced(child, True) for child in children)
    if below:
        return replace(state, exit=(), children=children)
    entry = tuple(item for item in state.entry if hasattr(item, "ref"))
    return replace(
        state, entry=entry, exit=(), done=(), done_event=None, children=children
    )


def foreseen(chart, script):
    """Without `a.b`, if the chart names `a` and has no hint of anything longer."""
    events = [e for s, _ in chart.root.walk() for t in s.transitions for e in t.events]
    exact = tuple(f"{e.name}." for e in events if not e.prefix)
    hints = tuple(f"{e.name}." for e in events if e.prefix and e.name)
    named = {e.name for e in events}
    return [
        item
        for item in script
        if item in named
        or all(stem.startswith(hints) for stem in exact if str(item).startswith(stem))
    ]


def is_compared(chart, script, label):
    """Takes out what the conversion warns of. False if warnings are left even so."""
    chart = replace(chart, root=pruned(chart.root, ()))
    for _ in range(4):
        places = {warning.location for warning in changes(chart)}
        if not places:
            text, script = to_scxml(chart).text, foreseen(chart, script)
            assert run(loads(text), script) == run(chart, script), label
            return True
        chart = replace(chart, root=pruned(chart.root, places))
    return False


def script_of(case):
    return [
        timedelta(milliseconds=step["advance"]) if "advance" in step else step["event"]
        for step in case["steps"]
    ]


@pytest.mark.parametrize("kind", [RandomChart, ExtendedChart])
def test_random_charts_do_the_same(kind):
    compared = 0
    for seed in range(COUNT):
        made = kind(seed)
        made.ir.pop("privateEvents", None)

        compared += is_compared(charts.load(made.ir), made.script(40), seed)
    assert compared > COUNT // 2


@pytest.mark.parametrize("semantics", ["crucible", "xstate"])
def test_corpus_charts_do_the_same(semantics):
    cases = corpus.cases(semantics)
    cases = cases[:: max(1, len(cases) // COUNT)]
    compared = [
        is_compared(charts.load(case["machine"]), script_of(case), case["name"])
        for case in cases
    ]
    assert sum(compared) > len(cases) // 2


def test_the_conformance_charts_come_back():
    paths = sorted(shared("conformance/scxml").rglob("*.scxml"))
    assert len(paths) > 230
    for path in paths:
        chart = load(path)
        text, warnings = to_scxml(chart)
        if all(key.startswith("#") for key in chart.charts):
            assert (loads(text), warnings) == (chart, ()), path.name
        elif warnings:
            assert all("at run time" in each.message for each in warnings), path.name
        else:
            inside = [child.root for child in loads(text).charts.values()]
            assert all(child.root in inside for child in chart.charts.values())


def test_wild_charts_come_back():
    compared = 0
    for path in sorted(shared("charts/wild").glob("*.scxml")):
        try:
            chart = load(path)
        except ChartError:
            continue
        assert loads(to_scxml(chart).text) == chart, path.name
        compared += 1
    assert compared > 4


def test_a_chart_that_invokes_itself_keeps_its_file(tmp_path):
    path = tmp_path / "loop.scxml"
    path.write_text(SCXML.format('<state id="a"><invoke src="loop.scxml"/></state>'))
    text, [warning] = to_scxml(load(path))
    assert "invokes itself" in warning.message and warning.location.file == str(path)
    assert text.count("<scxml") == 2 and 'src="loop.scxml"' in text


def test_a_foreign_element_keeps_its_text_but_not_its_namespace():
    body = '<q:run xmlns:q="urn:q" q:fast="1">a  &lt; b\n c</q:run>'
    chart = loads(SCXML.format(f'<state id="a"><onentry>{body}</onentry></state>'))
    text, [warning] = to_scxml(chart)
    assert warning.code == "changed-name" and "<q:run>" in warning.message
    [old], [new] = (each.root.children[0].entry for each in (chart, loads(text)))
    assert new.ref == old.ref


SAME = {
    "longer event": [
        state("s", on("a", to="t"), on("a.b", do=say("long"))),
        state("t"),
    ],
    "wildcard first": [state("s", on_any(do=say("any")), on("a", to="t")), state("t")],
    "forbidden": [state("p", state("s", forbid("a")), on("a", to="t")), state("t")],
    "self": [state("s", state("x", on("b", to="y")), state("y"), on("a", to="s"))],
    "child": [state("s", state("x", entry=say("x")), state("y"), on("a", to="x"))],
    "history": [
        state("t", on("a", to="h")),
        state(
            "s", history("h"), state("x", on("b", to="y")), state("y"), on("a", to="t")
        ),
    ],
    "root": [state("s", on("a", to="t")), state("t"), on("b", to="s", do=say("root"))],
    "either guard": [
        state("s", on("a", to="t", when=guard("mod", m=2, r=0) | (field("n") > 5))),
        state("t", on("b", to="s", when=~in_state("s") & field("n").is_in(7, 8))),
    ],
    "timer": [
        state("s", after("1.5s", to="t"), on("a", to="s", reenter=True)),
        state("t", after("1s", to="s"), on("b", to="s")),
    ],
    "service": [
        state(
            "s",
            invoke("work", on_done="b", on_error="c", input={"k": 1}),
            on("b", to="t"),
        ),
        state("t", on("a", to="s"), tags="rest"),
    ],
}


@pytest.mark.parametrize("semantics", ["crucible", "xstate", "scxml"])
@pytest.mark.parametrize("name", SAME)
def test_it_is_rewritten_to_do_the_same(name, semantics):
    chart = forge("m", *SAME[name], semantics=semantics, first_context={"n": 7})
    second = timedelta(seconds=1)
    script = [
        "a.b" if name == "longer event" else "x",
        "b",
        second,
        "a",
        second,
        "b",
        "a",
        "c",
        second,
        second,
        "a",
        "a",
    ]
    assert changes(chart) == []
    assert run(loads(to_scxml(chart).text), script) == run(chart, script)


def lamp(name, **keys):
    return region(name, state(f"{name}1", on("a", **keys)), state(f"{name}2"))


CHANGED = [
    ("is also taken on", [state("s", on("a", when="mod"), on("a.b"))], {}),
    (
        "eventless transitions before",
        [state("s", on("a", raises="b"), always(when="mod"))],
        {},
    ),
    ("completes only its parent", [state("s", state("x"), final("y"))], {}),
    ("takes no more events", [state("s"), final("t"), on("a", to="s")], {}),
    (
        "both together",
        [state("p", lamp("l", to="t"), lamp("r", to="r2")), state("t")],
        {},
    ),
    (
        "otherwise hides it",
        [state("p", lamp("l"), region("r", state("x")), on("a", do="d"))],
        {},
    ),
    ('exits "p"', [state("p", lamp("l"), lamp("r"), on("b", to="l2"))], {}),
    ("one new guard", [state("s", on("a", when=["mod", "mod2"]))], {}),
    ("no CEL", [state("s", on("a", when=cel("1 > 0", name="up")))], {}),
    ("private events", [state("s", on("a", raises="b"), on("b"))], {"private": "b"}),
    ('becomes "my_state"', [state("my state")], {}),
    ('becomes "n_2"', [state("n")], {"first_context": {"n": 1}}),
    ('becomes "go_on"', [state("s", on("go on"))], {}),
    ('becomes "is_ready"', [state("s", on("a", when="is ready"))], {}),
    ("kid.scxml", [state("s", invoke_actor("kid", on_error="e"))], {}),
    ("as text", [state("s", on("a", when=field("t") > timedelta(seconds=1)))], {}),
    (
        "changes nothing",
        [state("s", always(when="mod", do="d"))],
        {"semantics": "xstate"},
    ),
]


@pytest.mark.parametrize(
    ("words", "parts", "keys"), CHANGED, ids=[c[0] for c in CHANGED]
)
def test_a_change_is_reported_where_it_was_written(words, parts, keys):
    [warning] = changes(forge("m", *parts, **keys))
    assert words in warning.message and warning.location.file.endswith("test_writer.py")


def test_failures_are_reported_once_and_only_with_behaviors():
    assert to_scxml(forge("m", state("s", on("a", raises="b")))).warnings == ()
    [warning] = to_scxml(forge("m", state("s", on("a", do="x"), entry="y"))).warnings
    assert warning.code == "changed-failure" and "error.execution" in warning.message


def test_done_handling_comes_through():
    inner = state(
        "job", state("x", on("a", to="y")), final("y", output=3), done(to="end")
    )
    for semantics in ("crucible", "xstate", "scxml"):
        chart = forge("m", inner, final("end", output_key="n"), semantics=semantics)
        instance = loads(to_scxml(chart).text).quench().cast({"n": 5})
        assert instance.fire("a").state == "end" and instance.output == 5


def test_what_scxml_cannot_say_is_an_error():
    join = spawn_all(invoke_actor("kid", id="k"), on_done="a")
    for chart in (
        forge("m", state("s", join)),
        forge("m", state("s"), first_context=3),
        forge("m", state("s", entry="bell\a")),
    ):
        with pytest.raises(
            ChartError, match=r"test_writer.py:\d+:\d+: error\[cannot-convert"
        ):
            to_scxml(chart)


def test_text_stays_text_and_names_become_ids():
    names = [*filter(None, NAMES), "]]>", "<!--", "&amp;", "a.b", "*", "\x85", "\t", 1]
    states = [
        state(
            name,
            on(
                name,
                to=to,
                when=ref("same", text=name),
                do=[say(name), raising("r", data=name)],
            ),
            tags=str(name),
        )
        for name, to in zip(names, [*names[1:], names[0]], strict=True)
    ]
    text = to_scxml(forge("m", *states, first_context={"all": names})).text
    ids = [
        e.get("id") for e in ElementTree.fromstring(text.encode()).iter() if e.get("id")
    ]
    assert len(set(ids)) == len(names) + 1
    assert all(re.fullmatch(r"[^\W\d][\w.-]*", id) for id in ids if id.isascii())
    chart = loads(text.encode())
    behaviors = {
        "same": lambda c, e, text: text in names,
        "emit": lambda c, e, tag: [tag],
    }
    instance = chart.quench(behaviors).cast()
    assert instance.context["all"] == names
    for name, written in zip(names, chart.root.children, strict=True):
        assert instance.has_tag(str(name))
        assert written.transitions[0].block[1].data == name
        assert instance.fire(written.transitions[0].events[0].name).effects == ([name],)


def convert(path, to, *more):
    return CliRunner().invoke(main, ["convert", str(path), "--to", to, *more])


def test_ids_of_sends_are_given_once_and_every_cancel_finds_its_own():
    def arm(event):
        return ref("crucible.schedule", id="t", event=event, delay=10**9)

    drop = [ref("crucible.cancel", id=id) for id in ("t", "never")]
    chart = forge(
        "m",
        state("t_2", on("a", do=arm("x")), on("b", do=arm("y")), on("c", do=drop)),
        on("x", do=say("x")),
        on("y", do=say("y")),
    )
    text = to_scxml(chart).text
    assert re.findall(r'<send .*id="(\w+)"', text) == ["t", "t_3"]
    assert set(re.findall('sendid="(.*)"', text)) == {"t", "t_3"}
    assert "<cancel sendidexpr=\"'never'\"/>" in text
    wait = timedelta(seconds=2)
    script = ["a", "b", wait, "b", "a", wait, "b", "c", wait]
    assert run(loads(text), script) == run(chart, script)


def test_a_transition_has_an_event_a_target_or_a_condition():
    chart = forge("m", state("a", always(do=say("again"))))
    assert '<transition cond="True">' in to_scxml(chart).text


def test_the_command_writes_scxml():
    result = convert(ROOT / "examples/washer/washer.json", "scxml")
    assert result.exit_code == 0 and "changed-failure" in result.stderr
    assert loads(result.stdout).semantics == "scxml"


@pytest.mark.parametrize("to", ["dsl", "xstate"])
def test_other_formats_refuse_each_thing_that_they_would_lose(to, tmp_path):
    lines = [
        '<datamodel><data id="n" expr="1"/></datamodel><state id="a">',
        '<onentry><log expr="n"/></onentry>',
        '<transition event="e" cond="n > 0" target="b"/>',
        "<invoke><content><scxml><final/></scxml></content></invoke></state>",
        '<final id="b"><donedata><content>1</content></donedata></final>',
    ]
    (path := tmp_path / "c.scxml").write_text(SCXML.format("\n".join(lines)))
    result = convert(path, to)
    assert (result.exit_code, result.stdout) == (1, "")
    assert re.findall(r":(\d+):\d+: error\[cannot-convert", result.stderr) == [*"12345"]


@pytest.mark.parametrize("to", ["dsl", "xstate"])
@pytest.mark.parametrize("name", ["timer", "root", "either guard", "history"])
def test_other_formats_take_what_they_can_say(name, to, tmp_path):
    parts = SAME[name]
    if name == "either guard":
        parts = [state("s", on("a", to="t", when=ref("mod", m=2, r=1))), state("t")]
    chart = loads(to_scxml(forge("m", *parts)).text)
    (path := tmp_path / "c.scxml").write_text(to_scxml(chart).text)
    output = tmp_path / ("c.py" if to == "dsl" else "c.json")
    result = convert(path, to, "-o", str(output))
    assert result.exit_code == 0 and "changed-meaning" not in result.stderr
    script = ["a", timedelta(seconds=2), "b", "a", "a", timedelta(seconds=2)]
    assert keyed(run(load(output), script)) == keyed(run(chart, script))


def keyed(seen):
    """XState's states are named by their paths."""
    return [([name.split(".")[-1] for name in leaves], *rest) for leaves, *rest in seen]


def test_structural_charts_do_the_same_in_other_formats(tmp_path):
    compared = {"dsl": 0, "xstate": 0}
    for path in sorted(shared("conformance/scxml/structural").rglob("*.scxml")):
        steps = json.loads(path.with_suffix(".json").read_bytes())["events"]
        chart, script = load(path), [step["event"]["name"] for step in steps]
        for to, output in (("dsl", tmp_path / "c.py"), ("xstate", tmp_path / "c.json")):
            result = convert(path, to, "-o", str(output), "--force")
            assert result.exit_code == 0 or "cannot-convert" in result.stderr
            if result.exit_code == 0 and "changed-meaning" not in result.stderr:
                assert keyed(run(load(output), script)) == keyed(
                    run(chart, script)
                ), path
                compared[to] += 1
    assert compared["dsl"] > 60 and compared["xstate"] > 40


def test_random_scxml_charts_do_the_same_in_xstate():
    compared = 0
    for case in corpus.cases("xstate")[:: max(1, 336 // COUNT)]:
        chart, script = charts.load(case["machine"]), script_of(case)
        root = replace(chart.root, exit=())
        chart = loads(to_scxml(replace(chart, root=root, first_context=None)).text)
        chart = replace(chart, root=without_code(chart.root))
        for _ in range(3):
            text, warnings = to_xstate(chart)
            places = {w.location for w in warnings if w.code == "changed-meaning"}
            if not places:
                assert keyed(run(loads(text), script)) == keyed(
                    run(chart, script)
                ), case["name"]
                compared += 1
                break
            chart = replace(chart, root=pruned(chart.root, places))
    assert compared > min(COUNT, 336) // 3


def without_code(state):
    """Without timers, or tests of an event's name."""
    entry, exit = (
        tuple(
            i
            for item in block
            for i in getattr(item, "block", [item])
            if not hasattr(i, "id")
        )
        for block in (state.entry, state.exit)
    )
    kept = [
        replace(each, condition=None) if "_event" in str(each.condition) else each
        for each in state.transitions
    ]
    children = tuple(map(without_code, state.children))
    return replace(
        state, entry=entry, exit=exit, transitions=tuple(kept), children=children
    )


def test_the_dsl_forges_charts_of_the_standard(tmp_path):
    wide = state("p", lamp("l"), lamp("r"), on_any(do=say("any")), on("b", to="end"))
    chart = forge("m", wide, final("end"), initial=["l2", "r2"], semantics="scxml")
    instance = chart.quench(BEHAVIORS).cast({"n": 7})
    assert instance.start.entered == ("p", "l", "l2", "r", "r2")
    assert instance.fire("b").effects and instance.configuration == ("l2", "r2")
    (path := tmp_path / "c.json").write_text(chart.to_json())
    assert convert(path, "dsl", "-o", str(tmp_path / "c.py")).exit_code == 0
    assert load(tmp_path / "c.py").to_json() == chart.to_json()
