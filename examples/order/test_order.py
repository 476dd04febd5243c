from decimal import Decimal

import pytest

from crucible_runtime import Snapshot
from examples.order import behaviors, main, order_machine
from examples.order.models import Item, Receipt

machine = order_machine.quench(behaviors)


@pytest.fixture
def paying():
    order = machine.cast()
    order.fire("add", Item("tea", Decimal("4.50")))
    assert behaviors.Reserve(("tea",)) in order.fire("submit").effects
    return order


def test_an_empty_cart_cannot_be_submitted():
    assert machine.cast().fire("submit").outcome == "guardFailed"


def test_a_paid_order_keeps_its_receipt_through_a_snapshot(paying):
    assert paying.fire("paid", Receipt("r-1")).effects[-1] == behaviors.SendMail(
        "thanks"
    )
    restored = machine.restore(Snapshot.from_json(paying.snapshot().to_json()))
    assert (restored.state, restored.context) == ("placed", paying.context)


def test_the_third_decline_cancels(paying):
    batch = paying.fire_seq(["declined", "submit", "declined", "submit", "declined"])
    assert [step.state for step in batch.steps][::2] == ["cart", "cart", "cancelled"]


def test_the_demo_places_an_order(capsys):
    main.main()
    assert "paid: placed" in capsys.readouterr().out
