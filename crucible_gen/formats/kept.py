"""What the XState reader keeps of a part, though it has no bearing on a step."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..model import Extra
from .xstate_names import KEPT


def kept(extra: Extra) -> dict[str, Any]:
    """The keys that the reader kept, with any other `meta`, as XState has them."""
    meta = extra.get("meta")
    if not isinstance(meta, Mapping):
        return {}
    rest = dict(meta)
    found = dict(rest.pop(KEPT)) if isinstance(rest.get(KEPT), dict) else {}
    if rest:
        own = found.get("meta", {})
        found["meta"] = {**(own if isinstance(own, dict) else {"value": own}), **rest}
    return found
