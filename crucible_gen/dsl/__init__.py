"""Charts written in Python, as nested immutable values.

    order = forge(
        "order",
        state("cart", on("submit", to="placed", when=field("total") > 0)),
        final("placed"),
    )

An argument of the wrong type raises at once. Whether the names fit together is checked
when the chart is compiled, tempered or quenched.
"""

from .actions import (
    cancel,
    forward_to,
    ref,
    respond,
    send_parent,
    send_to,
    spawn,
    stop_actor,
)
from .charts import forge
from .conditions import (
    Condition,
    Operand,
    all_of,
    annotate,
    any_of,
    cel,
    field,
    guard,
    in_state,
    literal,
)
from .schemas import schema_of
from .states import final, history, invoke, invoke_actor, region, state
from .transitions import after, always, forbid, forbid_any, on, on_any, timed

__all__ = [
    "Condition",
    "Operand",
    "after",
    "all_of",
    "always",
    "annotate",
    "any_of",
    "cancel",
    "cel",
    "field",
    "final",
    "forbid",
    "forbid_any",
    "forge",
    "forward_to",
    "guard",
    "history",
    "in_state",
    "invoke",
    "invoke_actor",
    "literal",
    "on",
    "on_any",
    "ref",
    "region",
    "respond",
    "schema_of",
    "send_parent",
    "send_to",
    "spawn",
    "state",
    "stop_actor",
    "timed",
]
