"""A machine's states without their contexts, and what follows from those alone.

The rest of a state is most of the cost of making it, of its digest and of its patch, and
a machine has few of them. States and records share these parts, so none may be changed.
"""

from __future__ import annotations

from typing import Any

from ..instance import Instance
from ..saving.codec import JsonCodec
from ..saving.json_values import copy_json
from .journal import Json, around_context, digester, dumps
from .patches import diff

_UNSAVED = (
    "current",
    "machineId",
    "machineVersion",
    "snapshotVersion",
    "traces",
    "histLimit",
)
_FRAMES, _MOVES = 1000, 4000


class Frame:
    __slots__ = ("digest", "parts")

    def __init__(self, state: Json) -> None:
        self.parts = {**state, "context": None}
        self.digest = digester(self.parts)
        """From a context, that of a step with no effects."""


class Frames:
    def __init__(self) -> None:
        self._known: dict[tuple[int, int], Frame] = {}
        self._parts: dict[str, Any] = {}
        self._moves: dict[tuple[Frame, Frame, bool], tuple[str, str]] = {}

    def state_of(self, instance: Instance[Any, Any, Any]) -> tuple[Json, Frame | None]:
        """With its frame, if that was known."""
        machine, key = instance._machine, (instance._bits(), instance._history)
        if (frame := self._known.get(key)) is not None:
            try:
                context = (codec := machine.codec).encode(instance._context)
                if type(codec) is not JsonCodec:  # it may give the context's own parts
                    context = copy_json(context)
                return {**frame.parts, "context": context}, frame
            except Exception:  # noqa: BLE001, S110 - the snapshot says what is wrong
                pass
        state = bare(instance.snapshot().to_dict())
        # With a data model, the context says what is invoked.
        if "data" not in machine._chart.traits:
            if len(self._known) >= _FRAMES:
                self._known.clear()
                self._parts.clear()
            # Equal parts are one object, so that a patch tells them at once.
            for part in state.keys() - {"context"}:
                state[part] = self._parts.setdefault(repr(state[part]), state[part])
            self._known[key] = Frame(state)
        return state, None

    def patch(self, old: Frame, before: Json, new: Frame, after: Json) -> str:
        """The text of `diff(before, after)`, for states with those frames and no more."""
        was, context = before["context"], after["context"]
        differs = was != context or repr(was) != repr(context)
        if (around := self._moves.get((old, new, differs))) is not None:
            head, tail = around
            return f"{head}{dumps(diff(was, context))}{tail}" if differs else head
        text = dumps(changes := diff(before, after))
        if type(changes) is dict:
            if len(self._moves) >= _MOVES:
                self._moves.clear()
            self._moves[old, new, differs] = (
                around_context(changes) if differs else (text, "")
            )
        return text


def bare(snapshot: Json) -> Json:
    for key in _UNSAVED:
        snapshot.pop(key, None)
    return snapshot
