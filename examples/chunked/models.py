from typing import NamedTuple


class Progress(NamedTuple):
    remaining: int = 0
    """The size of the chunk so far, then how much of it is still to come."""
