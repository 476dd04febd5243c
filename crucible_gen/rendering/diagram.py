"""What is drawn, worked out once for all four formats. Its text is all printable."""

from __future__ import annotations

import colorsys
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from crucible_runtime import Name

from ..model import Chart, Descriptor, State, Transition
from ..names import Names
from .text import clipped, shown, visible
from .wording import Wording

Direction: TypeAlias = Literal["TB", "LR"]
Shape: TypeAlias = Literal[
    "atomic", "final", "choice", "compound", "parallel", "shallow", "deep", "initial"
]

_NAME = 320
_PHRASE = 160


@dataclass(frozen=True, slots=True)
class Detail:
    guards: bool = True
    actions: bool = True
    owners: bool = True
    levels: int | None = None


@dataclass(eq=False, slots=True)
class Box:
    """A state, a region, the whole chart, or the dot that an initial arrow starts from."""

    number: int
    shape: Shape
    title: str
    parent: Box | None = field(repr=False)
    depth: int
    state: State | None = field(default=None, repr=False)
    children: list[Box] = field(default_factory=list, repr=False)
    notes: list[str] = field(default_factory=list)
    """What it does on entry, on exit and meanwhile."""
    arrows: list[Arrow] = field(default_factory=list, repr=False)
    """Those from it, in the chart's order."""
    owner: str = ""
    is_visited: bool = False
    is_active: bool = False

    @property
    def is_region(self) -> bool:
        is_in_parallel = self.parent is not None and self.parent.shape == "parallel"
        return is_in_parallel and not self.is_history

    @property
    def is_history(self) -> bool:
        return self.shape in ("shallow", "deep")

    @property
    def is_failure(self) -> bool:
        return self.state is not None and self.state.error

    def lineage(self) -> Iterator[Box]:
        box: Box | None = self
        while box is not None:
            yield box
            box = box.parent

    def holds(self, other: Box) -> bool:
        return self.depth <= other.depth and self in other.lineage()

    def lines(self) -> list[tuple[str, Arrow | None]]:
        """What is written in it: its notes, then the transitions that lead nowhere."""
        inner = [(arrow.label, arrow) for arrow in self.arrows if not arrow.targets]
        return [*[(note, None) for note in self.notes], *inner]


@dataclass(eq=False, slots=True)
class Arrow:
    number: int
    source: Box
    targets: tuple[Box, ...]
    trigger: str = ""
    guard: str = ""
    actions: str = ""
    transition: Transition | None = field(default=None, repr=False)
    """None for an initial arrow, and for the default of a history state."""
    steps: list[int] = field(default_factory=list)
    """Those of the highlighted path that take it."""

    @property
    def heading(self) -> str:
        if not self.steps:
            return self.trigger
        more = ",…" if len(self.steps) > 4 else ""
        return f"({','.join(map(str, self.steps[:4]))}{more}) {self.trigger}"

    @property
    def label(self) -> str:
        return " ".join(filter(None, (self.heading, self.guard, self.actions)))


class Diagram:
    def __init__(self, chart: Chart, names: Names, detail: Detail) -> None:
        self.chart, self.names = chart, names
        self.boxes: list[Box] = []
        """Each before those inside it."""
        self.arrows: list[Arrow] = []
        self.box_of: dict[Name, Box] = {}
        """For a state that is too deep to be drawn, the box that stands for it."""
        self.arrow_of: dict[tuple[Name, int], Arrow] = {}
        """By the name of a transition's source, and its position there."""
        self.detail = detail
        self._words = Wording(chart, names, short=True)
        places = self._add_boxes()
        self.root = self.boxes[0]
        for state, box in places:
            self._add_arrows(state, box)
        owners = dict.fromkeys(box.owner for box in self.boxes if box.owner)
        self.owners = {owner: index for index, owner in enumerate(owners)}

    def _add_boxes(self) -> list[tuple[State, Box]]:
        places: list[tuple[State, Box]] = []
        for state, row in self.chart.root.walk():
            parent = places[row][1] if places else None
            box = parent if parent and self._is_folded(parent) else None
            box = box or self._add_state(state, parent)
            places.append((state, box))
            if parent and state.kind != "region":
                self.box_of[state.name] = box
        self.box_of.setdefault(self.chart.root.name, self.boxes[0])
        return places

    def _is_folded(self, box: Box) -> bool:
        return self.detail.levels is not None and box.depth >= self.detail.levels

    def _add_state(self, state: State, parent: Box | None) -> Box:
        shape: Shape = "compound" if state.kind == "region" else state.kind
        box = self._add_box("choice" if state.choice else shape, parent)
        box.state, box.title = state, clipped(self._title(state, parent), _NAME)
        if self.detail.owners and (owner := state.extra.get("ownedBy")):
            box.owner = clipped(shown(str(owner)), _PHRASE)
        if self.detail.actions:
            box.notes = [
                _phrase(f"{word} / {text}" if text else word)
                for word, text in self._words.activities(state)
            ]
        if state.children and self._is_folded(box):
            inside = sum(s.kind != "region" for s, _ in state.walk()) - 1
            box.notes.append(f"… {inside} inside")
            box.shape = "atomic"
        elif state.initial and not state.is_history:
            self._add_box("initial", box)
        return box

    def _add_box(self, shape: Shape, parent: Box | None) -> Box:
        box = Box(len(self.boxes), shape, "", parent, parent.depth + 1 if parent else 0)
        self.boxes.append(box)
        if parent:
            parent.children.append(box)
        return box

    def _title(self, state: State, parent: Box | None) -> str:
        """A name that is a path is cut to its last part: the boxes show the rest."""
        if parent is None or parent.state is None:
            return shown(self.chart.name)
        name = str(state.name)
        text = name if state.kind == "region" else self.names.state(state.name)
        if text == name and parent.parent:
            for joint in (".", "::"):
                text = text.removeprefix(f"{parent.state.name}{joint}") or name
        return shown(text)

    def _add_arrows(self, state: State, box: Box) -> None:
        is_own = box.state is state
        if is_own and state.initial and (state.is_history or box.children):
            source = box if state.is_history else box.children[0]
            targets = [self.box_of[link.name] for link in state.initial]
            arrow = self._add_arrow(source, targets)
            arrow.actions = self._actions(self._words.block(state.initial_block))
        guarded: set[tuple[Descriptor, ...]] = set()
        triggers = self._words.triggers(state)
        for position, transition in enumerate(state.transitions):
            trigger, guard = triggers[position], transition.guard
            condition = "else" if transition.events in guarded else ""
            if guard is None:
                guarded.discard(transition.events)
            else:
                guarded.add(transition.events)
                condition = _phrase(self._words.guard(guard))
            links = () if transition.forbidden else transition.targets
            targets = [self.box_of[link.name] for link in links]
            is_on_itself = is_own and all(link.name == state.name for link in links)
            if self._is_folded(box) and set(targets) <= {box} and not is_on_itself:
                continue
            if box is self.root and targets == [box]:
                targets, trigger = [], f"{trigger} (starts again)"
            arrow = self.arrow_of[state.name, position] = self._add_arrow(box, targets)
            arrow.transition, arrow.trigger = transition, clipped(
                visible(trigger), _NAME
            )
            arrow.trigger += " (forbidden)" if transition.forbidden else ""
            arrow.guard = f"[{condition}]" if condition and self.detail.guards else ""
            arrow.actions = self._actions(self._words.block(transition.block))

    def _add_arrow(self, source: Box, targets: list[Box]) -> Arrow:
        arrow = Arrow(len(self.arrows), source, tuple(dict.fromkeys(targets)))
        self.arrows.append(arrow)
        source.arrows.append(arrow)
        return arrow

    def _actions(self, text: str) -> str:
        return f"/ {_phrase(text)}" if text and self.detail.actions else ""


def _phrase(text: str) -> str:
    return clipped(visible(text[: _PHRASE + 1]), _PHRASE)


def colour(owner: int, lightness: float = 0.88) -> str:
    """Hues a golden angle apart, so that any number of owners differ."""
    channels = colorsys.hls_to_rgb((0.58 + owner * 0.382) % 1, lightness, 0.8)
    return "#" + "".join(f"{round(channel * 255):02x}" for channel in channels)


def stand_ins(diagram: Diagram) -> dict[Box, str]:
    """The boxes that an arrow meets from the inside, and what to call each there.

    Mermaid and DOT cannot draw such an arrow, so it goes to a small node within the box.
    """
    found: dict[Box, str] = {}
    for arrow in diagram.arrows:
        for target in arrow.targets:
            for box, other in ((arrow.source, target), (target, arrow.source)):
                if box.children and box.holds(other):
                    found[box] = stand_in_title(box)
    return found


def stand_in_title(box: Box) -> str:
    return f"{box.title} itself" if box.parent else "any state"


def marked_title(box: Box) -> str:
    """With the kind of state in it, for a format that has no shape for that kind."""
    marks = {"shallow": "(H) ", "deep": "(H*) ", "choice": "◇ "}
    return marks.get(box.shape, "") + box.title + (" (error)" if box.is_failure else "")
