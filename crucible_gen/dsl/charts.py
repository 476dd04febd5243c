"""The whole chart."""

from __future__ import annotations

import dataclasses
import typing
from collections.abc import Mapping
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from crucible_runtime import JsonCodec
from crucible_runtime.frozen import FrozenDict

from .. import limits
from ..analysis.behaviors import mentions
from ..formats.ir.reader import check_schema
from ..model import Chart, Expression, PyType, State
from .annotations import type_of
from .schemas import schema_of
from .sites import CallSite, caller, here
from .states import check_states, first_of
from .values import (
    Json,
    NameLike,
    extra_of,
    json_of,
    name_of,
    object_of,
    shown,
    text_of,
)


def forge(
    name: str,
    *states: State,
    initial: NameLike | None = None,
    context: object = None,
    first_context: object = None,
    schema: Json | None = None,
    events: Mapping[Any, object] | None = None,
    id: str = "",
    version: str = "",
    input: Json | None = None,
    output: Json | None = None,
    meta: Json | None = None,
    extra: Json | None = None,
) -> Chart:
    """A chart. It starts in its first state, unless `initial` names one at any depth.

    `context` is the context's class, from which the schema is derived unless one is
    given. `first_context` is what `cast` starts with when it is given nothing. `events`
    maps events to the types of their data.
    """
    site, own = here(), text_of(name, "the name of a chart")
    module = caller().f_globals.get("__name__", "")
    check_states(states, f"chart {own!r}")
    root = State("", "compound", states, first_of(states, initial, site), site=site)
    _check_size(root)
    named = None if context is None else _context_class(context, site, module)
    if schema is not None:
        check_schema(schema := object_of(schema, "schema"))
    elif named and _has_fields(named.live):
        schema = json_of(schema_of(named.live), "the context's schema")
    if first_context is not None:
        encoded = JsonCodec(named.live if named else None).encode(first_context)
        first_context = json_of(encoded, "first_context")
    if not isinstance(events, (Mapping, type(None))):
        raise TypeError(
            f"events maps each event to the type of its data, not {shown(events)}"
        )
    payloads: dict[Any, PyType] = {
        name_of(event, "an event"): type_of(payload, site.at("events"), module)
        for event, payload in (events or {}).items()
    }
    chart = Chart(
        own,
        root,
        id=text_of(id, "id"),
        version=text_of(version, "version"),
        schema=schema,
        context_class=named,
        first_context=first_context,
        payloads=FrozenDict(payloads),
        source=PurePath(site.code.co_filename).name,
        site=site,
        extra=extra_of(extra, input=input, output=output, meta=meta),
    )
    return replace(chart, expressions=_expressions(chart))


def _context_class(context: object, site: CallSite, module: str) -> PyType | None:
    if not isinstance(context, (type, str)) and typing.get_origin(context) is None:
        raise TypeError(
            f"context is a class, not {shown(context)}: a value to start with is first_context="
        )
    named = type_of(context, site.at("context"), module)
    if named.classes and not named.is_class:
        raise TypeError(f"context is one class, not {named.text}")
    return named if named.classes else None  # a built-in type is plain JSON, as is none


def _has_fields(cls: Any) -> bool:
    is_record = dataclasses.is_dataclass(cls) or typing.is_typeddict(cls)
    return is_record or hasattr(cls, "_fields") or hasattr(cls, "model_fields")


def _check_size(root: State) -> None:
    depths: list[int] = []
    count = 0
    for state, parent in root.walk():
        counts = bool(depths) and state.kind != "region"
        depths.append(depths[parent] + counts if depths else 0)
        count += counts
        if depths[-1] > limits.STATE_DEPTH:
            raise ValueError(
                f"states are nested deeper than the limit of {limits.STATE_DEPTH}"
            )
        if count > limits.STATES:
            raise ValueError(
                f"the chart has more states than the limit of {limits.STATES:,}"
            )


def _expressions(chart: Chart) -> Mapping[str, Expression]:
    found: dict[str, Expression] = {}
    for _, ref, _ in mentions(chart):
        if (
            ref.expression
            and found.setdefault(ref.name, ref.expression) != ref.expression
        ):
            raise ValueError(f"two different CEL expressions are named {ref.name!r}")
    return FrozenDict(found)
