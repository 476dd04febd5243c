"""One order's story: a release stores its first half, and every later one finishes it.

The samples were written by the first half, so what it stores may only be added to.
"""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal
from typing import Annotated

import crucible_runtime as rt
from crucible_gen import dsl
from crucible_runtime import lifecycle
from crucible_runtime.durable import Runner, now, random
from tests.release.models import Added, Basket

ID = "order/42 ü"
SURVEY = {
    "planning": ["flying"],
    "flying": ["done", "failed"],
    "done": [],
    "failed": [],
}


@dataclass
class Mission:
    id: Annotated[str, lifecycle.Id]
    phase: Annotated[str, lifecycle.Phase]
    owner: Annotated[str, lifecycle.OperatorWritable, lifecycle.Indexable] = ""
    campaign: Annotated[str, lifecycle.Parent] = ""
    budget: Decimal = Decimal(0)


def charts():
    on, state, final = dsl.on, dsl.state, dsl.final
    packers = [dsl.invoke_actor("packer", id=name) for name in ("box", "label")]
    order = dsl.forge(
        "order",
        state(
            "open",
            state("empty", on("add", to="filled", assign="add", do="note")),
            state("filled", on("add", assign="add", do="note")),
            dsl.history("back"),
            on("submit", to="busy", assign="stamp"),
        ),
        state(
            "busy",
            dsl.region(
                "paying",
                state(
                    "charging",
                    dsl.invoke("charge", on_done="paid"),
                    on("paid", to="charged"),
                ),
                state("charged"),
            ),
            dsl.region(
                "packing",
                state(
                    "working",
                    dsl.spawn_all(*packers, on_done="packed"),
                    on("packed", to="ready"),
                ),
                state("ready"),
            ),
            dsl.after("1h", to="back"),
        ),
        context=Basket,
        events={"add": Added},
    )
    packer = dsl.forge(
        "packer", state("at work", on("finish", to="through")), final("through")
    )
    return {"order": order, "packer": packer}


class Shop:
    """The machines of two generated modules, and a clock that begins at 1970."""

    def __init__(self, order, packer):
        self.clock, self.effects = rt.FakeClock(), []
        self.machine = order.quench(self)
        self.options = {"clock": self.clock, "on_effect": self.effects.append}
        self.options["actors"] = {"packer": packer.quench()}

    def add(self, basket, event):
        return replace(basket, total=basket.total + event.data.price)

    def note(self, basket, event):
        return event.data

    def stamp(self, basket, event):
        return replace(basket, luck=random(), stamped=str(now()))

    def charge(self, basket, input):
        return str(basket.total)

    def runner(self, store):
        return Runner(
            self.machine, store, defer=True, checkpoint_every=3, **self.options
        )

    def begin(self, send):
        """It leaves a timer, a service, a half-decided join and a history record."""
        for number in (1, 2, 3):
            send("add", Added(Decimal("1.50") * number))
        send("submit")
        send("finish", to="box")

    def begin_hosted(self):
        host = rt.Host(
            self.machine.cast(Basket(due=date(2030, 1, 2))), hold=True, **self.options
        )
        self.begin(host.send)
        return host

    def begin_durably(self, store):
        """The last checkpoint is of step 3, and no effect has been delivered."""
        handle = self.runner(store).start(ID, Basket(due=date(2030, 1, 2)))
        keys = map(str, range(5))
        self.begin(lambda *event, **to: handle.fire(*event, key=next(keys), **to))

    def wait_an_hour(self):
        self.clock.advance(timedelta(hours=1))


def begin_missions(manager):
    manager.register("survey", Mission, SURVEY)
    manager.create(Mission("m1", "planning", budget=Decimal("9.90")))
    manager.create(Mission(ID, "planning", campaign="m1"))
    manager.create(Mission("gone", "planning"))
    manager.delete("survey", "gone")
    manager.transition("survey", "m1", "flying", source="operator", note="cleared")
    manager.update_from_operator("survey", "m1", {"owner": "ada"})
    manager.fail("survey", "m1", "wind")
