import os
import re
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import timedelta
from decimal import Decimal
from pathlib import Path

import pytest

from crucible_runtime import FakeClock
from crucible_runtime.durable import Runner, open_store
from examples.order import behaviors, order_machine
from examples.order_service import fulfilment, main
from examples.order_service.payments import Provider


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("ORDER_STORE", raising=False)


@pytest.fixture
def run(capsys):
    def run(line):
        main.main(line.split())
        return capsys.readouterr().out

    return run


def jobs():
    with closing(sqlite3.connect("orders.db")) as database:
        return [job for (job,) in database.execute("SELECT job FROM jobs")]


def charges(id):
    return Provider("payments.db").charges(id)


def test_repeated_requests_apply_once(run):
    for _ in range(2):
        assert "a: cart, total 6.50" in run("place a tea=4.50 bun=2 --key 1")
    assert "repeated" not in run("pay a --key 2")
    assert re.fullmatch(r"a: placed.*\(a repeated request\)\n", run("pay a --key 2"))
    assert (charges("a"), jobs()) == ([6.5], ["reserve tea bun", "mail thanks"])
    with pytest.raises(SystemExit, match="state 'placed'"):
        run("pay a --key 3")


def test_a_declined_order_is_back_in_the_cart(run):
    run("place a piano=5000 --key 1")
    assert "a: cart, total 5000, declines 1" in run("pay a --key 2")
    assert charges("a") == []


def test_a_worker_finishes_what_a_request_left_and_stops_on_a_signal(run):
    run("place a tea=4.50 --key 1")
    assert run("--defer pay a --key 2") == "a: paying, total 4.50\n"
    with subprocess.Popen(
        [sys.executable, "-m", main.__name__, "worker"],
        env=os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])},
        stdout=subprocess.PIPE,
        text=True,
    ) as worker:
        try:
            assert any("mail thanks" in line for line in worker.stdout)
        finally:
            worker.terminate()
    assert worker.returncode == 0
    assert "a: placed" in run("status a")
    assert jobs() == ["reserve tea", "mail thanks"]


def test_a_worker_cancels_an_order_whose_time_ran_out(run):
    with open_store("orders.db") as store:
        long_ago = FakeClock()
        orders = Runner(
            order_machine.quench(behaviors), store, clock=long_ago, defer=True
        )
        orders.start("a").fire("add", main.item("tea=4.50"))
        orders.fire("a", "submit")
        ref = store.load("a").ref
        (payment,) = [t for t in store.tasks(ref) if t.name.startswith("service")]
        store.swap(ref, payment, payment._replace(due=None))
    run("worker --once")
    assert "a: cancelled" in run("status a")
    assert (charges("a"), jobs()) == ([], ["reserve tea", "mail sorry"])


def test_a_handler_that_fails_after_its_insert_leaves_no_second_row(run):
    def fails_once(effect):
        fulfilment.fulfil(effect)
        if not errors:
            raise OSError

    errors, clock = [], FakeClock()
    options = {"on_effect": fails_once, "on_error": errors.append, "clock": clock}
    machine = order_machine.quench(behaviors)
    with (
        open_store("orders.db") as store,
        Runner(machine, store, exactly_once=True, **options) as orders,
    ):
        orders.start("a").fire("add", main.item("tea=4.50"))
        orders.fire("a", "submit")
        clock.advance(timedelta(minutes=1))
        orders.work()
    assert (len(errors), jobs()) == (1, ["reserve tea", "mail thanks"])


def test_it_runs_on_a_store_without_transactions(run):
    run("--store files:///orders place a tea=4.50 --key 1")
    said = run("--store files:///orders pay a --key 2")
    assert "a: mail thanks" in said and "a: placed" in said


def test_a_kill_in_mid_payment_charges_once(run):
    story = run("crash")
    id, *_ = re.findall(r"order-\w+", story)
    assert re.findall(rf"{id}: (\w+), total", story) == [
        "cart",
        "paying",
        "placed",
        "placed",
    ]
    first, again = re.findall(r"provider: .*, key (\w+)", story)
    assert first == again
    assert charges(id) == [Decimal("4.50")]
    assert jobs() == ["reserve tea", "mail thanks"]
