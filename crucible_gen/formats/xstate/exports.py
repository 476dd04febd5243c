"""What an export loses. JSON cannot hold a function, and each tool leaves its own trace."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from ...diagnostics import ChartError, quote
from ...model import Action, Ref, Transition
from .fields import Fields, is_code

_INSTEAD = {
    "context": "write the values as JSON, or give the context to cast",
    "input": "write constants; a service is also given the context",
    "params": "write constants; a behavior is also given the context and the event",
    "output": "write constants, or read the context when the machine is done",
}


def refuse_definition(machine: Fields) -> None:
    """`JSON.stringify(machine)` looks like a config, but would run as another chart."""
    initial = machine.values.get("initial")
    if isinstance(initial, dict) and {"source", "eventType"} <= initial.keys():
        message = (
            "this is a machine's definition, not its config: "
            'XState leaves "context" and "always" out of it'
        )
        advice = "write it with JSON.stringify(machine.config)"
        site = machine.key("initial")
        machine.problems.add("unsupported-feature", site, message, advice)
        raise ChartError(machine.problems)


def constants(fields: Fields, key: str, kind: type = object, absent: Any = None) -> Any:
    """The value of a key that XState could also have computed."""
    value = fields.values.get(key)
    if is_code(value):
        fields.ignore(key, "it is code, which is not run", _INSTEAD[key])
        return absent
    for name, item in value.items() if isinstance(value, dict) else ():
        if is_code(item):
            message = f"{quote(name)} is set to this text as it stands; it is not run"
            site = fields.at(key).at(name)
            fields.problems.add("bad-value", site, message, _INSTEAD[key], "warning")
    return fields.take_value(key, kind, absent)


def check_placeholders(fields: Fields, branches: Sequence[Transition]) -> None:
    """Stately's editor names a function by its event, and not by its branch."""
    seen: set[str] = set()
    for ref in _placeholders(branches):
        if ref.name in seen:
            message = (
                f"an earlier branch has the placeholder {quote(ref.name)} too, "
                "so one function is bound for both"
            )
            advice = "if they were different functions, give each a name of its own"
            fields.problems.add("bad-value", ref.site, message, advice, "warning")
        seen.add(ref.name)


def _placeholders(branches: Sequence[Transition]) -> Iterator[Ref]:
    for branch in branches:
        actions = [item.ref for item in branch.block if isinstance(item, Action)]
        refs = {ref.name: ref for ref in (*branch.guards, *actions)}
        yield from (ref for name, ref in refs.items() if name.startswith("inline:"))
