"""re-frame2's fixtures: each call agrees, or the docs say how it does not."""

import json
import re

import pytest

from tests.gen.reframe.adapter import difference
from tests.support.charts import ROOT, shared

ROW = re.compile(r"^\| `([a-z-]+)` \| (\d+) \| (both|`\w+`) \| (.+?) \|", re.MULTILINE)


def fixtures():
    paths = sorted(shared("conformance/reframe/fixtures").glob("*.json"))
    return {path.stem: json.loads(path.read_bytes()) for path in paths}


@pytest.mark.parametrize("semantics", ["xstate", "crucible"])
def test_the_calls_that_differ_are_exactly_those_in_the_docs(semantics):
    page = (ROOT / "docs" / "reframe.md").read_text(encoding="utf-8")
    listed = {
        (name, int(number)): what
        for name, number, under, what in ROW.findall(page)
        if under in ("both", f"`{semantics}`")
    }
    found = {
        (name, number): difference(fixture, call, semantics)
        for name, fixture in fixtures().items()
        for number, call in enumerate(fixture["fixture/calls"], 1)
    }
    assert len(found) == 101
    assert {call: what for call, what in found.items() if what} == listed
    assert f"{101 - len(listed)} agree under `{semantics}`" in page


def test_a_wrong_expectation_is_noticed():
    fixture = fixtures()["machine-transition"]
    wrong = fixture["fixture/calls"][0] | {
        "expect-next-snapshot": {"state": "red", "data": {"n": 1}, "tags": ["stop"]},
        "expect-effects": [],
    }
    assert difference(fixture, wrong, "xstate") == "state, data, tags, effects"
