"""The published JSON Schema."""

import json
import subprocess
import sys

import pytest
from jsonschema import Draft202012Validator

from crucible_gen import ChartError
from tests.support.charts import ROOT, document, load, on, shared, state
from tests.support.corpus import cases

TEXT = (ROOT / "schema" / "crucible-ir.schema.json").read_text(encoding="utf-8")
VALIDATOR = Draft202012Validator(json.loads(TEXT))


def test_the_committed_schema_is_up_to_date():
    command = [sys.executable, "-m", "crucible_gen.formats.ir.schema"]
    assert subprocess.check_output(command, text=True, cwd=ROOT) == TEXT


def test_it_is_a_schema_and_accepts_every_kind_of_object(everything):
    Draft202012Validator.check_schema(VALIDATOR.schema)
    VALIDATOR.validate(everything | {"unknown": 1, "output": None})


def test_it_accepts_version_1_1(extended):
    VALIDATOR.validate(extended)
    VALIDATOR.validate(document(state("a", timeout="PT5S", onTimeout=[{"to": "a"}])))
    for case in cases("xstate")[::24]:
        VALIDATOR.validate(json.loads(load(case["machine"]).to_json()))


def test_it_accepts_the_corpus():
    for case in cases("crucible"):
        VALIDATOR.validate(case["machine"])


def test_it_accepts_charts_exported_from_go():
    upstream = shared("conformance/crucible/upstream")
    paths = [*upstream.glob("ir/*.json"), *upstream.glob("examples/*.json")]
    assert len(paths) >= 10
    for path in paths:
        VALIDATOR.validate(json.loads(path.read_bytes()))


@pytest.mark.parametrize(
    "ir",
    [
        document(state("a"), hasInitial=False),
        document(state("a"), states=[]),
        document(state("a", children=[state("b")])),
        document(state("a", historyType=3)),
        document(state("a", on("go", after=-1))),
        document(state("a", on("go", after="1s"))),
        document(state("a", on("go", guardExpr={"op": "xor"}))),
        document(state("a", invoke=[{}])),
        document(state("a", timeout="5s", onTimeout="a"), schemaVersion="1.1"),
        document(state("a", choice=[]), schemaVersion="1.1"),
        document(state("a", entrySteps=[{}]), schemaVersion="1.1"),
        document(state("a", meta={"crucible.py/requires": ["paid"]})),
    ],
)
def test_it_refuses_what_the_reader_refuses(ir):
    assert not VALIDATOR.is_valid(ir)
    with pytest.raises(ChartError):
        load(ir)
