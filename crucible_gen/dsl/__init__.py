"""Charts written in Python, as nested immutable values.

    order = forge(
        "order",
        state("cart", on("submit", to="placed", when=field("total") > 0)),
        final("placed"),
    )

An argument of the wrong type raises at once. Whether the names fit together is checked
when the chart is compiled, tempered or quenched.

The capitalised names are for annotations. Their constructors and attributes are private.
"""

from ..model import Invocation, Join, State, Transition
from .actions import (
    Action,
    assigning,
    cancel,
    forward_to,
    raising,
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
    Reference,
    all_of,
    annotate,
    any_of,
    cel,
    field,
    guard,
    in_state,
    literal,
    ref,
)
from .invocations import invoke, invoke_actor, spawn_all
from .schemas import schema_of
from .states import choice, final, history, region, state
from .transitions import (
    after,
    always,
    branch,
    done,
    exact,
    forbid,
    forbid_any,
    on,
    on_any,
    timed,
)

__all__ = [
    "Action",
    "Condition",
    "Invocation",
    "Join",
    "Operand",
    "Reference",
    "State",
    "Transition",
    "after",
    "all_of",
    "always",
    "annotate",
    "any_of",
    "assigning",
    "branch",
    "cancel",
    "cel",
    "choice",
    "done",
    "exact",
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
    "raising",
    "ref",
    "region",
    "respond",
    "schema_of",
    "send_parent",
    "send_to",
    "spawn",
    "spawn_all",
    "state",
    "stop_actor",
    "timed",
]
