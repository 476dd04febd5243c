"""The Go project's example machines, with the hosts doing all the wiring."""

import json
from datetime import timedelta

import crucible_gen
from tests.support.charts import shared

FOLDER = "conformance/crucible/upstream"


def example(name, behaviors):
    """The machine, its events by display name, and a function that names its leaves."""
    chart = crucible_gen.load(shared(f"{FOLDER}/examples/{name}.json"))
    names = json.loads(shared(f"{FOLDER}/names.json").read_text())[
        f"examples/{name}.json"
    ]
    events = {text: int(number) for number, text in names["events"].items()}

    def leaves(host):
        return ",".join(
            names["states"][str(leaf)] for leaf in host.instance.configuration
        )

    return chart.quench(behaviors), events, leaves


def noting(*names):
    return {name: lambda c, e, name=name: {**c, name: e.data} for name in names}


def test_the_connection_lifecycle(hosts):
    def dial(context, input):
        if context["dials"] < 2:
            raise ConnectionRefusedError
        return "token"

    behaviors = noting("captureToken", "captureWork") | {
        "countDial": lambda c, event: {**c, "dials": c["dials"] + 1},
        "canAdmit": lambda c, event: True,
        "isHealthy": lambda c, event: True,
        "dial": dial,
    }
    machine, events, leaves = example("connection", behaviors)
    worker, tasks, _ = example(
        "connection-worker", {"finish": lambda c, event: "finished"}
    )
    host = hosts(machine.cast({"dials": 0}), actors={"worker": worker})
    story = [leaves(host)]
    for act in (
        lambda: host.send(events["Connect"]),
        lambda: host.advance(timedelta(seconds=2)),
        lambda: host.send(events["Assign"])
        and host.send(tasks["taskRun"], to="worker-1"),
        lambda: host.send(events["Close"]),
    ):
        act()
        story.append(leaves(host))
    assert story == [
        "Disconnected",
        "Backoff",
        "Beating,WorkIdle",
        "Beating,Drained",
        "Closed",
    ]
    assert host.instance.done
    assert (host.instance.context["captureToken"], hosts.effects) == (
        "token",
        ["finished"],
    )


def test_a_late_food_delivery_that_is_restored_half_way(hosts):
    assigns = "recordHold recordDecline recordDrop recordPrep markBreached settle recordRefund"
    behaviors = noting(*assigns.split()) | {
        "generousOrder": lambda c, event: c["subtotal"] + c["tip"] >= 6000,
        "authorize": lambda context, input: "hold-1",
        "refund": lambda context, input: context["subtotal"],
    }
    order, events, leaves = example("fooddelivery-order", behaviors)
    kitchen, cooking, _ = example("fooddelivery-kitchen", noting("plate"))
    courier, riding, _ = example("fooddelivery-courier", noting("confirm"))
    actors = {"kitchen": kitchen, "courier": courier}
    host = hosts(
        order.cast({"subtotal": 5500, "tip": 0, "priority": "fast"}), actors=actors
    )
    host.send(events["Submit"])
    assert leaves(host) == "Cooking,OnTime"
    host.advance(timedelta(minutes=20))
    host.send(cooking["kitchenCook"], "soup", to="kitchen")
    host.send(events["PickedUp"])
    host = hosts.restore(order, host.snapshot(), actors=actors)
    host.advance(timedelta(minutes=10))
    assert leaves(host) == "EnRoute,Overdue"
    host.send(riding["courierDrive"], "door", to="courier")
    assert (leaves(host), host.actor().children) == ("Delivered", {})
    facts = host.instance.context
    assert [facts[key] for key in ("recordHold", "recordPrep", "recordDrop")] == [
        "hold-1",
        {"plate": "soup"},
        {"confirm": "door"},
    ]
