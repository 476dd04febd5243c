import itertools
import json
import math
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from enum import StrEnum
from hashlib import blake2b

import pytest

import crucible_runtime as rt
from crucible_gen.dsl import after, forge, history, invoke_actor, on, spawn_all, state
from crucible_runtime import durable
from crucible_runtime.durable import journal
from examples.order import behaviors, order_machine
from examples.order.models import Item, Order
from tests.support.durable import MINUTE, Added, Died, Faulty, Shop


@pytest.fixture
def shop(store):
    with Shop(store) as shop:
        yield shop


@pytest.fixture
def quick():
    with Shop() as shop:
        yield shop


def broken(*_):
    raise OSError("no space left")


@pytest.mark.parametrize("every", [1, 3, 100])
def test_a_recovered_instance_is_the_one_that_was_acknowledged(shop, every):
    handle = shop(checkpoint_every=every).start("a")
    snapshots = [handle.instance.snapshot().to_json()]
    for event, data in [("add", 5), ("add", 2), ("wait", None), ("back", None)]:
        assert handle.fire(event, data)
        snapshots.append(handle.instance.snapshot().to_json())
    again = shop().recover("a")
    assert (again.step_count, again.instance.context) == (4, {"total": 7})
    assert again.snapshot().to_json() == handle.snapshot().to_json()
    assert shop.effects == [Added(0), Added(5)]
    idle = shop(behaviors=dict.fromkeys(["add", "added"], broken))
    assert [idle.state_at("a", n).snapshot().to_json() for n in range(5)] == snapshots


def test_typed_contexts_payloads_results_and_effects(shop):
    def runner():
        machine = order_machine.quench(behaviors)
        return durable.Runner(machine, shop.store, on_effect=shop.effects.append)

    shop.runners += [runner(), runner()]
    shop.runners[0].start("o", Order()).fire("add", Item("tea", Decimal("4.50")))
    shop.runners[1].fire("o", "submit")
    order = shop.runners[0].recover("o").instance
    assert (order.state, order.context.receipt.reference) == ("placed", "paid-4.50")
    assert shop.effects == [behaviors.Reserve(("tea",)), behaviors.SendMail("thanks")]


def test_a_chart_quenched_in_memory_keeps_its_own_payload_class(quick):
    @dataclass
    class Coin:
        worth: Decimal

    chart = forge("box", state("a", on("add", assign="add")), events={"add": Coin})
    add = {"add": lambda context, event: str(event.data.worth + 1)}
    quick(chart, add).start("a").fire("add", Coin(Decimal("0.50")))
    assert quick(chart, add).recover("a").instance.context == "1.50"


def test_ids_that_are_taken_or_unknown(shop):
    runner = shop()
    runner.start("a").fire("add")
    with pytest.raises(durable.InstanceExistsError):
        runner.start("a")
    for use in (runner.recover, runner.delete, lambda id: runner.fire(id, "add")):
        with pytest.raises(durable.UnknownInstanceError):
            use("A")
    for step in (2, -1, True, 2**70):
        with pytest.raises(durable.UnknownStepError):
            runner.state_at("a", step)
    assert runner.load("a").step_count == 1


def test_any_string_is_an_id(shop):
    ids = ["", "a", "A", "../a", "a/b", "\0", "\ud800", "é", "e\u0301", "x" * 100_000]
    runner = shop()
    for total, id in enumerate(ids):
        runner.start(id, {"total": total}).fire("add", key=id)
    assert sorted(runner.ids()) == sorted(ids)
    assert [runner.load(id).instance.context["total"] - 1 for id in ids] == [*range(10)]


def test_a_key_applies_once_even_when_its_step_is_pruned(shop):
    runner = shop(checkpoint_every=2, retention=durable.Retention(steps=2))
    handle = runner.start("a")
    assert type(handle.fire("wait", key="k")) is rt.Step
    handle.fire("back")
    again = runner.fire("a", "wait", key="k")
    assert (type(again), again.state, again.effects) == (
        durable.Repeated,
        "waiting",
        (),
    )
    for _ in range(7):
        handle.fire("add")
    assert isinstance(handle.fire("wait", key="k"), durable.Repeated)
    assert (handle.step_count, handle.instance.state) == (9, "open")
    assert [record.step for record in runner.history("a")] == [6, 7, 8, 9]
    with pytest.raises(durable.UnknownStepError):
        runner.state_at("a", 5)


def test_a_refused_event_is_not_recorded_and_leaves_its_key_free(quick):
    handle = quick().start("a")
    assert not handle.fire("back", key="k")
    assert handle.step_count == 0
    handle.fire("wait")
    assert handle.fire("back", key="k").state == "open"


def test_of_two_writers_one_conflicts_and_emits_nothing(shop):
    one, other = shop().start("a"), shop().load("a")
    one.fire("add")
    for event in ("add", "back"):  # the same record; and one that it would refuse
        with pytest.raises(durable.ConflictError):
            other.fire(event)
    assert (other.step_count, other.instance.context) == (0, {"total": 0})
    assert shop.effects == [Added(0)]
    other.refresh()
    other.fire("add")
    assert shop.effects == [Added(0), Added(1)]


def test_stateless_calls_retry_and_effects_keep_their_order(shop):
    runners = [shop(checkpoint_every=7) for _ in range(4)]
    runners[0].start("a")
    with ThreadPoolExecutor(4) as pool:
        keys = [(runners[n % 4], str(n // 2)) for n in range(60)]
        list(pool.map(lambda pair: pair[0].fire("a", "add", key=pair[1]), keys))
    assert runners[0].load("a").instance.context == {"total": 30}
    assert shop.effects == list(map(Added, range(30)))


def test_a_handle_of_a_deleted_instance_cannot_write_to_its_successor(shop):
    runner = shop()
    old = runner.start("a")
    runner.delete("a")
    runner.start("a")
    with pytest.raises(durable.ConflictError):
        old.fire("add")
    with pytest.raises(durable.UnknownInstanceError):
        old.refresh()


@pytest.mark.parametrize("every", [1, 100])
def test_a_failed_write_leaves_the_handle_as_it_was(quick, every):
    store = Faulty(quick.store)
    handle = quick(store=store, checkpoint_every=every).start("a")
    handle.fire("add")
    before = handle.snapshot().to_json()
    store.faults["commit"] = broken
    for event in ("add", "wait", "pay"):
        with pytest.raises(durable.StoreError, match="no space left"):
            handle.fire(event)
        assert (handle.snapshot().to_json(), handle.instance.state) == (before, "open")
    store.faults.clear()
    handle.fire("add")
    assert (handle.step_count, quick.effects) == (2, [Added(0), Added(1)])


def test_a_commit_whose_outcome_is_unknown_is_read_back(quick):
    store = Faulty(quick.store)
    handle = quick(store=store).start("a")
    store.faults["commit"] = lambda commit, change: broken(commit(change))
    assert handle.fire("add")
    assert (handle.step_count, quick.effects) == (1, [Added(0)])
    store.faults["entries"] = broken
    with pytest.raises(durable.OutcomeUnknownError):
        handle.fire("add", key="k")
    store.faults.clear()
    assert isinstance(handle.fire("add", key="k"), durable.Repeated)
    assert quick().recover("a").instance.context == {"total": 2}
    assert quick.effects == [Added(0), Added(1)]


@pytest.mark.parametrize(
    ("behaviors", "data"),
    [
        ({}, object()),
        ({}, math.nan),
        ({}, {1: 2}),
        ({"add": lambda c, e: {"total": {1}}}, None),
        ({"add": lambda c, e: {"total": 10**5000}}, None),
        ({"added": lambda c, e: threading.Lock()}, None),
    ],
)
def test_what_cannot_be_recorded_is_refused(quick, behaviors, data):
    handle = quick(behaviors=behaviors).start("a")
    with pytest.raises(durable.EncodingError):
        handle.fire("add", data)
    assert (handle.step_count, handle.instance.context) == (0, {"total": 0})
    assert handle.fire("wait")
    assert quick.effects == []


def test_a_context_that_would_come_back_as_something_else_is_refused(quick):
    with pytest.raises(durable.EncodingError, match="context_type=Added"):
        quick().start("a", Added(1))
    assert list(quick().ids()) == []


def test_the_live_run_sees_what_a_replay_will(quick):
    class Events(StrEnum):
        ADD = "add"

    seen = []

    def add(context, event):
        seen.append((type(event.name), [*event.data]))
        event.data.append("changed")
        return context

    quick(behaviors={"add": add}).start("a").fire(Events.ADD, (1, (2,)))
    quick(behaviors={"add": add}).recover("a")
    assert seen == [(str, [1, [2]])] * 2


def test_a_behavior_that_raises_changes_nothing(quick):
    handle = quick().start("a")
    with pytest.raises(rt.AssignError):
        handle.fire("add", "text")
    assert handle.fire("add").effects == (Added(0),)
    assert handle.step_count == 1


def test_a_batch_commits_once_or_not_at_all(quick):
    store, commits = Faulty(quick.store), []
    handle = quick(store=store).start("a")
    store.faults["commit"] = lambda commit, change: commits.append(commit(change))
    batch = handle.fire_seq(["add", rt.Event("add", 4), "back", "add"], key="k")
    assert ([bool(step) for step in batch.steps], len(commits)) == ([1, 1, 0], 1)
    with pytest.raises(rt.AssignError):
        handle.fire_seq(["add", ("add", "text")])
    assert isinstance(handle.fire_seq(["add"], key="k").steps[0], durable.Repeated)
    assert (handle.step_count, quick.effects) == (2, [Added(0), Added(1)])


def test_time_and_randomness_are_read_once(quick):
    draws = []

    def add(context, event):
        draw = durable.recorded(lambda: draws.append(0) or len(draws))
        return {"total": [draw, durable.random(), durable.now().isoformat()]}

    handle = quick(behaviors={"add": add}).start("a")
    quick.clock.advance(MINUTE)
    handle.fire("add")
    quick.clock.advance(MINUTE)
    total = quick(behaviors={"add": add}).recover("a").instance.context["total"]
    assert total == handle.instance.context["total"]
    assert (draws, total[2]) == ([0], "1970-01-01T00:01:00+00:00")
    assert durable.recorded(lambda: 3) == 3
    assert durable.now() > datetime(2020, 1, 1, tzinfo=UTC)


def test_a_failed_reading_cannot_be_passed_over(quick):
    def add(context, event):
        try:
            durable.recorded(broken)
        except OSError:
            return context

    with pytest.raises(durable.EncodingError, match="recorded"):
        quick(behaviors={"add": add}).start("a").fire("add")


def test_only_the_handle_takes_steps(quick):
    handle = quick(behaviors={"add": lambda c, e: handle.fire("wait")}).start("a")
    with pytest.raises(TypeError, match="fire the handle"):
        handle.instance.fire("wait")
    with pytest.raises(rt.AssignError, match="its own step"):
        handle.fire("add")
    quick().state_at("a", 0).fire("wait")
    assert (handle.instance.can("wait"), quick().load("a").step_count) == (True, 0)


def test_history_needs_no_behaviors(quick):
    handle = quick().start("a")
    handle.fire_seq([rt.Event("add", 3), "pay"])
    rows = [(r.kind, r.event, r.data, *r.configuration) for r in quick().history("a")]
    assert rows == [
        ("start", None, None, "open"),
        ("event", "add", 3, "open"),
        ("event", "pay", None, "paying"),
        ("result", "paid", {"charged": 3}, "open"),
    ]


@pytest.mark.parametrize(
    "options",
    [
        {"checkpoint_every": 0},
        {"retry": 3},
        {"clock": rt.FakeClock},
        {"on_efect": print},
        {"exactly_once": True},
    ],
)
def test_bad_options_are_named(quick, options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        quick(**options)


def test_a_handle_goes_on_once_a_key_has_settled_its_doubt(quick):
    store = Faulty(quick.store)
    handle = quick(store=store, on_effect=None).start("a")
    store.faults = {"commit": lambda real, c: broken(real(c)), "entries": broken}
    with pytest.raises(durable.OutcomeUnknownError):
        handle.fire("add", key="k")
    store.faults.clear()
    assert isinstance(handle.fire("add", key="k"), durable.Repeated)
    assert handle.instance.context == {"total": 1}
    assert handle.fire("add")


@pytest.mark.parametrize("method", ["prune", "swap", "tasks"])
def test_whatever_a_store_raises_after_the_commit_is_only_reported(quick, method):
    store, retention = Faulty(quick.store), durable.Retention(steps=0)
    runner = quick(store=store, checkpoint_every=1, retention=retention)
    runner.start("a")
    store.faults[method] = broken
    assert runner.fire("a", "add")
    assert runner.fire("a", "pay")
    assert {type(error) for error in quick.taken_errors()} == {OSError}
    assert quick().recover("a").instance.context["kept"] == {"charged": 1}


@pytest.mark.parametrize("is_plain", [False, True])
def test_an_interrupt_just_after_a_commit_cannot_corrupt_the_next_step(is_plain):
    class Interrupting(list):
        def append(self, entry):
            raise Died

        __iadd__ = append

    chart = forge("m", state("s", on("add", assign="add"))).quench(
        {"add": lambda n, _: n + 1}
    )
    runner = durable.Runner(chart, durable.open_store("memory:"))
    handle = runner.start("a", 0)
    handle.fire_seq(["add", "add"])
    handle._ledger._tail = Interrupting(handle._ledger._tail)
    with pytest.raises(Died):
        handle.fire("add") if is_plain else handle.fire_seq(["add"])
    with pytest.raises(durable.ConflictError):
        handle.fire("add")
    assert runner.load("a").instance.context == 3


def test_history_follows_a_step_that_replaces_the_whole_state(quick):
    inside = state("in", history("last"), state("x"), on("leave", to="out"))
    timed = state("timed", inside, state("out"), after(MINUTE, to="timed"))
    runner = quick(forge("m", timed))
    runner.start("a").fire("leave")
    assert [r.configuration for r in runner.history("a")] == [("x",), ("out",)]


def test_the_wording_of_a_childs_error_is_no_divergence(quick):
    numbers = itertools.count()
    child = forge("child", state("s", on("crash", do="crash")))
    actors = {"child": child.quench({"crash": lambda c, e: {}[next(numbers)]})}
    pair = [invoke_actor("child", id=id) for id in "xy"]
    chart = forge("m", state("s", spawn_all(*pair, join="any", on_done="end")))
    handle = quick(chart, actors=actors).start("a")
    handle.fire("crash", to="x")
    again = quick(chart, actors=actors).load("a")
    assert "KeyError: 0" in again.snapshot().to_json() == handle.snapshot().to_json()


def test_the_journals_text_is_that_of_the_json_module():
    value = {"z": [1e16, -0.0, 2**70, None, True], "é": "\0\ud800😀", "a": {}}
    compact = {"separators": (",", ":")}
    assert journal.dumps(value) == json.dumps(value, **compact)
    text = json.dumps([value, []], sort_keys=True, **compact).encode()
    assert journal.digest(value, []) == blake2b(text, digest_size=8).hexdigest()
