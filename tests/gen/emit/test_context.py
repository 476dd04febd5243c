"""The `Context` dataclass that a schema gives."""

import dataclasses
import subprocess
import sys
from datetime import timedelta

import pytest

import crucible_runtime as rt
from crucible_gen.compiler import to_module
from tests.support.charts import chart, state

LINE = {"kind": "object", "fields": [{"name": "sku", "kind": "string"}]}
CHART = chart(
    state("a"),
    context={
        "fields": [
            {"name": "wait", "kind": "duration"},
            {"name": "size", "kind": "enum", "enum": ["s", "m"]},
            {"name": "note", "kind": "string", "nullable": True},
            {"name": "lines", "kind": "list", "elem": LINE},
        ]
    },
)


def test_it_is_a_frozen_dataclass_that_survives_a_snapshot():
    module = to_module(CHART)
    line = module.ContextItem(sku="x")
    context = dataclasses.replace(
        module.Context(), wait=timedelta(seconds=2), lines=[line]
    )
    with pytest.raises(dataclasses.FrozenInstanceError):
        context.note = "changed"
    machine = module.quench(context_type=module.Context)
    saved = machine.cast(context).snapshot().to_json()
    assert (
        '"context":{"wait":2000000000,"size":"s","note":null,"lines":[{"sku":"x"}]}'
        in saved
    )
    assert machine.restore(rt.Snapshot.from_json(saved)).context == context


def test_the_default_context_is_the_schemas_zero_value():
    machine = CHART.quench()
    first, second = machine.cast(), machine.cast()
    assert first.context == {"wait": 0, "size": "s", "note": None, "lines": []}
    assert first.context["lines"] is not second.context["lines"]


def test_dataclasses_is_imported_only_when_the_class_is_used(tmp_path):
    (tmp_path / "made.py").write_text(CHART.to_python(format=False))
    program = (
        "import sys, made; made.quench().cast(); print('dataclasses' in sys.modules);"
        "from made import *; print(Context().size, hasattr(made, 'Contxet'))"
    )
    output = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path)
    assert output.split() == [b"False", b"s", b"False"]
