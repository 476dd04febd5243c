"""What the manager needs of a store, on SQLite and on NATS."""

import json
from contextlib import closing
from functools import partial

import pytest

from crucible_runtime.durable.stores.contract import HOSTILE_NAMES
from crucible_runtime.durable.stores.contract_tools import race
from crucible_runtime.lifecycle import StoreError
from crucible_runtime.lifecycle.stores import open_entities
from crucible_runtime.lifecycle.stores.base import (
    ABSENT,
    Definition,
    Query,
    StoredEntity,
    StoredEvent,
    match_key,
)

NAMES = (
    *(name for name in HOSTILE_NAMES if len(name) < 100),
    *("*", ">", "a.b", "a..b", "a.*", "=", "=61", "$KV", "a b", "\r\nPING\r\n"),
    *("x" * 6000 + "a", "x" * 6000 + "b"),
)


def put(store, id, phase="a", flow="w", **fields):
    """Write over what is there, with an event if that changes the phase."""
    old = store.load(flow, id)
    before = old.phase if old else ""
    event = None if old and before == phase else StoredEvent(before, phase, "rule", id)
    return store.save(old, StoredEntity(flow, id, phase, json.dumps(fields)), event)


def remove(store, id):
    event = StoredEvent("a", "gone", "rule", "")
    store.save(store.load("w", id), StoredEntity("w", id, "gone", None), event)


def define(store, *indexed, flow="w"):
    store.define(definition := Definition(flow, {"a": []}, None, list(indexed)))
    return definition


def ids(store, flow="w", **query):
    return [record.id for record in store.select(Query(flow, **query))]


def drained(feed):
    records = [record for page in iter(feed.read, []) for record in page]
    return [(record.id, record.fields().get("n")) for record in records]


@pytest.fixture
def store(url):
    with closing(open_entities(url)) as store:
        yield store


def test_a_new_store_is_empty(store):
    assert store.load("w", "one") is None
    assert store.history("w", "one") == []
    assert ids(store) == []
    assert store.definitions() == []
    assert store.follow("w").read() == []


def test_a_definition_is_replaced(store):
    define(store)
    latest = [define(store, flow="a"), define(store, "n")]
    assert store.definitions() == latest


def test_only_a_write_over_the_latest_revision_lands(store):
    put(store, "one", n=1)
    stale = store.load("w", "one")
    put(store, "one", "b", n=2)
    for old in (None, stale):
        event = StoredEvent("a", "c", "rule", "")
        assert not store.save(old, StoredEntity("w", "one", "c", "{}"), event)
    latest = store.load("w", "one")
    assert (latest and (latest.phase, latest.fields())) == ("b", {"n": 2})
    assert [e.to for e in store.history("w", "one")] == ["a", "b"]


def test_one_of_many_writers_wins(store):
    for turn in range(3):
        old = store.load("w", "one")
        saves = [
            partial(
                store.save,
                old,
                StoredEntity("w", "one", str(n), "{}"),
                StoredEvent("", str(n), "rule", ""),
            )
            for n in range(6)
        ]
        results, history = race(*saves), store.history("w", "one")
        assert sum(results) == 1
        assert [e.to for e in history[turn:]] == [str(results.index(True))]


def test_history_is_never_cut_off(store):
    for number in range(70):
        put(store, "one", str(number))
        put(store, "one", str(number), n=number)
    history = store.history("w", "one")
    want = [(str(n - 1) if n else "", str(n), "rule", "one") for n in range(70)]
    assert [event[:4] for event in history] == want
    times = [event.at for event in history]
    assert times == sorted(times) and times[0] > 10**18


def test_an_event_keeps_its_time(store):
    put(store, "one")
    first = store.history("w", "one")
    put(store, "one", "b")
    assert store.history("w", "one")[:1] == first


def test_history_outlives_deletion(store):
    define(store, "n")
    put(store, "one", n=1)
    remove(store, "one")
    for query in ({}, {"phases": ["gone"]}, {"match": {"n": [match_key(1)]}}):
        assert ids(store, "w", **query) == [], f"select {query}"
    put(store, "one")
    assert [e.to for e in store.history("w", "one")] == ["a", "gone", "a"]


def test_filters_combine_with_and_without_indexes(store):
    for n in reversed(range(10)):
        late = {"x": 1.0} if n > 3 else {}
        put(store, str(n), "abc"[n % 3], "w", odd=n % 2, **late)
    put(store, "other", flow="v", odd=1, x=1)
    put(store, "9", odd=0)
    odd, x = {"odd": [match_key(1)]}, {"x": [match_key(1)]}
    cases = [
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
            assert "".join(ids(store, **query)) == want, f"{query} with {indexed}"


def test_an_index_follows_writers_that_do_not_ask_for_it(store):
    define(store, "n")
    put(store, "one", n="x" * 100 + "a")
    define(store)
    put(store, "one", n="x" * 100 + "b")
    for end, want in (("a", []), ("b", ["one"])):
        assert ids(store, match={"n": [match_key("x" * 100 + end)]}) == want


def test_a_feed_has_the_present_and_then_each_write(store):
    for id, n in (("one", 1), ("two", 2), ("one", 3)):
        put(store, id, n=n)
    feed = store.follow("w")
    put(store, "one", n=4)
    put(store, "other", flow="v")
    put(store, "one", n=5)
    remove(store, "two")
    want = [("two", 2), ("one", 3), ("one", 4), ("one", 5), ("two", None)]
    assert drained(feed) == want
    put(store, "three", n=6)
    assert drained(feed) == [("three", 6)]


def test_any_string_is_a_workflow_an_id_or_a_phase(store):
    for name in NAMES:
        assert put(store, name, name), f"the id {name!a:.40}"
        assert put(store, name, name, name), f"the workflow {name!a:.40}"
    assert ids(store) == sorted(NAMES)
    for name in NAMES:
        assert ids(store, name, phases=[name]) == [name]
        put(store, name, "next")
        events = [event[:4] for event in store.history("w", name)]
        want = [("", name, "rule", name), (name, "next", "rule", name)]
        assert events == want


def test_a_closed_store_refuses(store):
    store.close()
    store.close()
    with pytest.raises(StoreError, match="closed"):
        store.load("w", "one")
