"""Where a state, or a machine, lists the lint rules that do not apply to it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from crucible_runtime.frozen import freeze

from ..model import EMPTY, Extra
from .kept import kept

IGNORE = "crucible.py/ignore"


def written(extra: Extra) -> Any:
    """The value under the key, whatever it is. None if there is none."""
    meta = kept(extra).get("meta") if extra else None
    return meta.get(IGNORE) if isinstance(meta, Mapping) else None


def ignored(extra: Extra) -> list[str]:
    """It is a list of codes, or one string of them."""
    value = written(extra)
    items = value if isinstance(value, (list, tuple)) else [value]
    texts = [item for item in items if isinstance(item, str)]
    return " ".join(texts).replace(",", " ").split()


def ignoring(codes: Iterable[str]) -> Extra:
    listed = list(codes)
    extra: Extra = freeze({"meta": {IGNORE: listed}}) if listed else EMPTY
    return extra
