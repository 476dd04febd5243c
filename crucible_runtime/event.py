"""The event that behaviors receive."""

from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeAlias

if TYPE_CHECKING:  # type checkers know this module, installed or not
    import typing_extensions

    D_co = typing_extensions.TypeVar("D_co", covariant=True, default=Any)
else:
    from typing import TypeVar

    D_co = TypeVar("D_co", covariant=True)

Name: TypeAlias = str | int
"""A state or event name. Charts exported from Go enums use integers."""


class Event(NamedTuple, Generic[D_co]):
    """The event being handled, and the data that was given to `fire` with it.

    Annotate it as `Event[Receipt]` to give that data a type.
    """

    name: Name
    data: D_co = None  # type: ignore[assignment]


START = Event("crucible.start")
"""What behaviors receive while an instance is being cast."""
