"""The short way of a plain step must store just what the general way does."""

import json
import os
import random
from hashlib import blake2b

import pytest

import crucible_runtime as rt
from crucible_gen.dsl import after, final, forge, history, on, state
from crucible_runtime import durable
from crucible_runtime.durable import frames, journal, ledger, world
from crucible_runtime.durable.stores import Entry
from crucible_runtime.durable.stores.files import records
from tests.support.durable import MINUTE

VALUES = [0, 1, 1.0, True, None, "é\t\U0001f600", [1], [1, 2], [True, 2], {}, -0.0]
VALUES += [{"a": 1, "b": 2}, {"b": 2, "a": 1}, {"a": True}, {"context": {"a": [1]}}]
EVENTS = ["set"] * 3 + ["flip", "flip", "leave", "back", "wait", "tell", "draw", "no"]


def machine():
    sides = state("x", on("flip", to="y")), state("y", on("flip", to="x"))
    inside = state("in", *sides, history("last"), on("leave", to="out"))
    out = state("out", on("back", to="in"), on("wait", to="timed"))
    timed = state("timed", after(MINUTE, to="out"), on("back", to="in"))
    anywhere = on("set", assign="set"), on("tell", do="tell"), on("draw", assign="draw")
    whole = state("all", inside, out, timed, *anywhere, on("end", to="over"))
    return forge("m", whole, final("over")).quench(
        {
            "set": lambda _, event: event.data,
            "tell": lambda context, _: {"was": context},
            "draw": lambda *_: durable.recorded(lambda: 7),
        }
    )


def stored(seed):
    chance, store = random.Random(seed), durable.open_store("memory:")
    retention = durable.Retention(done=MINUTE)
    options = {
        "clock": rt.FakeClock(),
        "checkpoint_every": 37,
        "retention": retention,
    }
    runner = durable.Runner(machine(), store, **options)
    for id in "ab":  # the second finds every frame known
        handle = runner.start(id, 0)
        for number in range(300):
            event, key = chance.choice(EVENTS), chance.choice([None, str(number // 2)])
            handle.fire(event, chance.choice(VALUES), key=key)
            if number % 70 == 0:
                handle.refresh()
        handle.fire("set", 1)
        handle.fire("end")
    ref = store.load("b").ref
    assert runner.load("b").snapshot().to_dict() == handle.snapshot().to_dict()
    return store.entries(ref, 0, 1000), store.load("b").checkpoint, store.tasks(ref)


@pytest.mark.parametrize(("seed", "room"), [(0, 1000), (1, 1000), (2, 3)])
def test_both_ways_store_the_same_text(monkeypatch, seed, room):
    monkeypatch.setattr(os, "urandom", bytes)
    monkeypatch.setattr(frames, "_FRAMES", room)
    monkeypatch.setattr(frames, "_MOVES", room)
    append, taken = ledger.Ledger.append, []

    def counted(*arguments):
        taken.append(append(*arguments))
        return taken[-1]

    monkeypatch.setattr(ledger.Ledger, "append", counted)
    short = stored(seed)
    assert sum(taken) > 50
    taken.clear()
    never = property(lambda _: False, lambda *_: None)
    monkeypatch.setattr(world.World, "_is_alone", never, raising=False)
    assert stored(seed) == short
    assert not any(taken)


@pytest.mark.parametrize("value", [float("nan"), object(), 10**5000], ids=lambda _: "")
def test_a_plain_step_that_cannot_be_encoded_changes_nothing(value):
    chart = forge("m", state("s", on("add", assign="add"), on("spoil", assign="spoil")))
    behaviors = {"add": lambda n, _: n + 1, "spoil": lambda *_: value}
    runner = durable.Runner(chart.quench(behaviors), durable.open_store("memory:"))
    handle = runner.start("a", 0)
    for _ in range(3):
        handle.fire("add")
    with pytest.raises(durable.EncodingError):
        handle.fire("spoil")
    handle.fire("add")
    assert handle.instance.context == runner.load("a").instance.context == 4


@pytest.mark.parametrize(
    "parts", [{}, {"a": 1}, {"z": 1}, {"z": {"b": 1, "a": 2}, "c": 0}]
)
def test_a_digest_from_a_frame_is_that_of_the_state(parts):
    for context in VALUES:
        whole = journal.digest({**parts, "context": context}, [])
        assert journal.digester(parts)(context) == whole


@pytest.mark.parametrize("parts", [(), ("",), ('é"\\\0\ud800', "\x7f"), ("a", 1, None)])
def test_a_fingerprint_is_of_compact_json(parts):
    text = json.dumps(parts, ensure_ascii=False, separators=(",", ":"))
    expected = blake2b(text.encode("utf-8", "surrogatepass"), digest_size=16)
    assert journal.fingerprint(*parts) == expected.hexdigest()


@pytest.mark.parametrize("key", [None, "f" * 32])
def test_the_line_of_one_step_is_that_of_a_commit(key):
    entry, at = Entry(12, '{"a": 1}', key), records.Position(900, 3, 0xDEADBEEF)
    whole = records.encode(records.Record("commit", [entry]), at, 800)
    assert records.encode_step(entry, at, 800) == whole


def test_a_repeated_key_runs_no_behavior(store):
    calls = []
    chart = forge("m", state("s", on("draw", assign="draw")))
    behaviors = {"draw": lambda *_: durable.recorded(lambda: calls.append(1))}
    handle = durable.Runner(chart.quench(behaviors), store).start("a")
    steps = [handle.fire("draw", key=key) for key in "xyx"]
    assert [isinstance(step, durable.Repeated) for step in steps] == [
        False,
        False,
        True,
    ]
    assert len(calls) == 2
