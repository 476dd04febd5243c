"""XML elements as text. All escaping is done here."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from ....diagnostics import NOWHERE, Site, quote
from ...conversion.remarks import Remarks

NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
"""XML 1.0 has no way to write these, not even as references."""

_IN_TEXT = {ord("&"): "&amp;", ord("<"): "&lt;", ord(">"): "&gt;"} | {
    code: f"&#{code};" for code in (13, *range(0x7F, 0xA0), 0x2028, 0x2029)
}
_IN_ATTRIBUTES = _IN_TEXT | {9: "&#9;", 10: "&#10;"}


@dataclass(slots=True)
class Element:
    tag: str
    attributes: Mapping[str, str | None] = field(default_factory=dict)
    """Those that are None are left out."""
    children: Iterable[Element | Verbatim] = ()
    text: str = ""
    site: Site = NOWHERE


@dataclass(slots=True)
class Verbatim:
    """An element that is known to be well formed."""

    text: str


def json_text(value: Any) -> str:
    text = json.dumps(value, ensure_ascii=False)
    return NOT_XML.sub(lambda match: f"\\u{ord(match[0]):04x}", text)


def document(root: Element, remarks: Remarks) -> str:
    written = ['<?xml version="1.0" encoding="UTF-8"?>', *lines(root, remarks)]
    return "\n".join(written) + "\n"


def lines(root: Element, remarks: Remarks) -> Iterator[str]:
    pending: list[tuple[Element | Verbatim, str]] = [(root, "")]
    while pending:
        node, indent = pending.pop()
        if isinstance(node, Verbatim):
            yield indent + node.text
            continue
        given = {k: v for k, v in node.attributes.items() if v is not None}
        for text in (*given.values(), node.text):
            if found := NOT_XML.search(text):
                message = f"XML cannot hold the U+{ord(found[0]):04X} in {quote(text)}"
                remarks.refuses(node.site, message, "take that character out")
        head = node.tag + "".join(f" {k}={_quoted(v)}" for k, v in given.items())
        if children := list(node.children):
            yield f"{indent}<{head}>"
            pending.append((Verbatim(f"</{node.tag}>"), indent))
            pending += [(child, f"{indent}  ") for child in reversed(children)]
        elif node.text:
            yield f"{indent}<{head}>{node.text.translate(_IN_TEXT)}</{node.tag}>"
        else:
            yield f"{indent}<{head}/>"


def _quoted(value: str) -> str:
    text = value.translate(_IN_ATTRIBUTES)
    if '"' in text and "'" not in text:
        return f"'{text}'"
    return '"' + text.replace('"', "&quot;") + '"'
