"""One element, checked against its shape, from which a reader takes what it uses."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from ...diagnostics import Diagnostic, Site, nearest, quote
from ...model import Code, Text
from ..xml_source import WORD, AttributeSite, Element, TextSite
from .family import Scope
from .vocabulary import (
    DRAFT_ATTRIBUTES,
    HARMLESS,
    OUR_NAMESPACE,
    SHAPES,
    is_layout,
    is_remark,
    meant,
)


def kind_of(element: Element, scope: Scope) -> str:
    """Its name as `SHAPES` would have it. Empty if it is of another namespace."""
    if scope.owns(element.namespace):
        return element.local
    return f"crucible:{element.local}" if element.namespace == OUR_NAMESPACE else ""


class Tag:
    """An attribute that is empty counts as absent, since editors write them so."""

    __slots__ = ("element", "kind", "scope", "slips", "spelt", "values")

    def __init__(self, element: Element, scope: Scope) -> None:
        self.element, self.scope = element, scope
        self.kind = kind_of(element, scope)
        self.values = dict(element.attributes)
        self.spelt: dict[str, str] = {}
        """How an attribute was written, if not as `values` has it."""
        self.slips: set[str] = set()
        """Attributes and children that were misspelt, so are not also called missing."""
        for name, namespace, local, value in element.qualified:
            if namespace == OUR_NAMESPACE or scope.owns(namespace):
                key = f"crucible:{local}" if namespace == OUR_NAMESPACE else local
                if key not in self.values:
                    self.values[key], self.spelt[key] = value, name
        if self.kind == "state" and self.get("final") == "true":
            self._draft_final()
        known = SHAPES[self.kind].attributes
        for name in [name for name in self.values if name not in known]:
            self._unknown_attribute(name, known)

    def __str__(self) -> str:
        return f"<{self.kind}>"

    def error(self, code: str, site: Site, message: str, help: str) -> None:
        self.scope.family.report(code, site, message, help)

    def warn(self, code: str, site: Site, message: str, help: str) -> Diagnostic:
        return self.scope.family.report(code, site, message, help, "warning")

    def _draft_final(self) -> None:
        """A state that holds more than a `<final>` may stays a state."""
        inner = {kind_of(child, self.scope) for child in self.element.children}
        if inner & SHAPES.keys() <= set(SHAPES["final"].children):
            self.kind = "final"
            del self.values["final"]
            message = '"final" is from a draft of SCXML; this is read as <final>'
            self.warn("old-spelling", self.key("final"), message, "write <final>")

    def _unknown_attribute(self, name: str, known: tuple[str, ...]) -> None:
        site, value = self.key(name), self.values.pop(name)
        absent = tuple(other for other in known if other not in self.values)
        if (new := DRAFT_ATTRIBUTES.get((self.kind, name), "")) in absent:
            self.values[new], self.spelt[new] = value, site.name
            message = f"{quote(name)} is from a draft of SCXML; it is read as"
            self.warn("old-spelling", site, f"{message} {quote(new)}", f'write "{new}"')
            return
        message = f"{self} has no attribute {quote(site.name)}"
        if (near := meant(name, known)) is None or near not in absent:
            advice = "remove it, or put it in a namespace of your own"
            self.warn("unknown-attribute", site, f"{message}, so it is ignored", advice)
            return
        advice = f"did you mean {quote(near)}?"
        if near in HARMLESS and self.kind in ("scxml", "state", "log"):
            self.warn("unknown-attribute", site, f"{message}, so it is ignored", advice)
        else:
            self.slips.add(near)
            self.error("unknown-attribute", site, message, advice)
            if near == "id":
                self.scope.gaps.skip(value)

    def at(self, name: str, word: int | None = None) -> AttributeSite:
        return AttributeSite(self.element, self.spelt.get(name, name), word=word)

    def key(self, name: str) -> AttributeSite:
        return AttributeSite(self.element, self.spelt.get(name, name), is_key=True)

    def get(self, name: str) -> str:
        return self.values.get(name, "").strip()

    def words(self, name: str) -> list[tuple[str, Site]]:
        found = WORD.findall(self.get(name))
        return [(word, self.at(name, index)) for index, word in enumerate(found)]

    def code(self, name: str) -> Code | None:
        if not (text := self.get(name)):
            return None
        self.scope.mention(text)
        return Code(text, site=self.at(name))

    def need(self, *names: str) -> None:
        """One of these attributes must be there."""
        if not any(self.get(name) or name in self.slips for name in names):
            wanted = " or ".join(map(quote, names))
            site, message = self.at(names[0]), f"{self} has no {wanted}"
            self.error("missing-attribute", site, message, f"give it {wanted}")

    def needed_code(self, name: str) -> Code:
        """If it is there but empty, it is code that fails when it is run."""
        if name not in self.values:
            self.need(name)
        return self.code(name) or Code("", site=self.at(name))

    def conflict(self, site: Site, one: str, other: str) -> None:
        message = f"{self} cannot have both {one} and {other}"
        self.error("conflicting-markup", site, message, "remove one")

    def exclude(self, one: str, other: str) -> None:
        if self.get(one) and self.get(other):
            self.conflict(self.key(other), quote(one), quote(other))

    def either(self, name: str) -> Text:
        """An attribute, or its twin that ends in `expr`."""
        self.exclude(name, f"{name}expr")
        return self.code(f"{name}expr") or self.get(name)

    def choice(self, name: str, *choices: str) -> str:
        """The first is the default."""
        value = self.get(name) or choices[0]
        if value in choices:
            return value
        near = nearest(value, choices)
        options = " or ".join(map(quote, choices))
        advice = f"did you mean {quote(near)}?" if near else f"write {options}"
        message = f"{quote(name)} of {self} cannot be {quote(value)}"
        self.error("bad-value", self.at(name), message, advice)
        return choices[0]

    def contents(self) -> Iterator[Tag | Element]:
        """The children that may stand here. A bare element is a foreign action."""
        allowed = SHAPES[self.kind].children
        if self.element.text_start:
            message = f"text has no meaning in {self}, so it is ignored"
            advice = "put code in <script>, and remarks in <!-- -->"
            self.warn("ignored-markup", TextSite(self.element), message, advice)
        for child in self.element.children:
            kind = kind_of(child, self.scope)
            if kind in allowed:
                yield Tag(child, self.scope)
            elif is_layout(child):
                continue
            elif kind in SHAPES:
                self._misplaced(child, kind)
            elif "raise" in allowed and not _is_slip(child, kind, allowed):
                yield child
            else:
                self._unknown_child(child, kind, allowed)

    def children(self) -> dict[str, list[Tag]]:
        """By kind, for an element that holds no actions."""
        return by_kind(tag for tag in self.contents() if isinstance(tag, Tag))

    def leaf(self) -> None:
        """Report whatever is in an element that holds nothing."""
        if self.element.content:
            self.children()

    def one(self, found: dict[str, list[Tag]], kind: str) -> Tag | None:
        tags = found.get(kind, [])
        for extra in tags[1:]:
            message = f"{self} can have only one {extra}"
            self.error("conflicting-markup", extra.element, message, "merge them")
        return tags[0] if tags else None

    def _misplaced(self, child: Element, kind: str) -> None:
        homes = [f"<{name}>" for name in SHAPES if kind in SHAPES[name].children]
        advice = f"move it into {' or '.join(homes[:3] or ['<content>'])}"
        if kind in ("else", "elseif"):
            advice = f"write <{kind}/> directly in <if>, with its actions after it"
        elif self.kind == "final":
            advice += ", or make this a <state>"
        elif self.kind == "scxml" and kind in SHAPES["state"].children:
            advice = "wrap the chart's states in one <state>, and put it there"
        message = f"<{kind}> cannot stand in {self}"
        self.error("misplaced-element", child, message, advice)
        self.scope.gaps.skip(ids_in(child))

    def _unknown_child(
        self, child: Element, kind: str, allowed: tuple[str, ...]
    ) -> None:
        near = meant(kind, allowed) if kind else None
        inner = (kind_of(other, self.scope) for other in child.children)
        if near is None and is_remark(child):
            return
        if near or kind.startswith("crucible:") or (kind and SHAPES.keys() & inner):
            known = ", ".join(f"<{name}>" for name in allowed) or "nothing"
            advice = f"did you mean <{near}>?" if near else f"{self} can hold {known}"
            self.error("unknown-element", child, f"there is no <{child.name}>", advice)
            self.slips.add(near or "")
            self.scope.gaps.skip(ids_in(child))
            return
        message = (
            f"<{child.name}> is not SCXML, so it is ignored with all that it holds"
        )
        advice = "if it has a meaning, say that with SCXML's own elements"
        warning = self.warn("ignored-markup", child, message, advice)
        self.scope.gaps.skip(ids_in(child), warning)


def by_kind(tags: Iterable[Tag]) -> dict[str, list[Tag]]:
    found: dict[str, list[Tag]] = {}
    for tag in tags:
        found.setdefault(tag.kind, []).append(tag)
    return found


def ids_in(element: Element) -> list[str]:
    found, pending = [], [element]
    while pending:
        element = pending.pop()
        pending += element.children
        if "id" in element.attributes:
            found.append(element.attributes["id"].strip())
    return found


def _is_slip(element: Element, kind: str, allowed: tuple[str, ...]) -> bool:
    """Whether an unknown action is a known one misspelt: its attributes say so too."""
    if kind.startswith("crucible:"):
        return True
    if not kind or (near := meant(kind, allowed)) is None:
        return False
    if not element.attributes:
        return near in ("else", "script") or kind.lower() == near
    return element.attributes.keys() <= set(SHAPES[near].attributes)
