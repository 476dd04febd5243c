"""Every name, signature and flag of every release is still there."""

import json
import re

import pytest

from tests.release import surface
from tests.release.freeze import RELEASES
from tests.support.charts import ROOT

PUBLIC = {*surface.FOR_PEOPLE, *surface.FOR_MODULES}


@pytest.fixture(scope="module")
def today():
    return json.loads(json.dumps(surface.describe()))


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_a_program_written_against_a_release_finds_what_it_uses(release, today):
    pinned = json.loads((release / "surface.json").read_text(encoding="utf-8"))
    assert {"crucible_runtime.Instance.fire", "crucible compile -o"} < pinned.keys()
    assert list(surface.breaks(pinned, today)) == []


def test_the_manual_and_the_examples_import_only_public_names(today):
    pages = [
        ROOT / "README.md",
        *ROOT.glob("docs/*.md"),
        *ROOT.glob("examples/**/*.py"),
    ]
    pattern = r"(?m)^\s*from (crucible_[\w.]+) import (\([^)]*\)|.*)"
    used = {
        f"{module}.{name.split()[0]}"
        for page in pages
        for module, names in re.findall(pattern, page.read_text(encoding="utf-8"))
        for name in names.partition("#")[0].strip("()\n ,").split(",")
    }
    assert "crucible_gen.dsl.forge" in used
    assert used - today.keys() - PUBLIC == set()


def test_the_manual_lists_the_public_modules():
    page = (ROOT / "docs" / "compatibility.md").read_text(encoding="utf-8")
    listed = re.findall(r"(?m)^\| `(crucible_[\w.]+)` \|", page)
    assert sorted(listed) == sorted(surface.FOR_PEOPLE)


def test_only_a_class_s_own_attributes_are_pinned(today):
    assert "crucible_runtime.StepError.step" in today
    assert "crucible_runtime.cluster.Node.roll" not in today


def before(a, b=1, /, c=2, *, d="x"): ...


@pytest.mark.parametrize(
    "after, faults",
    [
        (lambda x, y=1, /, c=2, e=0, *, f=0, d="x": 0, 0),
        (lambda a=0, b=1, c=2, d="x", **more: 0, 0),
        (lambda a, b=1, /, renamed=2, *, d="x": 0, 1),
        (lambda a, b=1, /, *, c=2, d="x": 0, 1),
        (lambda a, b=1, /, c=3, *, d="x": 0, 1),
        (lambda a, b=1, /, c=2, *, d: 0, 1),
        (lambda a, b=1, /, c=2, *, d="x", e: 0, 1),
        (lambda a, b=1, /, c=2: 0, 1),
    ],
)
def test_a_changed_signature_is_judged(after, faults):
    old, new = (surface._entries("f", function) for function in (before, after))
    assert len(list(surface.breaks(old, new))) == faults


@pytest.mark.parametrize(
    "name, entry",
    [
        ("crucible_runtime.Host", None),
        ("crucible_runtime.GuardError", {"bases": ["Exception"]}),
        ("crucible_runtime.Outcome.SUCCESS", {"value": "fine"}),
        ("crucible lint --format", {"value": [1, "text"], "choices": ["text"]}),
        ("crucible_runtime.Instance.done", {"parameters": []}),
        ("crucible_runtime.Instance.snapshot", {}),
        ("crucible_runtime.SendTo.kind", {"value": "crucible.send"}),
        (
            "crucible_runtime.StopActor",
            {"parameters": [["id", "KEYWORD_ONLY"], ["why", "KEYWORD_ONLY"]]},
        ),
        ("crucible_runtime.Clock", {"asks": ["call_at", "cancel", "now", "sleep"]}),
        ("crucible_runtime.lifecycle.DELETED", {"value": "gone"}),
        ("diagnostic unknown-target", None),
        ("crucible-runtime[postgres]", None),
        ("crucible lint --why", {"required": True}),
    ],
)
def test_other_changes_are_judged(today, name, entry):
    changed = {
        key: value
        for key, value in (today | {name: entry}).items()
        if value is not None
    }
    (fault,) = surface.breaks(today, changed)
    assert fault.startswith(name)
