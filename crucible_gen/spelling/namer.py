"""The one place where a chart's names become identifiers."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from keyword import iskeyword

from .characters import OLD

_BOUNDARY = re.compile(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
_LONGEST_PART = 40

# Each Python knows more of Unicode than the last, and allows more in an identifier. A
# name must be the same under all of them, so only the one version that they share counts.
_LATER_IN_WORDS = "\u200c\u200d\u30fb"  # old characters that Python 3.13 newly allows


def _is_in_word(character: str) -> bool:
    is_allowed = character != "_" and f"a{character}".isidentifier()
    return is_allowed and character not in _LATER_IN_WORDS


def snake_case(name: object) -> str:
    """`hasItems`, `has items` and `has-items` all give `has_items`.

    A name with no letter or digit is spelt out, so that `<` gives `less_than_sign`.
    """
    text = _BOUNDARY.sub("_", str(name))
    if text.isascii():
        words = re.findall("[a-z0-9]+", text.lower())
    else:
        known = "".join([" " if OLD.category(c) == "Cn" else c for c in text])
        folded = unicodedata.normalize(
            "NFKC", unicodedata.normalize("NFKC", known).lower()
        )
        words = "".join([c if _is_in_word(c) else " " for c in folded]).split()
        text = folded if known == text else text
    if not words:
        spelt = [
            unicodedata.name(c) if " " <= c <= "~" else f"u{ord(c):x}" for c in text
        ]
        words = re.findall("[a-z0-9]+", " ".join(spelt).lower())
    return "_".join(words) or "unnamed"


class Namer:
    """Hands out identifiers that differ from all it has handed out before."""

    def __init__(self) -> None:
        self._taken: set[str] = set()
        self._suffixes: dict[str, int] = {}

    def unique(self, wanted: str) -> str:
        name = wanted
        while name in self._taken:
            self._suffixes[wanted] = suffix = self._suffixes.get(wanted, 1) + 1
            name = f"{wanted}_{suffix}"
        self._taken.add(name)
        return name

    def function(self, prefix: str, *parts: object) -> str:
        """A name for a function, which is what a traceback shows."""
        words = [snake_case(part)[:_LONGEST_PART] for part in parts]
        return self.unique(f"{prefix}_{'__'.join(words)}")


def attributes(names: Iterable[str]) -> dict[str, str]:
    """The name by which each behavior is found in a module or object.

    When several have the same snake_case form, one that is already in that form keeps
    it, and the others are numbered in sorted order.
    """
    wanted = {name: _identifier(name) for name in sorted(set(names))}
    order = sorted(wanted, key=lambda name: name != wanted[name])
    namer = Namer()
    first: dict[str, str] = {}
    for name in order:
        first.setdefault(wanted[name], name)
    given = {name: namer.unique(form) for form, name in first.items()}
    return given | {
        name: namer.unique(wanted[name]) for name in order if name not in given
    }


def _identifier(name: str) -> str:
    if re.fullmatch("[a-z][a-z0-9_]*", name) and not iskeyword(name):
        return name
    form = snake_case(name)
    if iskeyword(form):
        return f"{form}_"
    return form if form.isidentifier() else f"n{form}"
