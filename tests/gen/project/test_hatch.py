"""The hatch hook, found through our own wheel's entry point, builds a real project."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.support.charts import ROOT

PYPROJECT = """
[build-system]
requires = ["hatchling", "crucible-gen"]
build-backend = "hatchling.build"

[project]
name = "shop"
version = "1"

[tool.hatch.build.hooks.crucible]
"""
SETTINGS = """
[tool.crucible.charts]
charts = "src/shop/machines"
"""
CHART = """from crucible_gen.dsl import forge, on, state
from shop.models import Order

order = forge("order", state("a", on("go", to="b")), state("b"), context=Order)
"""
MODELS = "import dataclasses\n@dataclasses.dataclass\nclass Order:\n    total: int"


@pytest.fixture(scope="module")
def generator(tmp_path_factory):
    folder = tmp_path_factory.mktemp("generator")
    command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
    shutil.unpack_archive(next(folder.glob("*.whl")), folder / "site", "zip")
    return folder / "site"


@pytest.fixture
def build(generator, save):
    save("pyproject.toml", PYPROJECT + SETTINGS)
    save(".gitignore", "*_machine.py\n")
    save("src/shop/__init__.py")
    save("src/shop/models.py", MODELS)
    save("charts/order.py", CHART)
    return lambda: subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel"],
        env=os.environ | {"PYTHONPATH": str(generator)},
        capture_output=True,
        text=True,
        check=False,
    )


def test_the_wheel_runs_with_only_the_runtime(build, generator):
    done = build()
    assert done.returncode == 0, done.stderr
    with zipfile.ZipFile(next(Path("dist").glob("*.whl"))) as wheel:
        assert sorted(name for name in wheel.namelist() if "dist-info" not in name) == [
            "shop/__init__.py",
            "shop/machines/order_machine.py",
            "shop/models.py",
        ]
        wheel.extractall("site")
    shutil.copytree(generator / "crucible_runtime", "site/crucible_runtime")
    script = """
import sys; sys.path.append("site")
from shop.machines import order_machine
from shop.models import Order
print(order_machine.quench().cast(Order(1)).fire("go").state)
"""
    command = [sys.executable, "-I", "-S", "-c", script]
    assert subprocess.check_output(command, text=True) == "b\n"


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("charts/order.py", CHART.replace('to="b"', 'to="c"'), "order.py:4:47: error["),
        ("pyproject.toml", PYPROJECT, "needs [tool.crucible]"),
    ],
    ids=["chart", "settings"],
)
def test_a_fault_stops_the_build(build, save, name, text, words):
    save(name, text)
    done = build()
    assert (done.returncode, list(Path().rglob("*.whl"))) == (1, [])
    assert words in done.stderr and "Traceback" not in done.stderr
