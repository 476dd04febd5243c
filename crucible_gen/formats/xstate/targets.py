"""From the ways that XState names a state to the state, or to what was meant."""

from __future__ import annotations

from typing import NamedTuple

from ...analysis.faults import SUGGESTIONS
from ...diagnostics import Diagnostic, nearest, quote
from ...model import Link
from ..json_source import JsonSite
from ..xstate_names import escape, split_path
from .outline import Node, Outline


class Mention(NamedTuple):
    text: str
    site: JsonSite
    within: str
    code: str = "unknown-target"


class Targets:
    def __init__(self, outline: Outline) -> None:
        self.outline = outline
        self.failures = 0

    def target(self, source: Node, mention: Mention) -> Link | None:
        """`a` starts at the source's parent, `.a` at the source and `#a` at an id."""
        text = mention.text
        if text.startswith("#"):
            return self.by_id(mention)
        if text.startswith("."):
            return self.beneath(source, split_path(text[1:]), mention, source)
        keys = split_path(text)
        if source.parent and (keys[0] in source.parent.children or not keys[0]):
            return self.beneath(source.parent, keys, mention, source)
        if source.is_partial:
            return None
        if source.parent:
            message = f"{quote(source.key)} has no sibling state {quote(keys[0])}"
        else:
            message = f"the machine has no sibling state {quote(keys[0])}"
        if child := source.children.get(keys[0]):
            owner = quote(source.key) if source.parent else "the machine"
            note = (
                f"{quote(keys[0])} is a child of {owner} (line {child.line}),"
                " and a bare name means a sibling"
            )
            self._report(mention, message, f"write {quote('.' + text)}", note)
        else:
            self._explain(mention, message, source.parent or source, keys, source)
        return None

    def by_id(self, mention: Mention) -> Link | None:
        id, *keys = split_path(mention.text[1:])
        known = self.outline.by_id
        start = known.get(id)
        whole = known.get(mention.text[1:])  # an id may have dots of its own
        if whole and (start is None or _descend(start, keys)[1]):
            return Link(whole.name, site=mention.site)
        if start:
            return self.beneath(start, keys, mention, None)
        if not any(node.is_partial for node in known.values()):
            message = f"no state has the id {quote(id)}"
            self._explain(mention, message, None, [id, *keys], None)
        return None

    def beneath(
        self, start: Node, keys: list[str], mention: Mention, source: Node | None
    ) -> Link | None:
        node, rest = _descend(start, keys)
        if not rest:
            return Link(node.name, site=mention.site)
        if not node.is_partial:
            message = f"{node.label} has no child state {quote(rest[0])}"
            self._explain(mention, message, node, rest, source)
        return None

    def _explain(
        self,
        mention: Mention,
        message: str,
        scope: Node | None,
        keys: list[str],
        source: Node | None,
    ) -> None:
        """`keys` lead nowhere from `scope`, or from the ids if there is none."""
        self.failures += 1
        advice, note = "declare it, or correct the name", ""
        if self.failures < SUGGESTIONS:
            path = ".".join(keys)
            nodes = self.outline.by_name.values()
            same = [n for n in nodes if f".{n.name}".endswith(f".{path}")]
            near = nearest(keys[0], scope.children if scope else self.outline.by_id)
            if len(same) == 1 or (same and near is None):
                note = f"there is a state {same[0].label} on line {same[0].line}"
                advice = f"write {quote(self._spell(same[0], source))}"
            elif near is not None:
                advice = f"did you mean {quote(near)}?"
            elif scope and scope.children:
                advice = f"name one of {', '.join(map(quote, [*scope.children][:8]))}"
        self._report(mention, message, advice, note)

    def _spell(self, node: Node, source: Node | None) -> str:
        """The target that leads from `source` to `node`."""
        path = ""
        for step in node.lineage():
            if step is source:
                return path
            if source and step is source.parent and path:
                return path[1:]
            if step.parent is None or "id" in step.fields.written:
                break
            path = f".{escape(step.key)}{path}"
        return f"#{escape(step.id)}{path}"

    def _report(self, mention: Mention, message: str, advice: str, note: str) -> None:
        where = mention.site.locate()
        self.outline.problems.append(
            Diagnostic(
                mention.code, message, where, "error", mention.within, note, advice
            )
        )


def _descend(node: Node, keys: list[str]) -> tuple[Node, list[str]]:
    """As far as the keys lead, and those left. XState stops at an empty one."""
    for index, key in enumerate(keys):
        if not any(keys[index:]):
            break
        if key not in node.children:
            if whole := node.children.get(".".join(keys[index:])):
                return whole, []
            return node, keys[index:]
        node = node.children[key]
    return node, []
