"""The whole chart."""

from __future__ import annotations

import typing
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any, Literal, Unpack

from crucible_runtime import JsonCodec
from crucible_runtime.frozen import FrozenDict
from crucible_runtime.saving.json_values import Misfit

from .. import limits
from ..analysis.behaviors import mentions
from ..formats.ir.field_types import check_schema
from ..model import Chart, Descriptor, Expression, PyType, State
from .annotations import type_of
from .schemas import is_record, schema_of, shape_of
from .sites import CallSite, caller, here
from .states import Conduct, StatePart, conduct_of, first_of, kind_of
from .transitions import DONE
from .values import (
    Json,
    NameLike,
    check_keywords,
    extra_of,
    json_of,
    name_of,
    object_of,
    several,
    shown,
    text_of,
    with_article,
)


def forge(
    name: str,
    *parts: StatePart,
    initial: NameLike | Sequence[NameLike] | None = None,
    parallel: bool = False,
    semantics: Literal["crucible", "xstate", "scxml"] = "crucible",
    context: object = None,
    first_context: object = None,
    schema: Json | None = None,
    events: Mapping[Any, object] | None = None,
    private: NameLike | Sequence[NameLike] | None = None,
    sensitive: str | Sequence[str] | None = None,
    microstep_limit: int | None = None,
    output: Any = None,
    output_type: object = None,
    output_schema: Json | None = None,
    id: str = "",
    version: str = "",
    meta: Json | None = None,
    extra: Json | None = None,
    root_extra: Json | None = None,
    **conduct: Unpack[Conduct],
) -> Chart:
    """A chart. It starts in its first state, unless `initial` names one at any depth.

    `context` is the context's class, from which the schema is derived unless one is
    given. `first_context` is what `cast` starts with when it is given nothing. `events`
    maps events to the types of their data.

    The machine is the state around all others: it can have transitions, invocations and
    regions among its `parts`, and a state's keywords. Its `output` counts when the final
    state declares none.
    """
    check_keywords(
        conduct, (forge.__kwdefaults__ or {}) | Conduct.__annotations__, "a chart"
    )
    site, own = here(), text_of(name, "the name of a chart")
    module = caller().f_globals.get("__name__", "")
    if semantics not in ("crucible", "xstate", "scxml"):
        raise ValueError(
            f'semantics is "crucible", "xstate" or "scxml", not {shown(semantics)}'
        )
    if microstep_limit is not None and type(microstep_limit) is not int:
        raise TypeError(f"microstep_limit is an integer, not {shown(microstep_limit)}")
    kind, states = kind_of(parts, parallel, f"chart {own!r}")
    if not states:
        raise TypeError(f"chart {own!r} needs at least one state")
    if kind == "parallel" and initial is not None:
        raise TypeError(f"chart {own!r} is parallel: give initial= to its regions")
    root = State(
        "",
        kind,
        states,
        first_of(states, initial, site) if kind == "compound" else (),
        **conduct_of(None, parts, conduct, site),
        output=json_of(output, "output"),
        site=site,
        extra=extra_of(root_extra),
    )
    _check_size(root, regions_count=semantics != "crucible")
    root = _settled(root, semantics, own)
    named = None if context is None else _context_class(context, site, module)
    if schema is not None:
        check_schema(schema := object_of(schema, "schema"))
    elif named and is_record(named.live):
        schema = json_of(schema_of(named.live), "the context's schema")
    if first_context is not None:
        first_context = _first_context(first_context, named)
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
        semantics,
        id=text_of(id, "id"),
        version=text_of(version, "version"),
        schema=schema,
        context_class=named,
        first_context=first_context,
        payloads=FrozenDict(payloads),
        private_events=tuple(name_of(event, "an event") for event in several(private)),
        microstep_limit=microstep_limit,
        output_schema=_output_schema(output_type, output_schema),
        sensitive=tuple(text_of(path, "a path") for path in several(sensitive)),
        sites={
            "private_events": site.at("private"),
            "output_schema": site.at("output_schema", "output_type"),
            **{k: site.at(k) for k in ("semantics", "sensitive", "microstep_limit")},
        },
        source=PurePath(site.code.co_filename).name,
        site=site,
        extra=extra_of(extra, meta=meta),
    )
    return replace(chart, expressions=_expressions(chart))


def usual_done_event(state: State, semantics: str, chart: str) -> str | None:
    """What a state raises when it completes, even if it does not ask to."""
    if semantics == "crucible" or not state.children or state.name == "":
        return None
    stem = f"xstate.done.state.{chart}" if semantics == "xstate" else "done.state"
    return f"{stem}.{state.name}"


def _settled(state: State, semantics: str, chart: str) -> State:
    """With what depends on the semantics: the kind of a region, the name of a done event."""
    changes: dict[str, Any] = {}
    children = []
    for child in state.children:  # no comprehension: it would halve the depth that fits
        children.append(_settled(child, semantics, chart))
    if any(new is not old for new, old in zip(children, state.children, strict=True)):
        changes["children"] = tuple(children)
    if state.kind == "region" and semantics != "crucible":
        changes["kind"] = "compound"
    if any(DONE in transition.events for transition in state.transitions):
        event = state.done_event
        if event is None:
            event = usual_done_event(state, semantics, chart)
        if event is None:
            event = changes["done_event"] = f"done.state.{state.name}"
        changes["transitions"] = tuple(
            replace(t, events=(Descriptor(event),)) if DONE in t.events else t
            for t in state.transitions
        )
    return replace(state, **changes) if changes else state


def _output_schema(hint: object, schema: Json | None) -> Json | None:
    if schema is not None:
        check_schema(schema := object_of(schema, "output_schema"), "outputSchema")
    elif hint is not None:
        if not isinstance(hint, type) and typing.get_origin(hint) is None:
            raise TypeError(f"output_type is a class, not {shown(hint)}")
        schema = json_of(shape_of(hint), "the schema of output_type")
    return schema


def _context_class(context: object, site: CallSite, module: str) -> PyType | None:
    if not isinstance(context, (type, str)) and typing.get_origin(context) is None:
        raise TypeError(
            f"context is a class, not {shown(context)}: a value to start with is first_context="
        )
    named = type_of(context, site.at("context"), module)
    if named.classes and not named.is_class:
        raise TypeError(f"context is one class, not {named.text}")
    return named if named.classes else None  # a built-in type is plain JSON, as is none


def _first_context(value: object, named: PyType | None) -> Any:
    try:
        encoded = JsonCodec(named.live if named else None).encode(value)
    except Misfit as misfit:
        cls = named and (typing.get_origin(named.live) or named.live)
        if cls and is_record(cls) and not issubclass(cls, dict) and type(value) is dict:
            raise TypeError(
                f"first_context must be {with_article(cls.__name__)}, as context= "
                f"says, not a dict: write first_context={cls.__name__}(...)"
            ) from None
        raise TypeError(
            f"first_context cannot be kept in the chart: {misfit}"
        ) from None
    return json_of(encoded, "first_context")


def _check_size(root: State, regions_count: bool) -> None:
    depths: list[int] = []
    count = 0
    for state, parent in root.walk():
        counts = bool(depths) and (regions_count or state.kind != "region")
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
    for _, ref, *_ in mentions(chart):
        if (
            ref.expression
            and found.setdefault(ref.name, ref.expression) != ref.expression
        ):
            raise ValueError(f"two different CEL expressions are named {ref.name!r}")
    return FrozenDict(found)
