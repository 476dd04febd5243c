"""What SCXML's compiled expressions call. Generated modules know it as `dm`."""

from ..event import START
from . import js, js_globals, js_methods
from .places import put
from .reading import (
    as_set,
    field,
    get,
    has,
    items,
    key,
    keyed,
    length,
    mapping,
    ordered,
    plain,
    rows,
    sequence,
)
from .system import SCXML_PROCESSOR, event_fields, io_processors, no_event, session_id

__all__ = [
    "SCXML_PROCESSOR",
    "START",
    "as_set",
    "event_fields",
    "field",
    "get",
    "has",
    "io_processors",
    "items",
    "js",
    "js_globals",
    "js_methods",
    "key",
    "keyed",
    "length",
    "mapping",
    "no_event",
    "ordered",
    "plain",
    "put",
    "rows",
    "sequence",
    "session_id",
]
