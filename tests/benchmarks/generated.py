"""Compile a chart to a real file, and import that, as a user's program would."""

import importlib.util
import itertools
import sys
import tempfile
from pathlib import Path

import crucible_gen

_serial = itertools.count()


def source_of(chart_path, *, format=True):
    return crucible_gen.load(chart_path).to_python(format=format)


def import_source(source):
    name = f"benchmark_machine_{next(_serial)}"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"{name}.py")
        path.write_text(source, encoding="utf-8")
        spec = importlib.util.spec_from_file_location(name, path)
        # A dataclass looks its module up while it is being defined, and only then.
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
        finally:
            del sys.modules[name]
    return module
