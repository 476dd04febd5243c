from __future__ import annotations

import enum
import functools
from collections.abc import Mapping
from datetime import timedelta
from typing import TYPE_CHECKING, Annotated, Literal

import pytest

import crucible_runtime as rt
from crucible_gen.model.builtins import BUILTIN_ACTIONS
from crucible_runtime.behaviors.standard import STANDARD
from tests.support.charts import chart, on, state

if TYPE_CHECKING:
    from fractions import Fraction

Speed = enum.Enum("Speed", {"SLOW": "slow", "FAST": "fast"})


@pytest.fixture
def registry():
    return rt.Registry()


@pytest.fixture(scope="module")
def shop():
    return chart(state("a", on("go", guards="hasItems", effects="ship")))


def has_items(context, event):
    return True


def test_each_form_returns_the_function_unchanged(registry):
    assert registry.guard(has_items) is has_items
    assert registry.action("a")(has_items) is has_items
    assert registry.assign(name="b")(has_items) is has_items
    assert registry.service(has_items, name="c") is has_items
    assert registry.action()(has_items) is has_items
    registry.actor("child")
    assert vars(has_items) == {}
    assert isinstance(registry, Mapping)
    assert dict(registry) == dict.fromkeys(["has_items", "a", "b", "c"], has_items)
    assert [f"{d.kind} {d.name}" for d in registry.palette()] == [
        "action a",
        "action has_items",
        "actor child",
        "assign b",
        "guard has_items",
        "service c",
    ]


def test_quench_goes_by_kind_then_chart_name_then_snake_case(registry, shop):
    registry.guard(lambda context, event: False, name="ship")
    registry.action(lambda context, event: "shipped", name="ship")
    registry.guard(has_items)
    assert shop.quench(registry).cast().fire("go").effects == ("shipped",)
    registry.guard(lambda context, event: False, name="hasItems")
    assert shop.quench(registry).cast().fire("go").outcome == "guardFailed"


def test_the_wrong_kind_and_near_misses_are_named(registry, shop):
    registry.action(has_items)
    registry.action(has_items, name="shipp")
    with pytest.raises(rt.BindingError) as caught:
        shop.quench(registry)
    assert str(caught.value).splitlines()[1:] == [
        "  guard 'hasItems': 'has_items' is registered with .action, not with .guard",
        "  action 'ship': it is not registered; did you mean 'shipp'?",
    ]


def test_duplicates_and_built_in_names_are_refused(registry):
    registry.guard(has_items)
    with pytest.raises(rt.RegistryError, match="guard 'has_items' is already"):
        registry.guard(max, name="has_items")
    with pytest.raises(rt.RegistryError, match="is built in"):
        registry.action(max, name="crucible.spawn")
    assert dict(registry) == {"has_items": has_items}


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda r: r.guard(lambda context, event: 1), "give it one with name="),
        (lambda r: r.guard("a", name="b"), "give one name"),
        (lambda r: r.guard("a")(3), "cannot be called"),
        (lambda r: r.actor(""), "name of a behavior is a string"),
        (lambda r: r.actor("a", reads="total"), "reads is a list of str"),
        (lambda r: r.actor("a", read=["total"]), "no option 'read'"),
        (lambda r: r.actor("a", params=["n"]), "list of ParamSpec"),
        (lambda r: r.actor("a", params=[rt.ParamSpec("n", int)]), "none of string"),
    ],
)
def test_mistakes_are_refused_at_registration(registry, mistake, message):
    with pytest.raises(TypeError, match=message):
        mistake(registry)
    assert registry.palette() == []


def test_explicit_details_win_and_have_the_kernels_form(registry):
    params = [rt.ParamSpec("min", "int", True), rt.ParamSpec("currency", "string")]

    @registry.guard("minAmount", description="Enough.", params=params, reads=["Cart"])
    def enough(context, event, *, other: bool):
        """Not this."""

    assert registry.palette()[0].to_dict() == {
        "kind": "guard",
        "name": "minAmount",
        "description": "Enough.",
        "params": [
            {"name": "min", "type": "int", "required": True},
            {"name": "currency", "type": "string"},
        ],
        "reads": ["Cart"],
    }


def spin(
    context,
    event,
    turns: Annotated[int, "How many."],
    *,
    side: Literal["left", "right"] | None = None,
    speed: Speed = Speed.SLOW,
    pause: timedelta = timedelta(seconds=1.5),
    loud=False,
    ratio: Fraction,
    **rest,
):
    """Spin
    the drum.

    More than a palette needs.
    """


def test_details_are_derived_from_the_function(registry):
    registry.action(spin)
    assert registry.palette()[0].to_dict() == {
        "kind": "action",
        "name": "spin",
        "description": "Spin the drum.",
        "params": [
            {"name": "turns", "type": "int", "required": True}
            | {"description": "How many."},
            {"name": "side", "type": "enum", "enum": ["left", "right"]},
            {"name": "speed", "type": "enum", "default": "slow"}
            | {"enum": ["slow", "fast"]},
            {"name": "pause", "type": "duration", "default": "1500ms"},
            {"name": "loud", "type": "bool", "default": False},
            {"name": "ratio", "type": "any", "required": True},
        ],
    }


def test_partials_and_c_functions_are_described(registry):
    registry.action(functools.partial(spin, turns=3), name="a")
    registry.action(max)
    partial, builtin = registry.palette()
    assert partial.description == "Spin the drum."
    assert partial.params[0] == rt.ParamSpec("turns", "int", False, "How many.", 3)
    assert builtin.params == ()


def test_the_built_in_palette_is_what_the_compiler_knows():
    palette = rt.builtin_palette()
    assert palette == sorted(palette) and palette[-1][:2] == ("guard", "stateIn")
    standard = rt.Registry()
    for (kind, name), function in STANDARD.items():  # so these names can be replaced
        getattr(standard, kind)(function, name=name)

    def params(descriptors):
        return {
            d[:2]: (
                [p.name for p in d.params],
                [p.name for p in d.params if p.required],
            )
            for d in descriptors
        }

    assert params(palette[:-1]) == params(standard.palette()) | {
        ("action", name): (list(it.params), [g[0] for g in it.needs if len(g) == 1])
        for name, it in BUILTIN_ACTIONS.items()
    }
