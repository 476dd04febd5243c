"""The guards, actions and assigns that washer.json names."""

from dataclasses import dataclass, replace

from crucible_runtime import Event

from .washer_machine import Context


@dataclass(frozen=True)
class SetDoor:
    locked: bool


def add_load(context: Context, event: Event, /) -> Context:
    return replace(context, load_kg=context.load_kg + event.data)


def count_rinse(context: Context, event: Event, /) -> Context:
    return replace(context, rinses=context.rinses + 1)


def needs_rinse(context: Context, event: Event, /, *, extra: int) -> bool:
    return context.rinses < extra


def door(context: Context, event: Event, /, *, locked: bool) -> SetDoor:
    return SetDoor(locked)
