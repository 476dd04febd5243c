"""Orphans and mismatches, found without running the file."""

import runpy

import pytest

from crucible_runtime import BindingError
from tests.support.charts import document, load, on, ref, state

REGISTRY = "from crucible_runtime import Registry\n\nregistry = Registry()\n"
# The guard is always given `n`, and once `most` too.
TWICE = document(
    state(
        "a",
        on("x", guards=ref("isOk", n=1)),
        on("y", guards=ref("isOk", n=1, most=2)),
    )
)


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("def is_ok(c, e, /, *, n, most=0): ...", None),
        ("def is_ok(c, e, n, most=0, other=0): ...", None),
        ("def is_ok(*args, **params): ...", None),
        ("def is_ok(n, most, /, **params): ...", None),
        ("def is_ok(c=0, e=0, **params): ...", None),
        ("def is_ok(c, e, **p):\n  def inner(): yield", None),
        ("def is_ok(c, **params): ...", "takes one positional argument"),
        ("def is_ok(c, e, x, /, **params): ...", 'needs "x" by position'),
        ("def is_ok(c, e, n): ...", 'does not take "most"'),
        ("def is_ok(c, e, n, most): ...", '"most", which the chart does not always'),
        ("def is_ok(c, e, *, x, **params): ...", '"x", which the chart never passes'),
        ("def is_ok(c, n, **params): ...", '"n" both by position and as a param'),
        ("async def is_ok(c, e, **params): ...", "is an async def"),
        ("def is_ok(c, e, **params): yield", "is a generator"),
        ("is_ok = lambda c, **params: 1", "takes one positional argument"),
        ("def real(c, e, n): ...\nis_ok = real", 'does not take "most"'),
        ("def is_ok(): ...\ndef is_ok(c, e, **params): ...", None),
        ("import crucible_runtime as rt\n@rt.assign\ndef is_ok(**p): ...", "takes no"),
    ],
)
def test_a_signature_is_refused_just_when_quench_refuses_it(stubs, code, words):
    result = stubs(code, ir=TWICE)
    assert result.data == code.encode()
    behaviors = {"isOk": runpy.run_path("behaviors.py")["is_ok"]}
    if words is None:
        assert (result.status, result.diagnostics) == (0, [])
        load(TWICE).quench(behaviors)
    else:
        (problem,) = result.diagnostics
        assert (result.status, problem["code"]) == (1, "signature-mismatch")
        assert words in problem["message"]
        with pytest.raises(BindingError):
            load(TWICE).quench(behaviors)


def test_a_mismatch_is_located_and_the_rest_is_still_added(stubs):
    result = stubs(
        "\ndef ok(é, e, limt): ...\n", guards=ref("ok", limit=1), effects="b"
    )
    assert result.places == [
        ("signature-mismatch", 2, 5),
        ("signature-mismatch", 2, 14),
    ]
    assert result.diagnostics[1]["help"] == 'did you mean "limit"?'
    assert (result.status, b"def b(" in result.data) == (1, True)


def test_a_service_may_be_async(stubs):
    ir = document(state("a", invoke=[{"src": ref("fetch")}]))
    assert stubs("async def fetch(c, i): ...", "--check", ir=ir).diagnostics == []


@pytest.mark.parametrize(
    "code",
    [
        "from .guards import ok",
        "from elsewhere import fine as ok",
        "from operator import eq as ok",
        "ok = make(3)",
        "ok: Guard = rules.ok",
        "ok, other = make()",
        "class ok: ...",
        "@inject\ndef ok(c, e, database): ...",
        "try:\n    from fast import ok\nexcept ImportError:\n    ok = None",
        "if fast:\n    def ok(c, e): ...\nelse:\n    def ok(c, e): ...",
    ],
)
def test_other_ways_to_have_a_behavior(stubs, code):
    assert stubs(code, guards="ok") == (0, "", code.encode(), [])


@pytest.mark.parametrize(
    "code",
    [
        "ok: Guard",
        "ok = make()\ndel ok",
        "class Mine:\n    def ok(self): ...",
        "if __name__ == '__main__':\n    ok = make()",
        "from math import *",
    ],
)
def test_ways_not_to_have_it(stubs, code):
    assert stubs(code, guards="ok").stdout == "wrote behaviors.py: added ok\n"


@pytest.mark.parametrize(
    ("code", "place"),
    [
        ("import os, copy", ("behavior-clash", 1, 12)),
        ("from copy import copy", ("behavior-clash", 1, 18)),
        ("copy = 3", ("behavior-clash", 1, 1)),
        ("from .guards import *", ("missing-behavior", 1, 1)),
    ],
)
def test_no_stub_hides_a_name_of_the_users(stubs, code, place):
    result = stubs(code, effects="copy")
    assert (result.status, result.places, result.data) == (1, [place], code.encode())


def test_orphans_are_reported_and_kept(stubs):
    code = """from elsewhere import imported
assigned = lambda c, e: 1
def _private(): ...
def helper(): ...
def ok(c, e): return helper()
def old(c, e): return old(c, e)
"""
    result = stubs(code, guards="ok")
    assert (result.status, result.data) == (0, code.encode())
    assert result.places == [("orphan-behavior", 6, 5)]
    assert stubs(code, "--strict", guards="ok").status == 1


def test_an_orphan_that_is_a_slip(stubs):
    (problem,) = stubs("def hasItems(c, e): ...", guards="hasItems").diagnostics
    assert problem["help"] == "did you mean has_items()?"


@pytest.mark.parametrize("code", [None, "open('ran', 'w')\nimport absent\n"])
def test_check_runs_nothing_and_writes_nothing(stubs, folder, code):
    result = stubs(code, "--check", guards="ok", effects="ring")
    assert (result.status, result.data) == (1, code and code.encode())
    assert [(d["file"], d["message"]) for d in result.diagnostics] == [
        ("chart.json", 'the guard "ok" has no function in behaviors.py'),
        ("chart.json", 'the action "ring" has no function in behaviors.py'),
    ]
    assert not (folder / "ran").exists()


@pytest.mark.parametrize(
    "code",
    [
        "@registry.guard\ndef is_ok(c, e): ...",
        "@registry.guard\ndef isOk(c, e): ...",
        "@registry.guard(description='Fine')\ndef is_ok(c, e): ...",
        "@registry.guard('isOk')\ndef _(c, e): ...",
        "@registry.guard('is_ok')\ndef other(c, e): ...",
        "@registry.guard(name='isOk')\ndef other(c, e): ...",
        "NAME = 'isOk'\n@registry.guard(NAME)\ndef other(c, e): ...",
        "registry.guard(lambda c, e: True, name='isOk')",
        "def other(c, e): ...\nregistry.guard('isOk')(other)",
        "def is_ok(c, e): ...\nregistry.guard(is_ok)\ndef helper(): ...",
    ],
)
def test_registered_functions(stubs, code):
    assert stubs(REGISTRY + code, "--check", guards="isOk").diagnostics == []
    registry = runpy.run_path("behaviors.py")["registry"]
    load(document(state("a", on("go", guards="isOk")))).quench(registry)


@pytest.mark.parametrize(
    ("code", "codes"),
    [
        ("@registry.action\ndef ok(c, e): ...", ["signature-mismatch"]),
        ("@registry.guard('ok')\ndef other(c): ...", ["signature-mismatch"]),
        ("def ok(c, e): ...", ["unregistered-behavior"]),
        (
            "@registry.guard('old')\ndef ok(c, e): ...",
            ["orphan-behavior", "missing-behavior"],
        ),
    ],
)
def test_faults_in_a_registry(stubs, code, codes):
    result = stubs(REGISTRY + code, "--check", guards="ok")
    assert [d["code"] for d in result.diagnostics] == codes


def test_new_stubs_join_the_registry(stubs):
    keys = {"guards": ["isOk", "both"], "effects": ["registry", "both", "copy"]}
    result = stubs("import copy\n" + REGISTRY, **keys)
    assert result.stdout.endswith("added both, copy_action, is_ok, registry_action\n")
    registry = runpy.run_path("behaviors.py")["registry"]
    load(document(state("a", on("go", **keys)))).quench(registry)
    assert stubs(None, "--check", **keys).diagnostics == []


def test_a_method_gets_a_warning_and_no_duplicate(stubs):
    before = b"class Mine:\n    def ok(self, context, event): ...\n"
    done = stubs(before, guards="ok")
    assert (done.data, done.places) == (before, [("behavior-in-class", 2, 9)])
    unrelated = stubs(b"class Order:\n    def ok(self): ...\n", guards="ok")
    assert b"\ndef ok(" in unrelated.data


def test_stubs_for_a_schema_say_that_they_need_context_type(stubs):
    schema = {"fields": [{"name": "n", "kind": "int"}]}
    ir = {"name": "m", "initial": "a", "hasInitial": True, "context": schema}
    ir["states"] = [{"name": "a", "onEntry": [{"name": "ring"}]}]
    done = stubs(None, "--module", "machine", ir=ir)
    assert b"context_type=Context" in done.data
    assert "context_type=Context" in stubs("x = 1", "--module", "machine", ir=ir).stdout
