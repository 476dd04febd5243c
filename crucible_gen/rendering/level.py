"""The inside of one box, laid out from top to bottom by one run of Graphviz."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from math import copysign
from typing import Any, NamedTuple

from .diagram import Arrow, Box
from .graphviz import SMALL, Graphviz
from .routes import Leg

_INCH = 72
_FIELD = 4
_MOST_FIELDS = 1000
_HURRY = "nslimit=0.3; mclimit=0.3;"  # a crowded box gets less polish


class Piece(NamedTuple):
    """Part of a leg, in the direction away from the label."""

    points: list[complex]
    """A start, then three for each Bézier curve."""
    tip: complex | None
    """Where it goes on to in a straight line."""


class Level:
    """A *gate* is where a leg meets this box's border; seen from outside, it is a port."""

    def __init__(
        self,
        children: Mapping[Box, complex],
        labels: Mapping[Arrow, complex],
        pieces: list[tuple[Leg, Box | None]],
        ports: Mapping[Box, Mapping[Leg, float]],
        keep_clear: float,
    ) -> None:
        """`keep_clear` is how much of the top border, from the left, has text beneath it."""
        self._children, self._labels, self._legs = children, labels, pieces
        self._ports, self._keep_clear = ports, keep_clear
        self._fields: dict[Leg, int] = {}
        self._gates = {
            leg: f"g{index}"
            for index, (leg, child) in enumerate(pieces)
            if child is None or leg.arrow not in labels
        }
        self.size = 0j
        self.centres: dict[Box | Arrow, complex] = {}
        self.gates: dict[Leg, float] = {}
        self.pieces: dict[Leg, Piece] = {}

    def solve(self, graphviz: Graphviz) -> None:
        self._read(graphviz.lay_out("\n".join(self._source()), len(self._legs)))

    def _source(self) -> Iterator[str]:
        # A leg needs room to turn toward a port, and more where there are many.
        ports = max(len(self._ports.get(child, ())) for child in self._children)
        yield f"digraph {{ nodesep=0.22; ranksep={0.28 + 0.06 * min(ports, 8):.2f};"
        yield _HURRY if len(self._legs) > SMALL else ""
        yield 'node [shape=box, fixedsize=true, label=""]; edge [arrowsize=0.8];'
        for child, size in self._children.items():
            yield f"s{child.number} [{self._node(child, size)}];"
        for arrow, size in self._labels.items():
            yield f"a{arrow.number} [{_sized(size)}];"
        for rank, is_top in (("source", True), ("sink", False)):
            gates = [
                n for leg, n in self._gates.items() if self._is_on_top(leg) == is_top
            ]
            yield f"{{ rank={rank};"
            yield from (f"{name} [{_sized(0j)}];" for name in gates)
            if gates and is_top and self._keep_clear:
                yield f"text [{_sized(self._keep_clear + 0j)}];"
                yield from (
                    f"text -> {name} [style=invis, weight=0];" for name in gates
                )
            yield "}"
        yield from (self._edge(index, *piece) for index, piece in enumerate(self._legs))
        yield "}"

    def _is_on_top(self, leg: Leg) -> bool:
        return leg.is_downstream != (leg.arrow in self._labels)

    def _node(self, child: Box, size: complex) -> str:
        """A box with ports is a record of equal, thin fields: this build has no tables."""
        if not (ports := self._ports.get(child)):
            return _sized(size) + (", shape=circle" if child.shape == "initial" else "")
        fields = [""] * min(int(size.real / _FIELD), _MOST_FIELDS)
        for leg, x in ports.items():
            index = min(int(x / size.real * len(fields)), len(fields) - 1)
            fields[index], self._fields[leg] = f"<p{index}>", index
        label = "|".join(fields)
        return f'{_sized(size)}, shape=record, margin=0, fontsize=1, label="{label}"'

    def _edge(self, index: int, leg: Leg, child: Box | None) -> str:
        facing, away = ("n", "s") if leg.is_downstream else ("s", "n")
        is_home = leg.arrow in self._labels
        near = f"a{leg.arrow.number}" if is_home else f"{self._gates[leg]}:{away}"
        far = f"s{child.number}" if child else f"{self._gates[leg]}:{facing}"
        if leg in self._fields:
            far += f":p{self._fields[leg]}:{facing}"
        has_head = leg.is_target and child is leg.end
        way = ("forward" if leg.is_downstream else "back") if has_head else "none"
        tail, head = (near, far) if leg.is_downstream else (far, near)
        weight = 1 if leg in self._gates else 2 if leg.arrow.transition else 8
        return f"{tail} -> {head} [id=e{index}, dir={way}, weight={weight}];"

    def _read(self, layout: Mapping[str, Any]) -> None:
        left, bottom, right, top = map(float, layout["bb"].split(","))

        def point(text: str) -> complex:
            x, y = text.split(",")[-2:]
            return complex(float(x) - left + shift, top - float(y))

        shift = 0.0
        places = {n["name"]: n["pos"] for n in layout["objects"] if "pos" in n}
        above = [name for leg, name in self._gates.items() if self._is_on_top(leg)]
        if above and self._keep_clear:
            first = min(point(places[name]).real for name in above)
            shift = max(0, self._keep_clear + 4 - first)
        self.size = complex(right - left + shift, top - bottom)
        self.centres |= {c: point(places[f"s{c.number}"]) for c in self._children}
        self.centres |= {a: point(places[f"a{a.number}"]) for a in self._labels}
        self.gates = {
            leg: point(places[name]).real
            for leg, name in self._gates.items()
            if leg.arrow not in self._labels
        }
        splines = {e.get("id"): e.get("pos", "") for e in layout.get("edges", ())}
        for index, (leg, child) in enumerate(self._legs):
            words = splines.get(f"e{index}", "").replace(";", " ").split()
            points = [point(word) for word in words if word[0] not in "se"]
            tips = [point(word) for word in words if word[0] in "se"]
            if not leg.is_downstream:
                points.reverse()
            if not points:  # Graphviz found no route, and an arrow must not go missing
                gate = point(places[self._gates[leg]]) if leg in self._gates else 0j
                points = [self.centres.get(leg.arrow, gate)]
                tips = [self._rim(leg, child) if child else gate]
            elif child and leg in self._fields:  # from the nearest field to the port
                left_side = self.centres[child].real - self._children[child].real / 2
                miss = left_side + self._ports[child][leg] - points[-1].real
                points[-2:] = [each + miss for each in points[-2:]]
            elif child is leg.end and child:
                ends = tips or points
                ends[-1] = self._onto(child, ends[-1])
            self.pieces[leg] = Piece(points, tips[0] if tips else None)

    def _onto(self, child: Box, point: complex) -> complex:
        """The nearest point of a border. Graphviz writes five digits, so far out it misses."""
        half, off = self._children[child] / 2, point - self.centres[child]
        x = max(-half.real, min(half.real, off.real))
        y = max(-half.imag, min(half.imag, off.imag))
        if half.real - abs(x) < half.imag - abs(y):
            x = copysign(half.real, x)
        else:
            y = copysign(half.imag, y)
        is_round = child.shape == "initial" and abs(abs(off) - half.real) < 2
        return point if is_round else self.centres[child] + complex(x, y)

    def _rim(self, leg: Leg, child: Box) -> complex:
        half = self._children[child].imag / 2
        return self.centres[child] + (-half if leg.is_downstream else half) * 1j


def _sized(size: complex) -> str:
    across, down = max(size.real, 1) / _INCH, max(size.imag, 1) / _INCH
    return f"width={across:.3f}, height={down:.3f}"
