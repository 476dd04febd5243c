"""XState and SCXML charts, tags, joins and actors, under every tool."""

import json
import shlex

import pytest
from click.testing import CliRunner

import crucible_gen
from crucible_gen.cli import main
from crucible_gen.dsl import (
    final,
    forge,
    invoke_actor,
    on,
    send_to,
    spawn,
    spawn_all,
    state,
)
from tests.support import gallery

XSTATE = {
    "id": "job",
    "initial": "idle",
    "states": {
        "idle": {"on": {"go": {"target": "busy", "guard": "allowed"}}},
        "busy": {
            "tags": ["waiting"],
            "invoke": {"src": "cook", "onDone": "served", "onError": "burnt"},
            "after": {"500": "idle"},
        },
        "served": {"type": "final"},
        "burnt": {},
    },
}
SCXML = """<scxml xmlns="http://www.w3.org/2005/07/scxml" version="1.0" name="job">
  <state id="idle"><transition event="go" target="busy"/></state>
  <state id="busy">
    <invoke id="cook"><content><scxml><state id="s">
      <onentry><send event="ready" delay="1s"/></onentry>
      <transition event="ready" target="f"/></state><final id="f"/></scxml></content></invoke>
    <transition event="done.invoke.cook" target="served"/>
    <transition event="smoke" target="burnt"/>
  </state>
  <final id="served"/><state id="burnt"/>
</scxml>"""


def joining(semantics):
    cooks = [invoke_actor("cook", id=dish) for dish in ("soup", "pie")]
    helping = [spawn("waiter", id="w"), send_to("w", event="lay")]
    return forge(
        "job",
        state("idle", on("go", to="busy", when="allowed", do=helping)),
        state(
            "busy",
            spawn_all(*cooks, on_done="ready", on_error="smoke"),
            on("ready", to="served"),
            on("smoke", to="burnt"),
            tags="waiting",
        ),
        final("served"),
        state("burnt"),
        semantics=semantics,
    ).to_json()


TEXTS = {"xstate.json": json.dumps(XSTATE), "child.scxml": SCXML}
TEXTS |= {f"join-{s}.json": joining(s) for s in ("crucible", "xstate", "scxml")}


def crucible(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture(params=TEXTS)
def path(request, tmp_path):
    (file := tmp_path / request.param).write_text(TEXTS[request.param])
    return file


def test_a_failure_is_found_replayed_and_drawn(path):
    done = crucible("verify", path, "--all-reachable", "--can-finish")
    assert done.exit_code == 1
    assert "holds    every state is reachable" in done.stdout
    assert "it cannot from burnt" in done.stdout
    (line,) = [line for line in done.stdout.split("\n") if "crucible simulate" in line]
    options = shlex.split(line)[2:]
    run = json.loads(crucible("simulate", *options, "--format", "json").stdout)
    assert run["configuration"] == ["burnt"]
    picture = crucible("render", *options)
    assert (picture.exit_code, picture.stderr) == (0, "")
    assert "(1) go" in picture.stdout and "(2) " in picture.stdout


def test_the_pictures_show_what_is_started(path):
    chart = crucible_gen.load(path)
    gallery.check_svg(chart, crucible_gen.render(chart, "svg"))
    assert all("cook" in crucible_gen.render(chart, f) for f in ("mermaid", "dot"))
    assert ("waiting" in crucible_gen.render(chart, "html")) == (path.suffix == ".json")


def test_a_child_ends_and_the_chart_with_it(path):
    endings = {"xstate.json": [":done cook"], "child.scxml": ["+1s"]}
    ending = endings.get(path.name, [":done soup", ":done pie"])
    run = crucible_gen.simulate(crucible_gen.load(path), ["go", *ending])
    assert run.configuration == ("served",)


def test_generated_tests_take_every_transition(path):
    suite = crucible_gen.generate_tests(path, output=path.with_name("test_it.py"))
    assert suite.uncovered == () and suite.covered >= 3
    namespace = {"__file__": str(path.with_name("test_it.py"))}
    exec(suite.source, namespace)  # noqa: S102
    for name in [name for name in namespace if name.startswith("test_")]:
        namespace[name]()
