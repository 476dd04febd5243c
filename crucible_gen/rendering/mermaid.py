"""A diagram as Mermaid's `stateDiagram-v2`."""

from __future__ import annotations

import re
from collections.abc import Iterator

from .diagram import (
    Arrow,
    Box,
    Diagram,
    Direction,
    colour,
    marked_title,
    stand_in_title,
    stand_ins,
)
from .text import MARK

_SLUG = 40
_JOINER = "\u2060"  # it takes no room
_SHEER = "48"  # an opacity that leaves the text and lines of any theme readable

# A label passes through Mermaid's lexer, its directives, Markdown, KaTeX and HTML. All that
# is not known to be inert in each of them is written as an entity code.
_ACTIVE = re.compile(
    r"""[^\w ,.()\[\]/=!?'+|\x80-\U0010ffff-]
    | (?<![^\W_])_ | _(?![^\W_])      # emphasis
    | (?<=\])[(\[] | (?<=\[)\[        # links, and [[fork]]
    | ^[-+=] | (?<=^\d)[.)] | (?<=www)\.
    | (?<=direction)\                 # a statement, wherever in a line it stands
    | (?<=\ufb02)(?=°) | (?<=¶)(?=ß)  # its own marks for entity codes, to keep apart
    """,
    re.VERBOSE | re.IGNORECASE,
)


def to_mermaid(diagram: Diagram, direction: Direction) -> str:
    return "\n".join(_Writer(diagram, direction).lines()) + "\n"


def _text(text: str) -> str:
    return _ACTIVE.sub(lambda found: f"#{ord(found[0] or _JOINER)};", text)


def _label(arrow: Arrow) -> str:
    return f"<b>{_text(arrow.label)}</b>" if arrow.steps else _text(arrow.label)


class _Writer:
    def __init__(self, diagram: Diagram, direction: Direction) -> None:
        self._diagram, self._direction = diagram, direction
        self._uses: dict[str, int] = {}
        self._ids = {
            box: self._id("s", str(box.state.name if box.parent else "chart"))
            for box in diagram.boxes
            if box.state
        }
        # The title of a state that has children has room for one line.
        wordy = [box for box in diagram.boxes if box.children and box.lines()]
        self._stand_ins = {
            box: "in" + self._ids[box][1:] for box in [*stand_ins(diagram), *wordy]
        }

    def _id(self, prefix: str, name: str) -> str:
        """The prefix keeps it from being a keyword; `X_start` and `X_end` are Mermaid's."""
        words = re.findall("[A-Za-z0-9]+", name[-_SLUG:]) or ["x"]
        slug = "_".join([prefix, *words])
        self._uses[slug] = count = self._uses.get(slug, 0) + 1
        is_free = count == 1 and not slug.endswith(("_start", "_end"))
        return slug if is_free else f"{slug}__{count}"

    def lines(self) -> Iterator[str]:
        yield "stateDiagram-v2"
        root = self._diagram.root
        top = self._state(root) if root.shape == "parallel" else self._inside(root)
        turn = ["direction LR"] if self._direction == "LR" else []
        for line in (f"%% {MARK}", *turn, *top, *self._transitions(), *self._styles()):
            yield f"    {line}"

    def _state(self, box: Box) -> Iterator[str]:
        id, title = self._ids[box], _text(marked_title(box))
        if not box.children:
            yield from self._plain(id, title, box)
            if box.shape == "final" and not box.is_region:
                yield f"{id} --> [*]"
            return
        yield f'state "{title}" as {id} {{'
        if self._direction == "LR" and box.shape != "parallel":
            yield "    direction LR"
        yield from (f"    {line}" for line in self._inside(box))
        yield "}"

    def _plain(self, id: str, title: str, box: Box) -> Iterator[str]:
        yield f'state "{title}" as {id}'
        for text, arrow in box.lines():
            yield f"{id} : {_label(arrow) if arrow else _text(text)}"

    def _inside(self, box: Box) -> Iterator[str]:
        """A state belongs to the block that mentions it last, so initial arrows go first."""
        is_first = True
        for child in box.children:
            if child.shape == "initial":
                for arrow in child.arrows:
                    label = f" : {_label(arrow)}" if arrow.label else ""
                    yield from (f"[*] --> {self._ids[t]}{label}" for t in arrow.targets)
                continue
            if child.is_region and not is_first:
                yield "--"
            is_first = is_first and not child.is_region
            yield from self._state(child)
        if box in self._stand_ins:
            yield from self._plain(
                self._stand_ins[box], _text(stand_in_title(box)), box
            )

    def _transitions(self) -> Iterator[str]:
        """All at the top level, where a mention moves no state."""
        for box in self._ids:
            loops: list[str] = []  # of several, Mermaid would draw only the last
            for arrow in box.arrows:
                for target in arrow.targets:
                    label = _label(arrow) if arrow.transition else _default(arrow)
                    if target is box:
                        loops.append(label)
                    else:
                        yield self._edge(box, target, label)
            if loops:
                yield self._edge(box, box, "<br>".join(loops))

    def _edge(self, source: Box, target: Box, label: str) -> str:
        return f"{self._end(source, target)} --> {self._end(target, source)} : {label}"

    def _end(self, box: Box, other: Box) -> str:
        is_within = box.children and box.holds(other)
        return self._stand_ins[box] if is_within else self._ids[box]

    def _styles(self) -> Iterator[str]:
        styles: dict[tuple[str, str], list[str]] = {}
        owners = {}
        if self._diagram.owners:
            yield 'state "owners" as legend {'
            for owner, index in self._diagram.owners.items():
                id = self._id("owner", owner)
                owners[owner] = id, f"fill:{colour(index, 0.55)}{_SHEER}"
                styles[owners[owner]] = [f"key_{id}"]
                yield f'    state "{_text(owner)}" as key_{id}'
            yield "}"
        for box, id in self._ids.items():
            if box.owner:
                styles[owners[box.owner]].append(id)
            if box.parent and (box.is_active or box.is_visited):
                styles.setdefault(_NOW if box.is_active else _VISITED, []).append(id)
        if self._stand_ins:
            styles["itself", "stroke-dasharray:4 3"] = list(self._stand_ins.values())
        for (name, style), ids in styles.items():
            yield f"classDef {name} {style}"
            yield from (f"class {id} {name}" for id in ids)


_VISITED = "visited", "stroke:#e8590c,stroke-width:2px"
_NOW = "active", "stroke:#e8590c,stroke-width:4px"


def _default(arrow: Arrow) -> str:
    return f"default {_label(arrow)}".rstrip()
