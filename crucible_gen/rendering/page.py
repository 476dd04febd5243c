"""A diagram as one HTML file, whose own policy forbids it any request."""

from __future__ import annotations

import base64
import hashlib
import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import jinja2

from ..model import State
from .assets import asset
from .diagram import Box, Diagram
from .layout import Layout
from .steps import Moment
from .svg import picture
from .text import MARK, shown, visible
from .wording import Wording

_KINDS = {
    "atomic": "state",
    "final": "final state",
    "choice": "choice",
    "compound": "compound state",
    "region": "region",
    "parallel": "parallel state",
    "shallow": "shallow history",
    "deep": "deep history",
}


def to_html(diagram: Diagram, layout: Layout, moments: Sequence[Moment]) -> str:
    data = {"boxes": _Details(diagram).boxes(), "steps": [*map(_step, moments)]}
    script = asset("page.js")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, keep_trailing_newline=True
    )
    return environment.from_string(asset("page.html.jinja")).render(
        mark=MARK,
        title=diagram.root.title,
        style=asset("picture.css") + asset("page.css"),
        picture=picture(diagram, layout),
        # Without "<", nothing in the data can end its element.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        script=script,
        digest=digest,
    )


def _step(moment: Moment) -> dict[str, Any]:
    return {
        "number": moment.number,
        "title": moment.title,
        "facts": moment.facts,
        "refused": moment.is_refused,
        "boxes": [box.number for box in moment.active],
        "arrows": [arrow.number for arrow in moment.arrows],
    }


class _Details:
    """What a click on each box shows: in full, where the picture has the short form."""

    def __init__(self, diagram: Diagram) -> None:
        self._diagram = diagram
        self._words = Wording(diagram.chart, diagram.names, short=False)
        self._incoming: dict[Box, list[dict[str, Any]]] = defaultdict(list)
        for arrow in diagram.arrows:
            for target in arrow.targets if arrow.transition else ():
                row = {"text": arrow.trigger, "boxes": [arrow.source.number]}
                self._incoming[target].append(row)

    def boxes(self) -> dict[int, dict[str, Any]]:
        return {
            box.number: {
                "title": box.title,
                "parent": box.parent and box.parent.number,
                "facts": [[k, visible(v)] for k, v in self._facts(box, box.state) if v],
                "out": list(self._outgoing(box)),
                "in": self._incoming[box],
            }
            for box in self._diagram.boxes
            if box.state
        }

    def _facts(self, box: Box, state: State) -> Iterator[tuple[str, str]]:
        chart = self._diagram.chart
        if box.parent is None:
            yield from (("semantics", chart.semantics), ("version", chart.version))
        else:
            yield "kind", _KINDS["choice" if state.choice else state.kind]
            name = shown(str(state.name))
            yield "name", name if name != box.title else ""
        yield "owner", box.owner
        yield "tags", ", ".join(state.tags)
        yield "description", _description(state)
        if self._diagram.detail.guards:
            yield "requires", ", ".join(ref.name for ref in state.requires)
        if self._diagram.detail.actions:
            yield from self._words.activities(state)
            yield "data", ", ".join(datum.name for datum in state.data)

    def _outgoing(self, box: Box) -> Iterator[dict[str, Any]]:
        detail = self._diagram.detail
        for arrow in box.arrows:
            parts = [arrow.trigger or "default"]
            if transition := arrow.transition:
                if (guard := transition.guard) and detail.guards:
                    parts.append(f"[{self._words.guard(guard)}]")
                if transition.block and detail.actions:
                    parts.append(f"/ {self._words.block(transition.block)}")
                if transition.reenter and self._diagram.chart.semantics != "scxml":
                    parts.append("(re-enters)")
            targets = [target.number for target in arrow.targets]
            yield {"text": visible(" ".join(parts)), "boxes": targets}


def _description(state: State) -> str:
    """It is kept under `meta`, or for XState under `meta.xstate`."""
    place: Any = state.extra
    for key in ("meta", "xstate"):
        place = place.get(key) if isinstance(place, dict) else None
        if isinstance(place, dict) and isinstance(
            text := place.get("description"), str
        ):
            return " ".join(text.split())
    return ""
