"""Descriptions of behaviors for editors and tools, in the Go kernel's JSON form."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple, TypeAlias

DescriptorKind: TypeAlias = Literal[
    "guard", "action", "assign", "service", "delay", "expression", "actor"
]
ParamType: TypeAlias = Literal[
    "string", "int", "float", "bool", "duration", "enum", "any"
]


class ParamSpec(NamedTuple):
    """One param that a chart can give a behavior."""

    name: str
    type: ParamType
    required: bool = False
    description: str = ""
    default: Any = None
    enum: tuple[str, ...] = ()
    """The allowed values, when `type` is "enum"."""

    def to_dict(self) -> dict[str, Any]:
        """As JSON values. What is empty is left out, but a default of 0 is not."""
        written = {**self._asdict(), "enum": list(self.enum)}
        return {
            key: value
            for key, value in written.items()
            if (value is not None if key == "default" else value)
        }


class Descriptor(NamedTuple):
    """One entry of a palette."""

    kind: DescriptorKind
    name: str
    description: str = ""
    params: tuple[ParamSpec, ...] = ()
    reads: tuple[str, ...] = ()
    """The context's fields that it reads. Like `writes`, it is only a hint."""
    writes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """As JSON values, without what is empty."""
        written = self._asdict() | {
            "params": [param.to_dict() for param in self.params],
            "reads": list(self.reads),
            "writes": list(self.writes),
        }
        return {key: value for key, value in written.items() if value}


def _text(name: str, description: str, *, required: bool = False) -> ParamSpec:
    return ParamSpec(name, "string", required, description)


_EVENT = _text("event", "The event to send.", required=True)
_DATA = ParamSpec("data", "any", description="An object to send with it.")
_ADDRESS = (
    _text("target", "The actor's id. Give this or systemId."),
    _text("systemId", "The actor's name in the whole system."),
)
BUILTINS = (
    Descriptor(
        "action",
        "crucible.cancel",
        "Cancel a timer.",
        (_text("id", "The timer's id.", required=True),),
    ),
    Descriptor(
        "action", "crucible.forwardTo", "Pass the current event to an actor.", _ADDRESS
    ),
    Descriptor(
        "action",
        "crucible.respond",
        "Reply to the current event's sender.",
        (_EVENT, _DATA),
    ),
    Descriptor(
        "action", "crucible.sendParent", "Send an event to the parent.", (_EVENT, _DATA)
    ),
    Descriptor(
        "action",
        "crucible.sendTo",
        "Send an event to an actor.",
        (*_ADDRESS, _EVENT, _DATA),
    ),
    Descriptor(
        "action",
        "crucible.spawn",
        "Start a child machine.",
        (
            _text("src", "The name that the host knows it by.", required=True),
            _text("id", "The id of the new actor."),
            ParamSpec("input", "any", description="An object to start it with."),
            _text("systemId", "Its name in the whole system."),
            _text("onDone", "The event for when it finishes."),
            _text("onError", "The event for when it fails."),
        ),
    ),
    Descriptor(
        "action",
        "crucible.stopActor",
        "Stop an actor.",
        (_text("id", "The actor's id.", required=True),),
    ),
    Descriptor(
        "guard",
        "stateIn",
        "Whether a state is active.",
        (_text("in", "The state's name.", required=True),),
    ),
)
"""Compiled into a module, so no binding replaces one."""

_STANDARD = (
    Descriptor(
        "action",
        "crucible.emit",
        "Give an event to the host's effect handler.",
        (_EVENT, _DATA),
    ),
    Descriptor(
        "action",
        "crucible.log",
        "Give a message to the host's effect handler.",
        (
            ParamSpec("message", "any", description="What to log."),
            _text("label", "What to log it as."),
        ),
    ),
    Descriptor(
        "action",
        "crucible.schedule",
        "Send the machine an event later.",
        (
            _EVENT,
            ParamSpec("delay", "int", True, "In nanoseconds."),
            _text("id", "The timer's id."),
            _DATA,
        ),
    ),
    Descriptor(
        "assign",
        "crucible.set",
        "Replace fields of the context.",
        (ParamSpec("values", "any", True, "An object with the new values."),),
    ),
)


def builtin_palette() -> list[Descriptor]:
    """What every chart can use without binding it, sorted by kind and name."""
    return sorted([*BUILTINS, *_STANDARD])
