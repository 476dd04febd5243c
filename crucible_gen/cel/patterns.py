"""Regular expressions: the part of RE2's syntax that `re` can match in the same way."""

from __future__ import annotations

import re

_ESCAPE = r"\\[!-/:-@\[-`{-~nrtf]"
_MEMBER = rf"(?:{_ESCAPE}|[^\\\[\]-])"
_ITEM = re.compile(rf"\\[dws]|({_MEMBER})(?:-({_MEMBER}))?|-")
_TOKEN = re.compile(
    rf"""(?P<set>\[\^?+-?+(?:\\[dws]|{_MEMBER}(?:-{_MEMBER})?)++-?\])
    |(?P<repeat>(?:[*+?]|\{{(?:0|[1-9][0-9]{{0,3}})(?:,(?:0|[1-9][0-9]{{0,3}})?)?\}})\??)
    |(?P<mark>[|^$]|\\[Abz]|\((?:\?:|(?!\?)))
    |{_ESCAPE}|\\[dDwWsS]|[^\\\[{{(]""",
    re.VERBOSE,
)
_BLANKS = r"\t\n\f\r "  # RE2's \s has no vertical tab
_SPELLINGS = {"$": r"\Z", r"\z": r"\Z", r"\s": f"[{_BLANKS}]", r"\S": f"[^{_BLANKS}]"}
_MOST_REPEATS = 1000  # RE2's limit on the product of nested counts


def translate(pattern: str) -> str:
    """Raises `ValueError`, with the name of the first construct that is refused."""
    written, at, repeatable = [], 0, False
    counts, last = [
        1
    ], 1  # the greatest product in each open group, and in the last atom
    while at < len(pattern):
        token = _TOKEN.match(pattern, at)
        if token is None or (token["repeat"] and not repeatable):
            raise ValueError(f"`{pattern[at : at + 4]}` in a pattern")
        text = token[0]
        if token["repeat"]:
            last *= max([1, *map(int, re.findall("[0-9]+", text))])
        else:
            last = counts.pop() if text == ")" and len(counts) > 1 else 1
            counts += [1] * (text[0] == "(")
        counts[-1] = max(counts[-1], last)
        if last > _MOST_REPEATS or len(counts) > 50:
            raise ValueError("a pattern that repeats or nests so much")
        written.append(_set(text) if token["set"] else _SPELLINGS.get(text, text))
        at, repeatable = token.end(), not (token["repeat"] or token["mark"])
    try:
        return re.compile("".join(written), re.ASCII).pattern
    except re.error as error:
        raise ValueError(f"a malformed pattern ({error.msg})") from None


def _set(text: str) -> str:
    """Members are escaped, since `re` reserves `&&`, `||` and the like."""
    opening = "[^" if text[1] == "^" else "["
    items = []
    for item in _ITEM.finditer(text[len(opening) : -1]):
        ends = [end for end in item.groups() if end] or [item[0]]
        spelt = [end if end[0] == "\\" else re.escape(end) for end in ends]
        items.append(_BLANKS if item[0] == r"\s" else "-".join(spelt))
    return f"{opening}{''.join(items)}]"
