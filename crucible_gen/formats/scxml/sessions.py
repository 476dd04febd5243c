"""`<invoke>`."""

from __future__ import annotations

from ...diagnostics import quote
from ...model import Code, Payload, Session, Text
from .blocks import read_block
from .tags import Tag
from .values import has_body, inline_chart, read_params, read_value
from .vocabulary import CHART_TYPES


def read_session(tag: Tag, owner: str) -> Session | None:
    """None if its chart cannot be had, so that the checks do not say so again."""
    found = tag.children()
    content, finalize = tag.one(found, "content"), tag.one(found, "finalize")
    kind, src = tag.either("type"), tag.either("src")
    params = read_params(tag, found)
    payload = Payload(params)
    is_chart = isinstance(kind, Code) or kind in CHART_TYPES
    if is_chart:
        src = _child(tag, src, content, owner)
        tag.scope.family.is_dynamic |= isinstance(src, Code)
    elif content:
        if params:
            tag.conflict(content.element, "params", "<content> for a service")
        payload = Payload(content=read_value(content))
    tag.exclude("id", "idlocation")
    session = Session(
        src,
        kind,
        tag.get("id"),
        tag.code("idlocation"),
        payload,
        tag.choice("autoforward", "false", "true") == "true",
        read_block(finalize, owner) if finalize else None,
        site=tag.element,
    )
    return session if src or not is_chart else None


def _child(tag: Tag, src: Text, content: Tag | None, owner: str) -> Text:
    """The key of the chart, or code that gives it."""
    family = tag.scope.family
    if content and src:
        name = "srcexpr" if isinstance(src, Code) else "src"
        tag.conflict(content.element, quote(name), "<content>")
    if content:
        return _content(content, owner)
    if isinstance(src, Code):
        return src
    if not src:
        if not tag.slips & {"src", "srcexpr", "content", "type"}:
            message = "<invoke> does not say which chart to run"
            advice = 'give it "src", "srcexpr", or <content> with an <scxml> in it'
            tag.error("missing-attribute", tag.element, message, advice)
        return ""
    if "type" in tag.slips:  # it may be a service's, and no file
        return ""
    key = family.find(src, tag.at("src"), tag.scope)
    return key if key and family.add_file(key) else ""


def _content(content: Tag, owner: str) -> Text:
    if code := content.code("expr"):
        if has_body(content):
            content.conflict(content.key("expr"), '"expr"', "content")
        return code
    if chart := inline_chart(content):
        return content.scope.family.add_inline(chart, owner, content.scope)
    if not content.slips:
        message = "the <content> of this <invoke> is not one <scxml> element"
        advice = 'write the chart in it as XML, or give <invoke> a service\'s "type"'
        content.error("missing-element", content.element, message, advice)
    return ""
