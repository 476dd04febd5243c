"""What a reader had to leave out of a faulty chart.

A state that could not be read is one fault, not one more for every mention of it.
"""

from __future__ import annotations

from dataclasses import dataclass, field

from crucible_runtime import Name

from ..diagnostics import Diagnostic


@dataclass(slots=True)
class Gaps:
    names: set[Name] = field(default_factory=set)
    """The names in parts that were skipped."""
    warnings: dict[Name, Diagnostic] = field(default_factory=dict)
    """For those skipped with only a warning: it is an error if the name is needed."""
    nameless: int = 0
    """How many states have no usable name."""

    def skip(self, value: object, warning: Diagnostic | None = None) -> None:
        """Its shape is wrong, so any text or integer in it may be a state's name."""
        pending = [value]
        while pending:
            item = pending.pop()
            if isinstance(item, dict):
                pending += [*item, *item.values()]
            elif isinstance(item, list):
                pending += item
            elif isinstance(item, (str, int)) and not isinstance(item, bool):
                self.names.add(item)
                if warning:
                    self.warnings[item] = warning
                else:
                    self.warnings.pop(item, None)

    def explains(self, name: Name, *, guess: bool) -> bool:
        """With `guess`, an unknown name may be that of a state which has none."""
        if guess and self.nameless and name not in self.names:
            self.nameless -= 1
            self.names.add(name)
        return name in self.names
