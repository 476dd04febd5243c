import json
import random

import pytest

import crucible_gen
import crucible_runtime as rt
from crucible_gen.dsl import (
    after,
    final,
    forge,
    history,
    invoke,
    invoke_actor,
    on,
    send_parent,
    spawn_all,
    state,
)
from crucible_runtime import durable
from crucible_runtime.durable.patches import diff, patched
from crucible_runtime.durable.stores.base import Entry
from tests.support.durable import MINUTE, Faulty, Shop


@pytest.fixture
def shop():
    with Shop() as shop:
        yield shop


@pytest.mark.parametrize(
    ("behaviors", "reason"),
    [
        ({"add": lambda c, e: {"total": c["total"] + min(e.data, 2)}}, "context.total"),
        ({"added": lambda c, e: None if e.data == 3 else "x"}, None),
        (
            {"add": lambda c, e: {"total": c["total"] + e.data + 0 // (e.data - 3)}},
            "Zero",
        ),
    ],
)
def test_a_changed_behavior_names_the_step(shop, behaviors, reason):
    usual = {"added": lambda c, e: "x"}
    shop(behaviors=usual).start("a").fire_seq([rt.Event("add", n) for n in range(1, 5)])
    changed = shop(behaviors=usual | behaviors)
    with pytest.raises(durable.DivergenceError, match=reason or "effects") as caught:
        changed.fire("a", "wait")
    assert caught.value.step == 3
    assert changed.migrate("a").instance.context == {"total": 10}
    assert changed.fire("a", "wait")


def lamp(*lit, name="lit", version="1"):
    return forge(
        "lamp", state("off", on("on", to=name)), state(name, *lit), version=version
    )


@pytest.mark.parametrize(
    ("every", "chart", "reason"),
    [
        (9, lamp(name="bright"), "goes to"),
        (1, lamp(name="bright"), "does not fit"),
        (1, lamp(after(MINUTE, to="off")), "timers and invocations"),
        (9, lamp(after(MINUTE, to="off")), "timer"),
    ],
)
def test_a_changed_chart_is_refused(shop, every, chart, reason):
    shop(lamp(), checkpoint_every=every).start("a").fire("on")
    with pytest.raises(durable.DivergenceError, match=f"step 1: .*{reason}"):
        shop(chart).recover("a")


def test_a_chart_that_only_adds_goes_on(shop):
    shop(lamp()).start("a").fire("on")
    assert shop(lamp(on("off", to="off"), version="2")).fire("a", "off")
    with pytest.raises(durable.DurableError, match="of machine 'lamp'"):
        shop().recover("a")


def test_a_migration_carries_timers_and_services_and_starts_new_ones(shop):
    keys = []

    def charge(context, input):
        keys.append((durable.delivery().id, context))

    old = lamp(
        after(2 * MINUTE, to="off"), invoke("charge", on_done="was"), invoke("gone")
    )
    shop(old, {"gone": charge}, defer=True).start("a", {"watts": 1}).fire("on")
    first, _ = shop.store.load("a").entries[0].text.split('"keys":[{"')[1].split('"', 1)
    shop.clock.advance(MINUTE)
    parts = (
        on("is", do="note"),
        after(2 * MINUTE, to="off"),
        after(9 * MINUTE, to="off"),
    )
    new = lamp(invoke("charge", on_done="is"), *parts, name="bright")
    runner = shop(new, {"charge": charge})
    with pytest.raises(durable.MigrationError, match="'lit'"):
        runner.migrate("a")
    migration = durable.Migration(
        states={"lit": "bright"}, context=lambda c: {"mw": c["watts"] * 1000}
    )
    handle = runner.migrate("a", migration)
    timers = handle.snapshot().extra["host"]["actors"][0]["timers"]
    assert [timer["deadline"] // (60 * 10**9) for timer in timers] == [2, 10]
    shop.clock.advance(MINUTE / 2)
    runner.work()
    assert (keys, shop.effects) == ([(first, {"mw": 1000})], ["noted"])
    shop.clock.advance(MINUTE)
    now = runner.recover("a").instance
    assert (now.state, now.context) == ("off", {"mw": 1000})
    assert shop.store.due("lamp", 2**62, 9) == []
    assert shop(old, {"gone": charge}).state_at("a", 1).state == "lit"


def family(work="work", wait="wait"):
    child = forge(
        "child",
        state(wait, after(MINUTE, to="end"), on("poke", do=send_parent("poked"))),
        final("end"),
    )
    pair = [invoke_actor("child", id=id) for id in "xy"]
    parent = forge(
        "parent",
        state(
            "main",
            state("idle", on("go", to=work)),
            state(
                work,
                invoke_actor("child"),
                spawn_all(*pair, on_done="both"),
                on("poked", do="note"),
                on("both", to="away"),
            ),
            history("last"),
        ),
        state("away", on("back", to="last")),
    )
    return {"chart": parent, "actors": {"child": child.quench()}}


@pytest.mark.parametrize("every", [1, 100])
def test_children_and_joins_are_recovered_and_migrated(shop, every):
    shop(**family(), checkpoint_every=every).start("a").fire("go")
    shop(**family(), checkpoint_every=every).fire("a", "poke", to="x")
    runner = shop(**family("toil", "rest"))
    renamings = durable.Migration(states={"work": "toil"}), durable.Migration(
        states={"wait": "rest"}, machine="child"
    )
    runner.migrate("a", *renamings).fire("poke", to="parent:toil:actor:0")
    shop.clock.advance(MINUTE)
    runner.work()
    assert shop.effects == ["noted"] * 2
    assert runner.load("a").instance.state == "away"
    again = shop(**family())
    again.migrate("a", durable.Migration(states={"toil": "work"}))
    assert again.fire("a", "back").state == "work"


def test_a_migration_with_a_key_is_applied_once(shop):
    runner = shop(lamp())
    runner.start("a", {"power": 9})
    to_milli = durable.Migration(context=lambda c: {"power": c["power"] * 1000})
    runner.migrate("a", to_milli, key="v2").fire("on")
    again = runner.migrate("a", to_milli, key="v2")
    assert (again.instance.context, again.step_count) == ({"power": 9000}, 2)
    later = runner.migrate("a", to_milli, key="v3")
    assert (later.instance.context, later.step_count) == ({"power": 9_000_000}, 3)


def test_an_scxml_session_with_its_children(shop):
    chart = crucible_gen.loads("""<scxml><datamodel><data id="n" expr="0"/></datamodel>
      <state id="a"><invoke id="kid"><content><scxml><state id="k">
        <onentry><send event="hi" target="#_parent" delay="60s"><param name="n" expr="4"/>
        </send></onentry></state></scxml></content>
        <finalize><assign location="n" expr="_event.data.n"/></finalize></invoke>
        <transition event="hi" target="b"><log expr="n"/></transition></state>
      <final id="b"/></scxml>""")
    shop(chart).start("a")
    shop.clock.advance(MINUTE)
    shop(chart).work()
    assert shop(chart).recover("a").instance.done
    assert shop.effects == [rt.Logged(message=4)]


@pytest.mark.parametrize(
    ("spoil", "error"),
    [
        (lambda text: text[:-5], durable.DamageError),
        (lambda text: text.replace('"total":[2]', '"total":[3]'), durable.DamageError),
        (lambda text: text.replace('"v":1', '"v":2'), durable.FormatVersionError),
        (lambda text: None, durable.DamageError),
    ],
)
def test_a_damaged_record_is_refused_with_its_step(shop, spoil, error):
    def load(real, id, step):
        loaded = real(id, step)
        text = spoil(loaded.entries[1].text)
        loaded.entries[1:2] = [Entry(2, text)] if text else []
        return loaded

    shop().start("a").fire_seq(["add"] * 3)
    store = Faulty(shop.store)
    store.faults["load"] = load
    with pytest.raises(error, match="step 2"):
        shop(store=store).recover("a")


def test_a_patch_gives_the_same_text():
    chance = random.Random(7)

    def value(depth):
        pick = chance.randrange(4 if depth else 2)
        if pick < 2:
            return chance.choice([0, 0.0, -0.0, False, 1, 1.0, True, None, "", "a"])
        items = [value(depth - 1) for _ in range(chance.randrange(4))]
        return items if pick == 2 else {chance.choice("abc"): item for item in items}

    for _ in range(5000):
        old, new = {"x": value(3)}, {"x": value(3)}
        patch = json.loads(json.dumps(diff(old, new)))
        assert json.dumps(patched(old, patch)) == json.dumps(new)
    assert diff({"log": [1, 2], "n": 1}, {"log": [1, 2, 3], "n": 1}) == {
        "log": [2, [3]]
    }
