"""The event that behaviors receive."""

from typing import Any, NamedTuple, TypeAlias

Name: TypeAlias = str | int
"""A state or event name. Charts exported from Go enums use integers."""


class Event(NamedTuple):
    """The event being handled, and the data that was given to `fire` with it."""

    name: Name
    data: Any = None


START = Event("crucible.start")
"""What behaviors receive while an instance is being cast."""
