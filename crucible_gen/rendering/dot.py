"""A diagram as Graphviz DOT, with a cluster for each state that has children."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from .diagram import Arrow, Box, Diagram, Direction, colour, marked_title, stand_ins
from .routes import flow_order, runs_forward, sides
from .text import MARK, wrapped

_LIT = "#d9480f"
_LIT_EDGE = [f'color="{_LIT}"', f'fontcolor="{_LIT}"', "penwidth=2"]
_FONT = 'fontname="Helvetica", fontcolor="#1f2328", color="#57606a"'


def to_dot(diagram: Diagram, direction: Direction) -> str:
    return "\n".join(_Writer(diagram).lines(direction)) + "\n"


def _escaped(text: str) -> str:
    """Graphviz reads entities and backslash escapes in a label."""
    return text.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")


def _label(centred: Iterable[str], left: Iterable[str] = ()) -> str:
    """No row is empty: some builds of Graphviz crash on one."""
    rows = [
        _escaped(row) + end
        for texts, end in ((centred, "\\n"), (left, "\\l"))
        for text in texts
        for row in wrapped(text)
    ]
    if rows and rows[-1].endswith("n"):
        rows[-1] = rows[-1][:-2]
    return f'label="{"".join(rows)}"'


def _lit(box: Box) -> list[str]:
    if not (box.is_active or box.is_visited):
        return []
    return [f'color="{_LIT}"', f"penwidth={3.5 if box.is_active else 2}"]


def _heading(box: Box) -> str:
    title = box.title + (" (parallel)" if box.shape == "parallel" else "")
    return _label([], [title, *[text for text, _ in box.lines()]])


class _Writer:
    def __init__(self, diagram: Diagram) -> None:
        self._diagram = diagram
        self._stand_ins = stand_ins(diagram)
        self._order = flow_order(diagram)
        self._sides = sides(diagram, self._order)

    def lines(self, direction: Direction) -> Iterator[str]:
        root = self._diagram.root
        yield f"// {MARK}"
        yield "digraph chart {"
        for line in (
            f"rankdir={direction}; compound=true; nodesep=0.4; pad=0.2;",
            f'graph [{_FONT}, fontsize=12, bgcolor="white", labelloc=t, labeljust=l];',
            f"graph [{_heading(root)}];",
            f'node [{_FONT}, fontsize=12, shape=box, style="rounded,filled"];',
            'node [fillcolor="#f6f8fa", margin="0.15,0.08"];',
            f"edge [{_FONT}, fontsize=10, arrowsize=0.7];",
            *self._inside(root),
            *[line for box in self._diagram.boxes for line in self._edges(box)],
            *self._legend(),
        ):
            yield f"    {line}"
        yield "}"

    def _inside(self, box: Box) -> Iterator[str]:
        if box in self._stand_ins:
            label = _label([self._stand_ins[box]])
            yield f'in{box.number} [{label}, style="rounded,dashed", height=0.3];'
        for child in box.children:
            yield from self._cluster(child) if child.children else [self._node(child)]

    def _cluster(self, box: Box) -> Iterator[str]:
        """A cluster inherits what it does not set, so each sets everything."""
        style = "rounded,filled,dashed" if box.is_region else "rounded,filled"
        facts = [
            _heading(box),
            f'style="{style}"',
            f'fillcolor="{self._fill(box) or "white"}"',
            *(_lit(box) or ['color="#57606a"', "penwidth=1"]),
        ]
        yield f"subgraph cluster_{box.number} {{"
        yield f"    graph [{', '.join(facts)}, margin=14];"
        yield from (f"    {line}" for line in self._inside(box))
        yield "}"

    def _fill(self, box: Box) -> str:
        return colour(self._diagram.owners[box.owner]) if box.owner else ""

    def _node(self, box: Box) -> str:
        if box.shape == "initial":
            return f's{box.number} [shape=point, width=0.14, fillcolor="#1f2328"];'
        lines = [text for text, _ in box.lines()]
        facts = [_label([marked_title(box)], lines), *_lit(box)]
        facts += [f'fillcolor="{self._fill(box)}"'] if box.owner else []
        facts += ["peripheries=2"] if box.shape == "final" else []
        if box.is_history:
            facts += ["shape=ellipse", "margin=0.03"]
        return f"s{box.number} [{', '.join(facts)}];"

    def _edges(self, box: Box) -> Iterator[str]:
        """A state's loops are one edge, because their labels would lie on each other."""
        loops = [arrow for arrow in box.arrows if box in arrow.targets]
        if loops:
            node = self._end(box, box, True)
            label = _label([], [arrow.label for arrow in loops])
            lit = _LIT_EDGE if any(arrow.steps for arrow in loops) else []
            yield f"{node} -> {node} [{', '.join([label, *lit])}];"
        for arrow in box.arrows:
            yield from (self._edge(arrow, t) for t in arrow.targets if t is not box)

    def _edge(self, arrow: Arrow, target: Box) -> str:
        source, is_forward = arrow.source, runs_forward(arrow, self._order)
        facts = (
            [_label([arrow.heading, arrow.guard, arrow.actions])] if arrow.label else []
        )
        facts += _LIT_EDGE if arrow.steps else []
        facts += ["style=dashed"] if source.is_history else []
        for key, box, other in (("ltail", source, target), ("lhead", target, source)):
            if box.children and not box.holds(other):
                facts += [f"{key}=cluster_{box.number}", "minlen=2"]
                facts += ["weight=4"] if is_forward else []
        tail = self._end(source, target, not is_forward)
        head = self._end(target, source, is_forward)
        listed = ", ".join(dict.fromkeys(facts))
        return f"{tail} -> {head} [{listed}];" if listed else f"{tail} -> {head};"

    def _end(self, box: Box, other: Box, is_first: bool) -> str:
        """An edge to a cluster goes to a node at its near side, and is cut at the border."""
        if box.children and box.holds(other):
            return f"in{box.number}"
        while box.children:
            box = self._sides[box][0 if is_first else 1]
        return f"s{box.number}"

    def _legend(self) -> Iterator[str]:
        if self._diagram.owners:
            yield "subgraph cluster_legend {"
            yield '    graph [label="owners", style=rounded, color="#d0d7de"];'
            for owner, index in self._diagram.owners.items():
                fill = f'fillcolor="{colour(index)}"'
                yield f"    owner{index} [{_label([owner])}, {fill}, height=0.3];"
            yield "}"
