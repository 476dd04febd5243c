"""Actions: the user's own, and XState's built-in ones as ours."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

from crucible_runtime.frozen import FrozenDict

from ...diagnostics import nearest, quote
from ...model import Action, Assign, Block, Raise, Ref
from ..ir.fields import Problems
from ..ir.shapes import LONGEST_DELAY
from ..json_source import JsonSite
from ..xstate_names import MILLISECOND, done_actor, error_actor, milliseconds
from .calls import Arguments, named, open_call
from .fields import Fields, older, wrong_type

Item: TypeAlias = Action | Assign | Raise

_OWN_ACTION = "write a named action that does it"
_RENAMED = {"xstate.stop": "xstate.stopChild"}
_REMOVED = {
    "xstate.send": "write xstate.sendTo, or xstate.raise for an event to the machine itself",
    "xstate.choose": "write one guarded transition for each branch",
    "xstate.pure": _OWN_ACTION,
    "xstate.start": "write xstate.spawnChild",
}


def read_block(fields: Fields, key: str) -> Block:
    items = [_action(*item, fields.problems) for item in fields.take_each(key)]
    return tuple([item for item in items if item is not None])


def nanoseconds(delay: float, site: JsonSite, problems: Problems) -> int:
    if 0 <= delay <= LONGEST_DELAY // MILLISECOND:
        whole = int(delay)
        return whole * MILLISECOND + round((delay - whole) * MILLISECOND)
    message = "this delay is out of range"
    problems.add(
        "bad-value", site, message, "write 0 or more milliseconds, up to 292 years"
    )
    return 0


def _action(value: Any, site: JsonSite, problems: Problems) -> Item | None:
    name, fields = open_call(value, site, "action", problems)
    if not name.startswith("xstate."):
        kind = Assign if name == "crucible.set" else Action
        return kind(named(name, fields)) if name else None
    if name in _RENAMED:
        older(problems, fields.at("type"), name, _RENAMED[name])
        name = _RENAMED[name]
    if name in _BUILTINS:
        return _BUILTINS[name](Arguments(name, fields))
    if name in _REMOVED:
        message = f"{name} is from before XState v5, which has no such action"
        problems.add("old-spelling", fields.at("type"), message, _REMOVED[name])
    elif name == "xstate.enqueueActions":
        message = f"{name} runs a function, which JSON cannot hold"
        problems.add("unsupported-feature", fields.at("type"), message, _OWN_ACTION)
    else:
        near = nearest(name[7:], [known[7:] for known in _BUILTINS])
        advice = f'did you mean "xstate.{near}"?' if near else _OWN_ACTION
        message = f"XState has no built-in action {quote(name)}"
        problems.add("unsupported-feature", fields.at("type"), message, advice)
    return None


def _ours(name: str, arguments: Arguments, **params: Any) -> Ref:
    given = {key: value for key, value in params.items() if value not in (None, "")}
    site, extra = arguments.fields.site, arguments.extra()
    return Ref(f"crucible.{name}", FrozenDict(given), site=site, extra=extra)


def _event(arguments: Arguments) -> tuple[str, Any]:
    """Its name, and its other keys as data."""
    value, site = arguments.need("event")
    problems = arguments.problems
    if isinstance(value, dict) and isinstance(name := value.get("type"), str) and name:
        data = {key: item for key, item in value.items() if key != "type"}
        return name, problems.keep(data, site) or None
    if isinstance(value, str) and value:
        return value, None
    if value is not None:
        wrong_type(problems, site, value, 'an event, such as {"type": "GO"}')
    return "?", None


def _raise(arguments: Arguments) -> Item:
    event, data = _event(arguments)
    delay, site = arguments.take("delay")
    id = arguments.text("id")
    if delay is None:
        if arguments.extra() or id:
            message = "a raise without a delay has only its event; the rest is not kept"
            advice = "move notes to the transition, and remove the rest"
            arguments.problems.add("ignored-key", site, message, advice, "warning")
        return Raise(event, data)
    number = milliseconds(delay) if isinstance(delay, str) else delay
    if number is None:
        message = f'the named delay {quote(delay)} can be used only as a key of "after"'
        advice = 'write the delay in milliseconds, or use "after"'
        arguments.problems.add("unsupported-feature", site, message, advice)
    elif type(number) not in (int, float):
        wrong_type(arguments.problems, site, delay, "a number of milliseconds")
        number = None
    wait = nanoseconds(number or 0, site, arguments.problems)
    return Action(
        _ours("schedule", arguments, event=event, delay=wait, id=id, data=data)
    )


def _assign(arguments: Arguments) -> Item:
    if arguments.params and "assignment" not in arguments.params:
        arguments.params = {"assignment": arguments.params}
        values, site = arguments.take("assignment")[0], arguments.fields.at("params")
    else:
        values, site = arguments.take("assignment")
    problems = arguments.problems
    if not values or not isinstance(values, dict):
        message = (
            "xstate.assign has no values here; a function cannot be written in JSON"
        )
        advice = (
            "write a named action, and mark its function with crucible_runtime.assign"
        )
        problems.add("unsupported-feature", site, message, advice)
        values = {}
    for key, value in values.items():
        if isinstance(value, str) and ("=>" in value or value.startswith("{{")):
            message = f"{quote(key)} is set to this text as it stands; it is not run"
            advice = (
                "to compute it, write a named action marked crucible_runtime.assign"
            )
            problems.add("bad-value", site.at(key), message, advice, "warning")
    return Assign(_ours("set", arguments, values=problems.keep(values, site)))


def _log(arguments: Arguments) -> Item:
    message = arguments.problems.keep(*arguments.take("message", "value", "expr"))
    return Action(
        _ours("log", arguments, message=message, label=arguments.text("label"))
    )


def _emit(arguments: Arguments) -> Item:
    event, data = _event(arguments)
    return Action(_ours("emit", arguments, event=event, data=data))


def _address(arguments: Arguments) -> dict[str, str]:
    if system_id := arguments.text("systemId"):
        return {"systemId": system_id}
    target = arguments.text("to", "target", "targetId", "actorRef", needed=True) or "?"
    return {"target": target if target == "#_parent" else target.removeprefix("#_")}


def _send(arguments: Arguments) -> Item:
    is_parent = arguments.name == "xstate.sendParent"
    address = {"target": "#_parent"} if is_parent else _address(arguments)
    if address.get("target") == "internal":
        return _raise(arguments)
    event, data = _event(arguments)
    delay, site = arguments.take("delay")
    if delay is not None:
        message = "an event that is sent to another actor cannot be delayed"
        advice = 'send it from a transition under "after"'
        arguments.problems.add("unsupported-feature", site, message, advice)
    if address.get("target") == "#_parent":
        return Action(_ours("sendParent", arguments, event=event, data=data))
    return Action(_ours("sendTo", arguments, **address, event=event, data=data))


def _forward(arguments: Arguments) -> Item:
    return Action(_ours("forwardTo", arguments, **_address(arguments)))


def _cancel(arguments: Arguments) -> Item:
    id = arguments.text("sendId", "id", needed=True) or "?"
    return Action(_ours("cancel", arguments, id=id))


def _stop(arguments: Arguments) -> Item:
    id = arguments.text("id", "actorRef", needed=True) or "?"
    return Action(_ours("stopActor", arguments, id=id))


def _spawn(arguments: Arguments) -> Item:
    src, id = arguments.text("src", needed=True) or "?", arguments.text("id")
    given, site = arguments.take("input")
    if given is not None and not isinstance(given, dict):
        wrong_type(arguments.problems, site, given, "an object")
        given = None
    ref = _ours(
        "spawn",
        arguments,
        src=src,
        id=id,
        input=arguments.problems.keep(given, site),
        systemId=arguments.text("systemId"),
        onDone=id and done_actor(id),
        onError=id and error_actor(id),
    )
    return Action(ref)


_BUILTINS: dict[str, Callable[[Arguments], Item]] = {
    "xstate.raise": _raise,
    "xstate.assign": _assign,
    "xstate.log": _log,
    "xstate.emit": _emit,
    "xstate.sendTo": _send,
    "xstate.sendParent": _send,
    "xstate.forwardTo": _forward,
    "xstate.cancel": _cancel,
    "xstate.spawnChild": _spawn,
    "xstate.stopChild": _stop,
}
