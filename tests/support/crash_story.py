"""A seeded story with every feature of a runner, which can be cut off and taken up again.

All that its player has been told goes into a log, which outlives any process.
"""

import json
import os
import random
import signal
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import timedelta
from decimal import Decimal
from functools import cache
from typing import NamedTuple

import crucible_runtime as rt
from crucible_gen.dsl import (
    after,
    final,
    forge,
    invoke,
    invoke_actor,
    on,
    send_parent,
    state,
)
from crucible_runtime import durable
from tests.support.durable import MINUTE, Died

ID = "cart/1"


@dataclass(frozen=True)
class Item:
    name: str
    price: Decimal


@dataclass(frozen=True)
class Receipt:
    key: str
    total: Decimal


@dataclass(frozen=True)
class Cart:
    items: tuple[Item, ...] = ()
    luck: tuple[float, ...] = ()
    receipts: tuple[Receipt, ...] = ()
    scans: tuple[str, ...] = ()


@cache
def charts():
    courier = forge(
        "courier",
        state(
            "driving",
            on("scan", do=["note", send_parent("scanned")]),
            after(MINUTE, to="there", do="note"),
        ),
        final("there"),
    )
    cart = forge(
        "cart",
        state(
            "open",
            on("add", assign="add", do="reserve"),
            on("pay", to="paying"),
            after(5 * MINUTE, to="open", reenter=True, do="note"),
        ),
        state(
            "paying",
            invoke("charge", on_done="paid"),
            on("paid", to="shipping", assign="keep", do="note"),
        ),
        state(
            "shipping",
            invoke_actor("courier", id="van", on_done="arrived"),
            on("scanned", assign="stamp"),
            on("arrived", to="open"),
        ),
        context=Cart,
        events={"add": f"{__name__}:Item", "paid": f"{__name__}:Receipt"},
    )
    return cart, courier


class Move(NamedTuple):
    at: timedelta
    events: list
    """None of them is a move in which time passes."""
    to: str | None = None


@cache
def moves(seed):
    chance = random.Random(seed)

    def add():
        price = Decimal(chance.randrange(1000)) / 100
        return rt.Event("add", Item(chance.choice(["tea", "é\0", "😀"]), price))

    pay, scan = rt.Event("pay"), rt.Event("scan")
    delivery = [(1, [scan], "van"), (90, [], None)]
    chapters = [
        [(1, [add()], None)],
        [(chance.randrange(600, 700), [], None)],
        [(1, [add(), pay], None), *delivery],
    ]
    chapters += [[(1, [pay], None), *delivery]] * (seed % 3)
    chance.shuffle(chapters)
    story = [Move(timedelta(), [])]  # the start
    for chapter in chapters:
        for seconds, events, to in chapter:
            story.append(Move(story[-1].at + timedelta(seconds=seconds), events, to))
    return story


class Log:
    """Lines of JSON, each appended by one call, so a killed process leaves whole ones."""

    def __init__(self, path):
        self.path = path
        open(path, "ab").close()

    def add(self, *line):
        with open(self.path, "ab", buffering=0) as file:
            file.write(json.dumps(line).encode() + b"\n")

    def lines(self, kind=None):
        with open(self.path, "rb") as file:
            lines = [json.loads(line) for line in file if line.endswith(b"\n")]
        return lines if kind is None else [x[1:] for x in lines if x[0] == kind]


class Fault(NamedTuple):
    """It strikes at the same point of every move, the first time that move is tried."""

    point: int
    when: str
    """`before` or `after`."""
    how: str
    """`error`, `death` or `kill`."""
    among: tuple[str, ...] = ()
    """The names of the points that count; by default, all."""


class Tripwire:
    """A store that counts the points of a move: its writes, and the user's own calls."""

    def __init__(self, store, log, fault):
        self._store, self._log, self._fault = store, log, fault
        self.count, self.is_armed, self.has_struck = 0, False, False
        if hasattr(store, "finishing"):
            self.finishing = self._finishing

    def __getattr__(self, name):
        real = getattr(self._store, name)
        if name not in ("commit", "swap", "prune"):
            return real

        def write(*arguments):
            with self.point(name):
                return real(*arguments)

        return write

    @contextmanager
    def _finishing(self, ref, task):
        with self.point("finishing"), self._store.finishing(ref, task) as transaction:
            yield transaction

    @contextmanager
    def point(self, name):
        number = None
        if self.is_armed and name in (self._fault.among or [name]):
            number, self.count = self.count, self.count + 1
        self._pass(name, number, "before")
        yield
        self._pass(name, number, "after")

    def _pass(self, name, number, when):
        if number is None or self._fault[:2] != (number, when):
            return
        self._log.add("fault", name)
        if self._fault.how == "kill":
            os.kill(os.getpid(), signal.SIGKILL)
        if self._fault.how == "death":
            raise Died
        self.has_struck = True
        if name != "service":  # whose error would be an outcome, and another story
            raise durable.StoreError("injected")


_player = None


def _add(cart, event):
    """What is drawn depends on the move, so a replay that drew again would diverge."""
    draw = durable.recorded(random.Random(_player.clock.now()).random)
    return replace(cart, items=(*cart.items, event.data), luck=(*cart.luck, draw))


def _charge(cart, input):
    with _player.store.point("service"):
        _player.log.add("service", durable.delivery().id)
    return Receipt(durable.delivery().id, sum((i.price for i in cart.items), Decimal()))


@cache
def machines():
    behaviors = {
        "add": _add,
        "charge": _charge,
        "reserve": lambda c, e: e.data,
        "note": lambda c, e: f"{e.name} at {durable.now():%X}",
        "keep": lambda c, e: replace(c, receipts=(*c.receipts, e.data)),
        "stamp": lambda c, e: replace(c, scans=(*c.scans, f"{durable.now():%X}")),
    }
    return [chart.quench(behaviors) for chart in charts()]


class Player:
    """One life of the process that plays the story. There is one at a time."""

    def __init__(self, store, log, seed, fault=None, exactly_once=False):
        global _player
        _player, (cart, courier) = self, machines()
        self.log, self.moves, self.fault = log, moves(seed), fault
        self.store, self.clock = Tripwire(store, log, fault), rt.FakeClock()
        self.runner = durable.Runner(
            cart,
            self.store,
            actors={"courier": courier},
            clock=self.clock,
            on_effect=self._handle,
            on_error=lambda error: log.add("error", str(error)),
            exactly_once=exactly_once,
            checkpoint_every=2 + seed % 3,
            retention=durable.Retention(steps=3),
            retry=rt.Backoff(1000, MINUTE, MINUTE),
            lease=60 * MINUTE,
        )

    def _handle(self, effect):
        delivery = durable.delivery()
        with self.store.point("handler"):
            self.log.add("effect", delivery.id, repr(effect))
            if delivery.transaction is not None:
                row = f"SELECT count(*), '{delivery.id}' FROM seen"
                delivery.transaction.execute(f"INSERT INTO seen {row}")

    def play(self):
        """From the first move that has not been acknowledged."""
        first, begun = len(self.log.lines("ack")), len(self.log.lines("begin"))
        handle = None
        with self.runner:
            for number, move in list(enumerate(self.moves))[first:]:
                if number and handle is None:
                    # As of the move that was under way; or the last, if none was.
                    self._set_clock(self.moves[max(begun, first) - 1])
                    handle = self.runner.recover(ID)
                    if self.moves[first - 1].events:  # as if its answer had been lost
                        self._send(handle, first - 1)
                self._set_clock(move)
                if is_new := number >= begun:
                    self.log.add("begin", number)
                self.store.count, self.store.is_armed = 0, is_new and self.fault
                handle = self._make(handle, number)
                self.log.add("ack", handle.step_count, handle.snapshot().to_json())

    def _set_clock(self, move):
        self.clock.advance(move.at - timedelta(microseconds=self.clock.now() // 1000))

    def _make(self, handle, number):
        try:
            handle = self._send(handle, number)
        except durable.StoreError:
            if handle is not None:  # it is as the store has it, and goes on
                stored = self.runner.load(ID)
                assert handle.snapshot().to_json() == stored.snapshot().to_json()
            handle = self._send(handle, number)
        if self.store.has_struck:  # a worker would do this, after a wait
            self.store.has_struck = False
            if self.runner.recover(ID).step_count != handle.step_count:
                handle.refresh()
        return handle

    def _send(self, handle, number):
        _, events, to = self.moves[number]
        if not number:
            try:
                return self.runner.start(ID, Cart())
            except durable.InstanceExistsError:
                return self.runner.recover(ID)
        if not events:
            handle.tick()
        elif len(events) == 1:
            assert handle.fire(*events[0], key=str(number), to=to)
        else:
            assert all(handle.fire_seq(events, key=str(number)).steps)
        return handle
