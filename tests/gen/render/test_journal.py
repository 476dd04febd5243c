"""The steps of a stored instance, and the transitions that are worked out for them."""

import json
import re

import pytest
from click.testing import CliRunner

from crucible_gen import ChartError
from crucible_gen.cli import main
from crucible_gen.rendering import render
from crucible_gen.rendering.journal import moments_of
from crucible_runtime.durable import Runner, open_store
from tests.support import drawn, gallery
from tests.support.charts import chart, load, on, state

BEHAVIORS = {
    "trusted": lambda context, event: False,
    "count": lambda context, event: None,
    "lock": lambda context, event: None,
    "store": lambda context, input: "stored",
}


@pytest.fixture
def url(tmp_path):
    return f"sqlite:///{tmp_path}/store.db"


@pytest.fixture
def store(url):
    with open_store(url) as store:
        yield store


def fire(store, chart, *events, data=None):
    handle = Runner(chart.quench(BEHAVIORS), store).start("one", {"pin": 0})
    for event in events:
        handle.fire(event, data)
    return store, "one"


def test_each_step_has_its_states_and_transitions(store):
    showcase = load(drawn.showcase())
    fire(store, showcase, "key", "save", "leave", "other", "back", "submit", "sign")
    moments = moments_of(gallery.diagram_of(showcase), store, "one")
    assert [
        (m.title, [box.title for box in m.active], [arrow.label for arrow in m.arrows])
        for m in moments
    ] == [
        ("start", ["typing"], []),
        ("key", ["typing"], ["key / count"]),
        ("save", ["saving"], ["save"]),
        ("saved", ["typing"], ["saved"]),
        ("leave", ["away"], ["leave"]),
        ("other", ["away"], ["*"]),
        ("back", ["typing"], ["back"]),
        ("submit", ["reading", "marking"], ["submit", "always [else]"]),
        ("sign", ["signed", "marking"], ["sign"]),
    ]


def test_transitions_that_only_a_guard_tells_apart_are_both_lit(store):
    moves = (
        on("go", "b", guards="trusted"),
        on("go", "c", guards="trusted"),
        on("go", "b"),
    )
    twins = chart(state("a", *moves), state("b"), state("c"))
    text = render(twins, journal=fire(store, twins, "go"))
    assert re.findall(r"(\w+) : <b>", text) == ["s_b", "s_b"]


@pytest.mark.parametrize("stored", [False, True])
@pytest.mark.parametrize("drawn", [False, True])
def test_data_is_left_out_if_either_chart_is_sensitive(store, stored, drawn):
    def vault(is_sensitive):
        keys = {"sensitive": ["pin"], "schemaVersion": "1.1"} if is_sensitive else {}
        return chart(state("a", on("set")), **keys)

    journal = fire(store, vault(stored), "set", data={"pin": "hunter2"})
    page = render(vault(drawn), "html", journal=journal)
    assert ("hunter2" in page) == (not stored and not drawn)


def test_the_journal_of_another_chart_is_refused(store):
    journal = fire(store, chart(state("a")))
    with pytest.raises(ChartError, match="wrong-journal"):
        render(chart(state("b")), journal=journal)


@pytest.mark.parametrize(
    ("suffix", "id", "status", "said"),
    [
        ("", "one", 0, "<b>(1) leave</b>"),
        ("", "two", 1, "has no instance"),
        (".missing", "one", 1, "error: "),
    ],
)
def test_the_command(store, url, tmp_path, suffix, id, status, said):
    fire(store, load(drawn.showcase()), "leave")
    arguments = ["render", "-", "--journal", url + suffix, "--instance", id]
    text = json.dumps(drawn.showcase())
    result = CliRunner().invoke(main, arguments, text, catch_exceptions=False)
    assert (result.exit_code, said in result.output) == (status, True)
    assert not list(tmp_path.glob("*.missing"))
