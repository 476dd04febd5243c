"""What every store must pass. It is for pytest, and does not import it.

class TestMyStore(StoreContract):
    @pytest.fixture
    def store(self): ...  # a new, empty store
"""

from __future__ import annotations

import json
from functools import partial
from typing import Any

from ...durable.errors import StoreError
from ...durable.stores.contract import HOSTILE_NAMES
from ...durable.stores.contract_tools import race, raises, same
from .base import ABSENT, Definition, Event, Feed, Query, Record, Store, match_key

__all__ = ["NAMES", "StoreContract"]

NAMES = (
    *(name for name in HOSTILE_NAMES if len(name) < 100),
    *("*", ">", "a.b", "a..b", "a.*", "=", "=61", "$KV", "a b", "\r\nPING\r\n"),
    *("x" * 6000 + "a", "x" * 6000 + "b"),
)


def put(
    store: Store, id: str, phase: str = "a", flow: str = "w", **fields: Any
) -> bool:
    """Write over what is there, with an event if that changes the phase."""
    old = store.load(flow, id)
    before = old.phase if old else ""
    event = None if old and before == phase else Event(before, phase, "rule", id)
    return store.save(old, Record(flow, id, phase, json.dumps(fields)), event)


def remove(store: Store, id: str) -> None:
    event = Event("a", "gone", "rule", "")
    store.save(store.load("w", id), Record("w", id, "gone", None), event)


def define(store: Store, *indexed: str, flow: str = "w") -> Definition:
    store.define(definition := Definition(flow, {"a": []}, None, list(indexed)))
    return definition


def ids(store: Store, flow: str = "w", **query: Any) -> list[str]:
    return [record.id for record in store.select(Query(flow, **query))]


def drained(feed: Feed) -> list[tuple[str, Any]]:
    records = [record for page in iter(feed.read, []) for record in page]
    return [(record.id, record.fields().get("n")) for record in records]


class StoreContract:
    def test_a_new_store_is_empty(self, store: Store) -> None:
        same(store.load("w", "one"), None, "load")
        same(store.history("w", "one"), [], "history")
        same(ids(store), [], "select")
        same(store.definitions(), [], "definitions")
        same(store.follow("w").read(), [], "a feed")

    def test_a_definition_is_replaced(self, store: Store) -> None:
        define(store)
        latest = [define(store, flow="a"), define(store, "n")]
        same(store.definitions(), latest, "definitions")

    def test_only_a_write_over_the_latest_revision_lands(self, store: Store) -> None:
        put(store, "one", n=1)
        stale = store.load("w", "one")
        put(store, "one", "b", n=2)
        for old in (None, stale):
            event = Event("a", "c", "rule", "")
            same(store.save(old, Record("w", "one", "c", "{}"), event), False, "save")
        latest = store.load("w", "one")
        same(latest and (latest.phase, latest.fields()), ("b", {"n": 2}), "load")
        same([e.to for e in store.history("w", "one")], ["a", "b"], "history")

    def test_one_of_many_writers_wins(self, store: Store) -> None:
        for turn in range(3):
            old = store.load("w", "one")
            saves = [
                partial(
                    store.save,
                    old,
                    Record("w", "one", str(n), "{}"),
                    Event("", str(n), "rule", ""),
                )
                for n in range(6)
            ]
            results, history = race(*saves), store.history("w", "one")
            same(sum(results), 1, "winners")
            same([e.to for e in history[turn:]], [str(results.index(True))], "history")

    def test_history_is_never_cut_off(self, store: Store) -> None:
        for number in range(70):
            put(store, "one", str(number))
            put(store, "one", str(number), n=number)
        history = store.history("w", "one")
        want = [(str(n - 1) if n else "", str(n), "rule", "one") for n in range(70)]
        same([event[:4] for event in history], want, "history")
        times = [event.at for event in history]
        same(times == sorted(times) and times[0] > 10**18, True, "times in order")

    def test_an_event_keeps_its_time(self, store: Store) -> None:
        put(store, "one")
        first = store.history("w", "one")
        put(store, "one", "b")
        same(store.history("w", "one")[:1], first, "the first event")

    def test_history_outlives_deletion(self, store: Store) -> None:
        define(store, "n")
        put(store, "one", n=1)
        remove(store, "one")
        for query in ({}, {"phases": ["gone"]}, {"match": {"n": [match_key(1)]}}):
            same(ids(store, "w", **query), [], f"select {query}")
        put(store, "one")
        same([e.to for e in store.history("w", "one")], ["a", "gone", "a"], "history")

    def test_filters_combine_with_and_without_indexes(self, store: Store) -> None:
        for n in reversed(range(10)):
            late = {"x": 1.0} if n > 3 else {}
            put(store, str(n), "abc"[n % 3], "w", odd=n % 2, **late)
        put(store, "other", flow="v", odd=1, x=1)
        put(store, "9", odd=0)
        odd, x = {"odd": [match_key(1)]}, {"x": [match_key(1)]}
        cases: list[tuple[dict[str, Any], str]] = [
            ({}, "0123456789"),
            ({"limit": 3, "offset": 8}, "89"),
            ({"limit": 2**70, "offset": 2**70}, ""),
            ({"phases": []}, ""),
            ({"phases": ["b"]}, "147"),
            ({"phases": ["c", "b"], "offset": 1, "limit": 3}, "245"),
            ({"match": odd}, "1357"),
            ({"match": odd, "offset": 1, "limit": 2}, "35"),
            ({"match": odd | x}, "57"),
            ({"match": odd | x, "phases": ["b"]}, "7"),
            ({"match": odd, "phases": ["a", "b", "c"], "limit": 1}, "1"),
            ({"match": {"x": [ABSENT]}}, "01239"),
            ({"match": {"x": [ABSENT, match_key(1)]}, "offset": 2, "limit": 3}, "234"),
        ]
        for indexed in ([], ["odd"], ["odd", "x"]):
            define(store, *indexed)
            for query, want in cases:
                same("".join(ids(store, **query)), want, f"{query} with {indexed}")

    def test_an_index_follows_writers_that_do_not_ask_for_it(
        self, store: Store
    ) -> None:
        define(store, "n")
        put(store, "one", n="x" * 100 + "a")
        define(store)
        put(store, "one", n="x" * 100 + "b")
        for end, want in (("a", []), ("b", ["one"])):
            same(ids(store, match={"n": [match_key("x" * 100 + end)]}), want, "select")

    def test_a_feed_has_the_present_and_then_each_write(self, store: Store) -> None:
        for id, n in (("one", 1), ("two", 2), ("one", 3)):
            put(store, id, n=n)
        feed = store.follow("w")
        put(store, "one", n=4)
        put(store, "other", flow="v")
        put(store, "one", n=5)
        remove(store, "two")
        want = [("two", 2), ("one", 3), ("one", 4), ("one", 5), ("two", None)]
        same(drained(feed), want, "the feed")
        put(store, "three", n=6)
        same(drained(feed), [("three", 6)], "the feed, later")

    def test_any_string_is_a_workflow_an_id_or_a_phase(self, store: Store) -> None:
        for name in NAMES:
            same(put(store, name, name), True, f"the id {name!a:.40}")
            same(put(store, name, name, name), True, f"the workflow {name!a:.40}")
        same(ids(store), sorted(NAMES), "select")
        for name in NAMES:
            same(ids(store, name, phases=[name]), [name], "select")
            put(store, name, "next")
            events = [event[:4] for event in store.history("w", name)]
            want = [("", name, "rule", name), (name, "next", "rule", name)]
            same(events, want, "history")

    def test_a_closed_store_refuses(self, store: Store) -> None:
        store.close()
        store.close()
        with raises(StoreError, "load after close"):
            store.load("w", "one")
