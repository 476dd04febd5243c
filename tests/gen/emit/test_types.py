"""Real type checkers, on a user's program: a right one passes, and each mistake is caught."""

import json
import os
import re
import subprocess
import sys

import pytest

import crucible_gen
from tests.support.charts import ROOT

PROGRAM = """\
from decimal import Decimal

from crucible_runtime import Event, Registry, Snapshot
from examples.order import behaviors
from examples.order.models import Item, Order, Receipt
from examples.washer import behaviors as washer_behaviors
from examples.washer import washer_machine

import order_machine


class Most:
    add_item = staticmethod(behaviors.add_item)
    charge = staticmethod(behaviors.charge)
    count_decline = staticmethod(behaviors.count_decline)
    reserve = staticmethod(behaviors.reserve)

    def store_receipt(self, order: Order, event: Event[Receipt], /) -> Order:
        return order


class Whole(Most):
    def notify(self, order: Order, event: Event, /, *, template: str) -> None: ...


class WrongParam(Most):
    def notify(self, order: Order, event: Event, /, *, template: int) -> None: ...


class Washing:
    add_load = staticmethod(washer_behaviors.add_load)
    count_rinse = staticmethod(washer_behaviors.count_rinse)
    door = staticmethod(washer_behaviors.door)


class RightGuard(Washing):
    def needs_rinse(self, c: washer_machine.Context, e: Event, /, *, extra: int) -> bool:
        return c.rinses < extra


class WrongGuard(Washing):
    def needs_rinse(self, c: Order, e: Event, /, *, extra: int) -> bool:
        return c.declines < extra


machine: order_machine.Machine = order_machine.quench(behaviors)
order_machine.quench(Whole())
order_machine.quench(Registry())
order: order_machine.Instance = machine.cast(Order(), history=3)
order.fire("add", Item("tea", Decimal(4)))
order.fire("submit")
order.fire("declined", ValueError())
total: Decimal = machine.restore(Snapshot.from_json("")).context.total
print(order.state == "cart", order.matches("paying"), order.can("submit"))
washer = washer_machine.quench(RightGuard(), context_type=washer_machine.Context).cast()
washer_machine.quench(washer_behaviors).cast({"load_kg": 1}).fire("start")

order.fire("sumbit")  # misspelt event
washer.fire("strat")  # misspelt event, with no payloads declared
order.can("sumbit")  # misspelt event in a query
order.fire("paid", Item("tea", Decimal(4)))  # wrong payload
order.fire("paid")  # missing payload
machine.resume("paying").fire("add", 1)  # wrong payload after resume
order_machine.quench()  # no behaviors
washer_machine.quench()  # no behaviors, with a schema
order_machine.quench(Most())  # missing behavior
order_machine.quench(WrongParam())  # wrong param type
washer_machine.quench(WrongGuard())  # guard with the wrong context type
machine.cast({"total": 1})  # wrong context
print(washer.context.rinse)  # misspelt field
print(order.state == "crat")  # state that does not exist
print(order.fire("submit").state == "crat")  # state that does not exist, in a step
order.matches("crat")  # state that does not exist, in a query
"""
LINES = PROGRAM.splitlines()
MISTAKES = {line.partition("  # ")[2] for line in LINES} - {""}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("typed")
    module = crucible_gen.load(ROOT / "examples/order/chart.py").to_python()
    (folder / "order_machine.py").write_text(module)
    (folder / "program.py").write_text(PROGRAM)
    return folder


def run(*arguments):
    command = [sys.executable, "-m", *map(str, arguments)]
    return subprocess.run(
        command, cwd=ROOT, capture_output=True, text=True, check=False
    ).stdout


def rejected(found):
    """The comment on each line of the program that has an error; else the whole error."""
    return {
        (file.endswith("program.py") and LINES[line - 1].partition("  # ")[2])
        or f"{file}:{line}: {text}"
        for file, line, text in found
    }


def test_mypy_rejects_each_mistake_and_nothing_else(folder):
    output = run("mypy", "--strict", folder / "program.py", folder / "order_machine.py")
    errors = re.findall(r"^(.*?):(\d+): error: (.*)", output, re.MULTILINE)
    assert rejected((file, int(line), text) for file, line, text in errors) == MISTAKES


def test_basedpyright_rejects_each_mistake_and_nothing_else(folder):
    settings = {"typeCheckingMode": "strict", "extraPaths": [str(ROOT)]}
    (folder / "pyrightconfig.json").write_text(json.dumps(settings))
    output = run(
        "basedpyright", "--outputjson", "--pythonpath", sys.executable, "-p", folder
    )
    found = [
        (each["file"], each["range"]["start"]["line"] + 1, each["message"])
        for each in json.loads(output)["generalDiagnostics"]
    ]
    assert rejected(found) == MISTAKES


def test_basedpyright_with_no_settings_finds_no_error_in_a_module(folder, tmp_path):
    module = (folder / "order_machine.py").read_text()
    assert "@overload" in module
    (tmp_path / "order_machine.py").write_text(module)
    command = ["basedpyright", "--outputjson", "--pythonpath", sys.executable, "."]
    done = subprocess.run(
        [sys.executable, "-m", *command],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(ROOT)},
        capture_output=True,
        check=False,
    )
    report = json.loads(done.stdout)
    assert report["summary"]["filesAnalyzed"] == 1
    assert [d for d in report["generalDiagnostics"] if d["severity"] == "error"] == []
