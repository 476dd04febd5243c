"""Where everything goes. Points and sizes are complex numbers, with y growing downward.

Graphviz's clusters cannot be the end of an edge, so none are used. The inside of each box
is laid out alone, innermost first, and the box is then one node of a fixed size, with a
port wherever a leg crosses its border. Graphviz always works from top to bottom: for left
to right, what goes in and what comes out are both mirrored in the diagonal.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field

from . import captions
from .diagram import Arrow, Box, Diagram, Direction
from .graphviz import Graphviz
from .level import Level, Piece
from .routes import Interior, Leg, route

_MARGIN = 16


@dataclass(slots=True)
class Layout:
    corners: dict[Box, complex] = field(default_factory=dict)
    sizes: dict[Box, complex] = field(default_factory=dict)
    labels: dict[Arrow, complex] = field(default_factory=dict)
    """Their centres."""
    legs: dict[Arrow, list[Leg]] = field(default_factory=dict)
    pieces: dict[Leg, list[Piece]] = field(default_factory=lambda: defaultdict(list))
    """From the label on."""


def lay_out(diagram: Diagram, direction: Direction, graphviz: Graphviz) -> Layout:
    return _Placer(diagram, direction == "LR", graphviz).layout


class _Placer:
    def __init__(self, diagram: Diagram, is_mirrored: bool, graphviz: Graphviz) -> None:
        self._is_mirrored, self._graphviz = is_mirrored, graphviz
        self._interiors, legs = route(diagram)
        self._levels: dict[Box, Level] = {}
        self._sizes: dict[Box, complex] = {}
        self._insets: dict[Box, complex] = {}
        self._ports: dict[Box, dict[Leg, float]] = defaultdict(dict)
        self.layout = Layout(legs=legs)
        for box in reversed(diagram.boxes):
            self._sizes[box] = self._turn(captions.heading_size(box))
            if box.children:
                self._measure(box, self._interiors[box])
        corners = {diagram.root: 0j}
        for box in diagram.boxes:
            self.layout.corners[box] = self._turn(corners[box])
            self.layout.sizes[box] = self._turn(self._sizes[box])
            if box.children:
                self._place(box, corners)

    def _turn(self, point: complex) -> complex:
        return complex(point.imag, point.real) if self._is_mirrored else point

    def _measure(self, box: Box, interior: Interior) -> None:
        heading = captions.heading_size(box)
        if regions := [
            child for child in box.children if child.is_region and child.children
        ]:
            length = max(self._sizes[region].imag for region in regions)
            for region in regions:
                self._sizes[region] = complex(self._sizes[region].real, length)
        level = self._levels[box] = Level(
            {child: self._sizes[child] for child in box.children},
            {a: self._turn(captions.label_size(a)) for a in interior.labels},
            interior.pieces,
            self._ports,
            0 if self._is_mirrored else heading.real - _MARGIN,
        )
        level.solve(self._graphviz)
        inner = self._turn(level.size)
        top = heading.imag + (10 if captions.has_rule(box) else 0)
        across = max(inner.real + 2 * _MARGIN, heading.real)
        inset = self._turn(complex((across - inner.real) / 2, top))
        self._insets[box] = inset
        self._sizes[box] = self._turn(complex(across, top + inner.imag + _MARGIN))
        self._ports[box] = {leg: x + inset.real for leg, x in level.gates.items()}

    def _place(self, box: Box, corners: dict[Box, complex]) -> None:
        level, corner = self._levels[box], corners[box]
        origin = corner + self._insets[box]
        for child in box.children:
            corners[child] = origin + level.centres[child] - self._sizes[child] / 2
        for arrow in self._interiors[box].labels:
            self.layout.labels[arrow] = self._turn(origin + level.centres[arrow])
        for leg, inner in self._interiors[box].pieces:
            points, tip = level.pieces[leg]
            points = [origin + point for point in points]
            tip = None if tip is None else origin + tip
            if inner is None:
                border = corner.imag + self._sizes[box].imag * leg.is_downstream
                tip = complex(points[-1].real, border)
            turned = Piece([*map(self._turn, points)], tip and self._turn(tip))
            self.layout.pieces[leg].append(turned)
