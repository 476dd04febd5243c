"""What people do to a running instance and to its store, and what they are told."""

import asyncio
import itertools
import sqlite3
from contextlib import closing
from dataclasses import dataclass, field, replace

import psycopg
import pytest

import crucible_runtime as rt
from crucible_gen.dsl import forge, on, state
from crucible_runtime import durable
from tests.support.durable import BEHAVIORS, MINUTE, Added, Died, Faulty, Shop, till


@pytest.fixture
def quick():
    with Shop() as shop:
        yield shop


@pytest.fixture(params=["sqlite", "postgres"])
def store_url(request, new_store_url):
    return new_store_url(request.param)


@pytest.fixture
def shop(store_url):
    """Instance `a` is at step 5, with a checkpoint at 3 and all its effects waiting."""
    with durable.open_store(store_url) as store, Shop(store) as shop:
        shop.first = shop(checkpoint_every=3, defer=True).start("a")
        for _ in range(5):
            shop.first.fire("add", 7)
        yield shop


@pytest.fixture
def sql(store_url):
    def execute(statement):
        if store_url.startswith("sqlite"):
            path = store_url.removeprefix("sqlite:///")
            connection = sqlite3.connect(path, isolation_level=None)
        else:
            connection = psycopg.connect(store_url, autocommit=True)
        with closing(connection):
            assert connection.execute(statement).rowcount

    return execute


def in_place(context, event):
    context["total"] += 1
    return context


def test_changing_the_context_that_a_handle_shows_changes_no_step(quick):
    handle = quick().start("a")
    handle.instance.context["total"] = 9
    handle.fire("add")
    assert handle.instance.context == quick().load("a").instance.context == {"total": 1}


def test_a_failed_step_whose_assign_works_in_place_leaves_the_handle_as_it_was(quick):
    runner = quick(behaviors={"add": in_place})
    handle = runner.start("a")
    runner.fire("a", "add")
    with pytest.raises(durable.ConflictError):
        handle.fire("add")
    assert handle.instance.context == {"total": 0}


def test_changing_an_effect_that_is_part_of_the_context_changes_no_step(quick):
    runner = quick(behaviors={"add": in_place, "added": lambda c, e: c})
    handle = runner.start("a")
    handle.fire("add").effects[0]["total"] = 9
    handle.fire("add")
    assert runner.load("a").instance.context == {"total": 2}


@pytest.mark.parametrize("as_batch", [False, True])
def test_a_guard_that_changes_the_context_and_refuses_spoils_no_replay(quick, as_batch):
    chart = forge("m", state("s", on("try", when="never"), on("add", assign="add")))
    runner = quick(chart, {"never": lambda c, e: not in_place(c, e)})
    handle = runner.start("a", {"total": 0})
    for events in [["try", "add"]] if as_batch else [["try"], ["add"]]:
        handle.fire_seq(events, collect_all=as_batch)
    assert runner.load("a").instance.context == handle.instance.context


def test_a_codec_may_give_the_contexts_own_parts(quick):
    class Same:
        encode = decode = staticmethod(lambda value: value)

    machine = till().quench({**BEHAVIORS, "add": in_place}, codec=Same())
    runner = durable.Runner(machine, quick.store)
    runner.start("a").fire_seq(["add"] * 3)
    assert [runner.state_at("a", n).context["total"] for n in range(4)] == [0, 1, 2, 3]


def test_an_assign_cannot_give_a_context_that_a_checkpoint_would_make_a_dict(quick):
    handle = quick(behaviors={"add": lambda c, e: Added(1)}).start("a")
    with pytest.raises(durable.EncodingError, match="context_type=Added"):
        handle.fire("add")
    assert handle.step_count == 0


def test_a_context_may_gain_a_field_whose_default_differs_every_time(quick):
    @dataclass(frozen=True)
    class Numbered(Added):
        number: int = field(default_factory=itertools.count().__next__)

    def runner(kind):
        chart = forge("m", state("s", on("add", assign="add")), context=kind)
        return quick(chart, {"add": lambda c, e: replace(c, total=c.total + 1)})

    runner(Added).start("a", Added(0))
    handle = runner(Numbered).load("a")
    handle.fire("add")
    assert runner(Numbered).load("a").instance.context == handle.instance.context


@pytest.mark.parametrize(
    "effect", [("mail", 1), (), {"kind": "k", "to": [("a", ("b",)), ["c"]]}]
)
def test_a_handler_gets_tuples_as_tuples(quick, effect):
    quick(behaviors={"added": lambda c, e: effect}, defer=True).start("a").fire("add")
    quick().work()
    assert quick.effects == [effect]


def test_data_of_another_type_than_is_declared(quick):
    chart = forge("m", state("s", on("add", do="note")), events={"add": Added})
    with pytest.raises(durable.EncodingError, match="declares.*data should be Added"):
        quick(chart).start("a").fire("add", 3)


def test_a_step_from_before_a_migration_needs_the_old_chart(quick):
    quick(forge("m", state("old"))).start("a")
    runner = quick(forge("m", state("new")))
    runner.migrate("a", durable.Migration(states={"old": "new"}))
    with pytest.raises(durable.DivergenceError, match="the chart that recorded"):
        runner.state_at("a", 0)


def test_an_unknown_id_is_refused_at_the_call(quick):
    for use in (quick().history, quick().delete):
        with pytest.raises(durable.UnknownInstanceError):
            use("a")
        with pytest.raises(TypeError, match="is a string"):
            use(1)


def test_any_edit_of_a_row_is_damage(shop, sql):
    for table, step, old, new in [
        ("steps", 4, '"data":7', '"data":8'),
        ("steps", 5, '"event":"add"', '"event":"pay"'),
        ("steps", 5, '"at":0', '"at":1'),
        ("checkpoints", 3, '"born":0', '"born":1'),
        ("checkpoints", 3, '"has_secrets":false', '"has_secrets":true'),
    ]:
        edit = f"UPDATE crucible_{table} SET text = replace(text, %r, %r) WHERE step = {step}"
        sql(edit % (old, new))
        with pytest.raises(durable.DamageError, match=f"step {step}: .*checksum"):
            shop().load("a")
        sql(edit % (new, old))
    assert shop().load("a").step_count == 5


def test_an_edited_effect_is_set_aside_and_not_dispatched(shop, sql):
    sql("""UPDATE crucible_tasks SET body = replace(body, '"total":7', '"total":')""")
    runner = shop(retry=replace(durable.settings.RETRY, times=0))
    runner.work()
    assert [effect.total for effect in shop.effects] == [0, 14, 21, 28]
    assert "checksum" in runner.set_aside()[0].error
    assert len(shop.taken_errors()) == 1


def test_a_missing_step_is_named_and_history_comes_up_to_it(shop, sql):
    sql("DELETE FROM crucible_steps WHERE step = 4")
    runner, steps = shop(), []
    for use in (
        lambda: runner.load("a"),
        lambda: runner.state_at("a", 4),
        lambda: [steps.append(record.step) for record in runner.history("a")],
    ):
        with pytest.raises(durable.DamageError, match="step 4"):
            use()
    assert steps == [0, 1, 2, 3]


def test_the_loss_of_the_last_steps_is_told_where_it_can_be_known(shop, sql):
    sql("DELETE FROM crucible_steps WHERE step > 3")
    with pytest.raises(durable.DamageError, match="step 4: it was committed"):
        shop.first.refresh()
    sql("DELETE FROM crucible_steps WHERE step = 3")
    with pytest.raises(durable.DamageError, match="no step 3"):
        shop().recover("a")


def test_tasks_whose_instance_was_deleted_by_hand_hold_up_no_others(shop, sql):
    sql("DELETE FROM crucible_instances")
    shop(defer=True).start("b").fire("add")
    shop().work()
    assert shop.effects == [Added(0)]


@pytest.mark.parametrize("column", ["id", "machine"])
def test_an_unreadable_name_hides_no_other_instance(shop, sql, store_url, column):
    garbage = "x'ff'" if store_url.startswith("sqlite") else r"'\xff'"
    sql(f"UPDATE crucible_instances SET {column} = {garbage}")
    others, found = [*"bcdefg"], []
    for id in others:
        shop(defer=True).start(id).fire("add")
    with pytest.raises(durable.DamageError, match="the row with life"):
        found.extend(shop().ids())
    shop().work()
    assert (sorted(found), shop.effects) == (others, [Added(0)] * 6)


def test_no_step_is_acknowledged_into_a_deleted_sqlite_file(tmp_path):
    with durable.open_store(tmp_path / "s.db") as store, Shop(store) as shop:
        handle = shop().start("a")
        (tmp_path / "s.db").unlink()
        with pytest.raises(durable.StoreError, match="deleted, moved or replaced"):
            handle.fire("add")
        assert (handle.step_count, shop.effects) == (0, [])


def test_an_async_runner_has_every_method_of_a_runner(quick):
    names = {name for name in vars(durable.Runner) if not name.startswith("_")}
    assert names <= vars(durable.AsyncRunner).keys()
    once = replace(durable.settings.RETRY, times=0)
    options = {"on_effect": lambda e: 1 / 0, "on_error": repr, "retry": once}

    async def main():
        machine = till().quench(BEHAVIORS)
        async with durable.AsyncRunner(machine, quick.store, **options) as runner:
            await (await runner.start("a")).fire_seq([rt.Event("add", 1), "add"])
            one, other = await runner.set_aside()
            assert await runner.retry(one) and await runner.discard(other)
            assert (await runner.migrate("a")).step_count == 3
            assert [record.step for record in await runner.history("a", first=2)] == [
                2,
                3,
            ]
            assert await runner.ids() == ["a"]
            await runner.delete("a")
            assert await runner.ids() == []

    asyncio.run(main())


@pytest.mark.parametrize("event", ["wait", "pay"])
@pytest.mark.parametrize("call", ["recover", "work"])
def test_a_conflict_with_no_other_writer_is_damage(quick, event, call):
    """A SQLite file with a broken index can refuse a step that it does not give."""
    store, tries = Faulty(quick.store), itertools.count()

    def refuse(real, change):
        raise durable.ConflictError("taken") if next(tries) < 9 else Died

    quick(defer=True).start("a").fire(event)
    quick.clock.advance(MINUTE if event == "wait" else 0 * MINUTE)
    store.faults["commit"] = refuse
    try:
        runner = quick(store=store)
        runner.recover("a") if call == "recover" else runner.work()
        (damage,) = [error.__cause__ for error in quick.taken_errors()]
    except durable.DamageError as error:
        damage = error
    assert damage.position == "instance 'a', step 2"
    quick.clock.advance(MINUTE / 2)
    assert quick().recover("a").step_count == 2
