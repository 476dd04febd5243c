import collections
import contextlib
import copy
import enum
import functools
import logging
import threading
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import TypedDict
from unittest import mock

import pydantic
import pytest

import crucible_runtime as rt
from crucible_gen.compiler import to_module
from tests.support import corpus
from tests.support.charts import chart, load, on, state

Colour = enum.Enum("Colour", {"RED": "red"})
LINE = {"kind": "object", "fields": [{"name": "price", "kind": "float"}]}
FIELDS = [
    {"name": "n", "kind": "int"},
    {"name": "colour", "kind": "enum", "enum": ["red", "blue"]},
    {"name": "note", "kind": "string", "nullable": True},
    {"name": "wait", "kind": "duration"},
    {"name": "at", "kind": "time"},
    {"name": "lines", "kind": "list", "elem": LINE},
    {"name": "flags", "kind": "map", "key": {"kind": "int"}, "elem": {"kind": "bool"}},
    {"name": "other", "kind": "any"},
]
GO = on("go", "b", guards="allow", effects="tell", assigns="change")
PLAIN = {
    "allow": lambda context, event: True,
    "tell": lambda context, event: "told",
    "change": lambda context, event: context,
}


@pytest.fixture(scope="module")
def typed():
    module = to_module(chart(state("a", GO), state("b"), context={"fields": FIELDS}))
    return module.quench(PLAIN | {"change": lambda c, event: {**c, **event.data}})


@pytest.fixture(scope="module")
def quench():
    module = to_module(chart(state("a", GO), state("b", onEntry="tell")))
    return lambda **behaviors: module.quench(PLAIN | behaviors)


@pytest.mark.parametrize(
    "change",
    [
        {"colour": Colour.RED, "note": "x", "other": object(), "unlisted": 1},
        {"wait": timedelta(1), "at": datetime(2030, 1, 1, tzinfo=UTC)},
        {"wait": "1m30s", "lines": ({"price": 1}, {"price": Decimal(2)})},
        {"flags": {1: True, "-2": False}},
    ],
)
def test_a_context_that_fits_is_committed(typed, change):
    instance = typed.cast(check=True)
    assert instance.fire("go", change).effects == ("told",)
    assert (instance.state, instance.machine) == ("b", typed)
    assert change.items() <= instance.context.items()


@pytest.mark.parametrize(
    ("change", "path", "reason"),
    [
        ({"n": True}, "n", "should be an int, but is True"),
        ({"n": None}, "n", "should be an int, but is None"),
        ({"colour": "x"}, "colour", "should be one of ['red', 'blue'], but is 'x'"),
        ({"wait": "soon"}, "wait", "should be a duration, but is 'soon'"),
        ({"at": 3}, "at", "should be a time, but is 3"),
        ({"lines": "ab"}, "lines", "should be a list, but is 'ab'"),
        ({"lines": [{"price": 1}, {}]}, "lines[1].price", "is missing"),
        ({"flags": {1: 0}}, "flags[1]", "should be a bool, but is 0"),
        (
            {"flags": {"x": True}},
            "flags",
            "has a key that should be an int, but is 'x'",
        ),
    ],
)
def test_a_miss_names_the_field_and_changes_nothing(typed, change, path, reason):
    instance = typed.cast(check=True)
    before = instance.context
    with pytest.raises(rt.ContextError) as caught:
        instance.fire("go", change)
    error = caught.value
    assert error.reason == f"context.{path} {reason}, after assign 'change'"
    assert (error.field, error.state, error.event) == (path, "a", "go")
    assert (error.step.outcome, error.step.effects) == ("assignFailed", ())
    assert instance.state == "a" and instance.context is before
    assert typed.cast().fire("go", change)


def test_the_first_context_is_checked_however_an_instance_begins(typed):
    bad = typed.cast().context | {"n": "1"}
    for begin in (
        lambda: typed.cast(bad, check=True),
        lambda: typed.resume("b", bad, check=True),
        lambda: typed.restore(typed.cast(bad).snapshot(), check=True),
    ):
        with pytest.raises(rt.ContextError, match=r"context\.n should be an int"):
            begin()
    assert type(typed.cast(bad, check=False)) is rt.Instance


def test_the_step_of_the_cast_is_checked():
    start = chart(state("a", onEntryAssign="f"), context={"fields": FIELDS[:1]})
    with pytest.raises(rt.ContextError, match="is None, after assign 'f'"):
        start.quench({"f": lambda context, event: None}).cast(check=True)
    context = {"n": 1}
    with pytest.raises(rt.MutationError, match=r"event 'crucible\.start'"):
        start.quench({"f": lambda c, event: c.clear()}).cast(context, check=True)
    assert context == {"n": 1}


@dataclass(slots=True)
class Cart:
    items: list = field(default_factory=lambda: [{"n": 1}])
    tags: set = field(default_factory=lambda: {"new"})
    counts: collections.Counter = field(
        default_factory=lambda: collections.Counter("a")
    )
    _total: int = 0


class User(pydantic.BaseModel):
    name: str = "Ada"


Pair = collections.namedtuple("Pair", "left right")


@pytest.mark.parametrize(
    ("context", "mutate", "path"),
    [
        ({"n": 1}, lambda c: c.update(n=True), "n"),
        ({"n": 1}, lambda c: c.update(m=2), "m"),
        ([2, 1], lambda c: c.sort(), ""),
        (Cart(), lambda c: c.items.append(2), "items"),
        (Cart(), lambda c: c.items[0].pop("n"), "items[0].n"),
        (Cart(), lambda c: c.tags.add("old"), "tags"),
        (Cart(), lambda c: c.counts.update("a"), "counts.a"),
        (Cart(), lambda c: setattr(c, "_total", 5), "_total"),
        (Cart(), lambda c: delattr(c, "tags"), "tags"),
        (Pair(1, collections.deque([1])), lambda c: c.right.pop(), "right"),
        ({"by": User()}, lambda c: setattr(c["by"], "name", "Bo"), "by.name"),
    ],
)
def test_a_mutation_is_named_and_undone(quench, context, mutate, path):
    before = repr(copy.deepcopy(context))
    instance = quench(change=lambda c, event: mutate(c)).cast(context, check=True)
    with pytest.raises(rt.MutationError) as caught:
        instance.fire("go")
    assert (caught.value.behavior, caught.value.field) == ("change", path)
    assert instance.context is context and repr(context) == before
    assert instance.state == "a"


def test_guards_and_actions_are_watched_too(quench):
    def spoil(context, event):
        context.append(1)

    for name, outcome in (("allow", "guardPanic"), ("tell", "effectError")):
        with pytest.raises(rt.MutationError, match=f"{name!r} changed") as caught:
            quench(**{name: spoil}).cast([], check=True).fire("go")
        assert caught.value.step.outcome == outcome
    with pytest.raises(rt.MutationError):
        quench(allow=spoil).cast([], check=True).can("go")


def test_a_behavior_that_mutates_and_raises_keeps_its_own_error(quench):
    instance = quench(change=lambda c, event: c.pop() / 0).cast([1], check=True)
    with pytest.raises(rt.AssignError, match="'change' raised ZeroDivision"):
        instance.fire("go")
    assert instance.context == [1]


def test_what_is_not_a_mutation(quench):
    class World:
        def __init__(self):
            self.lock, self.nan, self.itself = threading.Lock(), float("nan"), self
            self.log, self.gateway = logging.getLogger("world"), mock.Mock()

        @functools.cached_property
        def size(self):
            return 3

    def tell(world, event):
        world.gateway.charge(world.size)
        world.log.debug("charged")
        return world

    world = World()
    assert quench(tell=tell).cast(world, check=True).fire("go").effects[0] is world


@pytest.mark.parametrize("swallowed", [(), (Exception,)])
def test_firing_its_own_instance(quench, swallowed):
    def tell(context, event):
        if event.data:
            with contextlib.suppress(*swallowed):
                instance.fire("go")

    instance = quench(tell=tell).cast(check=True)
    with pytest.raises(rt.ReentryError, match="action 'tell' fired 'go'") as caught:
        instance.fire("go", True)
    assert (caught.value.behavior, instance.state) == ("tell", "a")
    assert instance.fire("go").state == "b"


def test_firing_another_instance_is_allowed(quench):
    machine = quench(tell=lambda other, event: other and other.fire("go").state)
    inner = machine.cast(check=True)
    assert machine.cast(inner, check=True).fire("go").effects == ("b", "b")


def test_a_coroutine_behind_a_decorator_is_caught(quench):
    async def allow(context, event): ...

    with pytest.raises(rt.GuardError, match="only a service can be async"):
        quench(allow=lambda *args: allow(*args)).cast(check=True).fire("go")


def test_other_options_see_a_failed_check(typed):
    instance = typed.cast(check=True, history=5, strict=True)
    batch = instance.fire_seq(
        [rt.Event("go", {"n": ""}), rt.Event("go", {}), "go"], collect_all=True
    )
    outcomes = ["assignFailed", "success", "invalidTransition"]
    assert [step.outcome for step in batch.steps] == outcomes
    assert [trace.outcome for trace in instance.history] == outcomes


@pytest.mark.parametrize(
    "case", corpus.cases("crucible")[::20], ids=lambda c: c["name"]
)
def test_a_checked_instance_does_what_a_plain_one_does(case):
    machine = load(case["machine"]).quench(corpus.BEHAVIORS)

    def run(**options):
        instance = machine.cast(case["context"], **options)
        batch = instance.fire_seq(machine.events * 3, collect_all=True)
        steps = [(s.effects, s.trace) for s in (instance.start, *batch.steps)]
        return steps, instance.snapshot().to_json()

    assert run(check=True) == run()


@dataclass
class Tally:
    n: int = 0


class Tallies(TypedDict):
    n: int


@pytest.mark.parametrize(
    ("cls", "wrong"), [(Tally, {"n": 1}), (Tally, None), (Tallies, Tally())]
)
def test_an_assign_must_return_the_class_of_the_context(cls, wrong):
    module = to_module(chart(state("a", GO), state("b")))
    behaviors = PLAIN | {"change": lambda context, event: event.data}
    instance = module.quench(behaviors, context_type=cls).cast(cls(n=0), check=True)
    with pytest.raises(rt.ContextError, match="assign 'change' returned") as caught:
        instance.fire("go", wrong)
    assert (caught.value.behavior, instance.state) == ("change", "a")
    assert instance.fire("go", cls(n=1))
