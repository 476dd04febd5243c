"""Executable content and values, as elements."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any, assert_never

from ....diagnostics import ChartError, Site, quote
from ....model import (
    Action,
    Assign,
    Block,
    Cancel,
    Code,
    Foreach,
    Foreign,
    Group,
    Guard,
    Holds,
    If,
    Item,
    Log,
    Payload,
    Raise,
    Script,
    Send,
    Session,
    Store,
    Text,
    Value,
    walk_block,
)
from ...conversion.remarks import Remarks
from ...xml_parser import parse_xml
from ...xstate_names import delay_text
from ..literals import NotJson, TooDeep, literal, normalised
from ..markup import foreign
from ..vocabulary import NAMESPACE, SHAPES
from .markup import NOT_XML, Element, Verbatim, json_text, lines

_NAME = re.compile(r"<([^\s/>]+)")
_PREFIX = re.compile(r"(?:<|\s)(?!xml(?:ns)?:)([^\W\d][\w.-]*):[\w.-]+(?=[\s/>=])")


def either(name: str, text: Text) -> dict[str, str | None]:
    """An attribute, or its twin that ends in `expr`."""
    return (
        {f"{name}expr": text.source} if isinstance(text, Code) else {name: text or None}
    )


def valued(
    tag: str, attributes: dict[str, str | None], value: Value, site: Site
) -> Element:
    if isinstance(value, Code):
        return Element(tag, attributes | {"expr": value.source}, site=site)
    if value is None and tag != "assign":
        return Element(tag, attributes, site=site)
    text = value if _is_plain_text(value) else json_text(value)
    return Element(tag, attributes, text=text, site=site)


class Content:
    def __init__(self, remarks: Remarks) -> None:
        self.remarks = remarks
        self.uses_ours = False

    def ours(self, name: str, value: Any) -> dict[str, str | None]:
        """An attribute of our namespace, unless its value is None."""
        self.uses_ours |= value is not None
        return {} if value is None else {f"crucible:{name}": json_text(value)}

    def block(self, block: Block) -> list[Element | Verbatim]:
        return [element for item in block for element in self._item(item)]

    def cond(self, guard: Guard | None) -> str | None:
        assert guard is None or isinstance(guard, Holds), "the chart is translated"
        return guard.code.source if guard else None

    def holder(
        self, tag: str, attributes: dict[str, str | None], value: Value, site: Site
    ) -> Element:
        """`<data>` or `<assign>`."""
        return valued(tag, attributes, value, site)

    def identity(self, part: Send | Session) -> dict[str, str | None]:
        place = part.id_location.source if part.id_location else None
        return {**either("type", part.type), "id": part.id or None, "idlocation": place}

    def payload(self, payload: Payload, site: Site) -> list[Element]:
        found = []
        for param in payload.params:
            key = "location" if param.is_location else "expr"
            attributes = {"name": param.name, key: param.value.source}
            found.append(Element("param", attributes, site=param.site))
        if payload.content is not None:
            if found:
                message = "SCXML cannot give both params and content"
                self.remarks.refuses(site, message, "remove one")
            found.append(valued("content", {}, payload.content, site))
        return found

    def _item(self, item: Item) -> Iterator[Element | Verbatim]:
        attributes: dict[str, str | None]
        match item:
            case Action(ref) | Assign(ref):
                self.uses_ours = True
                tag = (
                    "crucible:action" if isinstance(item, Action) else "crucible:assign"
                )
                params = json_text(ref.params) if ref.params else None
                yield Element(tag, {"name": ref.name, "params": params}, site=ref.site)
            case Raise(event, data):
                yield Element("raise", {"event": str(event), **self.ours("data", data)})
            case Store(location, value):
                yield self.holder(
                    "assign", {"location": location.source}, value, item.site
                )
            case Script(code):
                text = f"\n{code.source}\n" if "\n" in code.source else code.source
                yield Element("script", text=text, site=code.site)
            case Log(label, value):
                yield valued("log", {"label": label or None}, value, item.site)
            case If():
                yield self._if(item)
            case Foreach(array, name, index, block):
                attributes = {
                    "array": array.source,
                    "item": name,
                    "index": index or None,
                }
                yield Element("foreach", attributes, self.block(block), site=item.site)
            case Send(event, target):
                delay = (
                    item.delay if isinstance(item.delay, Code) else _time(item.delay)
                )
                attributes = either("event", event) | either("target", target)
                attributes |= self.identity(item) | either("delay", delay)
                children = self.payload(item.payload, item.site)
                yield Element("send", attributes, children, site=item.site)
            case Cancel(id):
                yield Element("cancel", either("sendid", id), site=item.site)
            case Foreign():
                yield self._foreign(item)
            case Group(block):
                for site in [i.site for i in walk_block(block) if hasattr(i, "site")][
                    :1
                ]:
                    message = "in SCXML a failure here skips what follows the group too"
                    self.remarks.changes(
                        site, message, "take the steps out of the group"
                    )
                yield from self.block(block)
            case _:
                assert_never(item)

    def _if(self, item: If) -> Element:
        first, *rest = item.cases
        children = self.block(first.block)
        for case in rest:
            is_else = case.condition is None and case is rest[-1]
            cond = None if is_else else self.cond(case.condition) or "true"
            head = Element(
                "else" if is_else else "elseif", {"cond": cond}, site=case.site
            )
            children += [head, *self.block(case.block)]
        cond = self.cond(first.condition) or "true"
        return Element("if", {"cond": cond}, children, site=item.site)

    def _foreign(self, item: Foreign) -> Verbatim:
        """A chart keeps the prefix of a foreign element, but not what it stood for."""
        ref, found = item.ref, _NAME.match(item.text)
        tag = found[1] if found else f"foreign:{ref.name}"
        prefixes = dict.fromkeys(_PREFIX.findall(item.text or f"<{tag}/>"))
        declared = "".join(f' xmlns:{p}="urn:crucible:foreign:{p}"' for p in prefixes)
        own = {key: str(value) for key, value in ref.params.items() if key != "text"}
        if default := re.match(r'<\S+ xmlns="([^"]*)"', item.text):
            own = {"xmlns": default[1], **own}
        built = Element(tag, own, text=str(ref.params.get("text", "")))
        for text in (item.text, "".join(lines(built, Remarks()))):
            text = text.replace(f"<{tag}", f"<{tag}{declared}", 1)
            if _reads_as(text, item):
                break
        else:
            message = f"the action {quote(ref.name)} cannot be written as an element"
            self.remarks.refuses(ref.site, message, "make it a named action")
        if ":" in tag:
            message = f"the namespace of <{tag}> is not known, so it is given a new one"
            self.remarks.renames(ref.site, message, "put its own back in the output")
        return Verbatim(text)


def _reads_as(text: str, item: Foreign) -> bool:
    try:
        root = parse_xml(f'<onentry xmlns="{NAMESPACE}">{text}</onentry>', "")
    except ChartError:
        return False
    if root.source.problems or len(root.content) != 1 or not root.children:
        return False
    element = root.children[0]
    is_standard = element.namespace in (NAMESPACE, "") and element.local in SHAPES
    return not is_standard and foreign(element).ref == item.ref


def _is_plain_text(value: Value) -> bool:
    """Whether it is read back as the same string if it is written without quotes."""
    if not isinstance(value, str) or NOT_XML.search(value) or value[:1] in "{[(":
        return False
    try:
        literal(value)
    except (NotJson, TooDeep):
        return False
    except ValueError:
        return normalised(value) == value == value.strip()
    return False


def _time(nanoseconds: int) -> str:
    seconds, rest = divmod(nanoseconds, 10**9)
    return f"{delay_text(nanoseconds)}ms" if rest else f"{seconds}s" if seconds else ""
