"""What a build touches, what it shows, and where its modules work."""

import json
import os
import re
import select
import shlex
import subprocess
import sys
from pathlib import Path

import black
import pytest
from click.testing import CliRunner

from crucible_gen.cli import main, progress
from tests.support.charts import ROOT, document, on, state

CRUCIBLE = [sys.executable, "-m", "crucible_gen"]
HEAD = "from crucible_gen.dsl import forge, on, state\n"


def crucible(*arguments):
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


@pytest.fixture
def project(save):
    save("a.json", json.dumps(document(state("a", on("go", "b")), state("b"))))
    save("pyproject.toml", "[tool.crucible.charts]\n'a.json' = 'a.py'")


def test_an_unchanged_build_touches_nothing_and_needs_no_formatter(project, folder):
    crucible("compile")
    module = Path("a.py")
    module.write_text(
        black.format_str(module.read_text(), mode=black.Mode(line_length=50))
    )
    paths = [folder, *folder.iterdir()]
    for path in paths:
        os.utime(path, (1, 1))
    command = [sys.executable, "-X", "importtime", *CRUCIBLE[1:], "compile"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = set(re.findall(r"\| +(\w+)", done.stderr))
    assert imported & {"jinja2", "black", "libcst", "hatchling"} == {"jinja2"}
    assert (done.stdout, {path.stat().st_mtime for path in paths}) == ("", {1})


def test_a_module_works_wherever_it_is_put(save):
    save("shop/__init__.py")
    save("shop/deep/__init__.py")
    model = "import dataclasses\n@dataclasses.dataclass\nclass Order:\n    total: int"
    save("shop/models.py", model)
    chart = (
        "order = forge('o', state('a', on('go', to='b')), state('b'), context=Order)"
    )
    save("shop/chart.py", f"{HEAD}from .models import Order\n{chart}")
    subprocess.run([*CRUCIBLE, "compile", "shop/chart.py", "-o", "top.py"], check=True)
    for path in (
        "shop/m.py",
        "shop/deep/__init__.py",
        "shop/deep/typing.py",
        "ns/m.py",
    ):
        save(path, Path("top.py").read_text())
    script = """
import importlib, sys
from shop.models import Order
for name in ("top", "shop.m", "shop.deep", "shop.deep.typing", "ns.m"):
    machine = importlib.import_module(name).quench()
    instance = machine.restore(machine.cast(Order(3)).snapshot())
    print(instance.fire("go").state, instance.context)
assert "crucible_gen" not in sys.modules
"""
    output = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert output == "b Order(total=3)\n" * 5


def test_a_slow_build_has_a_bar_on_a_terminal(project, save):
    save("slow.py", f"{HEAD}import sys\nsys.stdin.read()\nc = forge('c', state('a'))")
    screen, terminal = os.openpty()
    process = subprocess.Popen(
        [*CRUCIBLE, "compile", "--no-format", "a.json", "slow.py"],
        stdin=subprocess.PIPE,
        stdout=terminal,
        stderr=terminal,
    )

    def read_until(end):
        shown = b""
        while end not in shown:
            assert select.select([screen], [], [], 60)[0], shown
            shown += os.read(screen, 4096)
        return shown.decode()

    with process:
        assert re.search(r"\r\[#{10}-{10}\] 1/2 \d+s slow.py", read_until(b"slow.py"))
        process.stdin.close()
        assert re.search(r"\r +\rwrote a_machine.py", read_until(b"slow_machine.py"))
    os.close(screen)
    os.close(terminal)


def test_there_is_no_bar_elsewhere(project, monkeypatch):
    monkeypatch.setattr(progress, "_DELAY", 0)
    assert crucible("compile").output == "wrote a.py\n"


def test_the_pre_commit_hooks(project):
    text = (ROOT / ".pre-commit-hooks.yaml").read_text()
    hooks = {}
    for block in text.split("\n- ")[1:]:
        hook = dict(re.findall(r"(\w+): (.*)", block))
        assert (hook["language"], hook["pass_filenames"]) == ("python", "false")
        program, *hooks[hook["id"]] = shlex.split(hook["entry"])
        assert program == "crucible"
    order = "crucible-check", "crucible-compile", "crucible-check"
    assert [crucible(*hooks[name]).exit_code for name in order] == [1, 0, 0]
