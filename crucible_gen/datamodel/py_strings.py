"""The f-strings that every supported Python reads alike.

3.12 changed their grammar, and `ast.parse` cannot be asked for the old one. What only one
of the two grammars takes is refused here, so that a chart compiles to the same text on all.
"""

from __future__ import annotations

import re

from .refusals import Refusal, Unreadable

_STRING = r"""(?P<prefix>\w*+) (?P<quote>'''|\"\"\"|'|")
    (?P<body>(?:\\.|(?!(?P=quote))[^\\])*+) (?P<end>(?P=quote))?"""
_FLAGS = re.VERBOSE | re.DOTALL
_IN_CODE = re.compile(rf"\#[^\n]* | {_STRING} | \w+", _FLAGS)
_IN_FIELD = re.compile(rf"{_STRING} | !\w\s | \w+ | .", _FLAGS)
_IN_TEXT = re.compile(r"\\N\{[^{}]*\} | \\[^{}] | \{\{ | \}\} | .", _FLAGS)
_IN_RAW_TEXT = re.compile(r"\{\{ | \}\} | .", _FLAGS)
_SHOWN = re.compile(r"(.*)=\s*+(?:!\w)?", re.DOTALL)
"""`{x=}`. Some versions show the wrong text for `{a != b=}`, and inside a format."""
_ADVICE = "give the inner strings another kind of quote, or join the parts with +"


def check_f_strings(code: str) -> None:
    for found in _IN_CODE.finditer(code):
        _check(found)


def _check(string: re.Match[str]) -> None:
    prefix, body = (string["prefix"] or "").lower(), string["body"]
    if prefix in ("f", "fr", "rf"):
        if len(string["quote"]) == 1 and "\n" in body.replace("\\\n", ""):
            raise _refusal()
        _text(body, 0, _IN_RAW_TEXT if "r" in prefix else _IN_TEXT, 0)


def _text(body: str, at: int, pieces: re.Pattern[str], fields: int) -> int:
    """Where it ends. Inside `fields` it is a format, and ends with its field."""
    while piece := pieces.match(body, at):
        if fields and piece[0][0] == "}":
            return at + 1
        if fields and piece[0].startswith(("{{", "\\")):
            raise _refusal()
        at = _field(body, at + 1, pieces, fields) if piece[0] == "{" else piece.end()
    if fields:
        raise _refusal()
    return at


def _field(body: str, at: int, pieces: re.Pattern[str], fields: int) -> int:
    depth = 0
    for token in _IN_FIELD.finditer(body, at) if fields < 2 else ():
        text = token[0]
        is_open = token["quote"] and not token["end"]
        is_spaced = text[0] == "!" and len(text) > 1
        is_bare_loop = text == "for" and not depth
        if "\\" in text or text == "#" or is_open or is_spaced or is_bare_loop:
            break
        if text in ("}", ":") and not depth:
            end = token.end()
            shown = _SHOWN.fullmatch(body, at, token.start())
            if shown and (fields or {"!", "#"} & set(shown[1])):
                break
            return end if text == "}" else _text(body, end, pieces, fields + 1)
        depth += (text in ("(", "[", "{")) - (text in (")", "]", "}"))
        _check(token)
    raise _refusal()


def _refusal() -> Refusal:
    return Unreadable("not every Python can read this f-string", _ADVICE)
