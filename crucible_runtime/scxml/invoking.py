"""`<invoke>`. The context lists what is running, so a step can address and stop it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from ..effects import BuiltinEffect, SendEvent, StartService, StopService
from ..event import Event
from .data import INVOKED, SESSION, Data, session_of, with_entry
from .signals import DONE, FAILED, FIELDS, Invalid

if TYPE_CHECKING:
    from ..program import Program

TYPES = ("", "scxml", "http://www.w3.org/TR/scxml", "http://www.w3.org/TR/scxml/")


def running(context: object) -> Iterator[Mapping[str, Any]]:
    invoked = context.get(INVOKED) if isinstance(context, dict) else None
    for started in (invoked or {}).values():
        yield from started


def starts(context: object) -> list[BuiltinEffect]:
    return [StartService._from_payload(each["start"]) for each in running(context)]


def begin(context: Data, state: str) -> Data:
    """From now on a state's invocations count as tried, whether or not they start."""
    return {**context, INVOKED: {**context.get(INVOKED, {}), state: []}}


def start(
    program: Program,
    context: Data,
    effects: list[Any],
    state: str,
    index: int,
    id: str,
    *,
    type: object = "",
    src: object = "",
    params: Data | None = None,
    content: object = None,
    autoforward: bool = False,
) -> Data:
    given = dict(params or {})
    if not (isinstance(type, str) and isinstance(src, str)):
        raise Invalid("the type and the source of an invocation are text")
    if type in TYPES:
        name = src if ("service", src) in program.behaviors else _path(src)
        missing = f"no chart {src!r:.80} was compiled with this one"
    else:
        name, missing = type, f"the service {type!r:.80} is not bound"
        given |= {"src": src} if src else {}
        given |= {} if content is None else {"content": content}
    if (found := program.behaviors.get(("service", name))) is None:
        raise Invalid(missing)
    if any(each["start"]["id"] == id for each in running(context)):
        raise Invalid(f"something with the id {id!r} is invoked already")
    if not callable(found) and found._chart.semantics == "scxml":
        given[SESSION] = f"{session_of(context, program.chart.name)}/{id}"
    effect = StartService(
        id=id,
        src={"name": name},
        input=given,
        on_done=DONE + id,
        on_error=FAILED + id,
        state=state,
    )
    effects.append(effect)
    record = {"index": index, "start": effect.to_envelope()["payload"]}
    record |= {"autoforward": True} if autoforward else {}
    invoked = context[INVOKED]
    return {**context, INVOKED: {**invoked, state: [*invoked[state], record]}}


def _path(src: str) -> str:
    """A file's name, spelt as the build spells it."""
    path = src[5:] if src[:5].lower() == "file:" else src
    parts: list[str] = []
    for part in path.replace("\\", "/").split("/"):
        if part == ".." and parts and parts[-1] != "..":
            parts.pop()
        elif part not in ("", "."):
            parts.append(part)
    return "/" * path.startswith("/") + "/".join(parts)


def stop(context: Data, effects: list[Any], state: str) -> Data:
    invoked = dict(context.get(INVOKED, {}))
    if state not in invoked:  # it was left in the step that entered it
        return context
    effects += [StopService(id=each["start"]["id"]) for each in invoked.pop(state)]
    return with_entry(context, INVOKED, invoked)


def is_from(context: Data, state: str, index: int, event: Event) -> bool:
    id = getattr(event, "invokeid", None)
    started = context[INVOKED].get(state, ())
    return any(e["index"] == index and e["start"]["id"] == id for e in started)


def returned(event: Event, name: str) -> bool:
    """Whether a child sent back a value, which an empty `<finalize>` stores."""
    return isinstance(event.data, Mapping) and name in event.data


def forward(context: Data, effects: list[Any], event: Event) -> None:
    for each in running(context):
        id = each["start"]["id"]
        if each.get("autoforward") and event.name not in (DONE + id, FAILED + id):
            fields = {name: getattr(event, name) for name in FIELDS}
            effects.append(
                SendEvent(
                    target=f"#_{id}",
                    event=event.name,
                    data=event.data,
                    forwarded=fields,
                )
            )
