"""`crucible instances` on entities."""

import json
import re

import pytest
from click.testing import CliRunner

from crucible_gen.cli import main
from crucible_runtime.durable import Runner, open_store
from tests.support.charts import chart, state
from tests.support.missions import SURVEY, Mission, opened


def run(*arguments, status=0):
    result = CliRunner().invoke(main, ["instances", *arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return re.sub(r"\d{4}-\S+Z", "TIME", result.stderr if status else result.stdout)


def ids(*arguments):
    found = json.loads(run("list", *arguments, "--format=json"))
    return [row["id"] for row in found["instances"]]


@pytest.fixture
def filled(manager, url):
    manager.create(Mission("m", parent="a"))
    manager.create(Mission("a", "aborted"))
    manager.transition("survey", "m", "flying", source="operator", note="all\x1b clear")
    return url


def test_list_show_and_history(filled):
    assert [line.split() for line in run("list", filled).splitlines()[1:]] == [
        ["a", "survey", "aborted", "0", "TIME", "yes", "-"],
        ["m", "survey", "flying", "1", "TIME", "no", "-"],
    ]
    assert ids(filled, "--phase", "flying", "--workflow", "survey") == ["m"]
    assert ids(filled, "--limit", "1") == ["a"]
    assert ids(filled, "--limit", "0") == ids(filled, "--machine", "other") == []
    shown = dict(line.split(None, 1) for line in run("show", filled, "m").splitlines())
    assert (shown["next"], shown["parent"]) == ("capturing,landing,aborted", "a")
    assert Mission(**json.loads(shown["fields"])) == Mission("m", "flying", parent="a")
    assert run("history", filled, "m").splitlines() == [
        "0    TIME  framework -> planning",
        '1    TIME  operator  planning -> flying  note: "all\\u001b clear"',
    ]
    [step] = json.loads(run("history", filled, "m", "--from=1", "--format=json"))[
        "steps"
    ]
    assert (step["from"], step["source"]) == ("planning", "operator")


def test_what_is_missing_deleted_or_ambiguous(filled, manager):
    assert "no entity 'x'" in run("show", filled, "x", status=1)
    assert "no step 2" in run("history", filled, "m", "--from=2", status=1)
    assert "leave out --at" in run("show", filled, "m", "--at=0", status=1)
    manager.delete("survey", "a")
    assert "has been deleted" in run("show", filled, "a", status=1)
    assert "aborted -> <deleted>" in run("history", filled, "a")
    manager.register("rescue", Mission, SURVEY)
    manager.create(Mission("m"), workflow="rescue")
    assert "'rescue', 'survey': choose" in run("show", filled, "m", status=1)
    assert "planning" in run("show", filled, "m", "--workflow=rescue")


def test_a_file_with_instances_and_entities(sqlite_url):
    with open_store(sqlite_url) as store:
        for id in "bc":
            Runner(chart(state("idle")).quench(), store).start(id)
    assert "no entities" in run("show", sqlite_url, "b", "--workflow=w", status=1)
    with opened(sqlite_url) as manager:
        for id in "acd":
            manager.create(Mission(id))
    assert ids(sqlite_url) == list("abccd")
    for command in ("show", "history"):
        assert "idle" in run(command, sqlite_url, "c")
        assert "planning" in run(command, sqlite_url, "c", "--workflow=survey")
        assert "planning" in run(command, sqlite_url, "a")
        assert "no instance or entity 'x'" in run(command, sqlite_url, "x", status=1)


def test_no_bucket_is_made_and_no_token_is_shown(nats_url):
    url = nats_url.replace("//", "//hunter2@")
    for _ in range(2):
        said = run("list", url, status=1)
        assert "no such bucket" in said
    assert "hunter2" not in said + run("list", "other", url, status=2)


def test_a_wrong_url_is_told_every_form():
    for url in ("nat://127.0.0.1", ""):
        assert "postgresql://host/database or nats://" in run("list", url, status=1)
