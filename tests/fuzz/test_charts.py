"""A damaged chart gives located diagnostics, or a chart that every tool can use."""

import json
from functools import cache

import pytest

from crucible_gen import load, loads
from crucible_gen.formats.ir.shapes import SHAPES
from crucible_gen.formats.scxml import vocabulary
from crucible_gen.formats.xstate.fields import KEYS
from crucible_gen.formats.xstate.writer import to_xstate
from crucible_gen.model.builtins import BUILTIN_ACTIONS
from crucible_runtime.behaviors.standard import STANDARD
from tests.support import drawn, gallery, ir_samples, scxml_documents
from tests.support.charts import ROOT

from .campaign import campaign
from .demands import exercise, read

BUILT_IN = [*BUILTIN_ACTIONS, *[name for _, name in STANDARD]]
IR_WORDS = [
    *sorted({key for shape in SHAPES.values() for key in shape}),
    *BUILT_IN,
    *("1.0", "1.1", "xstate", "scxml", "not", "any", "duration", "list", "PT1S", "1m"),
]
XSTATE_WORDS = [
    *sorted({key for keys in KEYS.values() for key in keys}),
    *BUILT_IN,
    *("cond", "in", "internal", "key", "onEntry", "data", "activities", "#m", ".x"),
    *("history", "deep", "final", "parallel", "not", "delay", "event", "guards"),
    *("xstate.raise", "xstate.assign", "xstate.sendTo", "xstate.spawnChild"),
]
TAGS = [
    *[name for name in vocabulary.SHAPES if ":" not in name],
    *["stat", *[f"{{urn:my}}{name}" for name in ("x", *BUILT_IN)]],
]
ATTRIBUTES = sorted(
    {a for s in vocabulary.SHAPES.values() for a in s.attributes if ":" not in a}
)
SCXML_WORDS = [
    *BUILT_IN,
    *("a", "h", "p", "z", "q q", "#a.1", "#_parent", "#_internal", "deep", "late"),
    *("[", "{1}", "'\\d'", "x.y[", "file:", "..", "chart.scxml", "null", "python"),
]
DOCUMENTS = [scxml_documents.EVERYTHING, scxml_documents.ECMASCRIPT]


@cache
def ir_documents():
    charts = [*gallery.own_charts(), loads(scxml_documents.EVERYTHING)]
    own = [json.loads(chart.to_json()) for chart in charts]
    return own + [ir_samples.everything(), ir_samples.extended()] * 4 + own[-1:] * 2


@cache
def xstate_documents():
    recorded = ROOT / "tests/gen/formats/xstate/recorded/results.jsonl"
    lines = recorded.read_text("utf-8").splitlines()
    return [drawn.extras(), *[json.loads(line)["machine"] for line in lines]]


def trial(path, data, mutator):
    path.unlink(missing_ok=True)
    path.write_bytes(data)
    if chart := read(lambda: load(path), path):
        exercise(chart, path, mutator)
    return chart


def test_ir(tmp_path):
    def one(mutator):
        text = mutator.json(mutator.choice(ir_documents()), IR_WORDS)
        chart = trial(tmp_path / "chart.json", text.encode(), mutator)
        if chart and (given := json.loads(text)).get("schemaVersion") == "1.0":
            # 1.1 has more than one way to say a thing, but 1.0 comes back as it was.
            written = json.loads(chart.to_json())
            if written["schemaVersion"] == "1.0":
                assert canonical(written) == canonical(given)
        return chart

    campaign(one, 150)


def canonical(document):
    return json.dumps(document, sort_keys=True)


def test_xstate(tmp_path):
    path = tmp_path / "chart.json"

    def one(mutator):
        text = mutator.json(mutator.choice(xstate_documents()), XSTATE_WORDS)
        chart = trial(path, text.encode(), mutator)
        is_native = chart and chart.semantics == "xstate"
        if is_native and (written := read(lambda: to_xstate(chart), path)):
            assert to_xstate(loads(written.text)).text == written.text
        return chart

    campaign(one, 150)


def test_scxml(tmp_path):
    def one(mutator):
        data = mutator.xml(mutator.choice(DOCUMENTS), TAGS, ATTRIBUTES, SCXML_WORDS)
        return trial(tmp_path / "chart.scxml", data, mutator)

    campaign(one, 100)


@pytest.mark.parametrize("format", ["ir", "xstate", "scxml"])
def test_bytes(format, tmp_path):
    def one(mutator):
        if format == "scxml":
            name, text = "chart.scxml", mutator.choice(DOCUMENTS)
        else:
            samples = ir_documents() if format == "ir" else xstate_documents()
            indent = mutator.choice([None, 2])
            name, text = "chart.json", json.dumps(
                mutator.choice(samples), indent=indent
            )
        return trial(tmp_path / name, mutator.file(text), mutator)

    campaign(one, 150)
