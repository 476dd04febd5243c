"""The elements that give a value: `<data>`, `<content>`, `<param>` and their like."""

from __future__ import annotations

from typing import Any

from ... import limits
from ...diagnostics import ChartError, Site, quote
from ...model import Code, Param, Payload, Value
from ..text import decode, is_xml
from ..xml_source import Element, TextSite
from ..xml_text import decode_xml
from .literals import NotJson, TooDeep, json_value, literal, normalised
from .markup import inner_elements, markup
from .tags import Tag, kind_of


def has_body(tag: Tag) -> bool:
    return bool(tag.element.text_start or inner_elements(tag.element))


def inline_chart(tag: Tag) -> Element | None:
    """The `<scxml>` that is all that it holds."""
    inner = inner_elements(tag.element)
    if len(inner) != 1 or tag.element.text_start:
        return None
    return inner[0] if kind_of(inner[0], tag.scope) == "scxml" else None


def read_value(tag: Tag, owner: str = "") -> Value:
    """From `expr`, `src` or the body. With an `owner`, `<scxml>` there is compiled."""
    tag.exclude("expr", "src")
    for name in ("expr", "src"):
        if tag.get(name) and has_body(tag):
            tag.conflict(tag.key(name), quote(name), "content")
    if code := tag.code("expr"):
        return code
    if tag.get("src"):
        return _from_text(tag, read_src(tag), tag.at("src"))
    if owner and (chart := inline_chart(tag)):
        return tag.scope.family.add_inline(chart, owner, tag.scope)
    if inner_elements(tag.element):
        return markup(tag.element.content, is_data=True)
    return _from_text(tag, tag.element.text, TextSite(tag.element))


def read_src(tag: Tag) -> str:
    """The text of the file. Empty if it cannot be had, which has been reported."""
    family = tag.scope.family
    if (key := family.find(tag.get("src"), tag.at("src"), tag.scope)) is None:
        return ""
    data, file = family.folder.content(key), family.folder.shown(key)
    try:
        text, found = (
            decode_xml(data, file) if is_xml(data) else (decode(data, file), [])
        )
    except ChartError as error:
        text, found = "", list(error.diagnostics)
    family.problems += found
    return text


def _from_text(tag: Tag, text: str, site: Site) -> Value:
    if not (text := text.strip()):
        return None
    tag.scope.mention(text)
    try:
        return literal(text)
    except TooDeep:
        _too_deep(tag, site)
        return None
    except NotJson:
        is_code = text[0] in "{[("
    except ValueError:
        is_code = text[0] in "{[" and tag.scope.is_ecmascript
    return Code(text, site=site) if is_code else normalised(text)


def read_json(tag: Tag, name: str, kind: type = object, wanted: str = "JSON") -> Any:
    """An attribute of ours. None if it is absent or wrong."""
    if not (text := tag.get(name)):
        return None
    reason = ""
    try:
        if isinstance(value := json_value(text), kind):
            return value
    except TooDeep:
        _too_deep(tag, tag.at(name))
        return None
    except ValueError as error:
        reason = f": {getattr(error, 'msg', error)}"
    message = f"{quote(name)} must be {wanted}{reason}"
    advice = "write JSON, with single quotes around the attribute's value"
    tag.error("bad-value", tag.at(name), message, advice)
    return None


def _too_deep(tag: Tag, site: Site) -> None:
    message = f"this value is nested more than {limits.VALUE_DEPTH} deep"
    tag.error("too-deep", site, message, "flatten it")


def read_params(tag: Tag, found: dict[str, list[Tag]]) -> tuple[Param, ...]:
    params = [
        Param(name, Code(name, site=site), True, site=site)
        for name, site in tag.words("namelist")
    ]
    for param in found.get("param", ()):
        param.leaf()
        param.need("name")
        param.exclude("expr", "location")
        if not param.values.keys() & {"expr", "location"}:
            param.need("expr", "location")
        is_location = not param.get("expr") and "location" in param.values
        name = "location" if is_location else "expr"
        value = param.code(name) or Code("", site=param.at(name))
        params.append(Param(param.get("name"), value, is_location, site=param.element))
    return tuple(params)


def read_payload(tag: Tag, found: dict[str, list[Tag]]) -> Payload:
    params = read_params(tag, found)
    if (content := tag.one(found, "content")) is None:
        return Payload(params)
    if params:
        other = '"namelist"' if tag.get("namelist") else "<param>"
        tag.conflict(content.element, other, "<content>")
    return Payload(content=read_value(content))
