"""The events that a chart may raise within a step, as descriptors. It runs nothing."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..evolution.outline import ANY, Descriptor, Node, Outline

_ERRORS: list[Descriptor] = [("error.execution", False), ("error.communication", False)]


def by_block(outline: Outline, steps: list[Any]) -> Iterator[Descriptor]:
    """Under `scxml`, whatever is evaluated can fail, and that is an event too."""
    if outline.semantics == "scxml" and any("raise" not in step for step in steps):
        yield from _ERRORS
    yield from _written(steps)


def _written(steps: Any) -> Iterator[Descriptor]:
    """In branches and loops too."""
    if isinstance(steps, list):
        for step in steps:
            yield from _written(step)
    elif isinstance(steps, dict):
        for key, part in steps.items():
            if key == "raise":
                event = part.get("event") if isinstance(part, dict) else part
                yield from [(event, False)] if isinstance(event, str | int) else []
            elif key == "send":
                if part.get("target") == "#_internal" or "targetExpr" in part:
                    yield (part["event"], False) if "event" in part else ANY
            elif key != "params":
                yield from _written(part)


def by_entry(outline: Outline, node: Node) -> Iterator[Descriptor]:
    yield from by_block(outline, [*node.blocks["entry"], *node.blocks["initial"]])
    if node.rest.keys() & {"data", "doneData", "sessions"}:
        yield from _ERRORS


def by_condition(outline: Outline) -> list[Descriptor]:
    return _ERRORS if outline.semantics == "scxml" else []


def by_completion(outline: Outline, node: Node) -> list[Descriptor]:
    """Its done event. Only under `crucible` does a state need to name one."""
    if "doneEvent" in node.rest:
        return [(node.rest["doneEvent"], False)]
    if node.parent is None or outline.semantics == "crucible":
        return []
    if outline.semantics == "scxml":
        return [(f"done.state.{node.name}", False)]
    return [(f"xstate.done.state.{outline.rest.get('name')}.{node.name}", False)]
