"""Fresh stubs name the right types, and satisfy the generated `Behaviors`."""

import json
import os
import runpy
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

from crucible_gen.cli import main
from tests.support.charts import ROOT, document, load, on, ref, state
from tests.support.hostile import NAMES

SCHEMA = document(
    state("a", on("go", assigns="bump")),
    context={"fields": [{"name": "n", "kind": "int"}]},
)
HOSTILE = document(
    state(
        "a",
        *[on(n, guards=ref(n, **{n: 1})) for n in NAMES if n],
        *[on(f"{n}!", effects=ref(f"do {n}", **{n: n})) for n in NAMES],
    )
)
MODELS = """
from dataclasses import dataclass


@dataclass(frozen=True)
class Order:
    total: int = 0


@dataclass(frozen=True)
class Event:
    text: str
""".lstrip()
ORDER = """
from datetime import date

from crucible_gen.dsl import forge, invoke, on, ref, state
from shop.models import Event, Order

order = forge(
    "order",
    state(
        "a",
        invoke(ref("fetch", input=1), on_done="log"),
        on("plan", when="date", do=["bool", "object", "builtins", "annotations"]),
        on("log", assign=ref("int", context=1, NotImplementedError=[2])),
        on("x", when=ref("both", n=1), do=ref("both", n=1.5, tag="t")),
    ),
    context=Order,
    events={"plan": date, "log": list[Event] | None},
)
"""


def crucible(*arguments):
    done = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert (done.exit_code, done.stderr) == (0, "")
    return done.stdout


def save(path, text=""):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text, encoding="utf-8")


def python(*arguments):
    paths = {"PYTHONPATH": str(ROOT), "MYPYPATH": str(ROOT)}
    done = subprocess.run(
        [sys.executable, *arguments],
        env=os.environ | paths,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_mypy_ruff_black_and_quench_accept_fresh_stubs():
    save("shop/__init__.py")
    save("shop/models.py", MODELS)
    save("order.py", ORDER)
    save("counter.json", json.dumps(SCHEMA))
    save("hostile.json", json.dumps(HOSTILE))
    charts = {"order": "order.py", "counter": "counter.json", "hostile": "hostile.json"}
    rows = [f'"{chart}" = "shop/{name}_machine.py"' for name, chart in charts.items()]
    settings = ["[tool.crucible]", "format = false", "[tool.crucible.charts]", *rows]
    save("pyproject.toml", "\n".join(settings))
    commands = [["compile"]]
    for name, chart in charts.items():
        commands.append(["stubs", chart, "-o", f"shop/{name}.py"])
        commands.append([*commands[-1], "--check", "--strict"])
    script = f"""from crucible_gen.cli import main
for command in {commands}:
    try:
        main(command)
    except SystemExit as end:
        assert not end.code, command
"""
    python("-c", script)  # not in this process, which would keep `shop` imported
    uses = [
        f"from shop import {n}, {n}_machine\n{n}_machine.quench({n})\n" for n in charts
    ]
    save("use.py", "".join(uses))
    files = [f"shop/{name}.py" for name in charts]
    python("use.py")
    python("-m", "mypy", "--strict", "use.py")
    python("-m", "ruff", "check", "--isolated", "--extend-select", "B,I,UP", *files)
    python("-m", "black", "--check", *files)
    assert (
        "def date(context: Order, event: Event[_date], /) -> _builtins.bool:"
        in Path("shop/order.py").read_text()
    )


@pytest.mark.parametrize("before", [None, "mine = 1\n"])
def test_hostile_names_stay_text(stubs, before):
    result = stubs(before, ir=HOSTILE)
    assert result.status == 0
    functions = runpy.run_path("behaviors.py")  # there is no BOOM to call
    load(HOSTILE).quench(SimpleNamespace(**functions))
    with pytest.raises(NotImplementedError, match="^less_than_sign is not written"):
        functions["less_than_sign"](None, None, **{"<": 1})


@pytest.mark.parametrize(
    ("packages", "machine", "output", "module"),
    [
        (["shop"], "shop/m.py", "shop/b.py", ".m"),
        (["shop"], "shop/made/m.py", "shop/b.py", "shop.made.m"),
        (["src/shop"], "src/shop/m.py", "b.py", "shop.m"),
        (["lib/shop"], "lib/shop/m.py", "b.py", "shop.m"),
        ([], "src/spaced/m.py", "b.py", "spaced.m"),
        ([], "m.py", "b.py", "m"),
        ([], "my-app/m.py", "my-app/b.py", "m"),
    ],
)
def test_context_comes_from_the_configured_module(
    stubs, packages, machine, output, module
):
    for package in packages:
        save(f"{package}/__init__.py")
    save("pyproject.toml", f'[tool.crucible.charts]\n"./chart.json" = "{machine}"')
    text = stubs(ir=SCHEMA, output=output).data.decode()
    assert f"\nfrom {module} import Context\n" in text
    assert "def bump(context: Context, event: Event, /) -> Context:" in text


@pytest.mark.parametrize("module", ["app.m", "app/m.py"])
def test_context_comes_from_the_option(stubs, module):
    assert (
        b"from app.m import Context\n"
        in stubs(None, "--module", module, ir=SCHEMA).data
    )


def test_context_is_any_if_the_module_is_unknown():
    save("chart.json", json.dumps(SCHEMA))
    assert "def bump(context: Any, event: Event, /) -> Any:" in crucible(
        "stubs", "chart.json"
    )


def test_a_relative_import_of_the_context_is_reused(stubs):
    save("shop/__init__.py")
    before = "from .m import Context as Counter\n"
    result = stubs(before, "--module", "shop.m", ir=SCHEMA, output="shop/b.py")
    assert result.data.count(b"import Context") == 1
    assert b"def bump(context: Counter," in result.data


def test_a_param_that_is_not_always_passed_has_a_default(stubs):
    result = stubs(effects=[ref("say", n=1), ref("say", n=2, to="me")])
    assert b"*, n: int, to: str | None = None" in result.data
