"""The ids of `<send>`, as the standard's schema wants them.

An id may be given only once in a document, and a `sendid` must be one that is given. Other
formats may set one timer in many places, and cancel one that they never set.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from ....spelling.namer import Namer
from .markup import Element, Verbatim


def tell_sends_apart(root: Element) -> None:
    """Each gets an id of its own, and a `<cancel>` becomes one for each that it meant."""
    elements, namer = list(_walk(root)), Namer()
    for id in {element.attributes.get("id") for element in elements}:
        namer.unique(id or "")
    given: dict[str, list[str]] = {}
    for send in elements:
        if send.tag == "send" and (id := send.attributes.get("id")):
            own = namer.unique(id) if id in given else id
            given.setdefault(id, []).append(own)
            send.attributes = {**send.attributes, "id": own}
    for parent in elements:
        parent.children = [new for old in parent.children for new in _each(old, given)]


def _each(
    node: Element | Verbatim, given: dict[str, list[str]]
) -> list[Element | Verbatim]:
    if isinstance(node, Verbatim) or not (id := node.attributes.get("sendid")):
        return [node]
    if id not in given:
        return [replace(node, attributes={"sendidexpr": repr(id)})]
    return [replace(node, attributes={"sendid": own}) for own in given[id]]


def _walk(root: Element) -> Iterator[Element]:
    pending = [root]
    while pending:
        yield (element := pending.pop())
        pending += [c for c in element.children if isinstance(c, Element)][::-1]
