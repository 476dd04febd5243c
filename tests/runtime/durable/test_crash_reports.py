"""Whatever goes wrong, a sensitive value is in no error, log line or task."""

import sys
import threading
import traceback
from contextlib import suppress
from datetime import timedelta
from functools import cache

import pytest

import crucible_runtime as rt
from crucible_gen.dsl import after, forge, invoke, on, state
from crucible_runtime import durable
from tests.support.durable import MINUTE, Shop

CARD = "4111-1111-1111-1111"
ONCE = rt.Backoff(0, MINUTE, MINUTE)


@cache
def vault(payload="Any"):
    return forge(
        "vault",
        state(
            "open",
            on("add", assign="add", do="added"),
            on("pay", to="paying"),
            on("wait", to="waiting"),
        ),
        state("waiting", after(MINUTE, to="open", do="note")),
        state(
            "paying",
            invoke("charge", on_done="paid"),
            on("paid", to="open", assign="keep"),
            on("forget", assign="forget"),
        ),
        events={"add": payload},
        sensitive="card",
    )


def tell(context, *_):
    raise ValueError(f"declined: {context['card']}")


def swallow(context, event):
    with suppress(ValueError):
        durable.recorded(lambda: tell(context))
    return context


def start(shop, behaviors=(), **options):
    usual = {"forget": lambda c, e: {"card": None}, "added": lambda c, e: c}
    options = {"on_error": None, "retry": ONCE, **options}
    runner = shop(vault(), {**usual, **dict(behaviors)}, **options)
    return runner, runner.start("a", {"card": CARD, "total": 0})


def firing(event, data=None, options=(), **behaviors):
    def story(shop):
        runner, handle = start(shop, behaviors, **dict(options))
        handle.fire(event, data)
        shop.clock.advance(MINUTE)
        runner.work()

    return story


def a_forgotten_card(shop):
    runner, handle = start(shop, {"charge": tell}, defer=True, checkpoint_every=1)
    handle.fire_seq(["pay", "forget"])
    runner.work()


def reloading(payload, **behaviors):
    def story(shop):
        start(shop, {"add": lambda c, e: c})[1].fire("add", {CARD: CARD})
        shop(vault(payload), {"forget": tell, **behaviors}).load("a")

    return story


def migrating(function):
    return lambda shop: start(shop)[0].migrate("a", durable.Migration(context=function))


def an_exit_in_a_worker(shop):
    reached = threading.Event()
    behaviors = {"charge": lambda c, i: reached.set() or sys.exit(c["card"])}
    runner, handle = start(shop, behaviors, defer=True)
    handle.fire("pay")
    with durable.Worker(runner, poll=timedelta(milliseconds=5)):
        assert reached.wait(30)


STORIES = {
    "an assign": firing("add", add=tell),
    "a timer's step": firing("wait", note=tell),
    "a service": firing("pay", charge=tell),
    "a service's step": firing("pay", keep=tell),
    "a result": firing("pay", charge=lambda c, i: {c["card"]: object()}),
    "a yield": firing("pay", charge=lambda c, i: (yield c)),
    "a handler": firing("add", options={"on_effect": tell}),
    "a payload": firing("add", {CARD: object()}),
    "a context": firing("add", add=lambda c, e: {"card": {c["card"]: object()}}),
    "an effect": firing("add", added=lambda c, e: {c["card"]: object()}),
    "a reading": firing("add", add=swallow),
    "a card that has left the context": a_forgotten_card,
    "a replayed assign": reloading("Any", add=tell),
    "a replayed payload": reloading("dict[str, int]"),
    "a migration": migrating(tell),
    "a migrated context": migrating(lambda c: {"cards": {c["card"]: object()}}),
    "an exit in a worker": an_exit_in_a_worker,
}


@pytest.mark.parametrize("name", STORIES)
def test_a_failure_is_told_without_the_secret(name, caplog):
    told = []
    with Shop() as shop:
        try:
            STORIES[name](shop)
        except rt.CrucibleError as error:
            told += [repr(error), *traceback.format_exception(error)]
        assert told or caplog.text
        told += [caplog.text, repr(shop.runners[0].set_aside())]
        told += [task.error for task in shop.store.tasks(shop.store.load("a").ref)]
    assert [text for text in told if "1111" in text] == []
