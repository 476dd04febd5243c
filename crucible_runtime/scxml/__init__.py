"""What a module uses under the semantics `scxml`, as `sx`. It is part of the contract.

The data model is the context, a dict. Its keys that begin with `_` are the standard's
bookkeeping, so that a snapshot has all of it. Each appears only once it is needed.
"""

from .data import claim, next_id, reserve, updated
from .invoking import is_from, returned, start, stop
from .sending import cancel, log, send
from .signals import active_in, fail, refuse
from .stepping import Stepping

__all__ = [
    "Stepping",
    "active_in",
    "cancel",
    "claim",
    "fail",
    "is_from",
    "log",
    "next_id",
    "refuse",
    "reserve",
    "returned",
    "send",
    "start",
    "stop",
    "updated",
]
