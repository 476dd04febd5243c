"""Invocations and joins, from the IR."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from crucible_runtime import Name

from ...model import Invocation, Join, Ref
from .fields import Fields, describe
from .guards import read_ref
from .transitions import Transitions


def read_invocation(fields: Fields, state: Transitions) -> Invocation:
    state.note_timeout(fields)
    return _invocation(fields)


def read_join(fields: Fields, state: Transitions) -> Join:
    state.note_timeout(fields)
    return Join(
        tuple(map(_child, fields.take_list("children"))),
        _need(fields),
        on_done=_event(fields, "onDone"),
        on_error=_event(fields, "onError"),
        cancel=fields.take_exact("cancel") is not False,
        id=fields.take("id", ""),
        site=fields.site,
        extra=fields.extra(),
    )


def _invocation(fields: Fields) -> Invocation:
    src = fields.take_part("src") if fields.require("src") else None
    return Invocation(
        read_ref(src) if src else Ref(""),
        machine=fields.take("kind") == 1,
        id=fields.take("id", ""),
        input=fields.take_object("input"),
        on_done=_event(fields, "onDone"),
        on_error=_event(fields, "onError"),
        system_id=fields.take("systemId", ""),
        site=fields.site,
        extra=fields.extra(),
    )


def _child(fields: Fields) -> Invocation:
    for key in ("timeout", "onTimeout"):
        if fields.take_exact(key) is not None:
            message = "one child of a join cannot have a timeout of its own"
            advice = 'move it beside "children"'
            fields.problems.add("bad-spawn-all", fields.site.key(key), message, advice)
    is_service = fields.values.get("kind") == 0
    return replace(_invocation(fields), machine=not is_service)


def _event(fields: Fields, key: str) -> Name:
    is_blank = fields.values.get(key) in (None, "")
    event: Name = "" if is_blank else fields.take_exact(key)
    return event


def _need(fields: Fields) -> Any:
    """Which words and numbers will do is for the checks to say."""
    value, site = fields.take_exact("join"), fields.site.at("join")
    if isinstance(value, dict):
        return read_ref(Fields(value, site, "ref", fields.problems))
    if type(value) in (str, int):
        return value
    if value is not None:
        message = f'"join" cannot be {describe(value)}'
        advice = 'write "all", "any", a whole number, or a guard: {"name": ...}'
        fields.problems.add("bad-spawn-all", site, message, advice)
    return "all"
