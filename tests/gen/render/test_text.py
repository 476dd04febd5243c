"""What a picture says, read from its Mermaid, and that it says all of it."""

import re

import pytest

import crucible_gen
from crucible_gen import ChartError, dsl, simulate
from crucible_gen.names import load_names
from crucible_gen.rendering import render
from tests.support import drawn, gallery
from tests.support.charts import chart, load, on, shared, state

SCXML = """<scxml xmlns="http://www.w3.org/2005/07/scxml" version="1.0" datamodel="python">
<datamodel><data id="n" expr="0"/></datamodel>
<state id="a">
  <onentry><send event="tick" delay="1500ms" id="t"/><log label="hi"/></onentry>
  <onexit><cancel sendid="t"/><if cond="n > 1"><raise event="x"/></if></onexit>
  <invoke type="http" src="feed"/>
  <transition event="tick tock" cond="n   &lt; 3" target="b">
    <assign location="n" expr="n + 1000000000 + 2000000000 + 3000000000 + 4000000000"/>
  </transition>
  <transition event="*"><foreach array="[1]" item="i"><log expr="i"/></foreach></transition>
</state>
<final id="b"/>
</scxml>"""


def lines(chart, **options):
    text = re.sub(r"#(\d+);", lambda code: chr(int(code[1])), render(chart, **options))
    return [line.strip() for line in text.split("\n")]


@pytest.fixture(scope="module")
def showcase():
    return load(drawn.showcase())


@pytest.mark.parametrize(
    "line",
    [
        "s_typing : key / count",
        "s_saving : invoke / store → saved | retry",
        "s_saving : leave (forbidden)",
        "s_saving --> s_saving : retry (after 2s)<br>poke",
        'state "(H*) resume" as s_resume',
        "s_resume --> s_typing : default",
        "in_editing : entry / lock",
        "in_editing --> s_typing : revert",
        "s_saving --> in_editing : restart",
        "s_away --> s_away : *",
        "s_routing --> s_live : always [trusted]",
        "s_routing --> s_review : always [else]",
        "s_live --> [*]",
        "--",
        "class s_away owner_author",
        'state "editor" as key_owner_editor',
    ],
)
def test_the_ir(showcase, line):
    assert line in lines(showcase)


def test_xstate():
    assert {
        'state "lit" as s_lamps_left_lit',
        "in_chart --> s_idle : reset",
        "in_chart : ping / pong",
        "s_idle --> s_lamps_left_lit : motion [dark]",
        "s_idle --> s_lamps_right_lit : motion [dark]",
        "s_lamps_left_lit --> s_lamps_left_off : dim.*",
        "s_lamps --> s_idle : after 1m",
    } <= set(lines(load(drawn.extras())))


def test_scxml_is_in_short_form():
    assert {
        "s_a : entry / send tick after 1s500ms, log hi",
        "s_a : exit / cancel t, if n > 1 …",
        "s_a : invoke / feed",
        "s_a : * / for i in [1]",
        "s_a --> s_b : tick, tock [n < 3] / n = n + 1000000000 + 2000000000 + 300000000…",
    } <= set(lines(crucible_gen.loads(SCXML, "a.scxml")))


def test_joins_choices_and_failures():
    ask = {
        "children": [{"src": {"name": "a"}, "id": "a"}],
        "join": "any",
        "onDone": "ok",
    }
    assert {
        "s_asking : join / any of a → ok",
        'state "◇ which" as s_which',
        'state "lost (error)" as s_lost',
    } <= set(
        lines(
            chart(
                state("asking", on("ok", "which"), spawnAll=[ask]),
                state("which", choice=[{"to": "lost"}]),
                state("lost", isFinal=True, isError=True),
                schemaVersion="1.1",
            )
        )
    )


def test_a_guard_keeps_its_grouping():
    when = (dsl.field("n") > 1) & ~((dsl.field("a") == "x") | (dsl.field("b") <= 2.5))
    forged = dsl.forge("m", dsl.state("a", dsl.on("go", when=when)))
    assert 's_a : go [n > 1 and not (a == "x" or b <= 2.5)]' in lines(forged)


@pytest.mark.parametrize("format", ["mermaid", "dot", "svg", "html"])
@pytest.mark.parametrize(
    ("switch", "word"),
    [("guards", "trusted"), ("actions", "store"), ("owners", "editor")],
)
def test_detail_can_be_left_out(showcase, format, switch, word):
    assert word in render(showcase, format)
    assert word not in render(showcase, format, **{switch: False})


def test_levels_fold_states_and_keep_what_crosses_them(showcase):
    found = lines(showcase, levels=1)
    assert {"s_editing : … 3 inside", "s_away --> s_editing : back"} <= set(found)
    assert not [line for line in found if "typing" in line or "revert" in line]


def test_direction(showcase):
    assert "direction LR" in lines(showcase, direction="LR")
    assert "direction LR" not in lines(showcase)
    assert "rankdir=LR" in render(showcase, "dot")
    assert "rankdir=TB" in render(showcase, "dot", direction="TB")


def test_a_path_is_numbered(showcase):
    run = simulate(
        showcase, ["save", "saved", "save", "submit"], guards={"trusted": False}
    )
    assert {
        "s_typing --> s_saving : <b>(1,3) save</b>",
        "s_routing --> s_review : <b>(4) always [else]</b>",
        "s_routing --> s_live : always [trusted]",
        "class s_routing visited",
        "class s_marking active",
    } <= set(lines(showcase, run=run))
    assert 'label="(1,3) save", color="#d9480f"' in render(showcase, "dot", run=run)
    assert render(showcase, "svg", run=run).count('class="arrow lit"') == 4


def test_names_that_look_alike_stay_apart():
    names = ["a b", "a-b", "a_b", "a.b", "😀", "😁", "a", "a start", "a_b__2"]
    text = render(chart(*[state(name, on("go", "a")) for name in names]))
    assert len(set(re.findall(r'" as (\w+)', text))) == len(names)
    assert "as s_a_start\n" not in text


def test_every_transition_has_an_arrow_to_its_targets():
    for each in [*gallery.own_charts(), *gallery.corpus_charts(40)]:
        arrows = gallery.diagram_of(each).arrow_of
        for source, _ in each.root.walk():
            for position, transition in enumerate(source.transitions):
                arrow = arrows[source.name, position]
                assert arrow.source.state is source
                names = [target.state.name for target in arrow.targets]
                assert names == [link.name for link in transition.targets]


@pytest.mark.parametrize("name", ["document", "job", "nested", "worker"])
def test_the_go_projects_diagrams_have_the_same_arrows(name):
    folder = shared("conformance/crucible/upstream")
    path = folder / "ir" / f"{name}.json"
    names = load_names(folder / "names.json", chart=path)
    ours = render(crucible_gen.load(path), names=names, actions=False)
    titles = {id: title for title, id in re.findall(r'(\w+)" as (\w+)', ours)}
    theirs = (folder / "mermaid" / f"{name}.mmd").read_text(encoding="utf-8")
    arrow = re.compile(r"(\w+) --> (\w+) ?: (.*)")
    assert sorted(
        (titles[a], titles[b], text) for a, b, text in arrow.findall(ours)
    ) == sorted(
        (a.split("__")[-1], b.split("__")[-1], text)
        for a, b, text in arrow.findall(theirs)
    )


def test_a_forged_chart_is_checked():
    with pytest.raises(ChartError, match="unknown-target"):
        render(dsl.forge("m", dsl.state("a", dsl.on("go", to="nowhere"))))


@pytest.mark.parametrize(
    "option", [{"format": "png"}, {"direction": "up"}, {"levels": 0}, {"timeout": 0}]
)
def test_a_bad_option_is_named(showcase, option):
    with pytest.raises(ValueError, match=next(iter(option))):
        render(showcase, **option)


@pytest.mark.parametrize("semantics", ["crucible", "xstate", "scxml"])
def test_a_done_transition_is_not_labelled_with_its_made_up_event(semantics):
    work = dsl.state("work", dsl.final("end"), dsl.done(to="rest"))
    made = dsl.forge("m", work, dsl.state("rest"), semantics=semantics)
    assert "s_work --> s_rest : when done" in lines(made)
