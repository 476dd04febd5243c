import functools
import operator
import subprocess
import sys
import types
from unittest import mock

import pytest

import crucible_runtime as rt
from crucible_gen.compiler import to_module
from tests.support.charts import ROOT, chart, on, ref, state


@pytest.fixture(scope="module")
def quench():
    """`ringBell` is called both with and without `times`."""
    ring = ref("ringBell", tone="a")
    twice = ref("ringBell", tone="b", times=2)
    return to_module(
        chart(state("a", on("once", effects=ring), on("twice", effects=twice)))
    ).quench


def ring(context, event, /, *, tone, times=1):
    return tone * times


def with_bell(function):
    @functools.wraps(function)
    def wrapper(*args, **params):
        return function("bell", *args, **params)

    return wrapper


class Bell:
    def __call__(self, context, event, tone, times=1):
        return tone * times

    @classmethod
    def by_class(cls, context, event, **params):
        return ring(context, event, **params)

    def forgets_self(context, event, *, tone, times=1): ...


class Static:
    __call__ = staticmethod(ring)


class Effect:
    def __init__(self, context, event, tone, times=1):
        self.sound = tone * times


def needs_bell(bell, context, event, *, tone, times=1):
    return tone * times


@pytest.mark.parametrize(
    "function",
    [
        ring,
        Bell(),
        Bell().__call__,
        Bell.by_class,
        Static(),
        Effect,
        staticmethod(ring),
        lambda *args, **params: ring(*args, **params),
        lambda tone, times, /, **params: ring(0, 0, **params),
        functools.partial(needs_bell, "bell"),
        functools.partial(lambda c, e, *, tone, times: tone * times, times=1),
        functools.cache(ring),
        with_bell(needs_bell),
        mock.Mock(side_effect=ring),
        mock.MagicMock(spec=ring, side_effect=ring),
        mock.create_autospec(ring, side_effect=ring),
        functools.partial(operator.call, ring),
    ],
)
def test_every_sort_of_callable_binds_and_runs(quench, function):
    effects = quench({"ringBell": function}).cast().fire_seq(["once", "twice"]).effects
    assert [getattr(effect, "sound", effect) for effect in effects] == ["a", "bb"]


def test_a_c_function_without_a_signature_is_trusted():
    machine = chart(state("a", on("go", effects="f"))).quench({"f": max})
    assert machine.cast(("z",)).fire("go").effects == (("z",),)


async def waits(context, event, **params): ...


async def streams(context, event, **params):
    yield


class Waiter:
    async def __call__(self, context, event, **params): ...


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (lambda context, **params: 0, "no positional parameter for the second"),
        (lambda **params: 0, "no positional parameter for either of the first two"),
        (Bell().forgets_self, "no positional parameter for the second"),
        (lambda c, e, *, tone: 0, "tone=...), but it takes no keyword 'times'"),
        (lambda c, e, tone, time=1: 0, "no keyword 'times'; did you mean 'time'?"),
        (lambda c, e, *, tone, times: 0, "tone=...), but it also needs 'times'"),
        (lambda c, e, tone, /, **params: 0, "it also needs 'tone'"),
        (lambda c, tone, **params: 0, "'tone' is also one of its first parameters"),
        (needs_bell, "it also needs 'event'"),
        (functools.partial(ring, pitch=1), "it takes no keyword 'pitch'"),
        (waits, "it is an async def, but a step cannot wait"),
        (functools.partial(waits), "into a service"),
        (Waiter(), "it is an async def"),
        (streams, "it is an async generator"),
        (lambda c, e, **params: (yield), "it is a generator"),
    ],
)
def test_a_call_that_must_fail_is_refused(quench, function, reason):
    with pytest.raises(rt.BindingError) as caught:
        quench({"ringBell": function})
    assert reason in str(caught.value)
    assert caught.value.unbound == (("action", "ringBell"),)


def test_a_service_may_wait_and_all_problems_come_together():
    both = chart(
        state(
            "a", on("go", guards="g", assigns="s"), invoke=[{"src": ref("work", n=1)}]
        )
    )
    fine = {"g": max, "s": max, "work": waits}
    assert both.quench(fine).services == {"work": waits}
    with pytest.raises(rt.BindingError) as caught:
        both.quench({"g": waits, "work": lambda context, input: 0})
    assert [name for _, name in caught.value.unbound] == ["g", "s", "work"]
    assert "is called with (context, input, n=...)" in str(caught.value)


@pytest.mark.parametrize(
    ("behaviors", "ending"),
    [
        ({"ring_bell": ring, 3: 4}, "no key 'ringBell'; did you mean 'ring_bell'?"),
        (types.SimpleNamespace(ring_bel=ring), "(); did you mean 'ring_bel'?"),
        ({"other": ring}, "no key 'ringBell'"),
    ],
)
def test_near_misses_are_suggested(quench, behaviors, ending):
    with pytest.raises(rt.BindingError) as caught:
        quench(behaviors)
    assert str(caught.value).endswith(ending)


def test_a_name_that_the_chart_uses_is_not_suggested():
    with pytest.raises(rt.BindingError, match=r"no key 'step2'$"):
        chart(state("a", onEntry=["step1", "step2"])).quench({"step1": max})


def test_binding_and_registering_do_not_import_inspect():
    script = f"""
import sys
sys.path.insert(0, {str(ROOT)!r})
import crucible_runtime as rt
from examples.washer import washer_machine
registry = rt.Registry()
for kind, name, _, _ in washer_machine._CHART.behaviors:
    getattr(registry, kind)(name)(lambda context, event, **params: context)
washer_machine.quench(registry).cast().fire("load")
print(*sys.modules)
"""
    command = [sys.executable, "-I", "-S", "-c", script]
    loaded = set(subprocess.check_output(command, text=True).split())
    assert not loaded & {
        "inspect",
        "difflib",
        "json",
        "crucible_runtime.observing.checking",
    }
