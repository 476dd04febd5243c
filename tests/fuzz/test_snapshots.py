"""A damaged snapshot gives a `SnapshotError`, or an instance or a host that works."""

import json
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from enum import Enum
from functools import cache
from typing import Literal
from uuid import UUID

import pytest

import crucible_runtime as rt
from crucible_gen import loads
from crucible_gen.dsl import (
    after,
    final,
    forge,
    invoke,
    invoke_actor,
    on,
    spawn_all,
    state,
)
from tests.support import drawn, ir_samples, scxml_documents, scxml_samples
from tests.support.charts import load

from .campaign import campaign
from .demands import stand_ins, take_events
from .mutator import Mutator

Size = Enum("Size", {"S": "s", "L": "l"})


@dataclass(frozen=True)
class Typed:
    at: datetime = datetime(2030, 1, 2, tzinfo=UTC)
    day: date | None = date(2030, 1, 2)
    span: timedelta = timedelta(1)
    price: Decimal = Decimal("4.50")
    id: UUID = field(default_factory=lambda: UUID(int=7))
    blob: bytes = b"ab"
    size: Size = Size.S
    ratio: float = 0.5
    mode: Literal["a", 1] = 1
    pair: tuple[int, str] = (1, "a")
    seen: frozenset[int | str] = frozenset({1})
    stock: dict[int, list[float]] = field(default_factory=lambda: {1: [2.0]})


def bound(chart, **options):
    behaviors = stand_ins(chart, Mutator(0))
    return chart.quench(behaviors, **options)


@cache
def machines():
    return [
        bound(load(drawn.showcase()), context_type=Typed),
        bound(load(ir_samples.extended())),
        bound(load(drawn.extras())),
        bound(loads(scxml_documents.EVERYTHING)),
        bound(scxml_samples.family_chart()),
    ]


def damaged(snapshot, machine, mutator):
    document = snapshot.to_dict()
    if mutator.random() < 0.15:
        return mutator.file(json.dumps(document))
    keys = ["historyShallow", "historyDeep", "result", "last", "error", "remote"]
    keys += ["restartAt", "ended", "timer", "from", "data", "spawn", "snapshot"]
    return mutator.json(document, [*map(str, machine.states), *keys])


def test_instances():
    def one(mutator):
        machine = mutator.choice(machines())
        source = machine.cast(history=mutator.choice([0, 1]))
        take_events(source, mutator, 5)
        text = damaged(source.snapshot(), machine, mutator)
        try:
            instance = machine.restore(rt.Snapshot.from_json(text))
        except rt.SnapshotError as error:
            assert str(error).encode()
            return False
        assert machine.resume(instance.configuration, source.context)
        for effect in instance.resume_effects():
            json.dumps(effect.to_envelope())
        again = rt.Snapshot.from_json(instance.snapshot().to_json())
        assert machine.restore(again).configuration == instance.configuration
        take_events(instance, mutator)
        return True

    campaign(one, 600)


@cache
def team():
    worker = forge(
        "worker",
        state("busy", on("ok", to="well"), on("no", to="ill"), after("1m", to="well")),
        final("well"),
        final("ill", error=True),
    )
    children = [invoke_actor("worker", id=key, input={"n": 1}) for key in "abc"]
    waiting = state(
        "waiting",
        spawn_all(*children, join=2, on_done="joined", on_error="again"),
        invoke("charge", id="charge", on_done="paid"),
        invoke_actor("worker", id="lone", system_id="lone"),
        on("joined", to="ready"),
        on("again", to="waiting", reenter=True),
        on("paid"),
        after("1h", to="ready"),
    )
    boss = forge("boss", waiting, state("ready", on("again", to="waiting")))
    return bound(boss), {"actors": {"worker": worker.quench()}, "hold": True}


def test_a_spawn_of_the_wrong_shape_is_refused():
    machine, options = team()
    with rt.Host(machine.cast(), clock=rt.FakeClock(), **options) as host:
        document = json.loads(host.snapshot().to_json())
    document["host"]["actors"][0]["joins"][0]["spawn"]["need"] = []
    with pytest.raises(rt.SnapshotError):
        rt.Host.restore(
            machine, rt.Snapshot.from_dict(document), clock=rt.FakeClock(), **options
        )


@pytest.mark.parametrize("sample", ["team", "scxml"])
def test_hosts(sample):
    machine, options = team() if sample == "team" else (machines()[-1], {})
    saved = []
    with rt.Host(machine.cast(), clock=rt.FakeClock(), **options) as host:
        for child, event in [("a", "ok"), ("b", "no"), ("lone", "ok")]:
            saved.append(host.snapshot())
            host.advance(timedelta(seconds=1))
            if sample == "team":
                host.send(event, to=child)
        unsubscribe = host.subscribe(
            lambda step: host.post("other", {"n": 1})
            or unsubscribe()
            or saved.append(host.snapshot())
        )
        host.send("paid" if sample == "team" else "saw")
    assert saved[-1].extra["host"]["mailbox"] or saved[-1].extra["host"]["outside"]

    def one(mutator):
        text, errors = damaged(mutator.choice(saved), machine, mutator), []
        more = {"clock": rt.FakeClock(), "on_error": errors.append, **options}
        try:
            host = rt.Host.restore(machine, rt.Snapshot.from_json(text), **more)
        except rt.SnapshotError as error:
            assert str(error).encode()
            return False
        with host:
            for event in mutator.choices(machine.events, k=2):
                again = rt.Snapshot.from_json(host.snapshot().to_json())
                host.advance(timedelta(seconds=mutator.choice([2, 70])))
                host.send(event)
        rt.Host.restore(machine, again, **more).close()
        for error in errors:
            if not isinstance(error, rt.CrucibleError):
                raise error
        return True

    campaign(one, 200)
