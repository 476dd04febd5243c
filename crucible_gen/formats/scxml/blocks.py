"""Executable content."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

from crucible_runtime.scxml.sending import LONGEST_DELAY

from ... import limits
from ...diagnostics import Site, quote
from ...model import (
    EMPTY,
    Action,
    Assign,
    Block,
    Cancel,
    Case,
    Code,
    Foreach,
    Group,
    Holds,
    If,
    Item,
    Log,
    Raise,
    Ref,
    Script,
    Send,
    Store,
)
from ..xml_source import Element, TextSite
from .literals import dedented, nanoseconds
from .markup import foreign, inner_elements
from .tags import Tag
from .values import has_body, read_json, read_payload, read_src, read_value


@dataclass(frozen=True, slots=True)
class _Place:
    owner: str
    """The state, after which inline charts are named."""
    depth: int = 0
    loops: int = 0


def read_block(tag: Tag, owner: str) -> Block:
    return _block(tag.contents(), _Place(owner))


def grouped(blocks: list[Block]) -> Block:
    """Several handlers of one state, each of which fails alone."""
    return blocks[0] if len(blocks) == 1 else tuple(map(Group, blocks))


def read_condition(tag: Tag) -> Holds | None:
    code = tag.code("cond")
    return Holds(code, site=code.site) if code else None


def read_script(tag: Tag) -> Script | None:
    """None if there is nothing in it."""
    for child in inner_elements(tag.element):
        message = f"<{child.name}> cannot stand in <script>"
        advice = "put the script in <![CDATA[ ]]>"
        tag.error("misplaced-element", child, message, advice)
    site: Site
    if tag.get("src"):
        if tag.element.text_start:
            tag.conflict(tag.key("src"), '"src"', "content")
        text, site = dedented("\n" + read_src(tag)), tag.at("src")
    else:
        text, site = dedented(tag.element.text), TextSite(tag.element)
    tag.scope.mention(text)
    return Script(Code(text, site=site)) if text else None


def _block(parts: Iterable[Tag | Element], place: _Place) -> Block:
    items = [_item(p, place) if isinstance(p, Tag) else foreign(p) for p in parts]
    return tuple(item for item in items if item is not None)


def _item(tag: Tag, place: _Place) -> Item | None:
    match tag.kind:
        case "if" | "foreach":
            return _nested(tag, place)
        case "script":
            return read_script(tag)
        case "send":
            return _send(tag)
        case "assign":
            return _store(tag, place)
    tag.leaf()
    match tag.kind:
        case "raise":
            tag.need("event")
            return Raise(tag.get("event"), read_json(tag, "crucible:data"))
        case "log":
            return Log(tag.values.get("label", ""), tag.code("expr"), site=tag.element)
        case "cancel":
            tag.need("sendid", "sendidexpr")
            return Cancel(tag.either("sendid"), site=tag.element)
    tag.need("name")
    params = read_json(tag, "params", dict, "a JSON object") or EMPTY
    ref = Ref(tag.values.get("name", ""), params, site=tag.at("name"))
    return Action(ref) if tag.kind == "crucible:action" else Assign(ref)


def _nested(tag: Tag, place: _Place) -> Item | None:
    loops = place.loops + (tag.kind == "foreach")
    place = replace(place, depth=place.depth + 1, loops=loops)
    if place.depth > limits.CONTENT_DEPTH:
        message = f"<if> and <foreach> are nested more than {limits.CONTENT_DEPTH} deep"
    elif loops > limits.LOOP_DEPTH:
        message = f"<foreach> is nested more than {limits.LOOP_DEPTH} deep"
    else:
        return _if(tag, place) if tag.kind == "if" else _foreach(tag, place)
    tag.error("too-deep", tag.element, message, "flatten it")
    return None


def _foreach(tag: Tag, place: _Place) -> Foreach:
    array = tag.needed_code("array")
    if "item" not in tag.values:  # one that is not a name must fail at run time
        tag.need("item")
    block = _block(tag.contents(), place)
    return Foreach(array, tag.get("item"), tag.get("index"), block, site=tag.element)


def _if(tag: Tag, place: _Place) -> If:
    branches: list[tuple[Tag, list[Tag | Element]]] = [(tag, [])]
    for part in tag.contents():
        if not isinstance(part, Tag) or part.kind not in ("elseif", "else"):
            branches[-1][1].append(part)
            continue
        if branches[-1][0].kind == "else":
            message = f"{part} comes after <else>, so it is never reached"
            advice = "an <if> has at most one <else>, which is its last branch"
            tag.error("misplaced-element", part.element, message, advice)
        if has_body(part):
            message = f"{part} holds nothing: it only divides the actions of its <if>"
            advice = "end its tag with />, and put the actions after it"
            tag.error("misplaced-element", part.element, message, advice)
        branches.append((part, []))
    cases = [
        Case(_test(head), _block(parts, place), site=head.element)
        for head, parts in branches
    ]
    return If(tuple(cases), site=tag.element)


def _test(head: Tag) -> Holds | None:
    if head.kind == "else":
        return None
    if condition := read_condition(head):
        return condition
    site = head.at("cond")
    if "cond" in head.values:
        message = f"the condition of {head} is empty, so it always holds"
        head.warn("bad-value", site, message, "write a condition")
    else:
        head.need("cond")
    return Holds(Code("true", site=site), site=site)


def _store(tag: Tag, place: _Place) -> Store:
    if "expr" not in tag.values and not has_body(tag):
        tag.need("expr")
    location = tag.needed_code("location")
    return Store(location, read_value(tag, place.owner), site=tag.element)


def _send(tag: Tag) -> Send:
    found = tag.children()
    if "content" not in found and not (tag.get("type") or tag.get("typeexpr")):
        tag.need("event", "eventexpr")
    tag.exclude("id", "idlocation")
    return Send(
        tag.either("event"),
        tag.either("target"),
        tag.either("type"),
        tag.get("id"),
        tag.code("idlocation"),
        _delay(tag),
        read_payload(tag, found),
        site=tag.element,
    )


def _delay(tag: Tag) -> int | Code:
    text, site = tag.either("delay"), tag.at("delay")
    if isinstance(text, Code) or not text:
        return text or 0
    if (delay := nanoseconds(text)) is None:
        advice = 'write a number and its unit, as in "200ms", "1.5s" or "5m"'
        advice += '; an expression goes in "delayexpr"'
        tag.error("bad-value", site, f"{quote(text)} is not a time", advice)
    elif delay > LONGEST_DELAY:
        message = f"the delay {quote(text)} is longer than 292 years"
        tag.error("bad-value", site, message, "shorten it")
    elif delay and text[-1].isdigit():
        message = f"the delay {quote(text)} has no unit; it is read as milliseconds"
        tag.warn("bad-value", site, message, f'write "{text}ms" or "{text}s"')
    return delay or 0
