"""A runner's errors name the changes of the chart that an instance has met."""

import pytest

from crucible_runtime.durable import (
    DivergenceError,
    Migration,
    MigrationError,
    Retention,
    Runner,
    origins,
)
from crucible_runtime.durable.stores.memory import MemoryStore
from tests.support.charts import chart, on, state


@pytest.fixture
def lamp():
    """Runners of versions of one chart, on one store."""
    store = MemoryStore()

    def runner(lit="lit", effects=(), elsewhere=(), says="click", **options):
        version = chart(
            state("dark", on("flip", lit, effects=["say", *effects])),
            state(lit, on("flip", "dark")),
            state("broken", onEntry=list(elsewhere)),
        )
        behaviors = {"say": lambda c, e: says, "hum": lambda c, e: "hum"}
        return Runner(version.quench(behaviors), store, **options)

    return runner


def divergence(runner):
    with pytest.raises(DivergenceError) as caught:
        runner.recover("i")
    return caught.value


def test_a_divergence_names_only_the_changes_where_it_happened(lamp):
    lamp().start("i").fire("flip")
    error = divergence(lamp(effects=["hum"], elsewhere=["hum"]))
    assert [(c.kind, c.path) for c in error.changes] == [("effect_added", "dark/flip")]
    assert 'has the new action "hum"' in str(error)


def test_with_the_same_chart_it_points_to_the_behaviors(lamp):
    lamp().start("i").fire("flip")
    error = divergence(lamp(says="clack"))
    assert error.changes == () and "see its behaviors" in str(error)


def test_a_lost_state_comes_with_a_migration(lamp):
    lamp(checkpoint_every=1).start("i").fire("flip")
    with pytest.raises(MigrationError) as caught:
        lamp("bright").migrate("i")
    for error in (caught.value, divergence(lamp("bright"))):
        assert [change.kind for change in error.changes] == ["state_removed"]
        assert "Migration(states={'lit': 'bright'})" in str(error)


def test_the_chart_of_the_last_migration_counts(lamp, monkeypatch):
    monkeypatch.setattr(origins, "_PAGE", 2)
    lamp().start("i").fire("flip")
    handle = lamp("bright").migrate("i", Migration(states={"lit": "bright"}))
    handle.fire_seq(["flip"] * 5)
    error = divergence(lamp("bright", effects=["hum"]))
    assert [change.kind for change in error.changes] == ["effect_added"]


def test_only_those_records_keep_the_chart(lamp):
    runner = lamp()
    runner.start("i").fire("flip")
    loaded = runner.store.load("i")
    texts = [entry.text for entry in runner.store.entries(loaded.ref, 0, 9)]
    assert ['"chart"' in text for text in [*texts, loaded.checkpoint]] == [1, 0, 0]


@pytest.mark.parametrize("cause", ["large", "pruned", "damaged"])
def test_without_the_old_chart_the_error_is_plain(lamp, monkeypatch, cause):
    options = {"checkpoint_every": 2, "retention": Retention(steps=0)}
    if cause == "large":
        monkeypatch.setattr(origins, "LARGEST", 10)
    if cause == "damaged":
        monkeypatch.setattr(origins, "_packed", lambda source: "not base64")
    handle = lamp(**(options if cause == "pruned" else {})).start("i")
    for _ in range(5):
        handle.fire("flip")
    error = divergence(lamp(effects=["hum"]))
    assert error.changes == () and str(error).endswith("Runner.migrate")
