"""Imports point one way, and a generated module needs only the standard library."""

import functools
import re
import subprocess
import sys
from graphlib import TopologicalSorter

import pytest

import crucible_runtime as rt
from crucible_runtime import contract
from tests.support.charts import ROOT, chart, on, state
from tests.support.imports import read_imports

RUNTIME = ROOT / "crucible_runtime"
ADAPTERS = {  # each extra, in the files that need it
    ("otel", "opentelemetry"),
    ("postgres", "psycopg"),
    ("postgres_pool", "psycopg"),
    ("postgres_prepared", "psycopg"),
}
NATS_ADAPTERS = ("nats", "jetstream")  # how the names of files that import nats begin
TYPES_ONLY = "typing_extensions"  # imported under TYPE_CHECKING, so never at run time
ON_DEMAND = {  # upward, so only inside a function or for a type checker
    "crucible_gen": {
        "model": {"checking", "compiler", "formats.ir", "linting"},  # Chart's methods
    },
    "crucible_runtime": {
        "*": {
            "behaviors",
            "drivers",
            "observing",
            "saving",
            "saving.restoring",
            "saving.resuming",
            "scxml",
            "snapshot",
            "xstate",
        },
        "evolution": {"durable"},  # Comparison.migration
    },
}
read = functools.cache(lambda package: read_imports(ROOT / package))


@functools.cache
def layers(package):
    """The height of each part of a package, from docs/architecture.md."""
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    rows = re.search(rf"^{package}\n((?: .+\n)+)", page, re.MULTILINE)[1].splitlines()
    return {part: -depth for depth, row in enumerate(rows) for part in row.split()}


def part_of(module):
    package, *names = module.split(".")
    for length in range(len(names), 0, -1):
        if (part := ".".join(names[:length])) in layers(package):
            return part
    if package == "crucible_gen":
        return module if names else "__init__"
    return module if names and (RUNTIME / names[0]).is_dir() else "*"


def against_the_layers(package, imports):
    height = layers(package)
    for each in imports:
        if each.target.partition(".")[0] == package:
            source, target = part_of(each.source), part_of(each.target)
            if source != target and height[target] >= height[source]:
                yield source, target, each


@pytest.mark.parametrize("package", ON_DEMAND)
def test_the_layers_name_every_part_and_no_other(package):
    modules, _ = read(package)
    assert {part_of(module) for module in modules} == set(layers(package))


@pytest.mark.parametrize("package", ON_DEMAND)
def test_imports_point_down(package):
    _, imports = read(package)
    upward = {}
    for source, target, each in against_the_layers(package, imports):
        assert not each.is_eager and target in ON_DEMAND[package].get(source, ()), each
        upward.setdefault(source, set()).add(target)
    assert upward == ON_DEMAND[package]


@pytest.mark.parametrize(
    "statement, is_eager",
    [
        ("from ..cli import main", True),
        ("from .. import cli", True),
        ("import crucible_gen.cli", True),
        ("from ..explore import Graph", True),  # in the same layer
        ("def f():\n    from ..cli import main", False),
        ("if TYPE_CHECKING:\n    from ..cli import main", False),
        ("if TYPE_CHECKING:\n    pass\nelse:\n    from ..cli import main", True),
    ],
)
def test_a_wrong_import_is_noticed(tmp_path, statement, is_eager):
    folder = tmp_path / "crucible_gen"
    (folder / "loading").mkdir(parents=True)
    (folder / "cli.py").touch()
    (folder / "loading/a.py").write_text(f"from ..model import Chart\n{statement}")
    ((_, _, found),) = against_the_layers("crucible_gen", read_imports(folder)[1])
    assert found.is_eager == is_eager


@pytest.mark.parametrize("package", ON_DEMAND)
def test_no_files_import_each_other_as_they_load(package):
    graph = TopologicalSorter()
    for each in read(package)[1]:
        if each.is_eager:
            graph.add(each.source, each.target)
    assert f"{package}.cel" in graph.static_order()  # which raises at a cycle


@pytest.fixture(scope="module")
def imported():
    """The top-level packages that the runtime imports, apart from its adapters."""
    pairs = {
        (each.source.rpartition(".")[2], each.target.partition(".")[0])
        for each in read("crucible_runtime")[1]
    }
    return {
        name
        for file, name in pairs - ADAPTERS
        if not (name == "nats" and file.startswith(NATS_ADAPTERS))
    }


def test_the_runtime_imports_only_the_standard_library(imported):
    assert "json" in imported
    assert imported - sys.stdlib_module_names <= {"crucible_runtime", TYPES_ONLY}


def test_the_runtime_never_imports_pickle(imported):
    assert not imported & {"pickle", "_pickle", "marshal", "shelve"}


@pytest.fixture(scope="module")
def source():
    return chart(state("a", on("go", "b", after=5)), state("b")).to_python(format=False)


def test_firing_a_generated_module_loads_little(source, tmp_path):
    (tmp_path / "light.py").write_text(source, encoding="utf-8")
    script = f"""
import sys
sys.path[:0] = {[str(tmp_path), str(ROOT)]!r}
import light
assert light.quench().cast().fire("go").state == "b"
print(*sys.modules)
"""
    command = [sys.executable, "-I", "-S", "-c", script]
    loaded = set(subprocess.check_output(command, text=True).split())
    packages = {name.partition(".")[0] for name in loaded}
    assert packages - sys.stdlib_module_names == {
        "__main__",
        "crucible_runtime",
        "light",
    }
    assert not loaded & {"dataclasses", "datetime", "decimal", "json", "logging"}
    subpackages = {path.parent.name for path in RUNTIME.glob("*/__init__.py")}
    assert not loaded & {f"crucible_runtime.{name}" for name in subpackages}


def test_a_module_for_a_newer_contract_says_which_versions_met(source):
    asked = f'rt.require({contract.CONTRACT}, "{rt.__version__}"'
    assert asked in source
    newer = source.replace(asked, 'rt.require(99, "7.1.0"')
    with pytest.raises(ImportError) as caught:
        exec(newer, {"__name__": "order_machine"})  # noqa: S102
    assert isinstance(caught.value, rt.RuntimeVersionError)
    message = str(caught.value)
    assert "order_machine was generated by crucible 7.1.0" in message
    assert f"contract 99, but crucible-runtime {rt.__version__} has" in message
    assert "Upgrade the runtime" in message
