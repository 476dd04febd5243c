"""ECMAScript's tokens."""

from __future__ import annotations

import re
from typing import Any, Literal, NamedTuple, NoReturn

from crucible_runtime.datamodel.js import SPACE, tidy

from .refusals import Refusal, Unreadable, shown

_RESERVED = (
    "await break case catch class const continue debugger default delete do else enum "
    "export extends finally for function if import in instanceof let new return super "
    "switch this throw try typeof var void while with yield"
)
RESERVED = frozenset(_RESERVED.split())
_BREAKS = "\n\r\u2028\u2029"
_GAP = re.compile(rf"(?:[{SPACE}]+|//[^{_BREAKS}]*|/\*.*?\*/)*+", re.DOTALL)
_TOKEN = re.compile(
    r"""(?P<number> 0[xX][0-9a-fA-F]+ | 0[oO][0-7]+ | 0[bB][01]+
          | (?: (?:0|[1-9][0-9]*)(?:\.[0-9]*)? | \.[0-9]+ ) (?:[eE][+-]?[0-9]+)? )
      | (?P<name> (?:[^\W\d]|\$)[\w$]* )
      | (?P<string> '(?:\\\r\n|\\.|[^\\'\n\r])*+' | "(?:\\\r\n|\\.|[^\\"\n\r])*+" )
      | (?P<mark> \.\.\. | [=!]==? | => | \+\+ | -- | \?\.(?![0-9])
          | (?: >>> | << | >> | \*\* | && | \|\| | \?\? | [-+*/%&|^<>] ) =?
          | [][(){}.,;:?=!~`] )""",
    re.VERBOSE | re.DOTALL,
)
_TEMPLATE_TEXT = re.compile(r"((?:\\.|\$(?!\{)|[^\\`$])*+)(`|\$\{)", re.DOTALL)
_ESCAPE = re.compile(
    r"\\(?:x([0-9a-fA-F]{2})|u([0-9a-fA-F]{4})|u\{([0-9a-fA-F]+)\}|(\r\n|0[0-9]|.))",
    re.DOTALL,
)
_ESCAPED = dict(zip("bfnrtv0", "\b\f\n\r\t\v\0", strict=True))


class Token(NamedTuple):
    kind: Literal["number", "name", "string", "mark", "end"]
    text: str
    value: Any = None
    starts_line: bool = False


def unreadable(detail: str) -> NoReturn:
    raise Unreadable(f"it cannot be read as ECMAScript ({detail})")


class Scanner:
    """Gives one token at a time, since a template's text is not made of tokens."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.position = 0

    def next(self) -> Token:
        gap = _GAP.match(self.source, self.position)
        assert gap
        starts_line = any(character in gap[0] for character in _BREAKS)
        if gap.end() == len(self.source):
            return Token("end", "")
        found = _TOKEN.match(self.source, gap.end())
        if not found:
            unreadable(f"unexpected {shown(self.source[gap.end()])}")
        self.position, text = found.end(), found[0]
        match found.lastgroup:
            case "number":
                if re.match(r"[\w$]", self.source[self.position : self.position + 1]):
                    unreadable("a malformed number")
                return Token("number", text, _number(text), starts_line)
            case "string":
                return Token("string", text, _unescape(text[1:-1]), starts_line)
            case "name":
                return Token("name", text, None, starts_line)
        return Token("mark", text, None, starts_line)

    def template_text(self) -> tuple[str, bool]:
        """The text up to the next `${` or the end, and whether that is the end."""
        found = _TEMPLATE_TEXT.match(self.source, self.position)
        if not found:
            unreadable("a template is not closed")
        self.position = found.end()
        return _unescape(re.sub("\r\n?", "\n", found[1])), found[2] == "`"


def _number(text: str) -> float:
    is_prefixed = text[1:2] in tuple("xXoObB")
    if len(text) > 250 or not is_prefixed and float(text) == float("inf"):
        raise Refusal("a number is too large")
    value: float = tidy(float(int(text, 0) if is_prefixed else text))
    return value


def _unescape(body: str) -> str:
    text = _ESCAPE.sub(_character, body)
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")


def _character(found: re.Match[str]) -> str:
    other = found[4]
    if other is None:
        code = int(found[1] or found[2] or found[3], 16)
        if code <= 0x10FFFF:
            return chr(code)
    elif other in _ESCAPED:
        return _ESCAPED[other]
    elif other[0] not in "0123456789xu":
        return "" if other[0] in _BREAKS else other
    unreadable("a malformed escape")
