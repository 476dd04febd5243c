"""From text to a tree of elements. No entity is expanded, and nothing else is opened."""

from __future__ import annotations

import re
from typing import NoReturn
from xml.parsers import expat

from .. import limits
from ..diagnostics import ChartError, Diagnostic, quote
from .xml_source import ATTRIBUTE, Element, Qualified, XmlSource
from .xml_text import decode_xml

_ENTITY = re.compile(r"&(?!#|(?:lt|gt|amp|quot|apos);)([^\s;&<]*+);")
_OPEN_VALUE = re.compile(r"""=\s*(?:"[^"<]*|'[^'<]*)\Z""")
_NEAR = 2000  # characters around a fault that are searched for its cause


def parse_xml(data: str | bytes, file: str) -> Element:
    """Raises `ChartError` if nothing can be read. Lesser faults are in the source's."""
    text, warnings = decode_xml(data, file)
    source = XmlSource(text, file)
    source.problems += warnings
    return _Builder(source).run()


class _Builder:
    def __init__(self, source: XmlSource) -> None:
        self.source = source
        body = source.text.lstrip()  # XML allows no white space before a declaration
        self.data = body.encode("utf-8", "surrogatepass")
        self.byte, self.character = 0, len(source.text) - len(body)
        self.top = Element(source, 0, "", "", "", {}, ())
        self.open = [self.top]
        self.count = 0
        self.has_doctype = False
        # Not left to expat, which would hide the prefixes that the places go by.
        self.namespaces = {"": "", "xml": "http://www.w3.org/XML/1998/namespace"}
        self.shadowed: list[dict[str, str | None]] = []
        self.parser = expat.ParserCreate("utf-8")

    def run(self) -> Element:
        parser = self.parser
        parser.StartElementHandler = self.start
        parser.EndElementHandler = self.end
        parser.CharacterDataHandler = self.characters
        parser.StartDoctypeDeclHandler = self.doctype
        parser.EntityDeclHandler = self.entity
        parser.AttlistDeclHandler = self.attribute_list
        parser.SkippedEntityHandler = self.skipped
        try:
            parser.Parse(self.data, True)
        except expat.ExpatError as error:
            at = self.offset(parser.ErrorByteIndex)
            self.refuse("xml-syntax", at, *self.explain(error.code, at))
        return self.top.children[0]

    def offset(self, byte: int) -> int:
        """In characters. Each call goes on from the last, so a long line costs no more."""
        if byte > self.byte:
            self.character += len(self.data[self.byte : byte].decode("utf-8", "ignore"))
            self.byte = byte
        return self.character

    def here(self) -> int:
        return self.offset(self.parser.CurrentByteIndex)

    def refuse(self, code: str, at: int, message: str, advice: str) -> NoReturn:
        problem = Diagnostic(code, message, self.source.location(at, at), help=advice)
        raise ChartError([*self.source.problems, problem]) from None

    def start(self, name: str, written: dict[str, str]) -> None:
        at = self.here()
        self.count += 1
        if self.count > limits.XML_ELEMENTS:
            message = f"the file has more than {limits.XML_ELEMENTS:,} elements"
            self.refuse("too-large", at, message, "split the chart")
        if len(self.open) > limits.XML_DEPTH:
            message = f"elements are nested more than {limits.XML_DEPTH} deep"
            self.refuse("too-deep", at, message, "flatten the chart")
        if self.has_doctype:
            self.check_values(at + 1 + len(name))
        shadowed: dict[str, str | None] = {}
        prefixed = {}
        for key in [key for key in written if ":" in key or key == "xmlns"]:
            value = written.pop(key)
            if key == "xmlns" or key.startswith("xmlns:"):
                shadowed.setdefault(key[6:], self.namespaces.get(key[6:]))
                self.namespaces[key[6:]] = value.strip()
            else:
                prefixed[key] = value
        qualified = [Qualified(k, *self.resolve(k, at), v) for k, v in prefixed.items()]
        element = Element(
            self.source, at, name, *self.resolve(name, at), written, tuple(qualified)
        )
        self.open[-1].content.append(element)
        self.open.append(element)
        self.shadowed.append(shadowed)

    def resolve(self, name: str, at: int) -> tuple[str, str]:
        prefix, _, local = name.rpartition(":")
        if prefix not in self.namespaces:
            self.namespaces[prefix] = f"{prefix}:"  # so that it is said once
            start = self.source.text.find(name, at)
            self.source.problems.append(
                Diagnostic(
                    "xml-syntax",
                    f"the prefix {quote(prefix)} is not declared",
                    self.source.location(start, start + len(prefix)),
                    help=f'add xmlns:{prefix}="..." to the root element',
                )
            )
        return self.namespaces[prefix], local or name

    def end(self, name: str) -> None:
        self.open.pop()
        for prefix, namespace in self.shadowed.pop().items():
            if namespace is None:
                del self.namespaces[prefix]
            else:
                self.namespaces[prefix] = namespace

    def characters(self, text: str) -> None:
        element = self.open[-1]
        element.content.append(text)
        if not element.text_start and text.strip():
            element.text_start = self.here()

    def doctype(self, *_: object) -> None:
        self.has_doctype = True

    def entity(self, name: str, *_: object) -> None:
        at = max(0, self.source.text.rfind("<!ENTITY", 0, self.here()))
        message = f"the entity {quote(name)} is defined here, and entities are refused"
        advice = "write its text where it is used, and remove the definition"
        self.refuse("xml-entity", at, message, advice)

    def attribute_list(
        self, element: str, name: str, kind: str, default: str | None, required: int
    ) -> None:
        if default is not None:
            message = f"the DOCTYPE gives {quote(name)} a default, which is refused"
            advice = f"write the attribute on each <{element}>"
            self.refuse("xml-entity", self.here(), message, advice)

    def skipped(self, name: str, is_parameter: int) -> None:
        self.refuse("xml-syntax", self.here(), *_undefined(name))

    def check_values(self, position: int) -> None:
        """Where there may be a DTD, expat drops an unknown entity from a value."""
        while match := ATTRIBUTE.match(self.source.text, position):
            position = match.end()
            if entity := _ENTITY.search(self.source.text, *match.span(2)):
                self.refuse("xml-syntax", entity.start(), *_undefined(entity[1]))

    def explain(self, code: int, at: int) -> tuple[str, str]:
        text, reason = self.source.text, expat.ErrorString(code) or ""
        before, rest = text[max(0, at - _NEAR) : at], text[at : at + _NEAR]
        if not text.strip():
            return "the file is empty", "write a chart in it: <scxml>...</scxml>"
        if reason == expat.errors.XML_ERROR_UNDEFINED_ENTITY:
            return _undefined(entity[1] if (entity := _ENTITY.search(rest)) else "")
        is_unclosed = reason == expat.errors.XML_ERROR_TAG_MISMATCH or not rest.strip()
        if is_unclosed and (last := self.open[-1]) is not self.top:
            message = f"<{last.name}> of line {last.locate().line} is not closed"
            return message, f"close it with </{last.name}>, or end its tag with />"
        reason = reason.replace("not well-formed (invalid token)", "unexpected text")
        return f"this is not well-formed XML: {reason}", _advice(reason, before, rest)


def _undefined(name: str) -> tuple[str, str]:
    message = f"the entity &{name[:40]}; is not one of XML's own"
    return message, "write the character itself, or its number, as in &#160;"


def _advice(reason: str, before: str, rest: str) -> str:
    first = rest[:1]
    if reason == expat.errors.XML_ERROR_DUPLICATE_ATTRIBUTE:
        return "remove one of the two"
    if reason == expat.errors.XML_ERROR_MISPLACED_XML_PI:
        return "move <?xml ...?> to the very start of the file"
    if rest.startswith("```"):
        return "remove the Markdown fence (```) from around the chart"
    if reason == expat.errors.XML_ERROR_JUNK_AFTER_DOC_ELEMENT:
        return "a file holds one chart: remove what follows its last tag"
    if reason.startswith("unclosed"):
        return "close it; the file may have been cut short"
    if re.search(r"&[\w#]*\Z", before):
        return "write & as &amp;"
    if first == "<" and _OPEN_VALUE.search(before):
        return "write < as &lt; in a value, or close the quote before it"
    if before.endswith("<"):
        return "write < as &lt;, or put the text in <![CDATA[ ]]>"
    if before.endswith("--"):
        return "a comment cannot have -- inside it"
    if first and first in "\u2018\u2019\u201c\u201d\u201e":
        return f'values take straight quotes ("), not {first}'
    if first and not first.isprintable() and first not in "\t\n":
        return f"remove the invisible character U+{ord(first):04X}"
    if before.rstrip().endswith("="):
        return "put the value in quotes"
    if not before.strip():
        return "remove what comes before the first tag"
    return "look for a missing quote, space or bracket just before this place"
