"""Tallies as JSON values, and those as lines for a terminal."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..diagnostics import quote
from ..model import Chart
from ..simulation.words import printable
from ..testgen.wording import state_text, transition_text
from .tally import Place, Tally, edges_of, states_of

Json = dict[str, Any]

KINDS = "states", "transitions"
_SHOWN = 30
"""Missed items of one chart, unless pytest is verbose."""


def report_of(tallies: Iterable[Tally], root: Path) -> list[Json]:
    charts = [(t.source, _chart(t, t.chart, root)) for t in tallies if t.chart]
    charts.sort(key=lambda pair: (pair[1]["name"], pair[1]["file"] or "", pair[0]))
    return [chart for _, chart in charts]


def _chart(tally: Tally, chart: Chart, root: Path) -> Json:
    states: list[Json] = [
        {"name": state.name, "covered": state.name in tally.states}
        for state in states_of(chart)
    ]
    transitions: list[Json] = [
        {
            "source": edge.source,
            "position": edge.position,
            "text": transition_text(chart, edge.source, edge.transition),
            "covered": number in tally.transitions,
            "unsure": number in tally.unsure and number not in tally.transitions,
        }
        for number, edge in enumerate(edges_of(chart))
    ]
    items, places = [*states, *transitions], iter(tally.places)
    for item in items:
        item |= _place(next(places, None), root)
    return {
        "name": chart.name,
        "file": next((item["file"] for item in items if item["file"]), None),
        "states": _summary(states),
        "transitions": _summary(transitions),
    }


def _place(place: Place | None, root: Path) -> Json:
    if place is None or not os.path.isfile(file := place[0]):
        return {"file": None, "line": None}
    with suppress(ValueError):  # another drive
        file = os.path.relpath(file, root)
    return {"file": Path(file).as_posix(), "line": place[1]}


def _summary(items: list[Json]) -> Json:
    covered, total = sum(item["covered"] for item in items), len(items)
    percent = 1000 * covered // total / 10 if total else 100.0  # never rounded up
    return {"covered": covered, "total": total, "percent": percent, "items": items}


def shortfalls(charts: list[Json], least: float) -> list[str]:
    if least and not charts:
        return ["no test quenched a chart"]
    return [
        f"{quote(chart['name'])} has {chart[kind]['percent']:g}% of its {kind} "
        f"covered, under {least:g}%"
        for chart in charts
        for kind in KINDS
        if 100 * chart[kind]["covered"] < least * chart[kind]["total"]
    ]


def lines_of(charts: list[Json], verbose: bool) -> Iterator[str]:
    for chart in charts:
        counts = [
            "{covered}/{total} {0} ({percent:g}%)".format(kind, **chart[kind])
            for kind in KINDS
        ]
        yield f"{state_text(chart['name'])}: {', '.join(counts)}"
        missed = [i for kind in KINDS for i in chart[kind]["items"] if not i["covered"]]
        yield from map(_missed, missed if verbose else missed[:_SHOWN])
        if len(missed) > _SHOWN and not verbose:
            yield f"  and {len(missed) - _SHOWN} more: use -v"


def _missed(item: Json) -> str:
    where = f"{item['file']}:{item['line']}: " if item["file"] else ""
    what = item["text"] if "text" in item else f"state {state_text(item['name'])}"
    how = "cannot tell whether it took" if item.get("unsure") else "missed"
    return printable(f"  {where}{how} {what}")
