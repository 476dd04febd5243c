"""Where changes are written down, and what each kind of change amounts to."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

from ..event import Name
from .changes import Change, Spot, listed
from .hearing import Hearing
from .meaning import Json, Note
from .outline import Edge, Node, Outline

ADDITIVE = frozenset(
    {"state_added", "transition_added", "guard_added", "guard_removed", "effect_added"}
    | {"effect_removed", "metadata_changed", "waitmode_changed", "guards_reordered"}
    | {"effects_reordered", "effect_params_changed", "tags_changed", "chart_added"}
    | {"requirements_changed", "sensitive_changed", "first_context_changed"}
    | {"history_added", "input_changed", "declaration_changed", "limit_relaxed"}
    | {"log_changed", "event_fields_changed"}
)
"""Any other kind is breaking."""


class Harm(IntEnum):
    """What a change keeps stored instances from doing."""

    NONE = 0
    REPLAY = 1
    RESUME = 2


class Findings:
    def __init__(self, old: Outline, new: Outline, is_child: bool) -> None:
        self.old, self.new = old, new
        self.hearing = Hearing(old, is_child)
        self.changes: list[Change] = []
        self.machine = self.at(old.root, new.root)

    def at(self, old: Node | None, new: Node | None) -> Place:
        return Place(self, old, new)


@dataclass(frozen=True, slots=True)
class Place:
    """A state, or one of its transitions, in both charts."""

    findings: Findings
    old: Node | None
    new: Node | None
    old_edge: Edge | None = None
    new_edge: Edge | None = None

    def on(self, old: Edge | None, new: Edge | None) -> Place:
        return Place(self.findings, self.old, self.new, old, new)

    @property
    def title(self) -> str:
        node, edge = self.old or self.new, self.old_edge or self.new_edge
        assert node is not None
        return f"the transition {edge.trigger} of {node.title}" if edge else node.title

    def add(
        self, kind: str, harm: Harm, text: str, states: tuple[Name, ...] | None = None
    ) -> None:
        """`text` goes on from the title."""
        node, edge = self.old or self.new, self.old_edge or self.new_edge
        assert node is not None
        assert not (kind in ADDITIVE and harm is Harm.RESUME)
        path = node.path
        if edge:
            first, is_prefix = edge.events[0] if edge.events else ("", False)
            path += f"/{first}{'*' * is_prefix}"
        change = Change(
            kind,
            path,
            f"{self.title} {text}",
            breaking=kind not in ADDITIVE,
            resumes=harm < Harm.RESUME,
            replays=harm < Harm.REPLAY,
            states=node.names if states is None else states,
            _spots=(_spot(self.old, self.old_edge), _spot(self.new, self.new_edge)),
        )
        self.findings.changes.append(change)

    def notes(self, old: list[Note], new: list[Note]) -> None:
        """They do nothing, but those on an invocation's source go into its record."""
        if old == new:
            return
        changed = {*old} ^ {*new} or {*old}
        is_known = self.findings.old.is_known and self.findings.new.is_known
        keys: dict[tuple[str, Harm], set[str]] = {}
        for note in changed:
            kind = "metadata_changed" if note.is_label else "unknown"
            if self.old_edge and not note.within:
                kind = "unknown_structural_delta"
            harm = Harm.REPLAY if note.within in ("invoke", "spawnAll") else Harm.NONE
            if not (is_known or note.is_label):
                harm = Harm.RESUME
            key = f"{note.within}.{note.key}" if note.within else note.key
            keys.setdefault((kind, harm), set()).add(key)
        for (kind, harm), names in sorted(keys.items()):
            self.add(kind, harm, f"differs in {listed(sorted(names))}")

    def others(self, old: Json, new: Json) -> None:
        """Whatever no rule has taken out of these."""
        if keys := [k for k in sorted({*old, *new}) if old.get(k) != new.get(k)]:
            self.add("unknown", Harm.RESUME, f"differs in {listed(keys)}")


def _spot(node: Node | None, edge: Edge | None) -> Spot | None:
    return None if node is None else Spot(node.index, edge.index if edge else None)
