"""Stubs for delays, for standard behaviors and for XState's marked assigns."""

import pytest

from tests.support.charts import ref

REGISTRY = "from crucible_runtime import Registry\n\nregistry = Registry()\n"
XSTATE = {
    "id": "m",
    "initial": "a",
    "states": {"a": {"after": {"longWait": "b"}}, "b": {"entry": "bump"}},
}


def test_a_delay_gets_a_stub(stubs):
    first = stubs(ir=XSTATE)
    assert (
        b"def long_wait(context: Any, event: Event, /) -> _timedelta | float:"
        in first.data
    )
    assert stubs(None, "--check", "--strict", ir=XSTATE).diagnostics == []


@pytest.mark.parametrize("value", ["250", "0.5"])
def test_a_number_will_do_for_a_delay(stubs, value):
    code = f"long_wait = {value}\ndef bump(context, event): ...\n"
    assert stubs(code, "--check", "--strict", ir=XSTATE).diagnostics == []


def test_an_xstate_action_may_be_registered_as_an_assign(stubs):
    code = REGISTRY + (
        "@registry.assign\ndef bump(context, event): ...\n"
        "@registry.delay\ndef long_wait(context, event): ...\n"
    )
    assert stubs(code, "--check", "--strict", ir=XSTATE).diagnostics == []


@pytest.mark.parametrize(
    "code", ["x = 1\n", "def crucible_log(c, e, *, message): ...\n"]
)
def test_a_standard_behavior_is_neither_missing_nor_an_orphan(stubs, code):
    done = stubs(code, effects=ref("crucible.log", message="hi"))
    assert (done.data.decode(), done.diagnostics) == (code, [])
