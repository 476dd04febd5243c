"""What the explorer decides, and what it lets go both ways."""

from dataclasses import dataclass

import pytest

import crucible_gen
from crucible_gen.dsl import (
    after,
    always,
    cel,
    done,
    field,
    final,
    forge,
    invoke,
    on,
    ref,
    region,
    state,
)
from crucible_gen.explore import explore, search, stepper
from crucible_gen.explore.loops import Watch
from crucible_gen.verification.replay import replay_of
from tests.support.charts import shared
from tests.support.scxml_charts import scxml

SEMANTICS = ("crucible", "xstate", "scxml")


@dataclass(frozen=True)
class Counts:
    n: int = 0
    m: int = 0


def entered(chart, **options):
    graph = explore(chart, **options)
    assert graph.is_complete
    return "".join(sorted(name for name in graph.entering if len(name) == 1))


def fork(*guards, **keys):
    """One event with these guards in turn, to a, b and so on; and failing them, to z."""
    ways = [on("go", to=to, when=g) for to, g in zip("abc", guards, strict=False)]
    ends = [state(name) for name in "abcz"]
    return forge("m", state("idle", *ways, on("go", to="z")), *ends, **keys)


def conds(*texts, data="", **keys):
    ways = "".join(
        f'<transition event="go" cond="{text}" target="{to}"/>'
        for to, text in zip("abc", texts, strict=False)
    )
    ends = "".join(f'<state id="{name}"/>' for name in "abcz")
    idle = f'<state id="idle">{data}{ways}<transition event="go" target="z"/></state>'
    return scxml(f'<datamodel><data id="x" expr="1"/></datamodel>{idle}{ends}', **keys)


@pytest.mark.parametrize("semantics", SEMANTICS)
def test_an_opaque_guard_is_consistent_for_the_same_params(semantics):
    guards = ref("g", k=1), ref("g", k=1), ref("g", k=2)
    assert entered(fork(*guards, semantics=semantics)) == "acz"


@pytest.mark.parametrize(
    ("semantics", "between", "found"),
    [
        ("crucible", {}, "ab"),
        ("crucible", {"do": "act"}, "ab"),
        ("crucible", {"assign": "change"}, "abz"),
        ("xstate", {"do": "act"}, "abz"),
        ("scxml", {"do": "act"}, "abz"),
    ],
)
def test_a_guard_is_asked_afresh_once_the_context_may_differ(semantics, between, found):
    chart = forge(
        "m",
        state("idle", on("go", to="a", when="g", **between)),
        state("a", always(to="b", when="g"), always(to="z")),
        state("b"),
        state("z"),
        semantics=semantics,
    )
    assert entered(chart) == found


def test_one_guard_can_differ_within_a_step_and_between_steps():
    chart = forge(
        "m",
        state("idle", on("go", to="a", when="g", assign="change")),
        state("a", always(to="idle", when="g"), on("go", to="z", when="g")),
        state("z"),
    )
    graph = explore(chart)
    replay = replay_of(graph, graph.path_to_state("z"))
    assert replay.follows
    assert replay.arguments() == [
        *("--guard", "g=true/false", "--events", "go,:guard g=true,go")
    ]


N, M = field("n"), field("m")


@pytest.mark.parametrize(
    ("guards", "context", "found"),
    [
        ([(N > 5) & (N < 3), N > 0, N > 10], None, "bz"),
        ([N > 0, N <= 0], Counts, "ab"),
        ([N > 0, N <= 0], None, "abz"),  # NaN
        ([(N > 1) & (N < 2)], Counts, "z"),
        ([(N > 1) & (N < 2)], None, "az"),
        ([N == "x", N != "x"], None, "ab"),
        ([(N < M) & (M <= N), N == M], Counts, "bz"),
        ([cel("n > 5 && !(n > 3)"), cel("n + m > 2"), cel("n+m > 2")], Counts, "bz"),
        ([cel("n in [1, 2]"), N == 2], Counts, "az"),
    ],
)
def test_comparisons_in_one_step_do_not_contradict_each_other(guards, context, found):
    assert entered(fork(*guards, context=context)) == found


def test_the_first_context_is_known_only_when_it_is_fixed():
    chart = fork(N > 0, cel("n + m == 0"), context=Counts)
    assert entered(chart) == "abz"
    assert entered(chart, fixed_context=True) == "b"
    assert entered(chart, context={"n": 1}) == "a"


def test_assigns_compute_or_forget_what_is_known():
    def counter(assign):
        ways = on("add", assign=assign, when=N < 3), on("go", to="a", when=N == 3)
        ends = state("a"), state("b")
        idle = state("idle", *ways, on("go", to="b", when=N > 3))
        return forge("m", idle, *ends, context=Counts)

    graph = explore(counter(cel("{'n': n + 1}")), fixed_context=True)
    assert graph.path_to_state("a").events == ("add", "add", "add", "go")
    assert graph.is_complete and graph.path_to_state("b") is None
    assert entered(counter("opaque"), fixed_context=True) == "ab"


@pytest.mark.parametrize("datamodel", ["python", "ecmascript"])
def test_scxml_conditions(datamodel):
    def found(*texts, data="", **options):
        return entered(conds(*texts, data=data, datamodel=datamodel), **options)

    assert found("false", "In('a')", "In('idle')") == "c"
    assert found("x > 5 &amp;&amp; 3 > x", "x > 0", "x > 1") == "bz"
    assert found("In('a') &amp;&amp; x > 0", "_event.data.k", "_event.data.k") == "bz"
    assert found("x == 2", "x == 1") == "abz"  # `cast` can be given another
    assert found("x == 2", "x == 1", fixed_context=True) == "b"
    assign = '<onentry><assign location="x" expr="2"/>{}</onentry>'
    assert found("x == 2", "x == 1", data=assign.format("")) == "a"
    assert (
        found("x == 2", "x == 1", data=assign.format("<script>f(;</script>")) == "abz"
    )


def test_a_counter_with_no_end_is_given_up_on():
    count = '<transition event="add"><assign location="x" expr="x + 1"/></transition>'
    graph = explore(conds("x == 5000", data=count), fixed_context=True)
    assert graph.is_complete and "a" in graph.entering
    assert graph.stepper.values.dropped == {"x"}


@pytest.mark.parametrize(
    ("content", "found"),
    [
        ('<log expr="1"/>', "a"),
        ('<log expr="_event.data.k"/>', "ab"),
        ("<script>native();</script>", "ab"),
        ('<send event="e" target="#_gone"/>', "abc"),
        ('<foreach array="_event.data" item="i"><log expr="i"/></foreach>', "ab"),
    ],
)
def test_scxml_content_may_fail(content, found):
    chart = scxml(f"""<state id="idle"><transition event="go" target="a">
              {content}<raise event="fine"/></transition></state>
            <state id="a"><transition event="error.execution" target="b"/>
              <transition event="error.communication" target="c"/>
              <transition event="fine" target="end"/></state>
            <state id="b"/><state id="c"/><state id="end"/>""")
    assert entered(chart) == found


def test_a_loop_that_can_fail_each_time_round_is_explored_to_its_end():
    chart = scxml(
        """<datamodel><data id="i" expr="0"/></datamodel>
        <state id="loop"><transition cond="5 > i"><assign location="i" expr="i + 1"/>
          </transition><transition target="a"/></state>"""
        + "".join(
            f'<state id="{name}"><transition event="error.execution" target="{to}"/></state>'
            for name, to in zip("abcdef", "bcdefa", strict=True)
        )
    )
    assert entered(chart) == "abcdef"
    assert entered(chart, fixed_context=True) == "a"


def test_a_loop_that_raises_what_cannot_be_counted_leaves_it_open():
    loop = '<foreach array="x" item="i"><raise event="tick"/></foreach>'
    chart = conds(data=f"<onentry>{loop}</onentry>")
    assert "foreach x" in explore(chart).reasons[0]


def test_a_finalize_runs_for_any_event_of_its_child():
    invoking = """<onentry><assign location="x" expr="0"/></onentry>
      <invoke><content><scxml><state id="s"/></scxml></content>
        <finalize><assign location="x" expr="7"/></finalize></invoke>"""
    graph = explore(conds("x == 7", data=invoking))
    replay = replay_of(graph, graph.path_to_state("a"))
    assert (replay.follows, replay.arguments()) == (
        True,
        ["--events", ":from idle 0 go"],
    )


def test_which_events_can_arrive():
    chart = forge(
        "m",
        state(
            "idle",
            invoke("work", on_done="worked"),
            after("1s", to="a"),
            on("worked", to="b"),
            on("net", to="c"),
            on("net.*", to="d"),
            on("secret", to="z"),
            on("*", to="e"),
        ),
        state("job", state("busy"), final("y"), done(to="x")),
        state("e", on("start", to="job")),
        *map(state, "abcdxz"),
        private="secret",
    )
    graph = explore(chart)
    assert entered(chart) == "abcde"
    assert graph.path_to_state("d").events == ("net.(other)",)
    assert replay_of(graph, graph.path_to_state("e")).follows


def test_an_action_under_xstate_may_or_may_not_keep_a_loop_going():
    spinning = state("a", always(do="tick"))
    graph = explore(
        forge("m", state("b", on("go", to="a")), spinning, semantics="xstate")
    )
    assert graph.path_to_state("a").events == ("go",)
    assert replay_of(graph, graph.trouble("repeats")).follows


def test_a_step_with_too_many_ways_is_left_open(monkeypatch):
    monkeypatch.setattr(stepper, "BRANCHES", 10)
    lanes = [region(f"r{i}", state(f"s{i}", on("go", when=f"g{i}"))) for i in range(5)]
    graph = explore(forge("m", state("all", *lanes)))
    assert graph.reasons == ['a step on "go" can go too many ways to try them all']


def test_transitions_are_told_apart_by_their_positions():
    twins = on("go", to="b", when="g"), on("go", to="b"), on("go", to="b", when="h")
    graph = explore(forge("m", state("a", *twins), state("b", on("back", to="a"))))
    paths = {
        t: graph.path_along(graph.edges_through(e)) for t, e in graph.taking.items()
    }
    assert list(paths) == [("a", 0), ("a", 1), ("b", 0)]
    (need,) = paths["a", 1].hops[-1].needs
    assert (need.name, need.answers.at(0)) == ("g", False)
    assert [path.events for path in graph.covering_paths()] == [("go", "back", "go")]


@pytest.mark.parametrize("semantics", SEMANTICS)
@pytest.mark.parametrize("event", ["done.state.job", "error.execution"])
def test_an_event_that_looks_built_in_comes_from_what_sends_it(semantics, event):
    idle = state("idle", invoke("work", on_error=event), on(event, to="a"))
    job = state("job", state("busy"), final("over"), done(to="idle"))
    assert entered(forge("m", idle, job, state("a"), semantics=semantics)) == "a"


@pytest.mark.parametrize("semantics", SEMANTICS)
def test_the_done_event_of_no_state_is_an_ordinary_one(semantics):
    idle = state("idle", on("done.state.x", to="a"))
    assert entered(forge("m", idle, state("a"), semantics=semantics)) == "a"


@pytest.mark.parametrize(
    ("sent", "taken"),
    [
        ("error.execution", "error.execution"),
        ("done.state.idle", "done.state.idle"),
        ("done.state.s", "done.state"),
    ],
)
def test_a_child_chart_can_send_what_looks_built_in(sent, taken):
    def chart(content):
        return scxml(f"""<state id="idle"><state id="inner"/>
          <invoke><content><scxml><state id="s">{content}</state></scxml></content></invoke>
          <transition event="{taken}" target="a"/></state><state id="a"/>""")

    sending = chart(f'<onentry><send target="#_parent" event="{sent}"/></onentry>')
    assert crucible_gen.simulate(sending).configuration == ("a",)
    assert (entered(sending), entered(chart(""))) == ("a", "")


def test_counters_with_no_end_do_not_multiply_the_search(monkeypatch):
    monkeypatch.setattr(search, "_PATIENCE", 2000)
    counting = [on(k, assign=cel(f"{{'{k}': {k} + 1}}")) for k in "nm"]
    idle = state("idle", *counting, on("go", to="a", when=(N > 500) & (M > 500)))
    graph = explore(forge("m", idle, state("a"), context=Counts), fixed_context=True)
    assert graph.is_complete and "a" in graph.entering
    assert graph.size < 1000  # of 101 * 101


@pytest.mark.parametrize(
    ("semantics", "further"),
    [
        ("crucible", set()),
        ("xstate", {"chosen", "eventless"}),
        ("scxml", {"chosen", "eventless", "errors"}),
    ],
)
def test_each_loop_has_the_variables_that_are_watched(semantics, further, monkeypatch):
    """`loops.py` passes over one that is absent, and would then cut runs that differ."""
    read, point = set(), Watch._point

    class Noting(dict):
        def __getitem__(self, key):
            read.add(key)
            return super().__getitem__(key)

        def get(self, key):
            return self.__getitem__(key) if key in self else None

    monkeypatch.setattr(Watch, "_point", lambda self, loop: point(self, Noting(loop)))
    loop = state("b", always(to="c", when="g", assign="x")), state("c", always(to="b"))
    explore(forge("m", state("a", on("go", to="b")), *loop, semantics=semantics))
    assert read == {"config", "history", "context", "event", "queue", "log"} | further


def test_a_chart_that_builds_up_text_is_explored_to_its_end():
    graph = explore(crucible_gen.load(shared("charts/wild/calculator.scxml")))
    assert graph.is_complete and len(graph.taking) == len(graph.transitions)
    assert graph.size < 100


def test_a_dense_loop_is_explored_by_short_runs():
    names = "abcdef"

    def ways(source):
        others = names.replace(source, "")
        return [always(to=to, when=source + to, assign="count") for to in others]

    states = [state(name, *ways(name)) for name in names]
    graph = explore(forge("m", state("idle", on("go", to="a")), *states))
    assert graph.is_complete and len(graph.taking) == 31
    assert graph.stepper.turns < 5000  # going deep first takes over 30,000
