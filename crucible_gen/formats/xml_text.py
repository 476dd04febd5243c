"""From the bytes of an XML file to text.

The first bytes tell the width of a character, and so cannot lie. Only where they leave
it open does the declaration choose the code page.
"""

from __future__ import annotations

import codecs
import json
import re
from dataclasses import replace

from ..diagnostics import ChartError, Diagnostic, Location, quote
from .text import EBCDIC_XML, check_size, plain_lines, undecodable

_DECLARED = re.compile(r"""\s*+<\?xml\s[^>]*?\bencoding\s*+=\s*+["']([^"'>\n]*)["']""")
_ROOT = re.compile(
    r"(?:[^<]++|<!--.*?-->|<\?.*?\?>|<!(?!--))*+<(?:[^\s<>/:]++:)?([^\s<>/]++)",
    re.DOTALL,
)
_HEAD = 4096  # bytes in which a declaration is looked for
# Registered names that Python does not know.
_ALIASES = {
    "unicode": "utf-16",
    "ucs-2": "utf-16",
    "iso-10646-ucs-2": "utf-16",
    "ucs-4": "utf-32",
    "iso-10646-ucs-4": "utf-32",
    "windows-31j": "cp932",
    "x-sjis": "shift_jis",
    "windows-874": "cp874",
    "windows-949": "cp949",
    "x-mac-roman": "mac-roman",
}
_NOT_CODE_PAGES = ("idna", "punycode", "unicode-escape", "raw-unicode-escape")


def root_name(data: bytes) -> str:
    """The local name of the first element, even of a file that is not well formed."""
    match = _ROOT.match(data.decode(_apparent(data), "replace"))
    return match[1] if match else ""


def decode_xml(data: str | bytes, file: str) -> tuple[str, list[Diagnostic]]:
    """The text, with `\\n` for every line ending, and warnings about its encoding."""
    check_size(data, file)
    if isinstance(data, str):
        return plain_lines(data), []
    apparent = _apparent(data)
    head = plain_lines(data[:_HEAD].decode(apparent, "replace"))
    if not (match := _DECLARED.match(head)):
        return _decode(data, apparent, file, ""), []
    name, where = match[1], _place(match, file)

    def doubt(fact: str, advice: str) -> list[Diagnostic]:
        message = f"the file declares the encoding {quote(name)}, but {fact}"
        return [Diagnostic("bad-encoding", message, where, "warning", help=advice)]

    declared = _codec(name)
    is_open = apparent in ("utf-8", "cp037")
    if declared is None and is_open:
        message = f"the encoding {quote(name)} is not known"
        advice = 'save the file as UTF-8, and declare encoding="UTF-8"'
        raise ChartError([Diagnostic("bad-encoding", message, where, help=advice)])
    if declared is None or not is_open or not _spells_the_same(declared, apparent):
        text, actual = _decode(data, apparent, file, ""), _family(apparent)
        if declared and _family(declared) == actual:
            return text, []
        fact = f"it was saved as {actual}, and is read as that"
        return text, doubt(fact, f'declare encoding="{actual}"')
    text = _decode(data, declared, file, name)
    if _family(declared) != "UTF-8" and _looks_like_utf8(data):
        fact = "it looks like UTF-8; it is read as declared"
        return text, doubt(fact, 'if it is, declare encoding="UTF-8"')
    if declared == "iso8859-1" and re.search("[\x80-\x9f]", text):
        fact = "it has bytes that are control codes there, and text in Windows-1252"
        return text, doubt(fact, 'if it is that, declare encoding="windows-1252"')
    return text, []


def _apparent(data: bytes) -> str:
    return "cp037" if data.startswith(EBCDIC_XML) else json.detect_encoding(data)


def _codec(name: str) -> str | None:
    try:
        codec = codecs.lookup(_ALIASES.get(name.lower(), name)).name
        "<".encode(codec)  # refuses those that are not for text, such as zlib
    except (LookupError, ValueError):
        return None
    return None if codec in _NOT_CODE_PAGES else codec


def _family(codec: str) -> str:
    match = re.match(r"utf-\d+", codec)
    return (match[0] if match else codec).upper()


def _spells_the_same(declared: str, apparent: str) -> bool:
    return "<?xml".encode(apparent).decode(declared, "replace") == "<?xml"


def _looks_like_utf8(data: bytes) -> bool:
    return not data.isascii() and data.decode("utf-8", "ignore").encode() == data


def _place(match: re.Match[str], file: str) -> Location:
    before = match.string[: match.start(1)].split("\n")
    text = match.string.split("\n")[len(before) - 1]
    return Location(file, len(before), len(before[-1]) + 1, len(match[1]), text)


def _decode(data: bytes, codec: str, file: str, declared: str) -> str:
    if codec == "utf-8-sig":  # so that an error's offset counts from the text
        data, codec = data.removeprefix(codecs.BOM_UTF8), "utf-8"
    try:
        return plain_lines(data.decode(codec))
    except UnicodeDecodeError as error:
        problem = undecodable(error, codec, file)
    if declared:
        if _looks_like_utf8(data):
            cause = "it was saved as UTF-8"
        else:
            cause = "it was saved in another, such as Windows-1252"
        note = f"it declares the encoding {quote(declared)}, but {cause}"
        problem = replace(problem, note=note)
    advice = "declare the encoding that it has, or save and declare it as UTF-8"
    raise ChartError([replace(problem, help=advice)])
