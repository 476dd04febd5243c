"""The instance that a handle shows."""

from __future__ import annotations

from typing import Any, NoReturn, TypeVar

from ..event import Name
from ..instance import Instance
from ..saving.json_values import copy_json

S = TypeVar("S", bound=Name)
E = TypeVar("E", bound=Name)
C = TypeVar("C")


class Committed(Instance[S, E, C]):
    """What has been committed. The one that takes the steps is not seen from outside."""

    __slots__ = ("_cell",)

    _cell: list[Any]
    """The context as recorded, and the live one; then a copy, once it has been asked for."""

    @property
    def _context(self) -> C:  # type: ignore[override]
        """A copy, so that neither a reader nor a step can change the other's."""
        if len(cell := self._cell) == 2:
            try:
                cell.append(self._machine.codec.decode(copy_json(cell[0])))
            except Exception:  # noqa: BLE001 - it is for a checkpoint to refuse it
                cell.append(cell[1])
        context: C = cell[2]
        return context

    def fire(self, event: E, data: Any = None) -> NoReturn:
        raise TypeError("this would not be recorded: fire the handle, not its instance")
