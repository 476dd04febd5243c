"""The event that a state raises when it completes, and the output that it carries."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .event import Event, Name
from .expressions import read
from .frozen import thaw
from .topology import Node

if TYPE_CHECKING:
    from .cascades import Phase
    from .rows import Queue

OUTPUT = "_donedata"
"""Where the context keeps the `<donedata>` of a final state of the root."""


class NoOutput(Exception):
    """Ends a step whose final state names a part of the context that is missing."""


def label(node: Node) -> str:
    """How a trace says that a state completed."""
    return f"done.{node.name}" if node.parent else "done"


def has_output(node: Node) -> bool:
    return node.kind == "final" and (node.output is not None or node.output_key != "")


def done_event(name: Name, final: Node, context: Any) -> Event:
    if not final.output_key:
        return Event(name, thaw(final.output))
    try:
        return Event(name, read(context, *final.output_key.split(".")))
    except (AttributeError, KeyError):
        where = f"context.{final.output_key}"
        message = f"the output of {final.name!r} is {where}, which is missing"
        raise NoOutput(message) from None


def announcer(name: Name, final: Node | None) -> Phase:
    """What raises a done event, as a part of a sequence that is run from the tables."""

    def announce(event: Event, context: Any, effects: Any, queue: Queue) -> Any:
        queue.append(name if giver is None else done_event(name, giver, context))
        return context

    giver = final if final and has_output(final) else None
    return announce
