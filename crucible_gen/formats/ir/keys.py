"""How the tables of shapes describe one key."""

from typing import NamedTuple


class Key(NamedTuple):
    type: str
    doc: str
    required: bool = False
    choices: tuple[str | int, ...] = ()
